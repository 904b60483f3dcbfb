from fractions import Fraction
from itertools import permutations

import numpy as np
import pytest
import shapely

from urbanmorph_gis.analysis.routes.measures import measure_routes
from urbanmorph_gis.generators.marshall.programs import PROGRAMS, Move, Structure, enumerate_types
from urbanmorph_gis.generators.marshall.sketch import sketch
from urbanmorph_gis.network.cleaning import clean_lines


def frequencies(program, routes):
    return sorted(len(kind.outcomes) for kind in enumerate_types(PROGRAMS[program], routes))


def test_t_tree_gives_table_1():
    assert frequencies("t-tree", 5) == sorted([1, 6, 3, 4, 4, 1, 3, 1, 1])
    assert [sum(frequencies("t-tree", routes)) for routes in range(1, 7)] == [1, 1, 2, 6, 24, 120]


def test_t_tree_types_are_the_rooted_trees():
    assert [len(frequencies("t-tree", routes)) for routes in range(1, 9)] == [1, 1, 2, 4, 9, 20, 48, 115]


def test_x_cell_counts():
    assert [sum(frequencies("x-cell", routes)) for routes in range(1, 5)] == [1, 1, 4, 32]
    assert max(frequencies("x-cell", 4)) == 3


def test_the_other_programs_counted_by_hand():
    # T-cell: 3, then 3 + 3 moves. X-tree: two outcomes with 3 + 2 moves, and one with 3 + 1.
    assert (sum(frequencies("t-cell", 4)), sum(frequencies("x-tree", 4))) == (18, 14)


def test_a_share_of_outcomes_is_not_a_probability():
    chances = {str(kind.example): kind.probability for kind in enumerate_types(PROGRAMS["x-cell"], 4)}
    assert (chances["R1 J1 J1"], chances["R1 R1 R1"]) == (Fraction(1, 4 * 7), Fraction(1, 4 * 8))
    assert sum(chances.values()) == 1


@pytest.mark.parametrize(("program", "routes"), [("x-cell", 5), ("x-tree", 6)])
def test_types_are_the_classes_found_by_trying_every_numbering(program, routes):
    numberings = [(0, *order) for order in permutations(range(1, routes))]

    def least_form(structure):
        return min(
            tuple(
                sorted(
                    (name[through], *sorted(name[r] for r in ending))
                    for through, *ending in structure.junctions
                )
            )
            for name in numberings
        )

    forms = [
        {least_form(outcome) for outcome, _ in kind.outcomes}
        for kind in enumerate_types(PROGRAMS[program], routes)
    ]
    assert {len(form) for form in forms} == {1}
    assert len(set.union(*forms)) == len(forms)


def assert_sketch_shows(structure, bridges=0):
    cleaned = clean_lines(shapely.linestrings(100 * sketch(structure).reshape(-1, 2, 2)))
    found = measure_routes(cleaned.network)
    route_of_line = found.of_edge[np.unique(cleaned.network.source, return_index=True)[1]]
    assert len(cleaned.crossings) == bridges
    assert sorted(route_of_line) == list(range(len(found.lengths)))
    for name, values in vars(structure.measures()).items():
        assert getattr(found.structure, name)[route_of_line].tolist() == values.tolist(), (
            str(structure),
            name,
        )


@pytest.mark.parametrize(("program", "routes"), [("x-cell", 5), ("t-tree", 6)])
def test_every_type_s_drawing_measures_as_that_type(program, routes):
    for kind in enumerate_types(PROGRAMS[program], routes):
        assert_sketch_shows(kind.example)


def test_a_type_that_straight_lines_cannot_draw_flat_gets_one_bridge():
    structure = Structure()
    for move in [("branch", 0), ("link", 0, 1), ("spoke", 2), ("link", 1, 3), ("link", 2, 4)]:
        structure = structure.after(Move(*move))
    assert_sketch_shows(structure, bridges=1)
