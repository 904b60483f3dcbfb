"""Advice on what is open space in a plan, and on a study area."""

import pytest
import shapely

from tests.advice.following import Advice, cases
from tests.support import lines, placed
from tests.tools.test_ground import BLOCKS, PARK, SITE, STREETS

EIGHT = {"lines": 8}


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ground")
    for name, layer in {
        "town": placed(BLOCKS),
        "kiosk": placed([*BLOCKS, shapely.box(138, 60, 142, 64)]),
        "outlines": placed(shapely.boundary([*BLOCKS, SITE])),
        "park": placed([PARK]),
        "site": placed([SITE]),
        "streets": STREETS,
        "indoors": lines([(50, 50), (60, 60)]),
        "empty": placed([]),
    }.items():
        layer.to_file(folder / f"{name}.gpkg")
    return folder


@cases(
    Advice("axial town.gpkg", "Voids over", {"--exclude park.gpkg": EIGHT, "--streets streets.gpkg": EIGHT}),
    Advice("axial kiosk.gpkg", r"--min-area (\d+)", {"--streets streets.gpkg --min-area {0}": EIGHT}),
    Advice("axial town.gpkg --exclude site.gpkg", "No open space is left", {"no --exclude": {}}),
    Advice(
        "rasterise town.gpkg --streets indoors.gpkg --cell 5", "No open space is left", {"no --streets": {}}
    ),
    Advice("axial town.gpkg --exclude empty.gpkg", "is empty", {"--exclude park.gpkg": EIGHT}),
    Advice("axial town.gpkg --min-area 20000", "no solid left", {"--min-area 20": {}}),
    Advice("axial outlines.gpkg --exclude park.gpkg", "--exclude has no effect", {"--lines walls": EIGHT}),
    Advice("axial outlines.gpkg --streets streets.gpkg", "--streets has no effect", {"--lines walls": EIGHT}),
    Advice("axial outlines.gpkg --min-area 9", "--min-area has no effect", {"--lines walls": {}}),
    Advice(
        "analyse streets.gpkg --study-area park.gpkg", "reaches into", {"no --study-area": {"axial.lines": 8}}
    ),
)
def test_advice(advice, files, command, monkeypatch):
    monkeypatch.chdir(files)
    monkeypatch.setattr("urbanmorph_gis.report.figures.image_bytes", lambda figure: b"")
    advice.follow(command, monkeypatch)
