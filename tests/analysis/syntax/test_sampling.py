import numpy as np
import pandas as pd
import pytest

from tests.analysis.syntax.maps import comb, measures, sticks
from tests.support import disguised, random_town
from urbanmorph_gis import InputError, angular, syntax

AXIAL = sticks(0, 900, 4200)
STREETS = pd.concat([random_town(0, 400).geometry, random_town(1, 12).translate(2000)])
RUNS = {
    "syntax": lambda **options: syntax(AXIAL, radii=["n", 3], **options),
    "angular": lambda **options: angular(STREETS, radii=["n", 300], weight="length", **options),
}
both_tools = pytest.mark.parametrize("run", RUNS.values(), ids=RUNS)


def table(result):
    return measures(next(iter(result.layers.values())))


@both_tools
def test_estimates_are_unbiased_and_their_stated_error_is_true(run):
    exact = table(run())
    samples = [table(run(sample=100, seed=seed)) for seed in range(12)]
    main = exact.component == 0
    for name in ("total_depth", "choice"):
        truth = exact[f"{name}_n"][main].to_numpy()
        errors = np.array([sample[f"{name}_n"][main] - truth for sample in samples])
        stated = np.array([sample[f"{name}_se_n"][main] for sample in samples])
        assert abs(errors.mean() / truth.mean()) < 0.015
        assert np.sqrt((errors**2).mean() / (stated**2).mean()) == pytest.approx(1, abs=0.25)


@both_tools
def test_only_radius_n_on_large_components_is_estimated(run):
    exact, result = table(run()), run(sample=95)
    sampled = table(result)
    local = [name for name in exact if name.endswith(("_3", "_300")) or name == "node_count_n"]
    pd.testing.assert_frame_equal(sampled[local], exact[local])
    small = exact.node_count_n <= 100
    assert small.any()
    pd.testing.assert_frame_equal(sampled.loc[small, exact.columns], exact[small])
    assert result.summary["sampling"]["origins"] == 100
    assert 0 < result.summary["sampling"]["total_depth_error"] < 0.05
    assert any("estimated from 100 origins" in message for message in result.summary["warnings"])


@both_tools
def test_a_seed_repeats_and_nothing_is_sampled_unasked(run):
    assert table(run(sample=50, seed=1)).equals(table(run(sample=50, seed=1)))
    assert not table(run(sample=50, seed=1)).equals(table(run(sample=50, seed=2)))
    assert "sampling" not in run().summary


def test_row_order_does_not_change_the_sample():
    first, second = (
        syntax(town, sample=50).axial.sort_values("label") for town in (AXIAL, disguised(AXIAL, 1))
    )
    pd.testing.assert_frame_equal(measures(first), measures(second))


def test_a_sample_needs_radius_n_and_a_map_larger_than_itself():
    assert "sampling" not in syntax(comb(), sample=10).summary
    with pytest.raises(InputError, match="radius n only"):
        syntax(comb(), sample=10, radii=[3])
