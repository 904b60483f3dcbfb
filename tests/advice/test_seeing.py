"""Advice from `isovist` and `visibility`."""

import numpy as np
import pytest
import shapely

from tests.advice.following import Advice, above, cases
from tests.advice.test_measuring import at
from tests.advice.test_reading_files import raster
from tests.support import grid, lines, placed
from tests.tools.test_visibility import ROOMS, STREETS
from tests.tools.test_walls import BLOCKS, FRAME, outlines

LOOK, GRAPH = "isovist streets.gpkg --polygons open", "visibility streets.gpkg --polygons open"
HERE, ONE, SOME = f"--at {at(46, 46)}", {"isovists": 1}, {"cells": above(0)}
SIZING = "analysis.visibility.sizing."


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plans")
    two_rooms = [shapely.box(0, 0, 30, 30), shapely.box(40, 0, 50, 10)]
    for name, layer in {
        "streets": placed([STREETS]),
        "blocks": placed(BLOCKS),
        "site": placed([FRAME.buffer(20)]),
        "rooms": placed([ROOMS]),
        "two": placed(two_rooms),
        "closet": placed(outlines([FRAME, *BLOCKS])),
        "grid": grid(),
        "walk": lines([(46, 0), (46, 100)]),
        "points": placed(shapely.points([(46, 46), (46, 60)]), name=["a", "b"], way=[0, 90]),
    }.items():
        layer.to_file(folder / f"{name}.gpkg")
    street = np.zeros((40, 40))
    street[10:20] = 1
    raster(folder / "scan.tif", street, placed=False)
    raster(folder / "stairs.tif", np.eye(40))
    return folder


@cases(
    Advice(LOOK, "where to look from", {HERE: ONE, "--points points.gpkg": {}, "--route walk.gpkg": {}}),
    Advice(f"isovist blocks.gpkg {HERE}", "has no edge", {"--boundary site.gpkg": ONE}),
    Advice(f"isovist blocks.gpkg --at {at(-20, 9)}", "inside a wall", {"--boundary site.gpkg": ONE}),
    Advice(
        f"isovist closet.gpkg --at {at(9, 9)}",
        "inside a wall",
        {f"--start {at(9, 9)}": {"mean_area_m2": 1600}},
    ),
    Advice(f"{LOOK} {HERE} --field-of-view 90", "faces east", {"--direction 90": ONE}),
    Advice(f"{LOOK} {HERE} --direction 90", "all round", {"--field-of-view 90": ONE}),
    Advice(f"{LOOK} {HERE} --step 3", "no effect without", {"no --at --route walk.gpkg": {"isovists": 34}}),
    Advice(
        f"{LOOK} {HERE} --direction-field way", "needs a layer", {"no --direction-field --direction 9": ONE}
    ),
    Advice(
        f"{LOOK} --points points.gpkg --direction-field way --direction 9", "twice", {"no --direction": {}}
    ),
    Advice(
        f"{LOOK} --points points.gpkg --direction-field name", "no numbers", {"--direction-field way": {}}
    ),
    Advice(
        f"{LOOK} --route walk.gpkg --step 1",
        r"Use --step (\S+) or more",
        {"--step {0}": {"isovists": above(15)}},
        {"maps.viewpoints.MAX_VIEWPOINTS": 20},
    ),
    Advice("visibility grid.gpkg --cell 9", "looks like street", {"--lines streets": {"components": 1}}),
    Advice("visibility scan.tif --cell 2", "no georeferencing", {"--pixel 2": {"cells": 39 * 9}}),
    Advice("visibility stairs.tif --cell 0.5", "cell's corner", {"--diagonals": {"components": 1}}),
    Advice(
        "visibility rooms.gpkg --polygons open --cell 2", "too narrow", {"--cell 1": {"cut_off_cells": 0}}
    ),
    Advice("visibility rooms.gpkg --polygons open --cell 50", "No cell", {"--cell 1": SOME}),
    Advice(
        "visibility two.gpkg --polygons open --cell 2", "2 parts", {f"--start {at(45, 5)}": {"cells": 16}}
    ),
    Advice(f"{GRAPH} --cell 4 --range 5", r"--range (\S+) or more", {"--range {0}": SOME, "--cell 3": SOME}),
    Advice(
        f"{GRAPH} --cell 4 --radii 3 --sample 50", "whole map only", {"--radii n": SOME, "no --sample": SOME}
    ),
    Advice(f"{GRAPH} --cell 4 --sample 50", "Only radius n", {"--radii n": {"sampling.origins": 50}}),
    Advice(
        f"{GRAPH} --cell 3",
        r"past the limit.*--cell (\S+) or more",
        {"--cell {0}": {"cells": lambda cells: 700 < cells < 1200}, "--sample 1000": SOME},
        {SIZING + "MAX_EXACT_CELLS": 1000},
    ),
    Advice(f"{GRAPH} --cell 3", "This is slow", {"--sample 1000": SOME}, {SIZING + "_SLOW": {250_000: 1000}}),
    Advice(
        f"{GRAPH} --cell 4 --range 6",
        "steps apart",
        {"--range 60": SOME, "--radii 3": SOME},
        {"analysis.visibility.depths.MAX_COUNTS": 20_000},
    ),
)
def test_advice(advice, files, command, monkeypatch):
    monkeypatch.chdir(files)
    advice.follow(command, monkeypatch)
