import io
import json
import subprocess
import sys

import pytest

from urbanmorph_gis import SetupError, __version__, progress
from urbanmorph_gis.cli import engine


def test_nested_tasks_make_one_bar_that_a_long_stage_moves_most(monkeypatch):
    clock = iter(range(1000))
    monkeypatch.setattr(engine.time, "monotonic", lambda: next(clock))
    stream = io.StringIO()
    with progress.listening(engine.EventListener(stream)):
        with progress.task("Reading"):
            pass
        for _ in progress.chunks(10, 1, "Outer"):
            list(progress.chunks(3, 1, "Inner"))
        list(progress.chunks(2, 1, "Last"))
    events = [json.loads(line) for line in stream.getvalue().splitlines()]
    shares = [event["share"] for event in events]
    assert [event["label"] for event in events] == ["Reading", *["Outer"] * 10, *["Last"] * 2]
    assert shares == sorted(set(shares)) and shares[10] > 0.6 and shares[-1] < 1


def test_a_plugin_that_speaks_another_protocol_is_told_the_remedy():
    with pytest.raises(SetupError, match="Set up engine"):
        engine.answer({"protocol": engine.PROTOCOL + 1})


def test_the_engine_stops_when_its_caller_has_gone(tmp_path):
    request = {
        **{"protocol": engine.PROTOCOL, "version": __version__, "action": "run", "tool": "grow-streets"},
        **{"arguments": {"settlements": 20_000}, "inputs": {}, "layers": {}, "scratch": str(tmp_path)},
        **{"folder": None, "overwrite": False},
    }
    command = [sys.executable, "-m", "urbanmorph_gis.cli.engine"]
    ran = subprocess.run(command, input=json.dumps(request) + "\n", capture_output=True, text=True)
    assert ran.returncode == 130 and '"result"' not in ran.stdout


def test_the_engine_ends_after_refusing_the_first_releases_plugin():
    command = [sys.executable, "-m", "urbanmorph_gis.cli.engine"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        print(json.dumps({"protocol": 1, "action": "describe"}), file=process.stdin, flush=True)
        assert "Upgrade the plugin" in json.loads(process.stdout.readlines()[-1])["message"]
        assert process.wait(60) == 0
