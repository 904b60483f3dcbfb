"""A pipe on Windows has the local code page."""

import io
import sys

import pytest

from urbanmorph_gis.toolkit.catalogue import descriptions


@pytest.mark.parametrize("page", ["cp1251", "cp936", "cp932", "cp1252"])
def test_help_and_errors_are_readable_in_any_code_page(command, monkeypatch, page):
    piped = io.TextIOWrapper(io.BytesIO(), encoding=page, write_through=True)
    monkeypatch.setattr(sys, "stdout", piped)
    monkeypatch.setattr(sys, "stderr", piped)
    for tool in descriptions():
        assert command(tool, "--help").code == 0
    assert command("clean", "שלום.shp").code == 2
    text = piped.buffer.getvalue().decode(page)
    assert "Konig" in text or "König" in text
    assert ".shp" in text.splitlines()[-1]
