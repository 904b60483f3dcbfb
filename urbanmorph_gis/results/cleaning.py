"""What cleaning made of a street map."""

from collections import Counter
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from urbanmorph_gis.arrays import Geometries, Ints
from urbanmorph_gis.maps.streets import StreetMap
from urbanmorph_gis.toolkit.description import Layer

PROBLEMS_LAYER = Layer("problems", "point", "What cleaning changed", colour_by="problem", ramp="categories")


def cleaning_summary(town: StreetMap) -> dict[str, Any]:
    """The network's size, and how many changes of each kind reading and cleaning made."""
    network = town.network
    remarks = Counter({remark: len(rows) for remark, rows in town.features.remarks.items()})
    return {
        "edges": len(network.ends),
        "nodes": len(network.nodes),
        "components": int(network.components.max() + 1),
        "length_m": network.lengths.sum(),
        "unjoined_crossings": len(town.cleaned.crossings),
        **({"levels": town.levels.source} if town.levels else {}),
        "problems": dict(sorted((Counter(town.cleaned.changes.problem.tolist()) + remarks).items())),
        "input": town.features.counts(),
    }


def cleaning_layers(town: StreetMap, **edge_columns: Ints) -> dict[str, gpd.GeoDataFrame]:
    """The network and the places where it was changed."""
    network = town.network
    start, end = network.ends.T
    nodes = {"node_id": np.arange(len(network.nodes)), "degree": network.degree}
    return {
        "edges": edge_layer(
            town, node_start=start, node_end=end, component=network.components[start], **edge_columns
        ),
        "nodes": town.inputs.layer(shapely.points(network.nodes), "point", nodes),
        "problems": _problem_layer(town),
        "crossings": town.inputs.layer(shapely.points(town.cleaned.crossings), "point"),
    }


def edge_layer(town: StreetMap, **columns: Ints) -> gpd.GeoDataFrame:
    """The edges with their input fields, `source_row`, `length_m` and `columns`."""
    ours = {"source_row": town.rows, "length_m": town.network.lengths, **columns}
    return town.inputs.layer(town.lines, "line", ours, fields_of=(town.features, town.rows))


def _problem_layer(town: StreetMap) -> gpd.GeoDataFrame:
    """A point for every change that reading and cleaning made."""
    changes, features = town.cleaned.changes, town.features
    cleaning = {
        "problem": changes.problem,
        "source_row": features.rows[changes.line],
        "metres": changes.metres,
    }
    parts = [town.inputs.layer(shapely.points(changes.x, changes.y), "point", cleaning)]
    for remark, rows in features.remarks.items():
        if len(rows):
            places = _first_vertices(np.asarray(features.table.geometry.array[rows], dtype=object))
            reading = {"problem": remark, "source_row": rows, "metres": np.nan}
            parts.append(gpd.GeoDataFrame(reading, geometry=places, crs=parts[0].crs))
    layer = pd.concat(parts).sort_values("source_row", kind="stable", ignore_index=True)
    layer["source_row"] = features.source_rows(layer.source_row.to_numpy())
    layer.attrs = parts[0].attrs
    return layer


def _first_vertices(geometries: Geometries) -> Geometries:
    coordinates, owner = shapely.get_coordinates(geometries, return_index=True)
    finite = np.isfinite(coordinates).all(axis=1)
    owners, first = np.unique(owner[finite], return_index=True)
    points = np.full(len(geometries), None, dtype=object)
    points[owners] = shapely.points(coordinates[finite][first])
    return points
