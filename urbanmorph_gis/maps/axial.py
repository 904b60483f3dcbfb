"""An axial map, read with its unlinks and linked."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
import shapely

from urbanmorph_gis.analysis.syntax.axial_map import LinkedLines, link_lines
from urbanmorph_gis.analysis.syntax.unlink_field import UNLINKS_FIELD, parse_passes
from urbanmorph_gis.arrays import Geometries, Ints
from urbanmorph_gis.errors import concerning
from urbanmorph_gis.io.features import Features
from urbanmorph_gis.io.inputs import Inputs, Source
from urbanmorph_gis.io.locations import local_path
from urbanmorph_gis.io.reading import unlinks_beside
from urbanmorph_gis.maps.files import LayerOptions, read_main
from urbanmorph_gis.toolkit.parameters import Option
from urbanmorph_gis.toolkit.result import Result

# Straight lines bow by millimetres from one projection to another, which would part those that just touch.
_REPROJECTED_GAP = 0.01


class UnlinkOptions(LayerOptions, total=False):
    unlinks: Annotated[
        Source | None,
        Option(
            "vector",
            geometry=("point",),
            help="Points on the crossings where axial lines do not meet, such as bridges. Lines drawn by "
            "`axial` bring their own; 'none' leaves those out.",
        ),
    ]
    unlink_distance: Annotated[
        float,
        Option(
            default=5.0, help="How far an unlink may lie from its crossing.", unit="m", above=0, advanced=True
        ),
    ]


class AxialOptions(UnlinkOptions, total=False):
    gap: Annotated[
        float,
        Option(
            default=0.0,
            help="Axial lines that miss each other by no more than this are linked too.",
            unit="m",
            minimum=0,
            advanced=True,
        ),
    ]


@dataclass(frozen=True)
class AxialMap:
    """Linked lines, and the layers that they were read from."""

    inputs: Inputs
    features: Features
    unlinks: Features | None
    linked: LinkedLines


def read_axial(source: Source, options: AxialOptions) -> AxialMap:
    """Read axial lines with the given unlinks or, failing those, the ones that came with them."""
    lines = source.layers.get("axial", source) if isinstance(source, Result) else source
    return with_unlinks(source, *read_main(lines, options, "line", prefer="axial"), options)


def with_unlinks(source: Source, inputs: Inputs, features: Features, options: AxialOptions) -> AxialMap:
    """Link the lines that were read from `source`, after reading their unlinks."""
    unlinks = options["unlinks"]
    if isinstance(unlinks, str) and unlinks.lower() == "none":
        return link_axial(inputs, features, None, options, use_field=False)
    if unlinks is None:
        unlinks = own_unlinks(source, features)
    marks = None if unlinks is None else inputs.read(unlinks, "point", prefer="unlinks", allow_empty=True)
    return link_axial(inputs, features, marks, options)


def link_axial(
    inputs: Inputs,
    features: Features,
    unlinks: Features | None,
    options: AxialOptions,
    *,
    use_field: bool = True,
) -> AxialMap:
    """Link axial lines that are already read. Without `unlinks`, those in the lines' own field are used."""
    points = None if unlinks is None else unlink_points(unlinks)[0]
    field = unlinks_field(features) if use_field else None
    with concerning(features.name):
        linked = link_lines(
            features.by_row(),
            None if points is None else np.column_stack([shapely.get_x(points), shapely.get_y(points)]),
            gap=max(options["gap"], _REPROJECTED_GAP if inputs.frame.crs and inputs.frame.forward else 0),
            unlink_distance=options["unlink_distance"],
            passes=[] if field is None else [parse_passes(value) for value in features.table[field]],
        )
    if linked.field_points is not None:
        unlinks = inputs.drawn("The unlinks layer", linked.field_points, "point", {})
    return AxialMap(inputs, features, unlinks if unlinks and len(unlinks.table) else None, linked)


def unlinks_field(features: Features) -> str | None:
    """The field in which `axial` or `syntax` kept the unlinks, under whatever name it has now."""
    named = [name for name in features.table.columns if UNLINKS_FIELD in str(name).lower()]
    return next((name for name in named if any(map(parse_passes, features.table[name].dropna()))), None)


def own_unlinks(source: Source, lines: Features) -> Source | None:
    """The unlinks that came with the lines: a layer of the same file, or a file beside it."""
    if isinstance(source, Result):
        return source.layers.get("unlinks")
    path = local_path(source)
    return unlinks_beside(path, lines.request) if path and lines.request else None


def unlink_points(marks: Features) -> tuple[Geometries, Ints]:
    """Every point with its row, and None for each row that has no point, so that it is reported too."""
    empty = np.setdiff1d(np.arange(len(marks.table)), marks.rows)
    rows = np.concatenate([marks.rows, empty])
    order = np.argsort(rows, kind="stable")
    return np.concatenate([marks.geometries, np.full(len(empty), None)])[order], rows[order]
