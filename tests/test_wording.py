"""Each door names an option in its own way."""

import ast
import re
from pathlib import Path

import pytest

import urbanmorph_gis as ug
from tests.support import grid
from urbanmorph_gis.wording import DialogWording, PythonWording

FLAG = re.compile(r"(?<![^\s(])(?:--[a-z][a-z-]*|-o\b)")
PACKAGE = Path(ug.__file__).parent


def texts_with_flags():
    """Every text of the library that is no docstring and names a flag. What is filled in becomes a 7."""
    for path in PACKAGE.rglob("*.py"):
        if path.parent.name == "cli" or path.name == "wording.py":
            continue
        nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
        docstrings = [node.value for node in nodes if isinstance(node, ast.Expr)]
        pieces = [piece for node in nodes if isinstance(node, ast.JoinedStr) for piece in node.values]
        for node in set(nodes) - {*docstrings, *pieces}:
            if isinstance(node, ast.JoinedStr | ast.Constant):
                text = "".join(
                    str(getattr(one, "value", "")) if isinstance(one, ast.Constant) else "7"
                    for one in getattr(node, "values", [node])
                )
                if FLAG.search(text):
                    yield text


def test_every_flag_in_the_source_is_an_option_and_is_reworded():
    texts = list(texts_with_flags())
    assert len(texts) > 100
    for wording in (PythonWording("clean"), DialogWording("clean", {})):
        assert [text for text in texts if FLAG.search(wording(text))] == []


def test_python_and_the_shell_name_one_option_differently(command, tmp_path):
    grid().to_file(path := tmp_path / "grid.gpkg")
    with pytest.raises(ug.InputError, match=r"^`max_length` cannot be -1"):
        ug.grow_streets(streets=path, max_length=-1)
    assert "--max-length cannot be -1" in command("grow-streets", "--max-length=-1").err


def test_warnings_and_writing_are_reworded_too(tmp_path):
    result = ug.angular(grid(), radii=[100], stubs=40)
    assert result.summary["warnings"][0].startswith("`stubs` has no effect without `from_axial=True`")
    result.write(tmp_path / "out.gpkg")
    with pytest.raises(ug.OutputError, match="Add `overwrite=True`"):
        result.write(tmp_path / "out.gpkg")


def test_the_users_own_text_is_left_alone(tmp_path):
    with pytest.raises(ug.InputError, match=r"town --snap 2\.gpkg"):
        ug.clean(tmp_path / "town --snap 2.gpkg")
