"""Starting real QGIS, in a new profile that calls no outside host."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import missing

CHECKOUT = Path(__file__).resolve().parents[2]
INSIDE = Path(__file__).with_name("inside")
QGIS_PYTHON = "/usr/bin/python3"
QUIET_SETTINGS = """
[qgis]
checkVersion=false
showTips=false
[core]
NewsFeed\\httpsfeedqgisorg\\disabled=true
NewsFeed\\httpfeedqgisorg\\disabled=true
httpsfeedqgisorg\\disabled=true
[fonts]
downloadMissingFonts=false
[app]
plugin_installer\\checkOnStart=false
[PythonPlugins]
processing=true
"""


def program(*names):
    """The first of these programs that is installed."""
    found = [path for name in names if (path := shutil.which(name, path="/usr/bin:/bin"))]
    if not found or not Path("/usr/share/qgis/python").is_dir():
        missing(f"QGIS and {names[-1]} (see docs/qgis.md)")
    return found[0]


def environment(folder, *, engine=sys.executable):
    """The variables for a QGIS whose profile is made in `folder`."""
    settings = folder / "profiles/default/QGIS/QGIS3.ini"
    settings.parent.mkdir(parents=True)
    settings.write_text(QUIET_SETTINGS)
    (folder / "run").mkdir(mode=0o700)
    # An active venv would switch off QGIS's own Python.
    ours = ("PYTHON", "VIRTUAL_ENV", "URBANMORPH_PYTHON", "QGIS", "QT_")
    return {
        **{name: value for name, value in os.environ.items() if not name.startswith(ours)},
        "PATH": "/usr/bin:/bin",
        "QT_QPA_PLATFORM": "offscreen",
        "QGIS_CUSTOM_CONFIG_PATH": str(folder),
        "XDG_RUNTIME_DIR": str(folder / "run"),
        # "Set up engine" finds neither uv's releases nor its Pythons.
        **dict.fromkeys(("UV_INSTALLER_GITHUB_BASE_URL", "UV_PYTHON_INSTALL_MIRROR"), folder.as_uri()),
        **({"URBANMORPH_PYTHON": engine} if engine else {}),
    }


class Qgis:
    """QGIS's own Python, kept running, which calls the functions in `inside/` on request."""

    def __init__(self, folder):
        program("qgis")
        self._folder, self._environment, self._process = folder, environment(folder), None

    def call(self, module, function, *arguments):
        """What the function returns. If it raises, or QGIS crashes, the test fails."""
        log = self._folder / "qgis.log"
        if self._process is None or self._process.poll() is not None:
            with log.open("w") as errors:
                pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": errors, "text": True}
                command = [QGIS_PYTHON, "-X", "faulthandler", INSIDE / "worker.py", CHECKOUT]
                self._process = subprocess.Popen(command, env=self._environment, cwd=self._folder, **pipes)
        print(json.dumps([module, function, arguments], default=str), file=self._process.stdin, flush=True)
        if not (line := self._process.stdout.readline()):
            pytest.fail(f"QGIS ended with code {self._process.wait()}:\n{log.read_text()}", pytrace=False)
        answer = json.loads(line)
        if "failure" in answer:
            pytest.fail(answer["failure"], pytrace=False)
        return answer["value"]

    def close(self):
        if self._process is not None:
            self._process.communicate(timeout=60)


def drive_desktop(folder, archive, *, engine, script="desktop.py"):
    """Run a script of `inside/` in the QGIS desktop, and return what it saw."""
    variables = environment(folder / "profile", engine=engine)
    variables |= {
        "QT_QPA_PLATFORM": "xcb",
        "PLUGIN_ZIP": str(archive),
        "SAMPLE_STREETS": str(CHECKOUT / "data/helsinki/streets.shp"),
        "INSIDE": str(INSIDE),
        "FINDINGS": str(folder),
    }
    screen = [program("xvfb-run"), "--server-args=-screen 0 1600x860x24"]
    screen += [f"--server-num={100 + os.getpid() % 800}", "--auto-servernum"]  # tests may start at once
    desktop = [program("qgis.bin", "qgis"), "--nologo", "--noversioncheck", "--code", INSIDE / script]
    ran = subprocess.run([*screen, *desktop], env=variables, cwd=folder, capture_output=True, text=True)
    assert (folder / "findings.json").exists(), ran.stdout + ran.stderr
    findings = json.loads((folder / "findings.json").read_text())
    assert "failure" not in findings, findings["failure"]
    return findings
