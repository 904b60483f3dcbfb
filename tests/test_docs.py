import re
from pathlib import Path

import pytest

import urbanmorph_gis as ug
from scripts.refresh import CATALOGUE, REFERENCE, catalogue_text, reference_page

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


@pytest.mark.parametrize(("path", "text"), [(CATALOGUE, catalogue_text), (REFERENCE, reference_page)])
def test_the_files_made_from_the_declarations_are_current(path, text):
    # Compared outside the assert, since pytest takes minutes to show the difference between large values.
    is_current = path.read_text(encoding="utf-8") == text()
    assert is_current, "Run: python -m scripts.refresh"


def test_every_example_of_the_scripting_guide_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    examples = re.findall(
        r"```python\n(.*?)```", (ROOT / "docs/scripting.md").read_text(encoding="utf-8"), re.S
    )
    names = {}
    for example in examples:
        exec(example, names)
    assert len(examples) > 5
    assert (tmp_path / "helsinki/report.html").exists()


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.+)", page.read_text(encoding="utf-8"))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / name if name else page
        assert target.exists() and (not anchor or anchor in anchors(target)), f"{name}#{anchor}"


def test_every_picture_is_shown():
    text = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    assert [one.name for one in (ROOT / "docs/images").iterdir() if f"images/{one.name})" not in text] == []


def test_every_public_name_resolves():
    assert [getattr(ug, name).__name__ for name in ug.__all__] == ug.__all__
