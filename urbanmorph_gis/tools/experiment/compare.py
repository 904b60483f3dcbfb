"""The `compare` tool."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Annotated, Unpack

import geopandas as gpd
import numpy as np
import pandas as pd

from urbanmorph_gis import progress
from urbanmorph_gis.analysis.streets.hypergraph import PAPER_ANGLE
from urbanmorph_gis.errors import InputError
from urbanmorph_gis.experiments.comparison import MeasuredMap, comparison_rows
from urbanmorph_gis.experiments.profile import street_profile
from urbanmorph_gis.io.inputs import Source
from urbanmorph_gis.io.locations import existing_path, local_path, named_layer
from urbanmorph_gis.maps.streets import StreetMap, StreetOptions, read_streets
from urbanmorph_gis.report.comparison import comparison_report
from urbanmorph_gis.results.axial import WIDTH, Width, from_streets
from urbanmorph_gis.toolkit.declaration import tool
from urbanmorph_gis.toolkit.options import Angle
from urbanmorph_gis.toolkit.parameters import Option
from urbanmorph_gis.toolkit.result import Result


@tool("Compare street maps", output="folder", figures={"maps": "Maps"})
def compare(
    source: Annotated[Sequence[Source] | Mapping[str, Source], Option("maps", geometry=("line",))],
    *,
    names: Sequence[str] | None = None,
    angle: Angle = PAPER_ANGLE,
    width: Width = WIDTH,
    no_axial: bool = False,
    **reading: Unpack[StreetOptions],
) -> Result:
    """Set real or generated street maps side by side, and say how far each is from the first.

    The folder gets comparison.csv, with a row for each map, and report.html. The report shows every map on
    one netgram, one rank-order plot of axial lines, and one plot of meshedness against organic ratio, with
    published towns behind them. The maps may be of different places, and each in its own CRS.

    Args:
        source: Two or more maps of street centre lines. Put the real town first.
        names: What to call the maps, in order. By default, their files' names.
        no_axial: Skip the axial lines and their rank order, which take most of the time in a large town.

    Examples:
        >>> from urbanmorph_gis import grow_streets, sample_path
        >>> maps = {"Helsinki": sample_path(), "grown": grow_streets(settlements=50).streets}
        >>> compare(maps, no_axial=True).comparison["nearest_map"].tolist()
        ['grown', 'Helsinki']
    """
    sources, maps, counts = _by_name(source, names), [], {}
    with progress.collected_warnings() as warnings, progress.task("Measuring maps", len(sources)) as advance:
        for name, given in sources.items():
            # Warnings are held back, so that each can say which map it is about.
            with progress.muted(), progress.collected_warnings() as held:
                town = read_streets(_called(given, name), reading, prefer="streets")
                counts[name] = town.features.counts()
                maps.append(_measured(name, town, angle, None if no_axial else width))
            for message in held:
                named = message.startswith((f"{name} ", f"{name}: ", str(local_path(given))))
                progress.warn(message if named else f"{name}: {message}")
            advance(1)
    rows = comparison_rows(maps)
    with progress.task("Drawing the report"):
        report = comparison_report(maps, rows, warnings)
    table = pd.DataFrame(rows).astype({"axial_lines": "Int64"})
    summary = {
        "maps": len(maps),
        "distance_to_first": {row["map"]: row["distance_to_first"] for row in rows[1:]},
        "comparison": rows,
        "input": counts,
    }
    return Result(summary, tables={"comparison": table}, report=report)


def _by_name(
    source: Sequence[Source] | Mapping[str, Source], names: Sequence[str] | None
) -> dict[str, Source]:
    if isinstance(source, Mapping):
        source, names = list(source.values()), names or list(map(str, source))
    if not isinstance(source, list | tuple) or len(source) < 2:
        raise InputError("compare needs two or more maps. To measure a single one, use `analyse`.")
    for given in filter(local_path, source):
        existing_path(given)
    names = names or _file_names(source)
    if len(names) != len(source) or len(set(names)) < len(names):
        raise InputError(f"--names must give {len(source)} different names, one for each map.")
    return dict(zip(names, source, strict=True))


def _file_names(sources: Sequence[Source]) -> list[str]:
    """For each, the first of its stem, folder and stem, name, or place in the list that no other has."""
    choices = []
    for place, source in enumerate(sources, start=1):
        path, layer = local_path(source), named_layer(source)
        forms = [path.stem, f"{path.absolute().parent.name}/{path.stem}", path.name] if path else []
        forms = [f"{form} ({layer})" if layer else form for form in forms]
        choices.append([*forms, f"{forms[0] if forms else 'map'} {place}"])
    uses = Counter(form for forms in choices for form in set(forms))
    return [next((form for form in forms if uses[form] == 1), forms[-1]) for forms in choices]


def _called(source: Source, name: str) -> Source:
    """Messages then say which of the maps in memory they are about."""
    if isinstance(source, gpd.GeoDataFrame | gpd.GeoSeries):
        source = source.copy(deep=False)
        source.attrs["name"] = name
    return source


def _measured(name: str, town: StreetMap, angle: float, width: float | None) -> MeasuredMap:
    profile, lengths = street_profile(town.network, angle), np.empty(0)
    if profile["largest_component_share"] < 0.9:
        progress.warn(
            f"{name} has {profile['components']:,} separate parts. Its topological radius and diameter are "
            "the largest part's. If the parts should meet, try a larger --snap or --crossings join."
        )
    if width is not None:
        try:
            lengths = from_streets(town, width).lengths
        except InputError as error:
            progress.warn(f"{name} is compared without axial lines. {error}")
    return MeasuredMap(name, town.lines, profile, lengths)
