"""OpenStreetMap from a local extract, and from a mock of the services on loopback. The town is made up."""

import json
import socket
import sys
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qs, urlsplit

import osmnx
import pytest

import urbanmorph_gis as ug
from urbanmorph_gis.io.places import Place, places

# In thousandths of a degree from 10 E, 0 N. Node 7 is on a bridge, exactly over node 3.
NODES = {
    1: (0, 0),
    2: (1, 0),
    3: (2, 0),
    4: (9, 0),
    5: (1, 1),
    6: (2, -1),
    7: (2, 0),
    8: (2, 1),
    9: (3, -1),
    10: (3, 1),
}
NODES |= {11: (0.2, 0.2), 12: (0.4, 0.2), 13: (0.4, 0.4), 21: (-1, -2), 22: (4, -2), 23: (4, 2), 24: (-1, 2)}
NODES |= {31: (1.2, -1), 32: (1.8, -1), 33: (1.8, -0.5), 34: (0, 1), 35: (0.5, 1), 36: (0.5, 1.5)}
NODES |= {41: (-2, -1.5), 42: (2, -1.5), 43: (10, -1.5), 44: (0, -1.9), 45: (1, -1.9), 46: (1, -1.7)}
WAYS = {
    1: ([1, 2, 3, 4], {"highway": "primary", "name": "<b>"}),
    2: ([2, 5], {"highway": "residential"}),
    3: ([6, 7, 8], {"highway": "secondary", "bridge": "yes", "layer": "1"}),
    4: ([9, 10], {"highway": "secondary", "tunnel": "yes"}),
    5: ([5, 8], {"highway": "footway"}),
    6: ([11, 12, 13, 11], {"building": "house"}),
    7: ([21, 22, 23, 24, 21], {"place": "town", "name": "Testville"}),
    8: ([11, 12, 13, 11], {"highway": "pedestrian", "area": "yes"}),
    9: ([31, 32, 33, 31], {"natural": "water", "name": "Pond"}),
    10: ([34, 35, 36, 34], {"landuse": "railway"}),
    11: ([34, 35, 36, 34], {"landuse": "grass"}),
    12: ([31, 32, 33, 31], {"waterway": "riverbank"}),
    13: ([31, 32, 33, 31], {"natural": "water", "tunnel": "culvert"}),
    14: ([41, 42], {"natural": "coastline"}),
    15: ([42, 43], {"natural": "coastline"}),
    16: ([44, 45, 46, 44], {"natural": "coastline"}),
}
PLACES = {node: (10 + x / 1000, y / 1000) for node, (x, y) in NODES.items()}
METRES_EAST, METRES_NORTH = 111.32, 110.57


@pytest.fixture
def extract(tmp_path):
    nodes = [f'<node id="-{node}" lon="{lon:.7f}" lat="{lat:.7f}"/>' for node, (lon, lat) in PLACES.items()]
    ways = [
        f'<way id="{way}">'
        + "".join(f'<nd ref="-{node}"/>' for node in members)
        + "".join(f'<tag k="{key}" v="{value.replace("<", "&lt;")}"/>' for key, value in tags.items())
        + "</way>"
        for way, (members, tags) in WAYS.items()
    ]
    path = tmp_path / "town.osm"
    path.write_text("\n".join(['<?xml version="1.0"?>', '<osm version="0.6">', *nodes, *ways, "</osm>"]))
    return path


class Services(BaseHTTPRequestHandler):
    def do_GET(self):
        ring = [PLACES[node] for node in WAYS[7][0]]
        shapes = {
            "Testville": {"type": "Polygon", "coordinates": [ring]},
            "Emptyville": {"type": "Polygon", "coordinates": [[(x + 1, y) for x, y in ring]]},
            "Largeland": {"type": "Polygon", "coordinates": [[(9, 0), (12, 0), (12, 3), (9, 0)]]},
            "Dot": {"type": "Point", "coordinates": ring[0]},
        }
        name = parse_qs(urlsplit(self.path).query)["q"][0]
        match = {"place_id": 1, "osm_type": "way", "osm_id": 7, "lat": "0", "lon": "10", "importance": 0.5}
        match |= {"boundingbox": ["-1", "1", "9", "11"], "display_name": f"{name}, Nowhere"}
        found = [{**match, "geojson": shapes[name]}] if name in shapes else []
        if self.server.codes and "extratags=1" in self.path:
            wider = {**match, "geojson": shapes["Largeland"], "importance": 0.9}
            found = [
                {**one, "extratags": code and {"ref:INSEE": code}}
                for one, code in zip([wider, *found], self.server.codes, strict=True)
            ]
        self.answer(200, found)

    def do_POST(self):
        query = parse_qs(self.rfile.read(int(self.headers["Content-Length"])).decode())["data"][0]
        ways = {
            way: entry
            for way, entry in WAYS.items()
            if any(
                f"['{key}']" in query or f"['{key}'='{value}']" in query for key, value in entry[1].items()
            )
        }
        if self.server.no_land and "railway" in query:
            return self.answer(504, {})
        nodes = sorted({node for members, _ in ways.values() for node in members})
        elements = [
            {"type": "node", "id": node, "lon": PLACES[node][0], "lat": PLACES[node][1]} for node in nodes
        ]
        elements += [
            {"type": "way", "id": way, "nodes": members, "tags": tags}
            for way, (members, tags) in ways.items()
        ]
        return self.answer(self.server.status, {"version": 0.6, "elements": elements, **self.server.extra})

    def answer(self, status, body):
        self.server.requests += 1
        self.send_response(status)
        self.end_headers()
        self.wfile.write(json.dumps(body).encode())

    def log_message(self, *_):
        pass


@pytest.fixture
def services(tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr("osmnx._nominatim.time.sleep", lambda seconds: None)
    with HTTPServer(("127.0.0.1", 0), Services) as server:
        server.status, server.extra, server.requests, server.codes = 200, {}, 0, None
        server.no_land = False
        address = f"http://127.0.0.1:{server.server_port}"
        server.options = {"nominatim_url": address, "overpass_url": address, "cache": tmp_path / "cache"}
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.shutdown()


@pytest.mark.parametrize("crossings", ["bridge", "join"])
def test_an_extract_is_an_input_and_its_bridges_and_tunnels_stay_apart(extract, crossings):
    summary = ug.clean(extract, crossings=crossings).summary
    assert (summary["edges"], summary["components"], summary["unjoined_crossings"]) == (5, 3, 2)
    assert summary["length_m"] == pytest.approx(9 * METRES_EAST + 5 * METRES_NORTH, rel=1e-4)
    assert "mapped as areas are left out: 1" in summary["warnings"][0]
    assert "streets_and_paths" in summary["warnings"][1]
    assert ug.clean(extract, layer="streets_and_paths").summary["components"] == 2
    assert "footway" in ug.clean(extract, ways="walking").edges.highway.tolist()


def test_a_truncated_extract_is_refused(extract):
    extract.write_text(extract.read_text()[:-400])
    with pytest.raises(ug.InputError, match="cut short"):
        ug.clean(extract)


def test_the_download_and_the_extract_give_the_same_place(extract, services):
    before = osmnx.settings.overpass_url, socket.getaddrinfo
    online, local = ug.fetch("Testville", **services.options), ug.fetch("testville", extract=extract)
    assert (osmnx.settings.overpass_url, socket.getaddrinfo) == before
    for result in (online, local):
        assert result.streets.osm_level.tolist() == [0, 0, 1, -1]
        assert result.streets.length.sum() == pytest.approx(4 * METRES_EAST + 5 * METRES_NORTH, rel=1e-3)
        assert "mapped as areas are left out: 1" in result.summary["warnings"][0]
        assert result.buildings.osm_id.tolist() == [6]
        assert "Open Database License" in result.boundary.credit[0]
        assert result.summary["crs"] == "EPSG:32632"
        assert ug.clean(result.streets, crossings="join").summary["components"] == 3


def test_a_second_fetch_comes_from_the_cache(services):
    first = ug.fetch("Testville", **services.options)
    assert ug.fetch("Testville", **services.options).summary == first.summary
    assert services.requests == 4


def test_water_the_sea_and_railway_land_come_too(extract, services):
    square = METRES_EAST * METRES_NORTH
    for result in (ug.fetch("Testville", **services.options), ug.fetch("testville", extract=extract)):
        land = result.exclude.sort_values("osm_id")
        assert land.osm_id.dropna().tolist() == [9, 10, 12]
        assert land.kind.tolist() == ["water", "railway", "water", "water"]
        assert (land.area / square).tolist() == pytest.approx([0.15, 0.125, 0.15, 2.5 - 0.1], rel=2e-3)
        assert (result.summary["water"], result.summary["railway"]) == (3, 1)


def test_a_fetched_file_or_an_extract_feeds_exclude(extract, tmp_path):
    ug.fetch("testville", extract=extract).write(town := tmp_path / "town.gpkg")

    def open_area(**options):
        return ug.axial(town, layer="buildings", boundary=town, **options).open_space.area.sum()

    assert (open_area() - open_area(exclude=town)) / (METRES_EAST * METRES_NORTH) == pytest.approx(
        2.775, rel=0.01
    )
    assert open_area() - open_area(exclude=extract) == pytest.approx(
        0.275 * METRES_EAST * METRES_NORTH, rel=0.01
    )


def test_a_coastline_that_stops_short_is_not_guessed_at(extract):
    extract.write_text(extract.read_text().replace('<nd ref="-43"/>', '<nd ref="-9"/>'))
    summary = ug.fetch("testville", extract=extract).summary
    assert summary["water"] == 2 and "coastline is incomplete" in summary["warnings"][-1]


def test_streets_and_buildings_stand_if_the_land_cannot_be_had(services):
    services.no_land = True
    result = ug.fetch("Testville", **services.options)
    assert (len(result.streets), len(result.exclude)) == (4, 0)
    assert "could not be downloaded" in result.summary["warnings"][-1]


def test_a_whole_extract_is_ready_for_other_tools(command, extract, tmp_path):
    assert command("fetch", extract, "--paths", "-o", tmp_path / "a.gpkg", "--json").summary["streets"] == 5
    assert command("streets", tmp_path / "a.gpkg", "--json").summary["components"] == 2


@pytest.mark.parametrize(
    ("place", "message"), [("gassin", "no streets in Gassin"), ("amiens", "no boundary for Amiens")]
)
def test_an_extract_of_somewhere_else_is_not_passed_off_as_a_listed_place(extract, place, message):
    with pytest.raises(ug.InputError, match=message):
        ug.fetch(place, extract=extract)


@pytest.mark.parametrize(
    ("place", "message"),
    [
        ("Atlantis", "no place called"),
        ("Dot", "only as a point"),
        ("Emptyville", "no streets"),
        ("Largeland", "the limit"),
    ],
)
def test_places_that_cannot_be_fetched(services, place, message):
    with pytest.raises(ug.InputError, match=message):
        ug.fetch(place, **services.options)


@pytest.mark.parametrize(
    ("status", "extra", "message"),
    [
        (429, {}, "limiting our rate"),
        (504, {}, "is busy"),
        (500, {}, "HTTP 500"),
        (200, {"remark": 'runtime error: Query timed out in "query"'}, "gave up part of the way"),
    ],
)
def test_a_failing_service_gives_a_message_not_part_of_a_map(services, status, extra, message):
    services.status, services.extra = status, extra
    with pytest.raises(ug.SetupError, match=message):
        ug.fetch("Testville", **services.options)


def test_offline(services):
    services.shutdown()
    services.server_close()
    with pytest.raises(ug.SetupError, match=r"Cannot reach 127\.0\.0\.1.*`extract`"):
        ug.fetch("Testville", **services.options)


def test_without_osmnx_the_message_names_the_extra(services, monkeypatch):
    monkeypatch.setitem(sys.modules, "osmnx", None)
    monkeypatch.delitem(sys.modules, "urbanmorph_gis.io.osm_download", raising=False)
    monkeypatch.delattr("urbanmorph_gis.io.osm_download", raising=False)
    with pytest.raises(ug.SetupError, match="`osm` extra"):
        ug.fetch("Testville", **services.options)


@pytest.fixture
def listed(monkeypatch):
    catalogue = {"testville": Place("Testville", "Testville", insee="99001")}
    monkeypatch.setattr("urbanmorph_gis.io.places.places", lambda: catalogue)


@pytest.mark.parametrize("arrondissement", ["991", None])
def test_a_commune_is_told_from_its_arrondissement_by_its_code(services, listed, arrondissement):
    services.codes = [arrondissement, "99001"]
    area = 5 * METRES_EAST * 4 * METRES_NORTH / 1e6
    assert ug.fetch("testville", **services.options).summary["area_km2"] == pytest.approx(area, rel=1e-3)


def test_a_match_with_another_code_is_refused(services, listed):
    services.codes = ["991", "99002"]
    with pytest.raises(ug.InputError, match="not the commune 99001"):
        ug.fetch("testville", **services.options)


def test_a_code_that_cannot_be_checked_is_said_to_be_so(services, listed):
    assert "no INSEE codes" in ug.fetch("testville", **services.options).summary["warnings"][0]


def test_the_catalogue_of_places():
    listed = places()
    assert [listed[name].insee for name in ("gassin", "amiens", "massy")] == ["83065", "80021", "91377"]
    assert len(listed) == 14
    assert all(place.query and place.crs and place.published for place in listed.values())
