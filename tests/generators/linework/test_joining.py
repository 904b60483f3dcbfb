import numpy as np
import shapely

from urbanmorph_gis.generators.linework.joining import cut_at, landed, led_through, touching

CORNERS = np.array(
    [shapely.LineString(path) for path in ([(0, 0), (4, 0), (4, 4)], [(9, 0), (9, 4), (12, 4)])]
)


def paths(lines):
    return [list(line.coords) for line in lines]


def test_cuts_fall_in_order_and_add_no_vertex_at_a_bend_or_an_end():
    points = np.array([[4.0, 2], [1, 0], [9, 4], [0, 0], [12, 4], [7, 7]])
    pieces = cut_at(CORNERS, *touching(CORNERS, points))
    assert paths(pieces.geometries) == [
        [(0, 0), (1, 0)],
        [(1, 0), (4, 0), (4, 2)],
        [(4, 2), (4, 4)],
        [(9, 0), (9, 4)],
        [(9, 4), (12, 4)],
    ]
    assert pieces.line.tolist() == [0, 0, 0, 1, 1]
    assert paths(led_through(CORNERS, *touching(CORNERS, points))) == [
        [(0, 0), (1, 0), (4, 0), (4, 2), (4, 4)],
        [(9, 0), (9, 4), (12, 4)],
    ]


def test_only_marked_ends_land():
    new = shapely.linestrings([[(2, 3), (2, 0.05)], [(8.9, 1), (4.1, 1)]])
    moved, places = landed(new, np.array([[False, True], [True, False]]), CORNERS)
    assert paths(moved) == [[(2, 3), (2, 0)], [(9, 1), (4.1, 1)]]
    assert places.tolist() == [[2, 0], [9, 1]]


def test_a_new_line_stops_at_an_overshoot_rather_than_cross_it():
    old = shapely.linestrings([[(-9, 0), (9, 0)], [(0, -9), (0, 0.5)]])
    new = shapely.linestrings([[(-3.9, 4), (0.1, 0)]])
    moved, places = landed(new, np.array([[False, True]]), old)
    assert np.allclose(places, [[0, 0.1]])
    assert not shapely.crosses(moved[0], old).any()
