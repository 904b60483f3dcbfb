"""Advice from the tools that walk to places and test proposals."""

import pytest
import shapely

from tests.advice.following import Advice, above, cases
from tests.support import grid, lines, placed

WALK = "reach town.gpkg --to shop.gpkg --origins homes.gpkg"
COUNT = "footfall grid.gpkg --counts counts.gpkg --field"


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("maps")
    gates = shapely.points([(x + 50, y) for x in range(0, 500, 100) for y in range(0, 600, 100)])
    for name, layer in {
        "grid": grid(6),
        "town": lines([(0, 0), (300, 0)], [(300, 0), (300, 90)], [(300, 0), (600, 0)], [(90, 40), (110, 40)]),
        "shop": placed([shapely.Point(0, 0)], size=[3]),
        "homes": placed([shapely.Point(100, 30)], people=[4], none=[0]),
        "short": lines([(0, 50), (85, 50)]),
        "across": lines([(0, 50), (200, 50)]),
        "counts": placed(gates, people=range(30), same=7),
    }.items():
        layer.to_file(folder / f"{name}.gpkg")
    return folder


@cases(
    Advice(WALK, "only gaps in the map", {"--skip-islands": {"mean_nearest_m": 130}}),
    Advice(f"{WALK} --radii n", "no radius n", {"no --radii --radii 400,800": {"origins": 1}}),
    Advice(
        f"{WALK} --origin-weight none",
        "weight of 0",
        {"no --origin-weight --origin-weight people": {"origin_weight": 4}},
    ),
    Advice(f"{COUNT} same", "is the same", {"no --field --field people": {"counts": 30}}),
    Advice("impact grid.gpkg -o a", "in one way", {"--add across.gpkg": {"added_m": 200}}),
    Advice(
        "impact grid.gpkg --add short.gpkg -o b --overwrite",
        r"--join-within (\d+)",
        {"--join-within {0}": {"added_m": 100}},
    ),
    Advice(
        "impact grid.gpkg --add across.gpkg -o c --overwrite",
        "forms a junction",
        {"--new-crossings bridge": {"segments": 59}},
    ),
    Advice(
        "impact grid.gpkg --add across.gpkg -o d --origins homes.gpkg",
        "needs places",
        {"--to shop.gpkg": {"covered_400_after": 1}},
    ),
    Advice(
        "impact grid.gpkg --add across.gpkg -o e --weight size", "field of the places", {"--to shop.gpkg": {}}
    ),
    Advice(
        "impact grid.gpkg --add across.gpkg -o f --to shop.gpkg --origin-weight people",
        "field of the origins",
        {"--origins homes.gpkg": {}},
    ),
    Advice(
        "impact grid.gpkg --add across.gpkg -o g --counts counts.gpkg",
        "needs both",
        {"--field people": {"footfall.counts": 30}},
    ),
    Advice(
        "impact grid.gpkg --add across.gpkg --radii 100 -o h --overwrite",
        "cannot reach",
        {"--whole": {"measured": above(60)}},
        {"results.impact.WHOLE_UP_TO": 10},
    ),
)
def test_the_advice_works(advice, files, command, monkeypatch):
    monkeypatch.chdir(files)
    advice.follow(command, monkeypatch)
