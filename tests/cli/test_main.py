import json
import signal
import subprocess
import sys

import pytest

import urbanmorph_gis as ug
from urbanmorph_gis.toolkit.catalogue import descriptions

SAMPLE = ug.sample_path()
# The command line, heeding Ctrl-C as in a terminal. Windows cannot send signals, so it raises its own.
STOPPED_AT_A_WARNING = """
import signal, sys
from urbanmorph_gis import progress
from urbanmorph_gis.cli.main import main

stop = int(sys.argv.pop())
signal.signal(signal.SIGINT, signal.default_int_handler)
progress.warn = lambda message: signal.raise_signal(stop)
main()
"""


def test_help_the_catalogue_and_a_mistake_import_no_heavy_library():
    script = (
        "import sys; from urbanmorph_gis.cli.main import urbanmorph as run\n"
        "for words in (['--help'], ['analyse', '--help'], ['--catalogue']):\n"
        "    run(words, standalone_mode=False)\n"
        "for words in (['--radius', '3'], ['--crossings', 'jion'], ['--snap', 'wide']):\n"
        "    try: run(['angular', 'town.gpkg', *words], standalone_mode=False)\n"
        "    except Exception as error: print(error)\n"
        "sys.exit({'numpy', 'pandas', 'shapely', 'numba', 'matplotlib', 'pyproj'} & set(sys.modules) or 0)"
    )
    ran = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (ran.returncode, ran.stderr) == (0, "")
    assert all(words in ran.stdout for words in ("grow-streets", "--radius", "'jion'", "'wide'"))


@pytest.mark.parametrize("name", descriptions())
def test_every_tool_has_help_and_is_public(command, name):
    assert "--json" in command(name, "--help").out
    assert name.replace("-", "_") in ug.__all__
    assert getattr(ug, name.replace("-", "_")).__doc__


def test_json_is_alone_on_standard_output_and_warnings_are_in_both(command):
    ran = command("netgram", SAMPLE, "--json", "--angle", "30")
    assert ran.summary == ug.netgram(SAMPLE, angle=30).summary
    assert f"Warning: {ran.summary['warnings'][0]}" in ran.err


def test_without_json_there_is_a_table(command):
    assert command("clean", SAMPLE).out.splitlines()[0].split() == ["edges", "801"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["streets", "absent.shp"], "absent.shp: no such file"),
        (["streets", __file__], "cannot be read as a map"),
        (["streets", SAMPLE, "--angle", "wide"], "--angle cannot be 'wide'"),
        (["streets", SAMPLE, "--snap", "nan"], "--snap cannot be"),
        (["streets", SAMPLE, "--snap", "-1"], "at least 0"),
        (["streets", SAMPLE, "--join", "all"], "closure, pairs"),
        (["streets", SAMPLE, "--encoding", "klingon"], "Unknown --encoding"),
        (["streets", SAMPLE, "-o", "out.docx"], "unknown format"),
        (["streets", SAMPLE, "-o", SAMPLE, "--overwrite"], "is an input"),
        (["netgram", SAMPLE, "--datum", "5"], "Give X,Y"),
        (["analyse", SAMPLE, "-o", "out.gpkg"], "a folder"),
        (["street"], "no tool called 'street'"),
    ],
)
def test_bad_input_exits_2_with_one_message(command, words, message):
    ran = command(*words)
    assert (ran.code, ran.out, ran.err.count("\n")) == (2, "", 1)
    assert message in ran.err


def test_an_extra_file_is_guarded_and_written_with_the_main_output(command, tmp_path):
    words = ["netgram", SAMPLE, "--plot", tmp_path / "plot.svg", "-o", tmp_path / "routes.gpkg"]
    (tmp_path / "plot.svg").write_text("mine")
    assert command(*words).code == 2
    assert [path.name for path in tmp_path.iterdir()] == ["plot.svg"]
    assert command(*words, "--overwrite").code == 0
    assert "<svg" in (tmp_path / "plot.svg").read_text()


@pytest.mark.parametrize(
    ("stop", "tool", "output"), [(signal.SIGINT, "analyse", "out"), (signal.SIGTERM, "netgram", "out.gpkg")]
)
def test_stopping_leaves_no_output(tmp_path, stop, tool, output):
    words = [tool, SAMPLE, "-o", tmp_path / output, str(stop.value)]
    ran = subprocess.run(
        [sys.executable, "-c", STOPPED_AT_A_WARNING, *words], capture_output=True, timeout=300
    )
    assert b"Traceback" not in ran.stderr
    assert (ran.returncode, list(tmp_path.iterdir())) == (130, [])


def test_the_catalogue_describes_a_signature(command):
    (streets,) = (
        tool for tool in json.loads(command("--catalogue").out)["tools"] if tool["name"] == "streets"
    )
    source, angle, join = streets["parameters"][:3]
    assert (source["kind"], source["geometry"], source["required"]) == ("vector", ["line"], True)
    assert (angle["default"], angle["maximum"], angle["unit"]) == (18, 90, "degrees")
    assert join["choices"] == ["closure", "pairs"]
