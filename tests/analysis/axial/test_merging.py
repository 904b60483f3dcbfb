"""The short cuts to the open space, against one overlay of the whole plan."""

import numpy as np
import pytest
import shapely

from urbanmorph_gis.analysis.axial import open_space
from urbanmorph_gis.analysis.axial.merging import grown, merged, without_gaps

GRID = 2.0**-16


def footprints(seed):
    """Boxes that overlap, abut and nearly touch; a bow tie; a hairline crack; and a kiosk in a yard."""
    rng = np.random.default_rng(seed)
    corners = rng.integers(0, 300, (80, 2)) / 2
    boxes = shapely.box(*corners.T, *(corners + rng.integers(4, 30, (80, 2)) / 2).T)
    tie = shapely.Polygon([(200, 0), (220, 20), (220, 0), (200, 20)])
    cracked = shapely.box(200, 40, 240, 80).difference(shapely.box(220, 30, 220.0001, 50))
    yard = shapely.box(200, 100, 240, 140).difference(shapely.box(210, 110, 230, 130))
    shapes = [*boxes, tie, cracked, yard, shapely.box(210.5, 115, 215, 120)]
    return np.array([shapely.affinity.rotate(shape, 20 * seed, (0, 0)) for shape in shapes])


@pytest.mark.parametrize(
    ("extra", "area"),
    [((4, 0, 6, 2), 12), ((2, 0, 4, 2), 8), ((0.5, 0.5, 1, 1), 8), ((1, 2, 3, 3), 10), ((0, 0, 4, 2), 8)],
)
def test_a_terrace_is_one_block_whether_a_house_adjoins_repeats_or_overlaps(extra, area):
    block = merged(shapely.box(*np.transpose([(0, 0, 2, 2), (2, 0, 4, 2), extra])), GRID)
    assert (block.is_valid, len(block.geoms), block.area) == (True, 1, area)


@pytest.mark.parametrize("seed", range(4))
def test_merging_and_closing_by_groups_equal_those_of_the_whole(seed):
    solid = merged(footprints(seed), GRID)
    whole = shapely.union_all(shapely.make_valid(footprints(seed), method="structure"), grid_size=GRID)
    assert solid.is_valid and solid.symmetric_difference(whole).area < 0.01
    filled, expected = without_gaps(solid, 1.2, GRID), whole.union(grown(grown(solid, 0.6), -0.6))
    assert filled.is_valid and filled.symmetric_difference(expected).area < 0.05
    assert filled.length == pytest.approx(expected.length, abs=1)


def test_blocks_deep_in_a_town_are_left_out_of_its_outline_and_change_nothing(monkeypatch):
    rng = np.random.default_rng(0)
    corners = 70 * np.indices((30, 30)).reshape(2, -1).T + rng.uniform(-8, 8, (900, 2))
    x, y = corners.T
    bay, park = (abs(x - 500) < 150) & (y < 800), np.hypot(x - 1400, y - 1400) < 200
    corners = corners[~bay & ~park & (rng.random(900) < 0.95)]
    blocks = shapely.box(*corners.T, *(corners + 50).T)
    assert len(open_space._outermost(blocks, 50)) < len(blocks) - 100
    quick = open_space._outline(shapely.multipolygons(blocks), 10)
    monkeypatch.setattr(open_space, "_MANY", 1000)
    assert quick.symmetric_difference(open_space._outline(shapely.multipolygons(blocks), 10)).area < 1e-3
