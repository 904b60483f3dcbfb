"""Cancelling, crashes, a missing or mismatched engine, and bad values."""

import os
import sys
import threading
import time
from pathlib import Path

from helpers import Log, comb, refusal, run, variables
from processing.core.ProcessingConfig import ProcessingConfig
from qgis import core

from qgis_plugin.catalogue import shipped


def _stand_in(folder, body):
    """A program to take the engine's place."""
    path = folder / "python"
    path.write_text(f"#!/bin/sh\n{body}\n")
    path.chmod(0o755)
    return path


def _marked_processes(mark):
    """The living processes that we started with this in their environment."""
    found = []
    for process in Path("/proc").glob("[0-9]*"):
        try:
            if f"TEST_MARK={mark}\0".encode() in (process / "environ").read_bytes():
                found.append(process.name)
        except OSError:
            continue
    return found


def _cancelled(folder, processes, name, **parameters):
    """Cancel an algorithm once it has so many processes, and see that it and they end within a second."""
    log, pressed, over = Log(), [], threading.Event()

    def press():
        while len(_marked_processes(folder)) < processes and not over.wait(0.1):
            pass
        pressed.append(time.monotonic())
        log.cancel()

    presser = threading.Thread(target=press)
    with variables(TEST_MARK=folder):
        presser.start()
        try:
            results = run(name, log, **parameters)
        finally:
            over.set()
            presser.join()
    while _marked_processes(folder) and time.monotonic() < pressed[0] + 1:
        time.sleep(0.02)
    assert time.monotonic() - pressed[0] < 1
    assert results == {} and "Cancelled." in log.notes


def check_cancel_ends_the_engine_and_its_workers(folder):
    options = {"GENERATOR": "grow-streets", "SET": "settlements=3000", "REPEATS": 500, "WORKERS": 2}
    _cancelled(folder, 3, "sweep", **options, OUTPUT=str(folder / "sweep"))
    assert not (folder / "sweep" / "runs.csv").exists()


def check_cancel_ends_an_engine_that_will_not_stop(folder):
    with variables(URBANMORPH_PYTHON=_stand_in(folder, "trap '' TERM; sleep 60 & sleep 60")):
        _cancelled(folder, 3, "clean", INPUT=comb(), OUTPUT=str(folder / "edges.gpkg"))
    assert not (folder / "edges.gpkg").exists()


def check_a_crash_is_an_ordinary_error_and_leaves_no_worker(folder):
    crash = "sleep 60 & yes noise | head -n 50000 >&2; echo last words >&2; echo '{\"type\": '; kill -KILL $$"
    with variables(URBANMORPH_PYTHON=_stand_in(folder, crash), TEST_MARK=folder):
        message = refusal("clean", INPUT=comb(), OUTPUT=str(folder / "edges.gpkg"))
    assert "stopped unexpectedly (signal 9)" in message and message.endswith("last words")
    assert not (folder / "edges.gpkg").exists() and not _marked_processes(folder)


def check_a_missing_engine_says_what_to_click(folder):
    engines = {
        None: "not set up yet",
        folder / "nowhere": "There is no Python at",
        sys.executable: "urbanmorph_gis is not installed in",
        Path(__file__): "cannot be started",
        _stand_in(folder, "echo No Python at C: >&2; exit 103"): "cannot start (No Python at C:)",
    }
    for engine, words in engines.items():
        with variables(URBANMORPH_PYTHON=engine):
            message, report = refusal("clean", INPUT=comb()), run("checksetup")
        assert words in message and "Setup > Set up engine" in message
        assert report["READY"] is False and report["PROBLEM"] == message


def check_the_setting_names_an_environment_and_qgis_variables_do_not_reach_it(folder):
    environment = Path(os.environ["URBANMORPH_PYTHON"]).parents[1]
    ProcessingConfig.setSettingValue("URBANMORPH_PYTHON", str(environment))
    try:
        with variables(URBANMORPH_PYTHON=None, PYTHONHOME=folder, PROJ_LIB=folder, PROJ_DATA=folder):
            assert run("rasterise", INPUT=comb())["OPEN_CELLS"] > 0
    finally:
        ProcessingConfig.setSettingValue("URBANMORPH_PYTHON", "")


def check_check_setup_reports_versions_and_a_mismatch(folder):
    log, version = Log(), shipped()["version"]
    assert run("checksetup", log)["READY"] is True, log.errors
    assert all(word in " ".join(log.notes) for word in (core.Qgis.version(), "Python 3.", "numba", version))
    shipped()["version"] = "99.0"
    try:
        problem = run("checksetup")["PROBLEM"]
    finally:
        shipped()["version"] = version
    assert f"version 99.0 but the engine is {version}" in problem and "Set up engine" in problem


def check_set_up_says_why_a_python_will_not_do(folder):
    message = refusal("setupengine", PYTHON=str(_stand_in(folder, "echo it is version 3.9.2 >&2; exit 1")))
    assert "Python 3.11 or later" in message and "it is version 3.9.2" in message


def check_errors_are_the_librarys_own(folder):
    message = refusal("clean", INPUT=comb(), SNAP=-1)
    assert message == "'Snapping distance' (under Advanced) cannot be -1. Give at least 0."
    assert "Use one of: bridge, join" in refusal("clean", INPUT=comb(), CROSSINGS="tunnel")


def check_an_input_that_is_missing_or_given_twice(folder):
    assert "(INPUT) is missing" in refusal("clean")
    assert "takes one layer" in refusal("clean", INPUT=[comb(), comb()])
    assert "no such file" in refusal("clean", INPUT=str(folder / "lost.shp"))


def check_a_misspelt_parameter_is_not_ignored_in_silence(folder):
    log = Log()
    run("clean", log, INPUT=comb(), SNAPP=3, CROSSINGS=1)
    assert log.warnings[0].startswith("Ignored: SNAPP.")
