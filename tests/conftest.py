import json
import os
import socket
import sys
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

import pytest

from tests.experiments.loopback import LoopbackCluster
from tests.support import missing

SLOW_FIXTURES = {"reference", "qgis", "cluster", "browser"}
_SLOW_TOOLS = (
    "analyse_inputs chains footfall ground grow_like grow_routes impact layout real_ground sweep visibility"
)
SLOW_FILES = (
    *(f"tests/tools/test_{name}.py" for name in _SLOW_TOOLS.split()),
    *("tests/advice/", "tests/qgis_plugin/", "tests/generators/", "tests/experiments/"),
    *("tests/analysis/visibility/", "tests/cli/test_rehearsal.py", "tests/io/test_osm.py"),
    *("tests/test_guide.py", "tests/test_ties.py"),
)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Every test that runs by default is either quick or slow."""
    for item in items:
        if not any(item.get_closest_marker(name) for name in ("install", "systems")):
            slow = item.nodeid.startswith(SLOW_FILES) or SLOW_FIXTURES & set(item.fixturenames)
            item.add_marker("slow" if slow else "quick")


@pytest.fixture(scope="session")
def reference():
    """The folder of real maps and other tools' results."""
    folder = os.environ.get("URBANMORPH_REFERENCE_DATA", "")
    if not folder or not Path(folder, "london").is_dir():
        missing("the reference data (set URBANMORPH_REFERENCE_DATA)")
    return Path(folder).resolve()


@pytest.fixture(autouse=True)
def loopback_only(monkeypatch):
    """No test may so much as look up another host."""
    resolve = socket.getaddrinfo

    def guarded(host, *arguments, **options):
        if host not in (None, "", "localhost", "127.0.0.1", "::1"):
            pytest.fail(f"a test tried to reach {host}")
        return resolve(host, *arguments, **options)

    monkeypatch.setattr(socket, "getaddrinfo", guarded)


@pytest.fixture
def cluster(tmp_path):
    if find_spec("distributed") is None:
        missing("dask.distributed")
    (tmp_path / "cluster").mkdir()
    started = LoopbackCluster(tmp_path / "cluster")
    try:
        started.start()
        yield started
    finally:
        started.stop()


@dataclass
class Ran:
    code: int
    out: str
    err: str

    @property
    def summary(self):
        assert self.code == 0, self.err
        return json.loads(self.out)


@pytest.fixture
def command(capsys, monkeypatch):
    """Run the command line in this process."""
    from urbanmorph_gis.cli.main import main

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["urbanmorph", *map(str, arguments)])
        monkeypatch.setattr("signal.signal", lambda *_: None)
        with pytest.raises(SystemExit) as stop:
            main()
        return Ran(stop.value.code or 0, *capsys.readouterr())

    return run
