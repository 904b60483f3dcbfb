"""Checks that both street generators must pass."""

from collections import defaultdict
from itertools import pairwise

import geopandas as gpd
import numpy as np
import shapely

from tests.support import placed

BOUNDARY = placed([shapely.Polygon([(-300, -300), (600, -300), (600, 600), (150, 330), (-300, 600)])])
LAKES = placed([shapely.Point(-90, 40).buffer(60), shapely.box(320, -400, 340, 200)])


def assert_joined_and_planar(layer):
    """New lines meet others only at vertices of both, and all hang from the starting streets."""
    lines, is_new = layer.geometry.to_numpy(), layer["step"].to_numpy() > 0
    one, other = shapely.STRtree(lines).query(lines, "intersects")
    one, other = one[is_new[one] & (one != other)], other[is_new[one] & (one != other)]
    meetings = shapely.intersection(lines[one], lines[other])
    for side in (one, other):
        assert shapely.dwithin(shapely.extract_unique_points(lines[side]), meetings, 1e-9).all()
    assert (shapely.get_type_id(meetings) == shapely.GeometryType.POINT).all()
    reached = ~is_new
    while (ahead := reached[other] & ~reached[one]).any():
        reached[one[ahead]] = True
    assert reached.all()


def assert_kept(layer, given):
    """Step 0 is the `labelled` map that was given, row by row, with its fields."""
    kept = layer[layer["step"] == 0].dissolve("label", as_index=False).set_index("label").loc[given["label"]]
    size = np.ptp(given.total_bounds.reshape(2, 2), axis=0).max()
    assert layer.crs == given.crs
    assert shapely.hausdorff_distance(kept.geometry.to_numpy(), given.geometry.to_numpy()).max() < 1e-6 * size
    lengths = [shapely.length(rows.geometry.to_numpy()).sum() for rows in (layer[layer["step"] == 0], given)]
    assert np.isclose(*lengths, rtol=1e-9, atol=0)
    assert layer.loc[layer["step"] > 0, "label"].isna().all()


def assert_on_land(layer, boundary=None, exclude=None):
    added = layer[layer["step"] > 0].geometry.to_numpy()
    assert len(added)
    if boundary is not None:
        assert shapely.covers(boundary.union_all().buffer(1e-5), added).all()
    if exclude is not None:
        assert not shapely.intersects(exclude.make_valid().union_all().buffer(-1e-5), added).any()


def labelled(source):
    layer = source if isinstance(source, gpd.GeoDataFrame) else gpd.read_file(source)
    return layer[["geometry"]].assign(label=np.arange(len(layer)))


def sharp_share(layer):
    """The share of junctions at which two streets part at under 60 degrees."""
    arms = defaultdict(list)
    for line in layer.geometry:
        for start, end in pairwise(line.coords):
            heading = np.degrees(np.arctan2(end[1] - start[1], end[0] - start[0]))
            arms[start].append(heading % 360)
            arms[end].append((heading + 180) % 360)
    junctions = [np.sort(headings) for headings in arms.values() if len(headings) > 2]
    return np.mean([np.diff(one, append=one[0] + 360).min() < 59.999 for one in junctions])
