"""The Massy zoning search against the same model in plain numpy.

    python -m benchmarks.district

The plain model is timed on a sample of the 2,550 runs, and must give the same figures for them.
"""

from typing import Any

import numpy as np

from benchmarks.harness import reference, report, seconds
from tests.oracles.plain_district import neighbourhoods, plain_run
from urbanmorph_gis import optimise
from urbanmorph_gis.experiments.zoning_plans import Zoning
from urbanmorph_gis.experiments.zoning_runs import repeat_seeds, run_job
from urbanmorph_gis.generators.raimbault.growth import Rules, draw_priorities
from urbanmorph_gis.generators.raimbault.residents import draw_chances
from urbanmorph_gis.maps.site_district import LayoutOptions, site_district
from urbanmorph_gis.toolkit.signatures import defaults

REPEATS = 5
SAMPLED_PLANS = 10


def main() -> None:
    files: dict[str, Any] = {
        "streets": reference("massy/roads.shp"),
        "centres": reference("massy/centres.shp"),
    }
    reading: dict[str, Any] = {"snap": 1.5, "crossings": "join"}
    layout = site_district(defaults(LayoutOptions, crs="none", **reading), files)
    ground, rules, seeds = layout.ground, Rules((0.7, 0, 0, 1), 10, 20), repeat_seeds(0, REPEATS)
    zoning = Zoning(tuple(layout.centres.activities or ()), ("0",), ("1", "2"))
    groupings = [zoning.grouping(plan) for plan in zoning.every_plan()]
    sample = groupings[:: len(groupings) // SAMPLED_PLANS]
    neighbours, runs = neighbourhoods(ground), len(groupings) * REPEATS
    plain_scores = []

    def plain() -> None:
        for seed in seeds:
            chance = draw_priorities(ground, seed), draw_chances(rules.most_houses(ground), seed)
            for groups in sample:
                measures = plain_run(ground, neighbours, np.array(groups), rules, *chance)[1]
                plain_scores.append((measures["accessibility"], measures["segregation"]))

    plain_seconds = seconds(plain) * runs / len(plain_scores)
    ours = np.vstack([run_job(([ground], rules), (sample, seed, 0)) for seed in seeds])
    np.testing.assert_allclose(ours[:, [0, 2]], plain_scores, rtol=1e-9)

    def tool() -> None:
        optimise(**files, **reading, crs="none", fixed_activity=["0"], repeats=REPEATS)

    timings = {
        f"Massy, all {runs:,} runs on one core": seconds(
            lambda: [run_job(([ground], rules), (groupings, seed, 0)) for seed in seeds]
        ),
        "Massy, `optimise` with its report": seconds(tool),
    }
    for name, time in timings.items():
        detail = f"{time:.1f} s against {plain_seconds:.0f} s"
        report(f"{name}, times numpy", plain_seconds / time, at_least=20, detail=detail)


if __name__ == "__main__":
    main()
