import numpy as np
import pytest
import shapely

from tests.support import grid, lines, placed
from urbanmorph_gis import InputError, evaluate, grow_buildings, grow_district

MEASURES = ["density", "moran", "speed", "accessibility", "accessibility_m", "segregation"]
SITE = {"boundary": placed([shapely.box(0, 0, 200, 200)]), "cell": 10}


def test_two_houses_worked_by_hand():
    houses = placed(shapely.points([(65, 95), (95, 95)]))
    centres = placed(shapely.points([(35, 55), (195, 55)]), activity=["a", "b"])
    result = evaluate(houses, streets=lines([(0, 55), (200, 55)]), centres=centres, **SITE)
    # Both are 40 m from the street; then 30 and 130 m along it, or 60 and 100 m.
    reach = ((np.array([70, 100]) ** 4 + np.array([170, 140]) ** 4) / 2) ** 0.25
    metres = (reach**3).mean() ** (1 / 3)
    summary = result.summary
    assert result.buildings.centre_m.tolist() == pytest.approx([70, 100])
    assert summary["density"] == pytest.approx(2 / 81)
    assert summary["speed"] == pytest.approx(
        (((70 / 50) ** 3 + (100 / np.hypot(60, 40)) ** 3) / 2) ** (1 / 3)
    )
    assert (summary["accessibility_m"], summary["accessibility"]) == pytest.approx(
        (metres, metres / reach[0])
    )


def test_speed_is_to_the_centre_nearest_by_road():
    hairpin = lines([(5, 5), (195, 5), (195, 45), (5, 45)])
    centres = placed(shapely.points([(5, 45), (105, 5)]), activity=[1, 1])
    assert (
        evaluate(placed([shapely.Point(5, 5)]), streets=hairpin, centres=centres, **SITE).summary["speed"]
        == 1
    )


def test_moran_counts_houses_in_blocks_of_five_cells():
    site = {"boundary": placed([shapely.box(0, 0, 150, 50)]), "cell": 10}
    houses = placed(shapely.points([(5, 5), (45, 45), (25, 5)]))
    # Counts 3, 0, 0: deviations 2, -1, -1, and weights 1, 1/2, 1.
    assert evaluate(houses, **site).summary["moran"] == pytest.approx(3 * (-2 - 1 + 1) / (2.5 * 6))


def test_land_outside_the_boundary_does_not_thin_the_density():
    corner = placed([shapely.box(0, 0, 200, 100) | shapely.box(0, 0, 100, 200)])
    summary = evaluate(corner, boundary=corner, cell=10).summary
    assert (summary["density"], summary["moran"]) == (1, None)


@pytest.mark.parametrize("crs", [32631, 4326, 3857])
def test_a_grown_district_measures_the_same_from_its_file(command, tmp_path, crs):
    centres = placed(shapely.points([(13, 17), (591, 237), (311, 480)]), activity=[1, 2, 1])
    town = grow_district(streets=grid(3, 300).to_crs(crs), centres=centres, road_distance=3, seed=3)
    town.write(tmp_path / "town.gpkg")
    again = command("evaluate", tmp_path / "town.gpkg", "--seed", 3, "--json").summary
    assert town.summary["new_roads"] > 0
    assert [again[name] for name in MEASURES] == pytest.approx(
        [town.summary[name] for name in MEASURES], 1e-4
    )


def test_a_raster_is_measured_on_its_own_cells():
    town = grow_buildings(count=60, no_axial=True)
    summary = evaluate(town.raster).summary
    assert summary["buildings"] == (town.raster.bands[0] == 1).sum()
    assert summary["cell_m"] == 10


def test_what_cannot_be_measured_is_null_and_said():
    result = evaluate(placed([shapely.box(0, 0, 10, 10), shapely.box(900, 0, 910, 10)]), **SITE)
    assert [result.summary[name] for name in ("speed", "accessibility", "segregation")] == [None] * 3
    assert result.buildings.road_m.isna().all()
    for words in ("1 buildings lie outside", "without `centres`", "fewer than two households"):
        assert any(words in warning for warning in result.summary["warnings"])


def test_a_site_with_no_building_is_refused():
    with pytest.raises(InputError, match="No cell of the site is built on"):
        evaluate(placed([shapely.box(300, 0, 310, 10)]), **SITE)


def test_the_mean_walk_worked_by_hand():
    # The houses are 15 m from the street, at 105 and 305 m along it, and the two activities at 0 and 200 m.
    site = {
        "streets": lines([(0, 0), (400, 0)]),
        "centres": placed(shapely.points([(0, 0), (200, 0)]), activity=["shops", "work"]),
        "boundary": placed([shapely.box(0, 0, 400, 100)]),
    }
    summary = evaluate(placed(shapely.points([(105, 15), (305, 15)])), **site).summary
    assert summary["walk_m"] == pytest.approx(15 + (105 + 95 + 305 + 105) / 4)
