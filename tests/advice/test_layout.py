"""Advice from `layout`."""

import pytest
import shapely

from tests.advice.following import Advice, above, cases
from tests.support import grid, lines, placed

RUN = "layout road.gpkg --options 1 -o out --overwrite --site"


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("maps")
    for name, layer in {
        "road": lines([(-100, 0), (400, 0)]),
        "grid": grid(6),
        "tree": lines([(0, 0), (700, 0)], *([(x, 0), (x, 90)] for x in range(100, 700, 100))),
        "field": placed([shapely.box(0, 0, 200, 150)]),
        "kerbed": placed([shapely.box(0, -3, 10, 20).union(shapely.box(0, 7, 200, 150))]),
        "far": placed([shapely.box(0, 40, 200, 200)]),
        "wall": placed([shapely.box(-50, 2, 250, 3)]),
    }.items():
        layer.to_file(folder / f"{name}.gpkg")
    return folder


@cases(
    Advice(
        f"{RUN} field.gpkg",
        "too few blocks to show a manner",
        {
            "--like grid.gpkg": {"like.block_area_m2": 10_000},
            "--block-area 5000": {"like.block_area_m2": 5000},
        },
    ),
    Advice(
        f"{RUN} field.gpkg --like tree.gpkg",
        "too few blocks to show their size",
        {"no --like --like grid.gpkg": {"like.block_area_m2": 10_000}},
    ),
    Advice(f"{RUN} kerbed.gpkg", "drawn short of the streets", {"--join-within 0": {"plots": above(0)}}),
    Advice(f"{RUN} far.gpkg", "No street reaches", {"no --site --site field.gpkg": {"site_ha": 3}}),
    Advice(
        f"{RUN} field.gpkg --least-block 40000",
        "less than one block",
        {"no --least-block --least-block 900": {"plots": above(0)}},
    ),
    Advice(
        f"{RUN} field.gpkg --block-area 900000",
        "No new street fits",
        {"no --block-area --block-area 5000": {"plots": above(0)}},
    ),
    Advice(
        f"{RUN} field.gpkg --buildings wall.gpkg", "cover every one", {"no --buildings": {"plots": above(0)}}
    ),
    Advice(
        f"{RUN} field.gpkg --plot-width 900",
        "No plot of",
        {"no --plot-width --plot-width 10": {"plots": above(0)}},
    ),
)
def test_advice_works(advice, files, command, monkeypatch):
    monkeypatch.chdir(files)
    advice.follow(command, monkeypatch)
