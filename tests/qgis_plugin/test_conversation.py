"""The warm engine and its processes. None of this needs QGIS, so it runs on Windows too."""

import re
import shutil
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from unittest.mock import Mock

import psutil
import pytest

from qgis_plugin import conversation
from qgis_plugin.conversation import Crashed, Unfit, converse, standby
from qgis_plugin.processes import Cancelled, Process, environment, python_command
from tests.qgis_plugin.harness import CHECKOUT
from tests.support import grid

PYTHON = Path(sys.executable)
SWEEP = {"generator": "grow-streets", "set": {"settlements": "3000"}, "repeats": 500, "workers": 2}
# Loky's helper and a worker; on Windows, the host of the engine's console too.
ENOUGH_CHILDREN = 3 if sys.platform == "win32" else 2
# A parent and a child that never stop of their own accord. The child prints its id.
STUBBORN = """
import signal, subprocess, sys, time
signal.signal(signal.SIGTERM, signal.SIG_IGN)
subprocess.Popen([sys.executable, "-c", "import os, time; print(os.getpid(), flush=True); time.sleep(90)"],
                 stdout=sys.stdout)
"""


@pytest.fixture(scope="module", autouse=True)
def no_engine_is_left():
    yield
    standby.dismiss()


@pytest.fixture
def ask(tmp_path_factory):
    def run(tool, source=None, folder=None, feedback=None, cancelled=lambda: False, **arguments):
        request = {"action": "run", "tool": tool, "arguments": arguments, "layers": {}, "overwrite": False}
        request["inputs"] = {"source": {"kind": "file", "path": str(source)}} if source else {}
        request |= {"folder": folder and str(folder), "scratch": str(tmp_path_factory.mktemp("scratch"))}
        return converse(PYTHON, request, feedback or Mock(), cancelled)

    return run


@pytest.fixture
def streets(tmp_path):
    grid().to_file(tmp_path / "streets.gpkg")
    return tmp_path / "streets.gpkg"


def engines():
    return [one for one in psutil.Process().children() if alive(one) and is_engine(one)]


def is_engine(process):
    return "urbanmorph_gis.cli.engine" in command_of(process)


def command_of(process):
    try:
        return " ".join(process.cmdline())
    except psutil.Error:  # it is ending
        return ""


def alive(process):
    try:
        return process.is_running() and (
            process.status() != psutil.STATUS_ZOMBIE or process.num_threads() > 1
        )
    except psutil.NoSuchProcess:
        return False


def gone(processes, seconds):
    end = time.monotonic() + seconds
    while any(map(alive, processes)) and time.monotonic() < end:
        time.sleep(0.02)
    return not any(map(alive, processes))


def test_one_engine_serves_run_after_run_and_remembers_none(ask, streets):
    def heard(tool, *source, **arguments):
        feedback = Mock()
        return ask(tool, *source, feedback=feedback, **arguments)["summary"], feedback.pushWarning.mock_calls

    grid().assign(geometry=lambda lines: lines.geometry.where(lines.index > 0)).to_file(streets)
    first, engine = heard("clean", streets), engines()
    assert first[1], "the case should have a warning to repeat"
    assert "Give at least 0" in ask("clean", streets, snap=-1)["message"]
    assert heard("clean", streets, snap=50) and heard("clean", streets) == first

    grid().to_file(streets)
    summary, warnings = heard("clean", streets)
    assert summary["length_m"] == pytest.approx(grid().length.sum(), rel=0.01) and warnings == []
    assert len(engine) == 1 and engines() == engine


def test_an_idle_engine_holds_no_file_and_no_worker(ask, streets, tmp_path):
    (tmp_path / "damaged.tif").write_bytes(b"II*\0" + bytes(50))
    raster = ask("rasterise", streets, tmp_path / "plan.tif")
    failures = [ask("entropy", tmp_path / "damaged.tif"), ask("entropy", tmp_path / "plan.tif", band=9)]
    failures.append(ask("clean", streets, layer="lost"))
    swept = ask("sweep", folder=tmp_path / "sweep", generator="grow-routes", repeats=2, workers=2)
    assert [one["type"] for one in (raster, swept, *failures)] == ["result"] * 2 + ["error"] * 3
    (engine,) = engines()
    helpers = re.compile("resource_tracker|conhost")  # loky's, and Windows' own
    assert gone([one for one in engine.children(True) if not helpers.search(command_of(one))], 5)
    if sys.platform != "win32":  # there, the deletion is the test
        assert [file for file in engine.open_files() if str(tmp_path) in file.path] == []
    shutil.rmtree(tmp_path)


def test_an_engine_is_replaced_when_it_has_died_or_its_surroundings_change(ask, streets, monkeypatch):
    def engine_for(source):
        assert ask("clean", source)["type"] == "result"
        (engine,) = engines()
        return engine

    seen = [engine_for(streets)]
    seen[0].kill()
    assert gone(seen, 5)
    seen.append(engine_for(streets))
    monkeypatch.setenv("NUMBA_NUM_THREADS", "1")
    seen.append(engine_for(streets))
    monkeypatch.chdir(streets.parent)
    seen.append(engine_for(streets.name))
    assert len(set(seen)) == 4


def test_runs_at_the_same_time_get_their_own_answers_and_leave_one_engine(ask, streets):
    both = threading.Barrier(2)

    def routes(count):
        feedback = Mock()
        feedback.setProgressText.side_effect = lambda _: (
            feedback.setProgressText.call_count > 1 or both.wait(90)
        )
        return ask("grow-routes", feedback=feedback, routes=count)["summary"]["routes"]

    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(routes, (4, 7))) == [4, 7]
    assert len(engines()) == 1


def test_an_idle_engine_ends_by_itself(ask, streets, monkeypatch):
    monkeypatch.setattr(conversation, "IDLE_SECONDS", 1)
    ask("clean", streets)
    idle = engines()
    assert idle and gone(idle, 10)


@pytest.mark.parametrize("how", ["cancel", "crash"])
def test_an_engine_that_is_stopped_takes_its_workers_within_a_second(ask, tmp_path, how):
    family, stopped = [], []

    def stop_once_working():
        (engine,) = engines() or [None]
        if engine and not stopped and len(engine.children(True)) >= ENOUGH_CHILDREN:
            family.extend([engine, *engine.children(True)])
            stopped.append(time.monotonic())
            if how == "crash":
                engine.kill()
        return bool(stopped) and how == "cancel"

    with pytest.raises({"cancel": Cancelled, "crash": Crashed}[how]):
        ask("sweep", folder=tmp_path / "sweep", cancelled=stop_once_working, **SWEEP)
    assert gone(family, 1) and time.monotonic() - stopped[0] < 1


@pytest.mark.parametrize("parent", ["time.sleep(90)", "input()"], ids=["running", "ended"])
def test_a_child_that_will_not_stop_is_killed(parent):
    process = Process(python_command(PYTHON, "-c", STUBBORN + parent), environment(PYTHON))
    children = []
    process.follow(lambda line: not children.append(psutil.Process(int(line))), lambda: False)
    if parent == "input()":
        process.send("")
        process.follow(print, lambda: False)
    else:
        process.end()
    assert process.code is not None and children and gone(children, 1)


def test_an_idle_engine_ends_when_its_caller_is_killed():
    script = (
        "import sys, pathlib, unittest.mock as mock, qgis_plugin.conversation as c\n"
        "c.converse(pathlib.Path(sys.executable), {'action': 'describe'}, mock.Mock(), bool)\n"
        "print(flush=True); input()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([PYTHON, "-c", script], cwd=CHECKOUT, **pipes) as caller:
        caller.stdout.readline()
        family = psutil.Process(caller.pid).children(True)
        assert any(map(is_engine, family))
        caller.kill()
        assert gone(family, 10)


def test_an_engine_of_another_release_is_not_used_or_kept(monkeypatch):
    monkeypatch.setattr(conversation, "PROTOCOL", 1)
    with pytest.raises(Unfit, match="another release"):
        converse(PYTHON, {"action": "describe"}, Mock(), lambda: False)
    assert engines() == []
