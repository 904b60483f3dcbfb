"""The `impact` tool."""

from collections.abc import Sequence
from typing import Annotated, Literal, Unpack

from urbanmorph_gis import progress
from urbanmorph_gis.analysis.movement.overlay import BEFORE
from urbanmorph_gis.analysis.syntax.radii import parse_radii
from urbanmorph_gis.errors import InputError
from urbanmorph_gis.io.inputs import Source
from urbanmorph_gis.maps.counts import COUNT_FIELD, COUNTS, read_counts
from urbanmorph_gis.maps.proposal import read_second_map, read_sketch
from urbanmorph_gis.maps.streets import StreetOptions, read_streets
from urbanmorph_gis.maps.trip_ends import (
    OptionalDestinations,
    Origins,
    OriginWeight,
    PlaceWeight,
    read_destinations,
    read_origins,
)
from urbanmorph_gis.report.findings import findings
from urbanmorph_gis.report.impact import impact_sections
from urbanmorph_gis.report.page import render
from urbanmorph_gis.results.impact import assess
from urbanmorph_gis.results.reach import REACH_RADII
from urbanmorph_gis.toolkit.declaration import tool
from urbanmorph_gis.toolkit.description import Layer
from urbanmorph_gis.toolkit.options import Lines, Seed
from urbanmorph_gis.toolkit.parameters import Option
from urbanmorph_gis.toolkit.result import Result


@tool(
    "Impact of a proposal",
    output="folder",
    layers=[
        Layer("segments", "line", "Segments", colour_by="weighted_harmonic_", ramp="change"),
        Layer("proposal", "line", "Streets added and removed", colour_by="status", ramp="categories"),
        Layer("origins", "any", "Origins", colour_by="nearest_m_", ramp="change"),
    ],
    figures={
        "added_m": "Street added (m)",
        "removed_m": "Street removed (m)",
        "cut_off_m": "Street cut off (m)",
    },
    shown="source add remove radii to origins origin_weight ways simplify",
)
def impact(
    source: Lines,
    *,
    add: Annotated[Source | None, Option("vector", geometry=("line",), label="Streets to add")] = None,
    remove: Annotated[Source | None, Option("vector", geometry=("line",), label="Streets to remove")] = None,
    proposed: Annotated[
        Source | None, Option("vector", geometry=("line",), label="The whole town as proposed")
    ] = None,
    radii: Sequence[str | float] = REACH_RADII,
    to: OptionalDestinations = None,
    weight: PlaceWeight = None,
    origins: Origins = None,
    origin_weight: OriginWeight = None,
    counts: Annotated[Source | None, COUNTS] = None,
    field: Annotated[str | None, COUNT_FIELD] = None,
    join_within: Annotated[float, Option(unit="m", minimum=0, label="Join loose ends within")] = 10,
    new_crossings: Annotated[
        Literal["join", "bridge"], Option(label="Where a new street crosses another")
    ] = "join",
    whole: Annotated[bool, Option(label="Measure the whole of a large map")] = False,
    seed: Seed = 0,
    **reading: Unpack[StreetOptions],
) -> Result:
    """Compare the town with and without a proposal, and say who gains and who loses.

    Sketch the streets to add or remove, or give a second map. Each segment gets its angular and metric
    measures before and after, and their change. Give places to see the change in who can walk to them, and
    counts to see the change in footfall. The report says it in plain sentences.

    Args:
        source: The streets as they are.
        add: New streets. A rough sketch will do: its loose ends join the streets that they nearly touch.
        remove: Streets or stretches to close, copied from the map or traced over it.
        proposed: All the streets as they would be, in place of --add and --remove.
        radii: How many metres out to count, such as 400,800. Radius n measures the whole map twice.
        join_within: A new street's loose end joins a street that is this near.
        new_crossings: A new street meets the streets that it crosses (join) or passes over them (bridge). It
            never meets a motorway, a bridge or a tunnel that way.
        whole: On a map of over 10,000 segments, also measure those that the proposal cannot change.

    Examples:
        >>> import geopandas, shapely
        >>> bend = geopandas.GeoSeries([shapely.LineString([(0, 0), (0, 300), (80, 300), (80, 0)])])
        >>> link = geopandas.GeoSeries([shapely.LineString([(3, 50), (78, 50)])])
        >>> impact(bend, add=link).summary["added_m"]
        80.0
    """
    metres = parse_radii(radii, steps=False)
    if (proposed is None) == (add is None and remove is None):
        raise InputError(
            "Give the proposal in one way: as --add and --remove, or as a whole map in --proposed."
        )
    if to is None and origins is not None:
        raise InputError("--origins needs places to walk to. Give --to, or leave out --origins.")
    if origins is None and origin_weight is not None:
        raise InputError(
            "--origin-weight is a field of the origins. Give --origins, or leave out --origin-weight."
        )
    if (counts is None) != (field is None):
        raise InputError(
            "Footfall needs both --counts and the --field that holds them. Give both, or neither."
        )
    with progress.collected_warnings() as warnings:
        town = read_streets(source, reading)
        places = read_destinations(town.inputs, to, weight)
        starts = None if origins is None else read_origins(town.inputs, origins, origin_weight)
        if proposed is None:
            proposal = read_sketch(
                town, add, remove, reading, within=join_within, joins=new_crossings == "join"
            )
        else:
            proposal = read_second_map(town, proposed, reading)
        observed = (
            None
            if counts is None
            else read_counts(town.inputs, counts, str(field), proposal.overlay.sides[BEFORE])
        )
        found = assess(
            proposal, metres, whole=whole, places=places, origins=starts, counts=observed, seed=seed
        )
        layers, sentences = found.layers(), findings(found)
    report = render("Impact of the proposal", impact_sections(found, sentences), warnings=warnings)
    return Result({**found.summary, "findings": sentences}, layers=layers, report=report)
