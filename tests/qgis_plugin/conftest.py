import pytest

from scripts.build_plugin import build
from tests.qgis_plugin.harness import Qgis

# These run in QGIS's own Python.
collect_ignore = ["inside"]


@pytest.fixture(scope="session")
def qgis(tmp_path_factory):
    running = Qgis(tmp_path_factory.mktemp("qgis"))
    yield running
    running.close()


@pytest.fixture(scope="session")
def archive(tmp_path_factory):
    """The plugin's zip."""
    return build(tmp_path_factory.mktemp("dist"))
