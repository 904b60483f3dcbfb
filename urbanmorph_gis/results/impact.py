"""What a proposal changes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import geopandas as gpd
import numpy as np

from urbanmorph_gis import progress
from urbanmorph_gis.analysis.movement.change import Change, difference, measure_change
from urbanmorph_gis.analysis.movement.overlay import AFTER, BEFORE, Overlay
from urbanmorph_gis.analysis.movement.predictors import street_predictors, whole_streets
from urbanmorph_gis.analysis.syntax.map_edge import metres_to_rim
from urbanmorph_gis.analysis.syntax.radii import Radius, parse_radii
from urbanmorph_gis.arrays import Bools, Floats, Geometries
from urbanmorph_gis.maps.columns import as_given, over_rows
from urbanmorph_gis.maps.counts import Counts
from urbanmorph_gis.maps.proposal import Proposal
from urbanmorph_gis.maps.trip_ends import TripEnds
from urbanmorph_gis.results.footfall import Footfall, described, fit_footfall, footfall_radii, of_places
from urbanmorph_gis.results.reach import REACH_RADII, Reach, walks_to_places

Pairs = dict[str, tuple[Floats, Floats]]
"""Columns before and after."""

WHOLE_UP_TO = 10_000  # segments
_LEFT_OUT = ("total_weight", "weighted_depth", "weighted_mean_depth", "weighted_choice")


@dataclass(frozen=True)
class Impact:
    """`of_streets` and `of_walks` have a value for every segment; the former only where it was `measured`."""

    proposal: Proposal
    radii: Sequence[Radius]
    of_streets: Pairs
    measured: Bools
    of_walks: Pairs
    reach: Sequence[Reach]
    footfall: Footfall | None

    @property
    def town(self) -> Overlay:
        """The segments before and after."""
        return self.proposal.overlay

    @cached_property
    def on_main_network(self) -> Bools:
        """(2, n): which segments are in the largest connected part, before and after."""
        return np.array(
            [self.town.spread(side, one.component == 0, 0) > 0 for side, one in enumerate(self.town.sides)]
        )

    @cached_property
    def shapes(self) -> Geometries:
        """The segments as LineStrings."""
        return self.town.lines.geometries()

    @cached_property
    def summary(self) -> dict[str, Any]:
        """The figures."""
        town, lengths, main = self.town, self.town.lines.lengths, self.on_main_network
        summary = {
            "segments": len(lengths),
            "added_m": lengths[~town.there[BEFORE]].sum(),
            "removed_m": lengths[~town.there[AFTER]].sum(),
            "cut_off_m": lengths[town.kept & main[BEFORE] & ~main[AFTER]].sum(),
            "joined_up_m": lengths[town.kept & main[AFTER] & ~main[BEFORE]].sum(),
            "measured": self.measured.sum(),
            "radii": [radius.name for radius in self.radii],
        }
        if self.reach:
            summary |= _with_changes(_paired(*(one.figures for one in self.reach)))
        if self.footfall:
            summary["footfall"] = self.footfall.summary
        return {**summary, "input": self.proposal.town.features.counts()}

    def layers(self) -> dict[str, gpd.GeoDataFrame]:
        """`segments`, `proposal` and, if there are any, `origins`."""
        town, given = self.town, self.proposal.town
        columns = _with_changes(self.of_streets)
        for name in self.of_streets:
            columns[f"{name}_change"][~self.measured] = 0
        columns = {"length_m": town.lines.lengths, **columns, **_with_changes(self.of_walks)}
        status = np.array(["kept", "added", "removed"], object)[~town.there[BEFORE] + 2 * ~town.there[AFTER]]
        rows, shapes = np.where(town.there[BEFORE], town.rows, -1), self.shapes
        fields = {"source_row": np.where(rows < 0, np.nan, rows), **columns}
        fields = {"status": status, **over_rows(fields, slice(None), len(rows), ("source_row",))}
        layers = {"segments": given.inputs.layer(shapes, "line", fields, fields_of=(given.features, rows))}
        changed = {"status": status[~town.kept], "length_m": town.lines.lengths[~town.kept]}
        layers["proposal"] = given.inputs.layer(shapes[~town.kept], "line", changed)
        if self.reach and (origins := self.reach[AFTER].origins):
            columns = _with_changes(_paired(*(one.columns for one in self.reach)))
            layers["origins"] = as_given(
                given.inputs, origins.features, columns, origins.rows, self.reach[AFTER].origin_faults
            )
        return layers


def assess(
    proposal: Proposal,
    radii: Sequence[Radius],
    *,
    whole: bool,
    places: TripEnds | None,
    origins: TripEnds | None,
    counts: Counts | None,
    seed: int,
) -> Impact:
    """Measure the town with and without the proposal."""
    town = proposal.overlay
    if not town.altered_ends.any():
        progress.warn("The proposal leaves every street as it is, so nothing changes.")
    for_counts = [] if counts is None else footfall_radii(town.sides[BEFORE])
    whole = whole or counts is not None or len(town.lines) <= WHOLE_UP_TO
    found = measure_change(town, list(dict.fromkeys([*radii, *for_counts])), whole=whole)
    if (measured := found.measured).all():
        _warn_of_edge(town, radii)
    else:
        progress.warn(
            f"Segments that the proposal cannot reach: {np.count_nonzero(~measured):,} of "
            f"{len(measured):,}. Their change is 0, and their measures before and after are left NULL to "
            "save time. To fill them in, pass --whole."
        )
    of_walks, reach, footfall = {}, [], None
    if places is not None:
        walked = [radius for radius in radii if radius.name != "n"] or parse_radii(REACH_RADII, steps=False)
        reach = _reach(town, places, origins, walked)
        own = [{**(one.columns if origins is None else {}), **one.flows} for one in reach]
        of_walks = _on_segments(town, own)
    if counts is not None:
        footfall, predicted = _footfall(town, found, for_counts, counts, places, seed)
        of_walks |= _on_segments(town, predicted)
    return Impact(proposal, radii, _street_pairs(found, radii), measured, of_walks, reach, footfall)


def _street_pairs(found: Change, radii: Sequence[Radius]) -> Pairs:
    pairs = _paired(*found.angular)
    for name, pair in _paired(*found.metric).items():
        if not name.startswith(_LEFT_OUT):
            pairs[f"metric_{name}" if name in pairs else name] = pair
    asked = tuple(f"_{radius.name}" for radius in radii)
    return {name: pair for name, pair in pairs.items() if name.endswith(asked)}


def _warn_of_edge(town: Overlay, radii: Sequence[Radius]) -> None:
    altered = town.altered_ends[town.there[BEFORE]].any(axis=1)
    metres = max((radius.value for radius in radii if radius.name != "n"), default=0)
    if metres and altered.any() and metres_to_rim(town.sides[BEFORE])[altered].min() < metres:
        progress.warn(
            f"The proposal is within {metres:g} m of the map's edge. If "
            "streets go on beyond the edge, its effect may be understated. Use a larger map."
        )


def _reach(town: Overlay, places: TripEnds, origins: TripEnds | None, radii: Sequence[Radius]) -> list[Reach]:
    """Without origins, each metre of street that stays is one, so that both sides have the same."""
    weights = town.lines.lengths * town.kept
    return [
        walks_to_places(segments, places, origins or weights[there], radii)
        for segments, there in zip(town.sides, town.there, strict=True)
    ]


def _footfall(
    town: Overlay, found: Change, radii: Sequence[Radius], counts: Counts, places: TripEnds | None, seed: int
) -> tuple[Footfall, list[dict[str, Floats]]]:
    """One model, fitted to the town as it was counted, predicts both sides."""
    streets, predictors = [whole_streets(segments) for segments in town.sides], []
    for side, (segments, there) in enumerate(zip(town.sides, town.there, strict=True)):
        angular, metric = (
            {name: values[there] for name, values in kind[side].items()}
            for kind in (found.angular, found.metric)
        )
        predictors.append(
            street_predictors(segments, streets[side], angular, metric, radii) + of_places(segments, places)
        )
    fitted = fit_footfall(town.sides[BEFORE], counts, predictors[BEFORE], streets[BEFORE], seed)
    # A new segment is on no street that was counted.
    street = town.spread(BEFORE, streets[BEFORE], -1).astype(np.int64)
    after = described(town.sides[AFTER], predictors[AFTER], street[town.there[AFTER]])
    return fitted, [fitted.columns, fitted.predictions(after)]


def _on_segments(town: Overlay, sides: Sequence[Mapping[str, Floats]]) -> Pairs:
    return _paired(
        *({name: town.spread(side, values) for name, values in own.items()} for side, own in enumerate(sides))
    )


def _paired(before: Mapping[str, Any], after: Mapping[str, Any]) -> dict[str, tuple[Any, Any]]:
    return {name: (values, after[name]) for name, values in before.items()}


def _with_changes(pairs: Pairs) -> dict[str, Floats]:
    columns: dict[str, Floats] = {}
    for name, (before, after) in pairs.items():
        columns |= {f"{name}_before": before, f"{name}_after": after}
        if name not in ("nearest_row", "predicted_low", "predicted_high", "unlike_counted"):
            columns[f"{name}_change"] = difference(before, after)
    return columns
