"""Faults of a kind that several tools could share."""

import pytest
import shapely

import urbanmorph_gis as ug
from tests.support import grid, lines, placed


def test_a_geopackage_with_an_odd_name_still_brings_its_own_layers(tmp_path):
    ug.axial(lines([(0, 0), (300, 0)], [(150, -99), (150, 99)])).write(tmp_path / "map!.gpkg")
    assert ug.syntax(tmp_path / "map!.gpkg").summary["unlinks"]["applied"] == 1
    grown = ug.grow_district(steps=2)
    grown.write(tmp_path / "town!.gpkg")
    assert ug.evaluate(tmp_path / "town!.gpkg").summary["speed"] == pytest.approx(grown.summary["speed"])


def test_a_district_on_a_lattice_does_not_depend_on_the_units_of_its_centres():
    centres = placed(shapely.points([(100, 100), (300, 200), (200, 300)]), activity=[1, 2, 1])
    in_feet = centres.to_crs("+proj=utm +zone=31 +datum=WGS84 +units=us-ft")
    first, second = (ug.grow_district(streets=grid(5), centres=given) for given in (centres, in_feet))
    assert first.buildings.geometry.equals(second.buildings.geometry)
    assert first.summary["speed"] == second.summary["speed"]
