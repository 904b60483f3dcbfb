import io

import numpy as np
import pytest
import shapely
from PIL import Image, ImageSequence

from urbanmorph_gis.generators.animation import MAX_FRAMES, SIDE, Cells, Film, Shapes, animate

RED, BLUE, WHITE = (255, 0, 0), (0, 0, 255), (255, 255, 255)


def frames(gif):
    return [np.array(frame.convert("RGB")) for frame in ImageSequence.Iterator(Image.open(io.BytesIO(gif)))]


def where(frame, colour):
    return np.nonzero((frame == colour).all(axis=2))


def test_lines_appear_at_their_steps_with_north_up():
    lines = shapely.linestrings([[(0, 0), (100, 0)], [(0, 100), (100, 100)]])
    first, middle, last = frames(animate([Shapes(lines, np.array([0, 2]), "red")]))
    assert where(first, RED)[0].min() > 0.9 * SIDE
    assert np.array_equal(where(first, RED), where(middle, RED))
    assert where(last, RED)[0].min() < 0.1 * SIDE


def test_a_long_run_is_thinned_and_ends_complete():
    steps = np.arange(1, 1001)
    shown = frames(animate([Shapes(shapely.points(steps, steps), steps, "red", width=3)]))
    assert len(shown) == MAX_FRAMES
    assert len(where(shown[0], RED)[0]) == 0
    assert where(shown[-1], RED)[1].max() > 0.96 * SIDE


def test_cells_keep_their_class_and_place_and_nodata_adds_no_frames():
    cells = Cells(np.array([[1, 0], [255, 2]]), np.array([[0, 0], [65535, 1]]), [None, "red", "blue"])
    first, last = frames(animate([cells]))
    assert [tuple(first[row, column]) for row in (9, 600) for column in (9, 600)] == [
        RED,
        WHITE,
        WHITE,
        WHITE,
    ]
    assert tuple(last[600, 600]) == BLUE


def test_shapes_line_up_with_cells():
    cells = Cells(np.ones((2, 2), int), np.zeros((2, 2), int), [None, "blue"], (100, 100, 120, 120))
    (frame,) = frames(animate([cells, Shapes(np.array([shapely.box(110, 110, 120, 120)]), colour="red")]))
    assert (tuple(frame[100, 500]), tuple(frame[500, 500]), tuple(frame[100, 100])) == (RED, BLUE, BLUE)


@pytest.mark.parametrize("geometries", [[], [None], [shapely.Point(3, 4)]])
def test_next_to_nothing_still_makes_a_picture(geometries):
    assert len(frames(animate([Shapes(np.array(geometries, object))]))) == 1


@pytest.mark.parametrize("count", [1, 2, MAX_FRAMES, MAX_FRAMES + 1, 2 * MAX_FRAMES, 777])
def test_a_film_is_bounded_and_keeps_its_first_and_last_frames(count):
    film, raster = Film(colours=["red", "green", "blue"]), np.zeros((2, 40))
    for step in range(count):
        raster[:] = 0 if step == 0 else 2 if step == count - 1 else 1
        film.add(step, raster)
    shown = frames(film.gif())
    assert min(count, MAX_FRAMES // 2) <= len(shown) <= MAX_FRAMES
    assert tuple(shown[0][0, 0]) == RED
    assert tuple(shown[-1][0, 0]) == (BLUE if count > 1 else RED)


def test_a_film_shrinks_a_large_raster():
    film = Film(colours=["red"])
    film.add(0, np.zeros((50, 3000)))
    assert frames(film.gif())[0].shape[1] == SIDE
