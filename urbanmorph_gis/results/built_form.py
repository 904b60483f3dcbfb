"""The form of a town's blocks and buildings."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from urbanmorph_gis import progress
from urbanmorph_gis.analysis import built_form
from urbanmorph_gis.analysis.streets.manner import faces_of
from urbanmorph_gis.arrays import Floats, Geometries
from urbanmorph_gis.io.features import Features
from urbanmorph_gis.maps.study_area import StudyArea
from urbanmorph_gis.toolkit.result import plain

# Footprints are seldom drawn to meet exactly.
_WALL_TOLERANCE_METRES = 0.05
_NOTABLE_OVERLAP = 0.001


@dataclass(frozen=True)
class Forms:
    """Polygons, their measures and the figures."""

    shapes: Geometries
    columns: dict[str, Floats]
    summary: dict[str, Any]


def block_forms(lines: Geometries, buildings: Features | None, area: StudyArea | None = None) -> Forms:
    """The shapes of the blocks that streets enclose and, given buildings, how much of each is built on."""
    blocks = faces_of(lines)
    blocks = blocks[area.holds(blocks)] if area else blocks
    columns = built_form.shape_measures(blocks)
    summary = {"blocks": len(blocks), **_medians(columns)}
    if buildings is not None:
        columns["built_share"] = built_form.built_shares(blocks, buildings.geometries)
        summary["built_share"] = (
            np.average(columns["built_share"], weights=columns["area_m2"]) if len(blocks) else np.nan
        )
    return Forms(blocks, columns, plain(summary))


def building_forms(buildings: Features, surroundings: Features | None = None) -> Forms:
    """The measures have a value for every row of the input. Walls may be shared with the `surroundings`."""
    rows, shapes = buildings.whole_rows()
    measures = built_form.shape_measures(shapes)
    host = built_form.hosts(shapes)
    distinct, original = np.unique(host, return_inverse=True)
    repeated = shapely.equals(shapes, shapes[host])
    if repeats := int(repeated.sum()) - len(distinct):
        progress.warn(
            f"{buildings.name}: {repeats:,} footprints repeat another. The summary counts each once."
        )
    covered = shapely.disjoint_subset_union_all(shapes).area if len(shapes) else 0.0
    twice = shapely.area(shapes[distinct]).sum() + shapely.area(shapes[~repeated]).sum() - covered
    if not repeated.all() or twice > _NOTABLE_OVERLAP * covered:
        progress.warn(
            f"{buildings.name}: footprints overlap by {twice:,.0f} m², which the summary counts once. "
            f"Those that lie mostly inside a larger one are counted as part of it: {(~repeated).sum():,}."
        )
    beside = shapes[:0] if surroundings is None else _beside(surroundings.whole_rows()[1], shapes)
    shared = built_form.shared_wall_shares(np.append(shapes[distinct], beside), _WALL_TOLERANCE_METRES)
    measures["shared_walls"] = np.where(repeated, shared[original], 0.0)
    columns = {name: np.full(len(buildings.table), np.nan) for name in measures}
    for name, values in measures.items():
        columns[name][rows] = values
    summary = {
        "buildings": len(distinct),
        "footprint_m2": covered,
        **_medians({name: values[distinct] for name, values in measures.items()}),
        "input": buildings.counts(),
    }
    return Forms(buildings.geometries, columns, plain(summary))


def _beside(others: Geometries, shapes: Geometries) -> Geometries:
    near = others[np.unique(shapely.STRtree(others).query(shapes, "dwithin", _WALL_TOLERANCE_METRES)[1])]
    return np.asarray(near[np.unique(built_form.hosts(near))]) if len(near) else near


def _medians(columns: Mapping[str, Floats]) -> dict[str, float]:
    return {f"median_{name}": float(np.median(v)) if len(v) else np.nan for name, v in columns.items()}
