"""Rubbing a square out of a real town, and comparing what is put in its place with what was there."""

from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import scipy
import shapely

import urbanmorph_gis as ug
from urbanmorph_gis.arrays import Floats, Geometries

SIDE = 400
TOWNS = {
    "Rennes": ("rennes/streets.geojson", 2154),
    "Massy": ("massy/commune_streets.gpkg", 2154),
    "London": ("london/open_roads.parquet", 27700),
    "Liege": ("large/liege.parquet", None),
    "Aleppo": ("large/aleppo.parquet", None),
}


def read_town(folder: Path, name: str) -> gpd.GeoDataFrame:
    file, crs = TOWNS[name]
    fields = ["highway", "bridge", "tunnel"]
    rows = (
        gpd.read_parquet(folder / file)
        if file.endswith("parquet")
        else gpd.read_file(folder / file, columns=fields)
    )
    rows = rows[rows.geom_type.str.contains("Line")].explode(ignore_index=True)
    rows = rows[[field for field in rows if field in (*fields, "geometry")]]
    return rows.to_crs(crs) if crs else rows


def squares(town: gpd.GeoDataFrame, count: int, seed: int) -> list[shapely.Polygon]:
    """Built-up squares at random that do not overlap: each has 1.6 km of street, and cuts six streets."""
    rng, found = np.random.default_rng(seed), list[shapely.Polygon]()
    for x, y in rng.uniform(town.total_bounds[:2], town.total_bounds[2:] - SIDE, (4000, 2)).round():
        square = shapely.box(x, y, x + SIDE, y + SIDE)
        inside = town.iloc[town.sindex.query(square, "intersects")]
        if len(found) == count:
            break
        if (
            inside.crosses(square).sum() >= 6
            and inside.intersection(square).length.sum() >= 1600
            and not shapely.intersects(square, found).any()
        ):
            found.append(square)
    return found


def rubbed_out(
    town: gpd.GeoDataFrame, square: shapely.Polygon, margin: float = 1000
) -> list[gpd.GeoDataFrame]:
    """The streets round the square, and those that were in it."""
    near = town.iloc[np.sort(town.sindex.query(square.buffer(margin)))]
    parts = (
        near.set_geometry(cut(square)).explode(ignore_index=True)
        for cut in (near.difference, near.intersection)
    )
    return [part[part.length > 0] for part in parts]


def plain_grid(around: gpd.GeoDataFrame, square: shapely.Polygon) -> Geometries:
    """Square blocks as large as the median block nearby, turned to the streets' bearing, in a ring road."""
    near = around.clip(square.buffer(300)).explode().geometry.to_numpy()
    runs = np.concatenate([np.diff(shapely.get_coordinates(line) @ [1, 1j]) for line in near])
    turn = np.exp(0.25j * np.angle((np.abs(runs) * np.exp(4j * np.angle(runs))).sum()))
    side = np.sqrt(np.nan_to_num(_median_blocks(near, square.buffer(300).difference(square))[0], nan=10_000))
    offsets = side * np.arange(-(SIDE // side), SIDE // side + 1)[:, None] + 1j * np.array([-SIDE, SIDE])
    points = np.vstack([offsets, 1j * offsets]) * turn + complex(*square.centroid.coords[0])
    lines = shapely.intersection(shapely.linestrings(points.real, points.imag), square)
    return np.asarray(shapely.get_parts(shapely.union_all([*lines, square.boundary])))


def regrown(
    town: gpd.GeoDataFrame, square: shapely.Polygon, options: int
) -> tuple[Geometries, dict[str, float], dict[str, float]]:
    """The best option's streets, its figures and the plain grid's. All but `carried` are over the real."""
    around, real = rubbed_out(town, square)
    streets = ug.layout(around, site=gpd.GeoSeries([square], crs=town.crs), options=options).streets
    new, old = streets.geometry[streets["step"] > 0].to_numpy(), around.geometry.to_numpy()
    tips, ways = tips_of(old)
    cut = shapely.dwithin(square.boundary, _points(tips), 0.01)
    tips, ahead = tips[cut], tips[cut] - 5 * ways[cut]

    def measured(lines: Geometries) -> tuple[Floats, Floats]:
        edges = ug.clean(gpd.GeoSeries(np.append(old, lines)), crs="none").edges.geometry.to_numpy()
        return _median_blocks(edges, square), _detours(edges, tips)

    real_blocks, real_detours = measured(real.geometry.to_numpy())
    pairs = np.isfinite(real_detours) & (np.abs(tips[:, None] - tips) >= SIDE / 2)
    rows = []
    for lines in (new, plain_grid(around, square)):
        blocks, detours = measured(lines)
        # A walk that has become impossible counts as five times the real one.
        detours = np.where(np.isfinite(detours), detours, 5 * real_detours)
        inner = shapely.multilinestrings(lines).difference(square.boundary.buffer(0.1))
        carried = shapely.dwithin(shapely.multilinestrings(lines), _points(tips), 0.2)
        rows.append(
            {
                "length": inner.length / real.length.sum(),
                **dict(zip(("block", "face"), blocks / real_blocks, strict=True)),
                "carried": (carried & shapely.dwithin(inner, _points(ahead), 2)).mean(),
                "detour": detours[pairs].mean() / real_detours[pairs].mean() if pairs.any() else np.nan,
            }
        )
    return new, rows[0], rows[1]


def tips_of(lines: Geometries) -> tuple[Floats, Floats]:
    """Both ends of each line, and the way along it from each, as complex numbers."""
    tips, next_to = (
        shapely.get_coordinates(shapely.get_point(lines[:, None], at)) @ [1, 1j] for at in ([0, -1], [1, -2])
    )
    return tips, np.exp(1j * np.angle(next_to - tips))


def _points(places: Floats) -> Geometries:
    return np.asarray(shapely.points(places.real, places.imag))


def _median_blocks(lines: Geometries, area: shapely.Polygon) -> Floats:
    """Of the faces that are 25 m wide somewhere, and of all over 100 m². Either is NaN if there is none."""
    faces = shapely.get_parts(shapely.polygonize([shapely.union_all(lines)]))
    faces = faces[shapely.intersects(area, shapely.point_on_surface(faces))]
    areas = pd.Series(shapely.area(faces))
    return np.array(
        [areas[~shapely.is_empty(shapely.buffer(faces, -12.5))].median(), areas[areas >= 100].median()]
    )


def _detours(edges: Geometries, points: Floats) -> Floats:
    edges = edges[np.argsort(shapely.length(edges))]
    nodes, ends = np.unique(tips_of(edges)[0], return_inverse=True)
    ends, shortest = np.unique(ends.reshape(-1, 2), axis=0, return_index=True)
    graph = scipy.sparse.csr_matrix((shapely.length(edges[shortest]), tuple(ends.T)), (len(nodes),) * 2)
    at = np.abs(nodes - points[:, None]).argmin(axis=1)
    walks = scipy.sparse.csgraph.dijkstra(graph, directed=False, indices=at)[:, at]
    return np.asarray(walks / np.maximum(np.abs(points[:, None] - points), 1))
