"""Runs every `check_` function of `inside/` in real QGIS."""

import re

import pytest

from tests.qgis_plugin.harness import INSIDE

CHECKS = [
    (path.stem, name)
    for path in sorted(INSIDE.glob("*.py"))
    for name in re.findall(r"^def (check_\w+)", path.read_text(), re.MULTILINE)
]


@pytest.mark.parametrize(("module", "check"), CHECKS)
def test_in_qgis(qgis, tmp_path, module, check):
    qgis.call(module, check, tmp_path)
