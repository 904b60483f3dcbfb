"""Advice from the tools that clean and measure streets, axial maps and plans."""

import numpy as np
import pytest
import shapely

import urbanmorph_gis as ug
from tests.advice.following import Advice, above, cases
from tests.advice.test_reading_files import raster
from tests.support import ORIGIN, grid, lines, placed
from tests.tools.test_walls import BLOCKS, FRAME, outlines, thick_walls

MARKS = range(0, 500, 100)
STICKS = lines(*[[(-40, y), (440, y)] for y in MARKS], *[[(x, -40), (x, 440)] for x in MARKS])
STREETS = FRAME.difference(shapely.union_all(BLOCKS))
ONE_PART, EIGHT = {"components": 1}, {"lines": 8}


def at(x, y):
    return ",".join(map(str, ORIGIN + np.array([x, y])))


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("maps")
    ajar = shapely.LineString([(2, 0), (40, 0), (40, 40), (0, 40), (0, 0)])
    cross = [[(0, 0), (50, 0), (100, 0)], [(50, -50), (50, 0), (50, 50)]]
    ramp = [[(0, 0), (300, 0), (600, 0)], [(290, -300), (290, 10), (290, 300)], [(290, 10), (300, 0)]]
    for name, layer in {
        "grid": grid().assign(name=list("abcdefgh"), kind="road"),
        "small": grid(step=1).assign(level=0),
        "sticks": STICKS,
        "short": lines([(0, 0), (200, 0)], [(100, 0.3), (100, 100)]),
        "far": lines([(0, 0), (200, 0)], [(100, 5), (100, 100)]),
        "hair": lines([(0, 0), (200, 0)], [(100, 0.05), (100, 100)]),
        "bridge": lines(*cross, bridge=["yes", "no"]),
        "in_two": lines([(0, 0), (50, 0)], [(50, 0), (100, 0)], name=["a", "b"]),
        "multi": placed([shapely.MultiLineString([[(0, 0), (99, 0)], [(0, 9), (99, 9)]])]),
        "cross": lines(*cross),
        "curves": lines(*[[(0, y), (50, y + 30), (100, y)] for y in (0, 90, 180)]),
        "twins": lines([(0, 0), (300, 0)], [(0, 8), (300, 8)]),
        "ramp": lines(*ramp),
        "off": placed([shapely.Point(108, 100)]),
        "outlines": placed(outlines(BLOCKS)),
        "ajar": placed([ajar, *outlines([*BLOCKS[1:], FRAME])]),
        "one_ajar": placed([ajar]),
        "house": placed(outlines([thick_walls(1.8)])),
        "garden": placed([shapely.box(-5, -5, 23, 14)]),
        "sheet": placed(outlines([shapely.box(-3, -6, 21, 12), thick_walls(0)])),
        "closet": placed(outlines([shapely.box(0, 0, 1, 1), shapely.box(2, 0, 3, 1)])),
        "streets": placed([STREETS]),
        "site": placed([FRAME]),
        "parcels": placed([*BLOCKS, STREETS], use=["plot"] * 9 + ["road"]),
        "yard": placed([BLOCKS[0].difference(shapely.box(10, 10, 30, 30)), *BLOCKS[1:]]),
        "ladder": lines(
            *[[(x, 0), (x, 90)] for x in range(0, 10_001, 10)],
            *[
                [(x - 1, y + x % 20 / 2), (x + 11, y + x % 20 / 2)]
                for x in range(0, 10_000, 10)
                for y in (9, 29, 49, 69)
            ],
        ),
        "crumbs": lines([(0, 0), (100, 0)], [(0, 50), (3, 50)]),
        "near": lines([(0, 0), (90, 0)], [(93, 0), (200, 0)], [(91, 2), (91, 90)]),
        "hut": placed([shapely.box(1, 1, 3, 3)]),
    }.items():
        layer.to_file(folder / f"{name}.gpkg")
    street = np.zeros((40, 40))
    street[10:20] = 1
    raster(folder / "street.tif", street)
    raster(folder / "stairs.tif", np.eye(40))
    raster(folder / "noise.tif", np.random.default_rng(0).integers(0, 2, (40, 40)))
    raster(folder / "dark.tif", 0 * street)
    street[14, 20] = 0
    raster(folder / "speck.tif", street)
    return folder


@cases(
    Advice("clean bridge.gpkg", "pass over each other", {"--levels none": ONE_PART}),
    Advice("clean small.gpkg --snap 9", "No line is longer", {"--snap 0.1": {"length_m": 24}}),
    Advice("clean short.gpkg", r"pass --snap (\S+)\.", {"--snap {0}": ONE_PART}),
    Advice("clean sticks.gpkg", "taken as bridges", {"--crossings join": ONE_PART}),
    Advice("clean grid.gpkg --levels kind", "on one level", {"no --levels": ONE_PART}),
    Advice("streets far.gpkg", "separate parts", {"--snap 6": ONE_PART}),
    Advice("angular sticks.gpkg", "If this is an axial map", {"--from-axial": {"segments": 40}}),
    Advice("angular sticks.gpkg --unlinks off.gpkg", "is for axial maps", {"--from-axial": ONE_PART}),
    Advice("angular in_two.gpkg", "Rows merged", {"--keep-segments": {"segments": 2}}),
    Advice(
        "angular multi.gpkg --keep-segments", "No row is a single", {"no --keep-segments": {"segments": 2}}
    ),
    Advice("angular cross.gpkg --keep-segments", "between their ends", {"no --keep-segments": ONE_PART}),
    Advice(
        "angular short.gpkg --keep-segments",
        r"stop just short.*--snap ([\d.]+)",
        {"no --keep-segments --snap {0}": ONE_PART},
    ),
    Advice("angular cross.gpkg --from-axial --stubs 60", "no segments", {"--stubs 25": {"segments": 4}}),
    Advice("angular curves.gpkg --from-axial", "are curved", {"no --from-axial": {"segments": 3}}),
    Advice(
        "angular sticks.gpkg --from-axial --keep-segments",
        "Leave one out",
        {"no --keep-segments": {"segments": 40}, "no --from-axial": {"segments": 10}},
    ),
    Advice("angular cross.gpkg --gap 1", "--gap has no effect", {"--from-axial": {"segments": 4}}),
    Advice("angular grid.gpkg --weight x", r"fields: (\w+)", {"--weight length": ONE_PART}),
    Advice(
        "syntax sticks.gpkg --radii 3 --sample 10",
        "radius n only",
        {"--radii n,3": {"links": 25}, "no --sample": {"links": 25}},
    ),
    Advice("syntax ladder.gpkg", "equally short routes", {"--no-choice": {"links": 8000}}),
    Advice("clean crumbs.gpkg --snap 5", "Snapping at", {"--snap 1": {"length_m": 103}}),
    Advice(
        "angular near.gpkg --snap 5",
        "meet at one junction",
        {"--snap 0.1": {"components": 3}},
        {"analysis.syntax.angular_measures.MOST_AT_A_JUNCTION": 2},
    ),
    Advice(
        "angular grid.gpkg --radii n",
        r"is slow.*--sample (\d+)",
        {"--sample {0}": ONE_PART},
        {"analysis.syntax.angular_measures.AngularRoutes.slow_from": 10},
    ),
    Advice("axial dark.tif", "has no open cell", {"--open-value 0": {"lines": above(0)}}),
    Advice("syntax hair.gpkg", "miss another", {"--gap 0.1": {"links": 1}}),
    Advice("syntax sticks.gpkg --unlinks off.gpkg", "unmatched", {"--unlink-distance 10": {"links": 24}}),
    Advice(
        "syntax grid.gpkg --step-where name=z", "no valid line", {"no --step-where --step-where name=a": {}}
    ),
    Advice(
        "analyse sticks.gpkg",
        "is measured as an axial map",
        {"--from-axial": {"syntax.links": 25}, "--lines streets": {"clean.components": 10}},
    ),
    Advice(
        "analyse sticks.gpkg --crossings join", "no unlink applies", {"--from-axial": {"syntax.links": 25}}
    ),
    Advice(
        "analyse sticks.gpkg --lines streets", "If this is an axial", {"--from-axial": {"syntax.links": 25}}
    ),
    Advice("analyse yard.gpkg --from-axial", "not for a plan", {"no --from-axial": {"axial.lines": 8}}),
    Advice("axial small.gpkg", "would swallow", {"--width 0.2": EIGHT}),
    Advice("axial small.gpkg --width 2", "merges many", {"--width 0.2": EIGHT}),
    Advice("axial twins.gpkg", "now share a line", {"--width 4": {"lines": 2}}),
    Advice("axial ramp.gpkg", "get no unlink", {"--width 2": {"unlinks": 1}}),
    Advice("axial outlines.gpkg", "looks like walls", {"--lines walls": EIGHT}),
    Advice("analyse outlines.gpkg", "looks like walls", {"--lines walls": {"axial.lines": 8}}),
    Advice(f"axial outlines.gpkg --start {at(46, 46)}", "--start has no effect", {"--lines walls": EIGHT}),
    Advice("axial closet.gpkg --width 90", "would swallow", {"--lines walls": {"lines": above(2)}}),
    Advice("axial ajar.gpkg --lines walls", "enclose nothing", {"--gap 2.5": EIGHT}),
    Advice(
        "rasterise one_ajar.gpkg --lines walls --polygons open",
        "The lines enclose nothing",
        {"--gap 2.5": {"open_cells": 1600}, "no --polygons": {"open_cells": above(1400)}},
    ),
    Advice("axial one_ajar.gpkg --lines walls --gap 200", "No wall is longer", {"--gap 2.5": {"lines": 1}}),
    Advice(
        "axial house.gpkg --lines walls", "is not closed", {"--boundary garden.gpkg": {"lines": above(4)}}
    ),
    Advice("axial sheet.gpkg --lines walls", "Closed-off", {f"--start {at(-1, -1)}": {"lines": 4}}),
    Advice("axial grid.gpkg --lines walls", "one solid", {f"--start {at(50, 50)}": {"lines": 1}}),
    Advice("axial yard.gpkg", "Courtyards", {f"--start {at(20, 20)}": {"lines": 1}}),
    Advice(f"axial yard.gpkg --start {at(5, 5)}", "not in the open", {f"--start {at(46, 46)}": EIGHT}),
    Advice("axial streets.gpkg", "the open space itself", {"--polygons open": EIGHT}),
    Advice("axial site.gpkg --boundary site.gpkg", "no open space", {"--polygons open": {"lines": 1}}),
    Advice("axial parcels.gpkg", "merge into one solid", {"--where use!=road": EIGHT}),
    Advice("axial stairs.tif", "only at a cell's corner", {"--diagonals": {"lines": 1}}),
    Advice(
        "axial streets.gpkg --polygons open --extractor rays", "works on cells", {"--extractor fewest": EIGHT}
    ),
    Advice("axial stairs.tif --extractor rays", "No ray joins", {"--extractor fewest": {"lines": above(0)}}),
    Advice(
        "axial street.tif --extractor rays",
        "middle of the passages",
        {"--extractor fewest": {"lines": 1}},
        {"analysis.axial.longest_rays.MAX_RIDGE_CELLS": 2},
    ),
    Advice("axial street.tif --min-area 2000", "no open cell left", {"--min-area 20": {"lines": 1}}),
    Advice("axial street.tif --where a=1", "a raster has none", {"no --where --open-value 0": {"lines": 2}}),
    Advice("entropy street.tif --block 99", "The limit is", {"--block 2": {"entropy": above(0)}}),
    Advice("entropy noise.tif --block 4", "too few windows", {"--block 1": {"entropy": above(0)}}),
    Advice("vectorise speck.tif", "solid specks", {"--min-area 0": {"open_area_m2": 399 * 4}}),
    Advice(
        "evaluate hut.gpkg --streets grid.gpkg",
        "undefined without",
        {"--centres off.gpkg": {"speed": above(0)}},
    ),
    Advice(
        "evaluate hut.gpkg --centres off.gpkg", "straight links", {"--streets grid.gpkg": {"speed": above(0)}}
    ),
)
def test_advice(advice, files, command, monkeypatch):
    monkeypatch.chdir(files)
    advice.follow(command, monkeypatch)


def test_a_crack_in_open_space_is_not_blamed_on_the_gap():
    # One line can thread a straight crack, but two cannot cross in its bend.
    crack = [shapely.box(39, 20, 60, 20.00002), shapely.box(59.99998, 20, 60, 51)]
    rooms = [shapely.box(0, 0, 40, 40), shapely.box(50, 50, 90, 90), *crack]
    warnings = ug.axial(placed(rooms), polygons="open").summary["warnings"]
    assert any("cracks" in warning for warning in warnings)
    assert not any("gap" in warning for warning in warnings)
