import re

import numpy as np
import pytest

from urbanmorph_gis.errors import InputError, LimitError
from urbanmorph_gis.raster.grid import MAX_CELLS, Grid


def test_a_cell_is_found_again_from_its_middle():
    grid = Grid.covering((649_003.2, 6_977_001.7, 649_050, 6_977_031), 2.5)
    rows, columns = np.indices(grid.shape).reshape(2, -1)
    middles = grid.centres(rows, columns)
    assert np.array_equal(grid.locate(middles), [rows, columns])
    assert middles[0] == pytest.approx((grid.transform.c + 1.25, grid.transform.f - 1.25))


def test_grids_of_one_cell_size_line_up():
    one, other = Grid.covering((1, 1, 20, 20), 3), Grid.covering((-7.7, 5.1, 9, 31), 3, margin=2)
    assert (one.west - other.west) % 3 == (one.north - other.north) % 3 == 0


@pytest.mark.parametrize("cell", [0, -1, float("nan"), float("inf")])
def test_a_cell_needs_a_size(cell):
    with pytest.raises(InputError, match="--cell"):
        Grid.covering((0, 0, 1, 1), cell)


@pytest.mark.parametrize("cell", [0.5, 1e-300])
@pytest.mark.parametrize("bounds", [(0.3, 0.3, 30_000, 21_000), (0, 0, 1e9, 0)])
def test_too_many_cells_are_refused_with_a_size_that_fits(bounds, cell):
    with pytest.raises(LimitError) as refusal:
        Grid.covering(bounds, cell)
    advice = float(re.search(r"--cell (\S+)", str(refusal.value))[1])
    assert MAX_CELLS / 5 < Grid.covering(bounds, advice).size <= MAX_CELLS
