"""The main job runs outside the checkout, from a wheel and from git."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


@pytest.mark.install
def test_a_wheel_and_a_git_install_hold_the_same_files_and_run_the_main_job(tmp_path):
    def run(*words, **options):
        return subprocess.check_output([sys.executable, *map(str, words)], cwd=tmp_path, **options)

    def files(folder):
        found = (path for path in (tmp_path / folder / "urbanmorph_gis").rglob("*") if path.is_file())
        return {path.relative_to(tmp_path / folder) for path in found}

    run("-m", "build", "--outdir", "dist", ROOT)
    for folder, source in (("wheel", next(tmp_path.glob("dist/*.whl"))), ("git", f"git+{ROOT.as_uri()}")):
        run("-m", "pip", "install", "--no-deps", "--no-compile", "--target", folder, source)
    assert files("wheel") == files("git")

    sample = tmp_path / "wheel/urbanmorph_gis/data/helsinki/streets.shp"
    installed = {"PYTHONPATH": str(tmp_path / "wheel"), "HOME": str(tmp_path)}
    assert run(
        "-c", "import urbanmorph_gis as ug; print(ug.sample_path())", env=installed, text=True
    ).strip() == str(sample)
    summary = json.loads(run("wheel/bin/urbanmorph", "analyse", sample, "-o", "out", "--json", env=installed))
    assert summary["clean"]["edges"] == 801
    assert "Carcassonne" in (tmp_path / "out/report.html").read_text(encoding="utf-8")
