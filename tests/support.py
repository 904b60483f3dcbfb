"""Small maps, and helpers that several test modules use."""

import os

import geopandas as gpd
import numpy as np
import pytest
import shapely

CRS = "EPSG:32631"
ORIGIN = np.array([500_000.0, 5_500_000.0])

posix_only = pytest.mark.skipif(os.name == "nt", reason="Windows has no such thing")
windows_only = pytest.mark.skipif(os.name != "nt", reason="only Windows behaves so: run it with .ci/wine")


def missing(what):
    """Skip a test for want of something, except in CI, where everything must run."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {what}")


def snapshot(folder):
    """The names in a folder, each file's with its content."""
    return {path.name: path.is_file() and path.read_bytes() for path in folder.iterdir()}


def placed(geometries, **fields):
    """Geometries drawn about (0, 0), as a layer in metres on the ground."""
    moved = shapely.transform(np.array(list(geometries), dtype=object), lambda xy: xy + ORIGIN)
    return gpd.GeoDataFrame(fields, geometry=gpd.GeoSeries(moved, crs=CRS))


def lines(*paths, **fields):
    """A layer with a line for each list of points."""
    return placed(map(shapely.LineString, paths), **fields)


def grid(size=4, step=100):
    """`size` streets each way, sharing a vertex at every crossing."""
    marks = [index * step for index in range(size)]
    return lines(*[[(x, y) for x in marks] for y in marks], *[[(x, y) for y in marks] for x in marks])


def random_town(seed, count=40):
    """Part of a triangulation of random points: planar, irregular and not always connected."""
    random = np.random.default_rng(seed)
    points = shapely.multipoints(random.uniform(0, 1000, (count, 2)))
    edges = shapely.get_parts(shapely.delaunay_triangles(points, only_edges=True))
    return placed(edges[random.random(len(edges)) < 0.6])


def disguised(layer, seed, *, angle=0.0):
    """The same map with its rows shuffled, half its lines reversed, and turned by `angle` degrees."""
    random = np.random.default_rng(seed)
    layer = layer.iloc[random.permutation(len(layer))].reset_index(drop=True)
    geometry = layer.geometry.where(random.random(len(layer)) < 0.5, layer.geometry.reverse())
    return layer.set_geometry(geometry.rotate(angle, origin=tuple(ORIGIN)) if angle else geometry)


# Networks that every tool for streets must get through.
AWKWARD = {
    "one line": lines([(0, 0), (100, 0)]),
    "lone ring": lines([(0, 0), (100, 0), (100, 100), (0, 100), (0, 0)]),
    "loop at a dead end": lines([(0, 0), (100, 0), (150, 30), (150, -30), (100, 0)]),
    "two islands": lines([(0, 0), (100, 0)], [(0, 50), (100, 50)]),
    "bridge": lines([(0, 0), (100, 0)], [(50, -50), (50, 50)]),
    "stored twice": lines([(0, 0), (100, 0)], [(100, 0), (0, 0)], [(100, 0), (100, 80)]),
    "repeated vertices": lines([(0, 0), (0, 0), (50, 0), (50, 0), (100, 0)], [(50, 0), (50, 70)]),
    "two ways between two nodes": lines([(0, 0), (100, 0)], [(0, 0), (50, 40), (100, 0)]),
}
