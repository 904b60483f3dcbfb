"""What `analyse` makes of axial maps, and of buildings as offices have them."""

import numpy as np
import pytest
import shapely

import urbanmorph_gis as ug
from tests.support import grid, lines, placed

SQUARE = lines([(0, 0), (100, 0), (100, 100), (0, 100), (0, 0)])
HASH = lines(*[[(-20, y), (120, y)] for y in (0, 100)], *[[(x, -20), (x, 120)] for x in (0, 100)])
BRIDGE = placed([shapely.Point(100, 100)])


@pytest.fixture
def axial_file(tmp_path):
    HASH.to_file(tmp_path / "map.gpkg", layer="axial")
    BRIDGE.to_file(tmp_path / "map.gpkg", layer="unlinks")
    placed([shapely.box(-5, -5, 105, 105)]).to_file(tmp_path / "map.gpkg", layer="open_space")
    return tmp_path / "map.gpkg"


def test_an_axial_map_is_measured_as_one_with_its_unlinks(axial_file):
    found = ug.analyse(axial_file)
    assert list(found.summary) == ["syntax", "angular", "warnings"]
    assert found.summary["syntax"]["links"] == 3
    # A chain of four lines: the ends are 1 + 2 + 3 steps from the rest, the middles 1 + 1 + 2.
    assert found.axial.total_depth_n.tolist() == [4, 6, 4, 6]
    assert found.segments.nain_n.equals(ug.angular(axial_file, from_axial=True).segments.nain_n)
    assert "measured as an axial map" in found.summary["warnings"][0]


def test_the_user_can_say_what_the_lines_are(axial_file):
    said = ug.analyse(HASH, from_axial=True, unlinks=BRIDGE).summary
    assert said["syntax"]["links"] == 3
    assert not any("axial map" in warning for warning in said["warnings"])
    joined = ug.analyse(axial_file, crossings="join").summary
    assert joined["clean"]["components"] == 1
    assert any("no unlink applies" in warning for warning in joined["warnings"])
    assert ug.analyse(HASH, lines="streets").summary["clean"]["components"] == 4
    with pytest.raises(ug.InputError, match="are for axial lines"):
        ug.analyse(placed([shapely.box(0, 0, 9, 9)]), from_axial=True)


def test_a_boundary_keeps_whole_axial_lines():
    found = ug.analyse(HASH, boundary=placed([shapely.box(-10, -10, 110, 50)]))
    assert found.axial.length.tolist() == [140] * 3
    assert found.summary["syntax"]["input"] == {"rows": 4, "used": 3, "outside_boundary": 1}


def test_the_boundary_applies_to_buildings():
    houses = [
        shapely.box(110, 110, 190, 190),
        None,
        shapely.box(10, 10, 20, 20),
        shapely.box(95, 50, 135, 60),
    ]
    site = placed([shapely.box(-1, -1, 101, 101)])
    found = ug.analyse(grid(3), buildings=placed(houses, name=list("abcd")), boundary=site)
    summary = found.summary["buildings"]
    assert (summary["buildings"], summary["footprint_m2"]) == (1, 100)
    assert summary["input"] == {"rows": 4, "used": 1, "outside_boundary": 2, "no_geometry": 1}
    assert found.buildings.name.tolist() == ["b", "c"]
    # The corner of a building that stands mostly outside is built on all the same.
    assert found.summary["blocks"]["built_share"] == pytest.approx(0.015)


def test_no_building_inside_the_boundary():
    site = placed([shapely.box(-1, -1, 101, 101)])
    found = ug.analyse(grid(3), buildings=placed([shapely.box(110, 110, 190, 190)]), boundary=site)
    assert found.summary["buildings"]["buildings"] == 0


def test_a_footprint_inside_another_counts_once():
    found = ug.analyse(SQUARE, buildings=placed([shapely.box(20, 20, 40, 40), shapely.box(10, 10, 50, 50)]))
    summary = found.summary["buildings"]
    assert (summary["buildings"], summary["footprint_m2"]) == (1, 1600)
    assert found.buildings.shared_walls.tolist() == [0, 0]
    assert any("overlap by 400 m²" in warning for warning in found.summary["warnings"])


def test_footprint_is_the_ground_covered():
    corners = np.random.default_rng(0).integers(5, 80, (40, 2))
    covered = np.zeros((100, 100), bool)
    for x, y in corners:
        covered[x : x + 12, y : y + 9] = True
    found = ug.analyse(SQUARE, buildings=placed(shapely.box(*corners.T, *np.add(corners, (12, 9)).T))).summary
    assert found["buildings"]["footprint_m2"] == pytest.approx(covered.sum())
    assert found["blocks"]["built_share"] == pytest.approx(covered.mean())
