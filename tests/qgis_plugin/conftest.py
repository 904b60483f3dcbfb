import pytest

from scripts.build_plugin import build
from tests.qgis_plugin.harness import Qgis

# These run in QGIS's own Python.
collect_ignore = ["inside"]


@pytest.fixture(scope="session", autouse=True)
def no_downloads(tmp_path_factory):
    """Set-up may reach the package registry, but neither uv's releases nor its Pythons."""
    nowhere = tmp_path_factory.mktemp("nowhere").as_uri()
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("UV_INSTALLER_GITHUB_BASE_URL", nowhere)
        patch.setenv("UV_PYTHON_INSTALL_MIRROR", nowhere)
        yield


@pytest.fixture(scope="session")
def qgis(tmp_path_factory):
    running = Qgis(tmp_path_factory.mktemp("qgis"))
    yield running
    running.close()


@pytest.fixture(scope="session")
def archive(tmp_path_factory):
    """The plugin's zip."""
    return build(tmp_path_factory.mktemp("dist"))
