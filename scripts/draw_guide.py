"""Follow docs/guide.md in the QGIS desktop, from the plugin's zip, and take its pictures and the README's.

Usage: .ci/debian --online forky .venv/bin/python -m scripts.draw_guide qgis
       python -m scripts.draw_guide reports
"""

import io
import json
import sys
import tempfile
from contextlib import chdir
from pathlib import Path
from typing import Any

from PIL import Image

from scripts.build_plugin import build
from tests.guide import GUIDE, guide_commands
from tests.qgis_plugin.harness import drive_desktop
from tests.report.browsing import chromium, opened
from urbanmorph_gis import sample_path
from urbanmorph_gis.toolkit.catalogue import describe, find_tool


def steps(ending: str) -> dict[str, tuple[str, dict[str, Any]]]:
    """The tool and the arguments of each command that has a picture, by the name of its output."""
    found = {}
    for _, tool, source, *words in (one for one in guide_commands() if one[0] == "urbanmorph"):
        name, words = Path(words[-1]).stem, words[:-2]
        if f"guide-{name}{ending}.png" not in GUIDE.read_text(encoding="utf-8"):
            continue
        arguments: dict[str, Any] = {"source": source}
        for word, following in zip(words, [*words[1:], "--"], strict=True):
            if word.startswith("--"):
                arguments[word[2:].replace("-", "_")] = following.startswith("--") or following
        found[name] = (tool, arguments)
    return found


def save(picture: Image.Image, name: str) -> None:
    small = picture.convert("RGB").quantize(160, Image.Quantize.FASTOCTREE)
    small.save(GUIDE.with_name("images") / f"{name}.png", optimize=True)


def draw_dialogs(folder: Path) -> None:
    given = {
        name: [*step, [one.label for one in describe(step[0]).layers]] for name, step in steps("").items()
    }
    (folder / "steps.json").write_text(json.dumps(given), encoding="utf-8")
    logs = drive_desktop(folder, build(folder), engine=None, script="guide.py")
    for name, log in logs.items():
        print(log)
        save(Image.open(folder / f"{name}.png").crop((0, 0, 1600, 780)), f"guide-{name}")


def draw_reports(folder: Path) -> None:
    maps = []
    # Short names keep this computer's folders out of the reports' notes.
    with chromium() as browser, chdir(sample_path().parent):
        for name, (tool, arguments) in steps("-report").items():
            find_tool(tool).run(arguments, folder / name)
            with opened(browser, folder / name / "report.html") as page:
                box = page.locator(".atlas").first.bounding_box()
                top = {"x": 0, "y": 0, "width": 1150, "height": box["y"] + box["height"] + 10}
                save(
                    Image.open(io.BytesIO(page.screenshot(full_page=True, clip=top))), f"guide-{name}-report"
                )
                page.set_viewport_size({"width": 700, "height": 1000})
                maps.append(Image.open(io.BytesIO(page.locator(".sheet").first.screenshot())))
    row = Image.new("RGB", (sum(one.width for one in maps), maps[0].height), "white")
    for number, one in enumerate(maps):
        row.paste(one, (number * one.width, 0))
    save(row, "helsinki")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        {"qgis": draw_dialogs, "reports": draw_reports}[sys.argv[1]](Path(scratch))
