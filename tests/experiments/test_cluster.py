import socket
import sys

import pandas as pd
import pytest
import shapely

import urbanmorph_gis
from tests.analysis.syntax.maps import sticks
from tests.experiments.chores import chore
from tests.support import grid, placed, random_town
from urbanmorph_gis import progress
from urbanmorph_gis.errors import SetupError
from urbanmorph_gis.experiments.cluster import Cluster
from urbanmorph_gis.experiments.workers import Workers


def test_experiments_survive_their_only_worker_and_need_no_shared_files(cluster, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    grid(3).to_file("town.shp")
    options = {
        "vary": {"count": [10, 20, 30]},
        "set": {"streets": "town.shp", "no_axial": True},
        "repeats": 8,
    }
    urbanmorph_gis.sweep("grow-buildings", **options, workers=1, output="here")
    first = cluster.add_worker()

    class Killer(progress.Listener):
        def progress(self, label, done, total):
            if label == "Running grow-buildings" and done == 0:
                for part in tmp_path.glob("town.*"):
                    part.unlink()
            if label == "Running grow-buildings" and done == 2:
                first.kill()
                cluster.add_worker(threads=2)

    with progress.listening(Killer()):
        result = urbanmorph_gis.sweep("grow-buildings", **options, scheduler=cluster.address, output="there")
    assert first.poll() is not None
    assert result.summary["failed"] == 0
    assert (tmp_path / "there/runs.csv").read_bytes() == (tmp_path / "here/runs.csv").read_bytes()

    site = urbanmorph_gis.grow_district(centre_count=4, steps=1)
    zoning = {"centres": site.centres, "streets": site.streets, "repeats": 2, "steps": 2}
    plans = urbanmorph_gis.optimise(**zoning, workers=1).plans
    assert urbanmorph_gis.optimise(**zoning, scheduler=cluster.address).plans.equals(plans)


def test_searches_on_a_cluster_change_no_bit_and_survive_their_only_worker(cluster, monkeypatch):
    monkeypatch.setattr("urbanmorph_gis.spreading._MOST_JOBS", 3)
    monkeypatch.setattr("urbanmorph_gis.analysis.syntax.angular_measures.FEWEST_TO_SWEEP", 1)
    streets, axial = random_town(7, 1000), sticks(7, 1200, 4000)
    yard = placed([shapely.box(0, 0, 50, 45).difference(shapely.box(10, 10, 35, 30))])
    cells = {"polygons": "open", "cell": 1, "measures": ["clustering", "through-vision", "angular"]}
    runs = [
        (urbanmorph_gis.metric, streets, {"radii": ["n", 300], "weight": "length"}),
        (urbanmorph_gis.metric, streets, {"radii": "n", "sample": 100}),
        (urbanmorph_gis.angular, streets, {"radii": ["n", 300], "weight": "length"}),
        (urbanmorph_gis.syntax, axial, {}),
        (urbanmorph_gis.syntax, axial, {"sample": 100}),
        (urbanmorph_gis.visibility, yard, cells),
        (urbanmorph_gis.visibility, yard, cells | {"sample": 20}),
    ]
    expected = [tool(source, **options) for tool, source, options in runs]
    first = cluster.add_worker()

    class Killer(progress.Listener):
        def progress(self, label, done, total):
            if label == "Shortest routes" and done == 1 and first.poll() is None:
                first.kill()
                first.wait()
                cluster.add_worker(threads=2)
                cluster.add_worker()

    sent, close = [], Cluster.close
    monkeypatch.setattr(Cluster, "close", lambda self: (sent.append(len(self._sent)), close(self)))
    for (tool, source, options), here in zip(runs, expected, strict=True):
        with progress.listening(Killer()):
            there = tool(source, **options, scheduler=cluster.address)
        assert there.summary == here.summary
        for name, layer in here.layers.items():
            pd.testing.assert_frame_equal(there[name], layer, check_exact=True)
    assert first.poll() is not None
    # Eleven sampled searches send a runner, a search, the graph, its middles and its weights.
    assert sent[1] == 5 and min(sent) > 1


def test_what_can_go_wrong_on_a_cluster(cluster, tmp_path, monkeypatch):
    def assert_refused(words):
        with Workers(pow, 2, scheduler=cluster.address) as workers, pytest.raises(SetupError, match=words):
            workers.map([1], "Raising")

    monkeypatch.setattr("urbanmorph_gis.experiments.cluster._SECONDS_BETWEEN_CHECKS", 0.05)
    with monkeypatch.context() as patch:
        patch.setattr("urbanmorph_gis.experiments.cluster.SECONDS_WITHOUT_WORKERS", 0)
        assert_refused("no workers.*dask worker")

    for _ in range(3):
        cluster.add_worker()
    with monkeypatch.context() as patch:
        patch.setattr("urbanmorph_gis.experiments.workers.__version__", "0.0")
        assert_refused(r"it has urbanmorph_gis .*, not 0\.0")

    with Workers(chore, tmp_path, scheduler=cluster.address) as workers:
        [(_, failure)] = workers.as_finished(["die"], "Chores")
        assert "workers died" in failure.message
        assert workers.map([2, 3], "Chores") == [4, 9]
        with pytest.raises(SetupError, match="has gone"):
            for _ in workers.as_finished([1, "hang"], "Chores"):
                cluster.scheduler.kill()


def test_no_scheduler_at_the_address(monkeypatch):
    monkeypatch.setattr("urbanmorph_gis.experiments.cluster.SECONDS_TO_CONNECT", 0.2)
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        with pytest.raises(SetupError, match="dask"):
            Workers(pow, 2, scheduler=f"tcp://127.0.0.1:{unheard.getsockname()[1]}")


def test_without_dask_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(SetupError, match="`cluster` extra"):
        Workers(pow, 2, scheduler="tcp://127.0.0.1:1")
