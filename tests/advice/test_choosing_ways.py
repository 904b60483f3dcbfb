"""Advice about --ways and --simplify."""

import pytest
import shapely

from tests.advice.following import Advice, cases
from tests.support import lines, placed


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ways")
    paths = [(0, 0), (300, 0)], [(0, 0), (0, 8), (300, 8), (300, 0)], [(300, 0), (300, -100)]
    for name, layer in {
        "raw": lines(*paths, fclass=["residential", "footway", "motorway"]),
        "paths": lines(*paths, highway=["path"] * 3),
        "survey": lines(*paths, kind=["road", "path", "road"]),
        "sticks": lines([(-50, 0), (50, 0)], [(0, -50), (0, 50)]),
        "square": placed([shapely.box(0, 0, 50, 50)]),
    }.items():
        layer.to_file(folder / f"{name}.gpkg")
    return folder


@cases(
    Advice(
        "clean raw.gpkg",
        "rows are footways",
        {
            "--ways streets": {"length_m": 400},
            "--ways walking": {"length_m": 616},
            "--ways all": {"length_m": 716},
            "--ways walking --simplify": {"length_m": 300},
        },
    ),
    Advice("clean paths.gpkg --ways streets", "leaves no line", {"--ways all": {"length_m": 716}}),
    Advice(
        "clean survey.gpkg --ways streets", "has no field", {"no --ways --where kind=road": {"length_m": 400}}
    ),
    Advice(
        "angular survey.gpkg --keep-segments --simplify",
        "Leave one out",
        {"no --simplify": {"segments": 3}, "no --keep-segments": {"length_m": 404}},
    ),
    Advice(
        "angular sticks.gpkg --from-axial --simplify", "has no effect", {"no --simplify": {"segments": 4}}
    ),
    Advice(
        "analyse sticks.gpkg --from-axial --simplify",
        "has no effect",
        {"no --simplify": {"syntax.links": 1}},
    ),
    Advice("axial square.gpkg --polygons open --ways streets", "has no effect", {"no --ways": {"lines": 1}}),
)
def test_the_advice_works(advice, files, command, monkeypatch):
    monkeypatch.chdir(files)
    advice.follow(command, monkeypatch)
