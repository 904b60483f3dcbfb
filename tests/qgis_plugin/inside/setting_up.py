"""What "Set up engine" asks of QGIS itself: its network, its profile, and its message bar."""

import hashlib
import io
import shutil
import tarfile
import threading
from contextlib import contextmanager
from functools import partial
from http.server import BaseHTTPRequestHandler, HTTPServer
from unittest.mock import patch

from helpers import Log, comb, refusal, run, variables
from qgis import core

from qgis_plugin import installation, network, uv
from qgis_plugin.engine import home
from qgis_plugin.steps import Failed, Steps


@contextmanager
def _server(content):
    """A site, or a proxy, that sends the first request on elsewhere as a release's site does."""
    asked = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            moved = not self.path.endswith("?moved")
            self.send_response(404 if content is None else 302 if moved else 200)
            self.send_header("Location", site + "/file?moved")
            self.end_headers()
            self.wfile.write(b"" if moved or content is None else content)

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        site = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield server.server_port, asked
        finally:
            server.shutdown()


@contextmanager
def _proxy(port, **more):
    settings = core.QgsSettings()
    values = {"proxyEnabled": True, "proxyType": "HttpProxy", "proxyHost": "127.0.0.1", "proxyPort": port}
    for name, value in {**values, **more}.items():
        settings.setValue(f"proxy/{name}", value)
    try:
        yield
    finally:
        settings.remove("proxy")
        core.QgsNetworkAccessManager.instance().setupDefaultProxyAndCache()


def _release():
    program, packed = b"#!/bin/sh\n", io.BytesIO()
    with tarfile.open(fileobj=packed, mode="w:gz") as archive:
        entry = tarfile.TarInfo("uv-release/uv")
        entry.size = len(program)
        archive.addfile(entry, io.BytesIO(program))
    return packed.getvalue()


def _get_uv(folder, port, expected):
    """Fetch uv from a site on this port. Return the message with which that fails, or nothing."""
    log = Log()
    steps = Steps(log, log.isCanceled, {}, partial(network.download, feedback=log))
    with variables(UV_INSTALLER_GITHUB_BASE_URL=f"http://127.0.0.1:{port}"):
        checksums = f"{hashlib.sha256(expected).hexdigest()}  {uv.release_address().rpartition('/')[2]}"
        try:
            with patch.object(uv, "CHECKSUMS", checksums):
                uv.get_uv(None, [], folder, steps)
        except Failed as failure:
            return str(failure)
    return ""


def check_uv_is_downloaded_and_its_checksum_checked(folder):
    release = _release()
    with _server(None) as (port, _):
        assert "Settings > Options > Network" in _get_uv(folder, port, release)
    with _server(release[:-1]) as (port, _):
        assert "wrong checksum" in _get_uv(folder, port, release) and not (folder / "uv").exists()
    with _server(release) as (port, asked):
        assert _get_uv(folder, port, release) == "" and (folder / "uv").exists()
    assert asked[0].startswith(f"/astral-sh/uv/releases/download/{uv.VERSION}/uv-") and len(asked) == 2


def check_the_download_goes_through_the_proxy_of_qgis(folder):
    release = _release()
    with _server(None) as (port, direct), _server(release) as (proxy, asked), _proxy(proxy):
        assert _get_uv(folder, port, release) == ""
    assert direct == [] and asked[0].startswith(f"http://127.0.0.1:{port}/astral-sh/")


def check_pip_goes_through_the_proxy_of_qgis(folder):
    with _server(None) as (port, direct), _server(None) as (proxy, asked), _proxy(proxy):
        site = f"http://127.0.0.1:{port}"
        with variables(PIP_INDEX_URL=site, PIP_CONFIG_FILE="/dev/null", UV_INSTALLER_GITHUB_BASE_URL=site):
            message = refusal("setupengine", PYTHON="/usr/bin/python3")
    assert "Could not get uv" in message and direct == [] and f"{site}/uv/" in asked
    assert not list(home().iterdir())


def check_other_programs_are_told_the_proxy(folder):
    assert network.proxy_variables() == {}
    with _proxy(3128, proxyUser="office\\me", proxyPassword="p@ss:", noProxyUrls=["http://localhost:81/a"]):
        told = network.proxy_variables()
    assert told["HTTPS_PROXY"] == told["https_proxy"] == "http://office%5Cme:p%40ss%3A@" + "127.0.0.1:3128"
    assert told["NO_PROXY"] == "localhost"


def check_the_first_releases_engine_gets_a_remedy(folder):
    (home() / "engine").mkdir(parents=True)
    (home() / "engine" / "ready").touch()
    try:
        with variables(URBANMORPH_PYTHON=None):
            message, report = refusal("clean", INPUT=comb()), run("checksetup")
    finally:
        shutil.rmtree(home())
    assert "another version of the plugin" in message and "Setup > Set up engine" in message
    assert report["PROBLEM"] == message


def check_one_set_up_runs_at_a_time(folder):
    with installation._alone_in(home()):
        assert "already being set up" in refusal("setupengine")
