import re
import subprocess
import sys

from tests.guide import GUIDE, guide_commands
from urbanmorph_gis.toolkit.catalogue import descriptions


def test_every_command_runs_and_gives_what_the_guide_shows(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    found = {}
    for program, *arguments in guide_commands():
        if program == "python":
            subprocess.run([sys.executable, *arguments], check=True)
        elif program == "cd":
            monkeypatch.chdir(*arguments)
        else:
            found[arguments[-1]] = command(*arguments, "--json").summary
    assert found["town"]["buildings"]["buildings"] > 400 and found["plan"]["axial"]["lines"] > 10
    assert found["sight.gpkg"]["cells"] > 1000 and 0.2 < found["reach.gpkg"]["covered_400"] < 1
    assert found["bridge"]["mean_nearest_m_change"] < 0 < found["bridge"]["added_m"]
    assert abs(found["quarter_impact"]["added_m"] - found["quarter"]["added_m"]) < 1


def test_it_calls_tools_and_fields_what_their_dialogs_do():
    labels = {one.label for tool in descriptions().values() for one in tool.parameters}
    labels |= {tool.title for tool in descriptions().values()}
    bold = re.findall(r"\*\*(.+?)\*\*", GUIDE.read_text(encoding="utf-8"))
    assert {words for words in bold if words[-1] not in ".,"} - labels == set()
