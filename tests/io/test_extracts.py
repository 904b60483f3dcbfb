"""One made-up grid of OpenStreetMap ways, in every order and under every name."""

import bz2
import json
import random

import osmium
import pytest

import urbanmorph_gis as ug

PLACES = {4 * row + column + 1: (row / 1000, 10 + column / 1000) for row in range(4) for column in range(4)}
WAYS = dict(
    enumerate([[*range(n, n + 4)] for n in (1, 5, 9, 13)] + [[*range(n, 17, 4)] for n in range(1, 5)], 1)
)
ROAD = '<tag k="highway" v="residential"/>'
NODES = [f'<node id="{key}" version="1" lat="{lat}" lon="{lon}"/>' for key, (lat, lon) in PLACES.items()]
LENGTH = 12 * (111.32 + 110.57)


def way(key, mark="", tags=ROAD, point='<nd ref="{0}"/>', nodes=None):
    points = "".join(point.format(node, *PLACES[node]) for node in nodes or WAYS[key])
    return f'<way id="{key}" version="1"{mark}>{points}{tags}</way>'


ROADS = [*map(way, WAYS), way(9, tags='<tag k="waterway" v="river"/>', nodes=[1, 16])]


def saved(path, elements):
    path.write_text(
        "\n".join(['<?xml version="1.0" encoding="UTF-8"?>', '<osm version="0.6">', *elements, "</osm>"])
    )
    return path


def assert_is_the_grid(path):
    summary = ug.clean(path).summary
    assert (summary["edges"], summary["length_m"]) == (24, pytest.approx(LENGTH, rel=1e-4))
    assert summary["warnings"] == []


@pytest.mark.parametrize(
    "elements",
    [
        NODES + ROADS,
        ROADS + NODES,
        NODES[:3] + ROADS + NODES[3:],
        NODES[5:9] + NODES + ROADS + ROADS[:2] + NODES,
        random.Random(1).sample(NODES + ROADS, 25),
        [way(key, point='<nd ref="{0}" lat="{1}" lon="{2}"/>') for key in WAYS],
        [way(key, point='<nd lat="{1}" lon="{2}"/>') for key in WAYS],
    ],
)
def test_any_order(tmp_path, elements):
    assert_is_the_grid(saved(tmp_path / "a.osm", elements))


def test_an_unsorted_pbf(tmp_path):
    source = saved(tmp_path / "a.osm", ROADS + NODES[::-1])
    with osmium.SimpleWriter(str(tmp_path / "a.osm.pbf")) as writer:
        osmium.apply(str(source), writer)
    assert_is_the_grid(tmp_path / "a.osm.pbf")


def test_overpass_json(tmp_path):
    ways = [
        {"type": "way", "id": k, "nodes": nodes, "tags": {"highway": "road"}} for k, nodes in WAYS.items()
    ]
    nodes = [{"type": "node", "id": key, "lat": lat, "lon": lon} for key, (lat, lon) in PLACES.items()]
    (tmp_path / "export.json").write_text(json.dumps({"elements": ways + nodes}))
    assert_is_the_grid(tmp_path / "export.json")


@pytest.mark.parametrize("name", ["town.osm.xml", "map", "map.xml", "MAP (1).OSM", "map.txt", "town.osm.bz2"])
def test_any_name(tmp_path, name):
    path = saved(tmp_path / name, NODES + ROADS)
    if name.endswith(".bz2"):
        path.write_bytes(bz2.compress(path.read_bytes()))
    assert_is_the_grid(path)


def test_fetch_takes_a_compressed_extract_under_any_name(tmp_path):
    path = saved(tmp_path / "map.bz2", NODES + ROADS)
    path.write_bytes(bz2.compress(path.read_bytes()))
    assert ug.fetch(extract=path).summary["streets"] == 8


@pytest.mark.parametrize("mark", [' action="delete"', " action='delete'", ' visible="false"'])
def test_ways_marked_as_deleted_stay_out(tmp_path, mark):
    ways = [way(key, mark if key in (2, 6) else "") for key in WAYS]
    result = ug.clean(saved(tmp_path / "a.osm", NODES + ways))
    assert set(result.edges.osm_id) == {1, 3, 4, 5, 7, 8}
    assert "deleted are left out: 2" in result.summary["warnings"][0]


def test_ways_that_lack_nodes_are_counted(tmp_path):
    summary = ug.clean(saved(tmp_path / "a.osm", NODES[1:] + ROADS)).summary
    assert "2 of 8 highways lack some of their nodes" in summary["warnings"][0]


def test_its_buildings_are_origins_and_its_streets_are_no_places(tmp_path):
    house = way(10, tags='<tag k="building" v="yes"/>', nodes=[1, 2, 6, 5, 1])
    path = saved(tmp_path / "a.osm", [*NODES, *ROADS, house])
    shop = ug.clean(path).nodes[:1]
    assert list(ug.reach(path, to=shop, origins=path).origins.geom_type.str.endswith("Polygon")) == [True]
    with pytest.raises(ug.InputError, match="Give the places as a layer"):
        ug.reach(path, to=path)
