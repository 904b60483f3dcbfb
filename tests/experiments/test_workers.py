import os
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from tests.experiments.chores import chore, wait_for
from tests.support import posix_only
from urbanmorph_gis import progress
from urbanmorph_gis.errors import InputError, SetupError
from urbanmorph_gis.experiments import processes
from urbanmorph_gis.experiments.jobs import Failure
from urbanmorph_gis.experiments.workers import Workers

UNGUARDED_SCRIPT = """
import pathlib, signal, sys
sys.path.insert(0, {root!r})
from tests.experiments.chores import chore
from urbanmorph_gis.experiments import processes
from urbanmorph_gis.experiments.workers import Workers

signal.signal(signal.SIGINT, signal.default_int_handler)
print("top level")
with Workers(chore, pathlib.Path(__file__).parent, count=2) as workers:
    print(workers.map({jobs!r}, "Chores"))
"""


def start_script(folder, jobs):
    script = folder / "script.py"
    script.write_text(UNGUARDED_SCRIPT.format(root=str(Path(__file__).parents[2]), jobs=jobs))
    return subprocess.Popen([sys.executable, script], stdout=subprocess.PIPE, text=True)


@pytest.mark.parametrize("count", [1, 3])
def test_values_come_back_in_order_with_warnings(tmp_path, count):
    with progress.collected_warnings() as warnings, Workers(chore, tmp_path, count=count) as workers:
        assert workers.map([*range(50), "print", "warn"], "Chores") == [
            *(number**2 for number in range(50)),
            "printed",
            "warned",
        ]
        assert workers.map([], "Chores") == []
    assert warnings == ["Mind this."]


@pytest.mark.parametrize("count", [1, 2])
def test_an_error_fails_only_its_own_job(tmp_path, count):
    with Workers(chore, tmp_path, count=count) as workers:
        found = dict(workers.as_finished([2, "refuse", None, 3], "Chores"))
        assert (found[0], found[1], found[3]) == (4, Failure("Not that.", bad_input=True), 9)
        assert found[2].message.startswith("TypeError: ")
        with pytest.raises(InputError, match="Not that"):
            workers.map([2, "refuse"], "Chores")


def test_workers_are_kept_between_rounds(tmp_path):
    with Workers(chore, tmp_path, count=2) as workers:
        pids = {pid for _ in range(5) for pid in workers.map(["pid"] * 4, "Chores")}
    assert os.getpid() not in pids
    assert len(pids) <= 2


def test_a_dead_worker_loses_no_job(tmp_path):
    with Workers(chore, tmp_path, count=2) as workers:
        found = dict(workers.as_finished([1, "die once", 2, "die", 3, 4], "Chores"))
    status = "unknown" if os.name == "nt" else 9  # There, loky does not say.
    assert f"died 3 times (exit status {status})" in found.pop(3).message
    assert found == {0: 1, 1: "survived", 2: 4, 4: 9, 5: 16}


def test_a_worker_that_loky_renews_is_sent_the_work_again(tmp_path, monkeypatch):
    monkeypatch.setitem(processes._ENVIRONMENT, "LOKY_MAX_MEMORY_LEAK_SIZE", "3e8")
    with Workers(chore, tmp_path, count=2) as workers:
        pids = [workers.map([job], "Chores")[0] for job in ("pid", "grow", "pid")]
    assert pids[0] == pids[1] != pids[2]


def test_a_module_in_the_users_folder_does_not_replace_a_workers_library(tmp_path, monkeypatch):
    (tmp_path / "random.py").write_text("raise SystemExit")
    with Workers(pow, 2, count=2) as workers:
        workers.map([1], "Raising")  # Loky's own helper process starts here.
        monkeypatch.chdir(tmp_path)
        assert workers.map([3, 4], "Raising") == [8, 16]


def test_workers_that_cannot_start_say_why(tmp_path, monkeypatch):
    class Unloadable:
        def __reduce__(self):
            return __import__, ("no_such_module",)

    with Workers(chore, Unloadable(), count=2) as workers, pytest.raises(SetupError, match="no_such_module"):
        workers.map([1], "Chores")
    monkeypatch.setattr(sys, "executable", str(tmp_path / "no-python"))
    monkeypatch.setattr("loky.backend.spawn._python_exe", sys.executable)  # Windows starts this one.
    with Workers(chore, tmp_path, count=2) as workers, pytest.raises(SetupError, match="--workers 1"):
        workers.map([1], "Chores")


def test_a_script_needs_no_main_guard(tmp_path):
    assert start_script(tmp_path, [1, 2, 3]).communicate(timeout=120)[0] == "top level\n[1, 4, 9]\n"


@pytest.mark.parametrize("stop", [pytest.param("interrupt", marks=posix_only), "kill"])
def test_busy_workers_end_with_their_parent(tmp_path, stop):
    def ended(marker):
        try:
            return psutil.Process(int(marker.stem)).status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    with start_script(tmp_path, ["hang"] * 5) as script:
        wait_for(lambda: len(list(tmp_path.glob("*.pid"))) == 2)
        script.kill() if stop == "kill" else script.send_signal(signal.SIGINT)
        assert script.wait(timeout=60) != 0
    wait_for(lambda: all(map(ended, tmp_path.glob("*.pid"))))
    assert len(list(tmp_path.glob("*.pid"))) == 2
