"""Advice that `fetch` gives when a download fails. The services are a mock on loopback."""

import sys

import pytest

from tests.advice.following import Advice
from tests.io.test_osm import extract, listed, services  # noqa: F401
from urbanmorph_gis.results import fetching

FOUR = {"streets": 4}


@pytest.fixture
def line(request, tmp_path, monkeypatch):
    monkeypatch.chdir(request.getfixturevalue("extract").parent)
    address = request.getfixturevalue("services").options["overpass_url"]
    return f"fetch Testville --nominatim-url {address} --overpass-url {address} --cache cache"


@pytest.mark.parametrize(
    ("status", "extra", "says"),
    [(429, {}, "is busy"), (500, {}, "no map data"), (200, {"remark": "runtime error"}, "gave up")],
)
def test_an_extract_stands_in_for_a_failing_service(line, command, monkeypatch, request, status, extra, says):
    vars(request.getfixturevalue("services")).update(status=status, extra=extra)
    Advice(line, says, {"--extract town.osm": FOUR}).follow(command, monkeypatch)


def test_an_extract_has_no_limit_of_area(line, command, monkeypatch):
    monkeypatch.setattr(fetching, "MOST_DOWNLOAD_KM2", 0)
    Advice(line, "the limit is", {"--extract town.osm": FOUR}).follow(command, monkeypatch)


def test_an_extract_needs_no_osmnx(line, command, monkeypatch):
    monkeypatch.setitem(sys.modules, "osmnx", None)
    monkeypatch.delitem(sys.modules, "urbanmorph_gis.io.osm_download", raising=False)
    monkeypatch.delattr("urbanmorph_gis.io.osm_download", raising=False)
    Advice(line, "needs OSMnx", {"--extract town.osm": FOUR}).follow(command, monkeypatch)


@pytest.mark.usefixtures("listed")
def test_an_extract_gives_a_commune_that_the_service_lacks(line, command, monkeypatch, request, tmp_path):
    request.getfixturevalue("services").codes = ["991", "99002"]
    town, tag = tmp_path / "town.osm", '<tag k="place" v="town"/>'
    town.write_text(town.read_text().replace(tag, f'{tag}<tag k="ref:INSEE" v="99001"/>'))
    Advice(line, "not the commune", {"--extract town.osm": FOUR}).follow(command, monkeypatch)


def test_another_cache(line, command, monkeypatch, tmp_path):
    (tmp_path / "cache").write_text("a file")
    Advice(line, "Cannot keep the download", {"--cache other": FOUR}).follow(command, monkeypatch)
