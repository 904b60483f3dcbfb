"""Who can walk to which places."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import geopandas as gpd
import numpy as np
import shapely

from urbanmorph_gis import progress
from urbanmorph_gis.analysis.movement.catchments import OFF_STREET, catchments
from urbanmorph_gis.analysis.movement.joining import Joins, join_points
from urbanmorph_gis.analysis.movement.walks import Walks
from urbanmorph_gis.analysis.syntax.faults import Faults
from urbanmorph_gis.analysis.syntax.radii import Radius
from urbanmorph_gis.analysis.syntax.segments import Segments
from urbanmorph_gis.arrays import Floats, Ints
from urbanmorph_gis.errors import InputError
from urbanmorph_gis.io.inputs import Inputs
from urbanmorph_gis.maps.columns import as_given
from urbanmorph_gis.maps.segments import SegmentMap
from urbanmorph_gis.maps.trip_ends import TripEnds

REACH_RADII = (400, 800)


@dataclass(frozen=True)
class Reach:
    """Walks from the `origins`, or else from every segment, each with its weight."""

    walks: Walks
    places: TripEnds
    origins: TripEnds | None
    weights: Floats
    radii: Sequence[Radius]
    half_distance: float | None
    place_faults: Faults

    @cached_property
    def columns(self) -> dict[str, Floats]:
        """The measures of each origin."""
        walks, radii = self.walks, np.array([radius.value for radius in self.radii])
        halves = radii / 2 if self.half_distance is None else np.full(len(radii), self.half_distance)
        sums, has_way = walks.sums(self.places.amounts, radii, halves), np.isfinite(walks.metres)
        return {
            "nearest_m": np.where(has_way, walks.metres, np.nan),
            "nearest_row": np.where(has_way, walks.nearest_place, np.nan),
            "access_m": walks.origins.access,
            **{
                f"{name}_{radius.name}": sums[:, at, kind]
                for at, radius in enumerate(self.radii)
                for kind, name in enumerate(("count", "amount", "gravity"))
            },
        }

    @cached_property
    def flows(self) -> dict[str, Floats]:
        """The columns of each segment."""
        return {f"flow_{r.name}": self.walks.flows(self.weights, r.value) for r in self.radii}

    @cached_property
    def figures(self) -> dict[str, float]:
        """The weighted mean walk of those who have a way, and the share covered at each radius."""
        metres, weights = self.walks.metres, self.weights
        has_way = np.isfinite(metres) & (weights > 0)
        return {
            "mean_nearest_m": np.average(metres[has_way], weights=weights[has_way])
            if has_way.any()
            else np.nan,
            **{
                f"covered_{r.name}": weights[self.walks.covered(r.value)].sum() / weights.sum()
                for r in self.radii
            },
        }

    @cached_property
    def origin_faults(self) -> Faults:
        """What is doubtful of each row of the origins. Asking warns of it."""
        if self.origins is not None:
            faults = _faults(self.origins, self.walks.origins, self.walks.segments, "Origins")
            rows, noun = self.origins.rows, "Origins"
        else:
            faults, rows, noun = Faults(len(self.weights)), np.arange(len(self.weights)), "Segments"
            faults.add_islands(rows, self.walks.segments.component, "segments", null=False)
        stranded = rows[~np.isfinite(self.walks.metres)]
        faults.add(
            "no way", stranded, f"{noun} from which no street leads to any place, so nearest_m is NULL"
        )
        return faults


def walks_to_places(
    segments: Segments,
    places: TripEnds,
    origins: TripEnds | Floats,
    radii: Sequence[Radius],
    *,
    half_distance: float | None = None,
    skip_islands: bool = False,
) -> Reach:
    """Walk from the `origins`; if they are weights, from the middle of each segment."""
    join = partial(join_points, segments, skip_islands=skip_islands)
    if isinstance(origins, TripEnds):
        given, joins, weights = origins, join(origins.points), origins.amounts[origins.rows]
    else:
        given, joins, weights = None, Joins.at_middles(segments), origins
    if not weights.any():
        raise InputError(
            "Every origin has a weight of 0. Give --origin-weight another field, or leave it out."
        )
    walks = Walks(segments, joins, join(places.points), places.rows)
    return Reach(
        walks,
        places,
        given,
        weights,
        radii,
        half_distance,
        _faults(places, walks.entrances, segments, "Places"),
    )


def _faults(ends: TripEnds, joins: Joins, segments: Segments, noun: str) -> Faults:
    faults = Faults(len(ends.features.table))
    faults.rows["invalid"] = np.flatnonzero(np.bincount(ends.rows, minlength=faults.size) == 0)
    far = f"{noun} more than {OFF_STREET:g} m from any street, and taken to walk straight to it"
    faults.add("far", np.unique(ends.rows[joins.access > OFF_STREET]), far)
    apart = f"{noun} whose nearest street is on an island, apart from the main network"
    faults.add("island", np.unique(ends.rows[segments.component[joins.segment] > 0]), apart)
    return faults


def reach_result(found: Reach, given: SegmentMap) -> tuple[dict[str, Any], dict[str, gpd.GeoDataFrame]]:
    """The summary and the layers of `reach`."""
    inputs, walks, origins = given.inputs, found.walks, found.origins
    lengths = {"length_m": given.segments.lines.lengths}
    if origins is None:
        start = given.layer({**lengths, **found.columns}, found.origin_faults)
    else:
        start = as_given(inputs, origins.features, found.columns, origins.rows, found.origin_faults)
    if "island" in found.place_faults.counts() or (origins and "island" in found.origin_faults.counts()):
        progress.warn(
            "If the islands are only gaps in the map, pass --skip-islands to join those points elsewhere."
        )
    areas, streets, cell = _catchment_layers(found, inputs)
    layers = {
        "origins": start,
        "catchments": areas,
        "segments": given.layer({**lengths, **found.flows}),
        "catchment_streets": streets,
        "places": as_given(
            inputs, found.places.features, _place_columns(found), np.unique(walks.place), found.place_faults
        ),
    }
    summary = {
        "origins": len(start),
        "places": len(np.unique(walks.place)),
        "radii": [radius.name for radius in found.radii],
        "origin_weight": found.weights.sum(),
        **found.figures,
        "catchment_cell_m": cell,
        "problems": {"origins": found.origin_faults.counts(), "places": found.place_faults.counts()},
        "input": given.counts(),
    }
    return summary, layers


def _place_columns(found: Reach) -> dict[str, Floats]:
    walks = found.walks
    rows, first = np.unique(walks.place, return_index=True)
    columns = {"access_m": np.minimum.reduceat(walks.entrances.access, first)}
    for radius in found.radii:
        covered = walks.covered(radius.value)
        served = np.bincount(walks.nearest_place[covered], found.weights[covered], rows[-1] + 1)
        columns[f"served_{radius.name}"] = served[rows].astype(float)
    return columns


def _catchment_layers(found: Reach, inputs: Inputs) -> tuple[gpd.GeoDataFrame, gpd.GeoDataFrame, float]:
    radii = sorted((radius.value for radius in found.radii), reverse=True)
    within = [found.walks.streets_within(radius) for radius in radii]
    shapes, place, metres, cell = catchments(found.walks, radii, within[0][0])
    if not len(shapes):
        progress.warn(f"No place is within {radii[0]:g} m of a street, so there are no catchments.")
    columns = {"radius_m": metres, "place_row": place, "area_m2": shapely.area(shapes)}
    areas = inputs.layer(shapes, "polygon", columns, fields_of=(found.places.features, place))
    cut: dict[str, Floats | Ints] = {
        "radius_m": np.repeat(radii, [len(lines) for lines, _ in within]),
        "place_row": np.concatenate([place for _, place in within]),
        "length_m": np.concatenate([lines.lengths for lines, _ in within]),
    }
    return areas, inputs.layer(np.concatenate([lines.geometries() for lines, _ in within]), "line", cut), cell
