import geopandas as gpd
import pytest
import shapely
from pyproj import Geod

import urbanmorph_gis as ug
from tests.support import lines, placed

HELSINKI = gpd.read_file(ug.sample_path())
ROAD = lines([(0, 0), (900, 0)])


def true_length(layer):
    return sum(map(Geod(ellps="WGS84").geometry_length, layer.to_crs(4326).geometry))


@pytest.mark.parametrize(
    "crs", [4326, 3857, 4807, 32630, "+proj=utm +zone=35 +units=us-ft", "EPSG:3067+3900"]
)
def test_lengths_are_true_metres_and_results_come_back_in_the_inputs_crs(crs):
    town = HELSINKI.to_crs(crs)
    result = ug.streets(town)
    assert result.summary["length_m"] == pytest.approx(true_length(HELSINKI), rel=5e-4)
    assert result.summary["streets"] == ug.streets(HELSINKI).summary["streets"]
    assert result.edges.crs == town.crs
    assert result.edges.total_bounds == pytest.approx(town.total_bounds, abs=1e-7, rel=1e-12)


@pytest.mark.parametrize(("west", "east"), [(5.995, 6.005), (179.995, -179.995), (179.995, 180.005)])
def test_zone_borders_and_the_antimeridian(west, east):
    paths = [[(west, -16.8), (east, -16.8)], [(east, -16.8), (east, -16.79)]]
    town = gpd.GeoDataFrame(geometry=shapely.linestrings(paths), crs=4326)
    result = ug.clean(town)
    assert result.summary["length_m"] == pytest.approx(true_length(town), rel=1e-6)
    assert result.edges.geom_equals_exact(town.geometry, 1e-9).all()


@pytest.mark.parametrize(
    ("layer", "message"),
    [
        (ROAD.set_crs(4326, allow_override=True), 'claims to be in degrees.*`crs="none"`'),
        (ROAD.to_crs(4326).set_crs(None, allow_override=True), 'no CRS.*`crs="EPSG:4326"`'),
        (ROAD.to_crs(4326).set_crs(2154, allow_override=True), "look like longitude"),
        (
            gpd.GeoDataFrame(geometry=[shapely.LineString([(0, 0), (70, 60)])], crs=4326),
            'spans.*`crs="none"`',
        ),
    ],
)
def test_coordinates_that_belie_their_crs(layer, message):
    with pytest.raises(ug.InputError, match=message):
        ug.clean(layer)
    assert ug.clean(layer, crs="none", snap=0).summary["length_m"] == shapely.length(layer.geometry[0])


def test_a_stated_crs_overrides_the_files():
    unknown = ROAD.to_crs(4326).set_crs(None, allow_override=True)
    assert ug.clean(unknown, crs="EPSG:4326").summary["length_m"] == pytest.approx(true_length(ROAD))
    with pytest.raises(ug.InputError, match="Unknown `crs`"):
        ug.clean(unknown, crs="EPSG:0")


def test_a_secondary_layer_nowhere_near_the_main_one():
    with pytest.raises(ug.InputError, match="zones layer lies 99 km from"):
        ug.netgram(ROAD, zones=placed([shapely.box(100_000, 0, 100_100, 100)]))


def test_an_invalid_polygon_is_repaired():
    bow_tie = shapely.Polygon([(-2000, -900), (3000, 900), (3000, -900), (-2000, 900)])
    result = ug.netgram(ROAD, zones=placed([bow_tie]))
    assert result.zones.routes.tolist() == [1]
    assert "1 invalid polygons were repaired" in result.summary["warnings"][0]


def test_massy_claims_degrees(reference):
    with pytest.raises(ug.InputError, match='crs="none"'):
        ug.clean(reference / "massy/roads.shp")
    assert (
        ug.clean(reference / "massy/roads.shp", crs="none", snap=1.5, crossings="join").summary["components"]
        == 1
    )
