"""Advice that sweeps, searches and comparisons give."""

import sys

import pytest
import shapely

from tests.advice.following import Advice, above, cases
from tests.support import grid, lines, placed
from urbanmorph_gis.experiments.journal import Journal

CENTRES = shapely.points([(0, 0), (100, 300), (300, 0), (280, 250)])
LAYERS = {
    "grid": grid(),
    "line": lines([(0, 0), (100, 0)]),
    "crossing": lines([(0, 50), (200, 50)], [(100, 0), (100, 200)]),
    "apart": lines([(0, 50), (200, 50)], [(100, 51), (100, 200)]),
    "houses": placed([shapely.box(x, y, x + 30, y + 30) for x in (0, 50, 200) for y in (0, 90)]),
    "centres": placed(CENTRES, activity=[0, 1, 2, 2]),
    "blank": placed(CENTRES[:3]),
    "pair": placed(CENTRES[:3], activity=[0, 1, 1]),
}
SWEEP = "sweep grow-streets --workers 1 --set settlements=3"
AGENTS = "--workers 1 --set steps=5 --set size=21"
SEARCH = "optimise --centres centres.gpkg --workers 1 --repeats 2 --steps 1 --size 20 --fixed-activity 0"
RAN, SIX, NEAR = {"runs": 1, "failed": 0}, {"plans": 6}, {"target.distance": above(0)}


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, layer in LAYERS.items():
        layer.to_file(f"{name}.gpkg")
    (tmp_path / "blank.asc").write_text("ncols 2\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 10\n0 0\n0 0\n")


@pytest.fixture(autouse=True)
def no_reports(monkeypatch):
    """Drawing them would take most of the time."""
    for tool, report in [("sweep", "sweep"), ("optimise", "zoning"), ("compare", "comparison")]:
        monkeypatch.setattr(f"urbanmorph_gis.tools.experiment.{tool}.{report}_report", lambda *_: "report")


@cases(
    Advice(
        f"{SWEEP} --set spacing=0.5",
        r"failed. .*--spacing (\S+) or more",
        {"no --set --set spacing={0}": RAN},
    ),
    Advice(f"{SWEEP} --resume", "needs the folder", {"-o out": RAN}),
    Advice(f"{SWEEP} --vary settlements=2,3", "in both", {"no --set": {"runs": 2}, "no --vary": RAN}),
    Advice(f"{SWEEP} --vary seed=1,2", "seed of its own", {"no --vary --seed 1 --repeats 2": {"runs": 2}}),
    Advice(f"{SWEEP} --vary spacing=,", "no values", {"no --vary --vary spacing=9,10,11": {"runs": 3}}),
    Advice(f"{SWEEP} --vary spacing=9,9", "same value twice", {"no --vary --repeats 2": {"runs": 2}}),
    Advice(
        f"sweep grow-landuse {AGENTS} --vary noise.2=1,2",
        "There is no noise.2",
        {"--set noise=1,1,1": {"runs": 2, "failed": 0}},
    ),
    Advice(
        f"{SWEEP} --measures meshedness", "Add --target", {"--target grid.gpkg": NEAR, "no --measures": RAN}
    ),
    Advice(
        "sweep grow-routes --workers 1 --vary routes=4,6 --target grid.gpkg",
        r"noise cannot be told .* --repeats (\d)",
        {"--repeats {0}": {"target.noise.organic_ratio": above(0)}},
    ),
    Advice(f"{SWEEP} --target grid.gpkg --measures size", r"Choose from: (\w+)", {"--measures {0}": NEAR}),
    Advice(
        f"{SWEEP} --target line.gpkg --measures meshedness", "has no value", {"--measures length_m": NEAR}
    ),
    Advice(f"{SWEEP} --scheduler none://", "Leave it out", {"no --scheduler": RAN}),
    Advice(
        f"sweep grow-diffusion {AGENTS} --target houses.gpkg --vary block=2,3",
        "give it by --set",
        {"no --vary --set block=3": NEAR},
    ),
    Advice(
        f"sweep grow-trails {AGENTS} --target houses.gpkg", "like with like", {"--target grid.gpkg": NEAR}
    ),
    Advice(
        f"sweep grow-diffusion {AGENTS} --target houses.gpkg --vary cell=5,10",
        "different scales",
        {"no --vary --set cell=10": NEAR},
    ),
    Advice(
        "sweep grow-district --workers 1 --set steps=1 --set size=12 --target houses.gpkg",
        "different scales",
        {"--set cell=20": NEAR},
    ),
    Advice(
        f"sweep grow-diffusion {AGENTS} --target blank.asc",
        "shows no buildings",
        {"--target houses.gpkg": NEAR},
    ),
    Advice(
        "sweep grow-buildings --workers 1 --set count=5 --set no_axial=true --target houses.gpkg",
        "by its axial map",
        {"no --target": RAN},
    ),
    Advice(
        "sweep grow-streets --set settlements=3 --scheduler none://",
        "(?:No dask scheduler|needs dask)",
        {"no --scheduler": RAN},
    ),
    Advice(f"{SEARCH} --scheduler none://", "not both", {"no --scheduler": SIX}),
    Advice(f"{SEARCH} --fixed-activity x", r"one of: (\w)", {"--fixed-activity {0}": SIX}),
    Advice(f"{SEARCH} --fixed-activity 0,1,2", "Every centre is fixed", {"--fixed-activity 0": SIX}),
    Advice(f"{SEARCH} --centres pair.gpkg", "only one activity", {"--activities 1,2": {"plans": 2}}),
    Advice(f"{SEARCH} --activities a,b,c,d", "cannot hold", {"--activities a,b": SIX}),
    Advice(
        SEARCH.replace("centres.gpkg", "blank.gpkg").replace(" --fixed-activity 0", ""),
        "are shared out",
        {"--activities a,b": SIX},
    ),
    Advice(
        f"{SEARCH} --plan 1,2",
        "--plan cannot be",
        {"--plan 2,1,2": {"named.plan": lambda plan: plan == "212"}},
    ),
    Advice(f"{SEARCH} --weights 1,1,1,0", "activity weight is 0", {"--weights 1,1,1,1": SIX}),
    Advice(
        f"{SEARCH} --repeats 3",
        "past the limit",
        {"--repeats 2": SIX, "--max-plans 4": {"plans": above(3)}},
        {"experiments.zoning.MAX_RUNS": 12},
    ),
    Advice(f"{SEARCH} --max-plans 4", "genetic search", {"--max-plans 6": {**SIX, "exhaustive": True}}),
    Advice(f"{SEARCH} --repeats 1", "lucky one", {"--repeats 5": {"runs": 30}}),
    Advice(SEARCH, "is chance", {"--repeats 40": {"runs": 240}, "--objectives walk_m,density": SIX}),
    Advice(f"{SEARCH} --repeats 40", "rank differently", {"--objectives walk_m,density": SIX}),
    Advice(
        f"{SEARCH} --objectives walk_m", r"two different.* --objectives (\S+),", {"--objectives {0}": SIX}
    ),
    Advice(
        f"{SEARCH} --weights 1,1,1,0",
        "score alike",
        {"--objectives walk_m,accessibility_m": {"front": lambda said: said == "real"}},
    ),
    Advice(f"{SEARCH} --cells-per-step 1", "Too few houses", {"--steps 20": SIX, "--cells-per-step 20": SIX}),
    Advice(
        "compare grid.gpkg line.gpkg --no-axial --names a", "different names", {"--names a,b": {"maps": 2}}
    ),
    Advice("compare grid.gpkg crossing.gpkg --no-axial", "separate parts", {"--crossings join": {"maps": 2}}),
    Advice("compare grid.gpkg apart.gpkg --no-axial", "separate parts", {"--snap 2": {"maps": 2}}),
)
def test_advice(advice, command, monkeypatch):
    advice.follow(command, monkeypatch)


@cases(
    Advice(f"{SWEEP} -o out", "holds a sweep", {"--resume": RAN, "--overwrite": RAN}),
    Advice(
        f"{SWEEP} -o out --repeats 2 --resume", "other settings", {"no --resume --overwrite": {"runs": 2}}
    ),
)
def test_advice_about_an_earlier_sweep(advice, command, monkeypatch):
    assert command(*SWEEP.split(), "-o", "out").code == 0
    advice.follow(command, monkeypatch)


def test_a_sweep_that_was_stopped_is_resumed(command, monkeypatch, tmp_path):
    line, add = [*SWEEP.split(), "--repeats", 3, "--json", "-o"], Journal.add

    def add_and_stop(journal, record):
        add(journal, record)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(Journal, "add", add_and_stop)
        assert "Add --resume" in command(*line, "out").err
    assert command(*line, "out", "--resume").summary == command(*line, "whole").summary


def test_workers_that_cannot_start_are_done_without(command, monkeypatch, tmp_path):
    # The workers get this path, and so cannot load what this process has already loaded.
    (tmp_path / "shapely.py").write_text("raise ImportError('broken')")
    assert command(*SWEEP.split()).code == 0
    monkeypatch.setattr(sys, "path", [str(tmp_path), *sys.path])
    advice = Advice(
        f"{SWEEP} --repeats 4 --workers 2", "cannot start", {"--workers 1": {"runs": 4, "failed": 0}}
    )
    advice.follow(command, monkeypatch)


def test_the_zoning_reports_advice_turns_the_search_round(command):
    low, high = (
        command(*SEARCH.split(), "--json", *more).summary["best"]["segregation"]
        for more in ([], ["--segregation", "maximise"])
    )
    assert high >= low
