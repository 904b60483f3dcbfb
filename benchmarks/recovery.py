"""How often `sweep --target` finds the settings that grew a town.

Run with `python -m benchmarks.recovery`. One sweep is ranked against every target, as `--resume` would.
"""

from dataclasses import replace

import numpy as np

from benchmarks.harness import report
from urbanmorph_gis import grow_streets
from urbanmorph_gis.experiments.plan import find_generator, make_plan
from urbanmorph_gis.experiments.runs import Study, make_run
from urbanmorph_gis.experiments.sweep_tables import tabulate
from urbanmorph_gis.experiments.targets import read_target
from urbanmorph_gis.maps.streets import StreetOptions
from urbanmorph_gis.toolkit.signatures import defaults

VARIED = {
    "construction": [0.2, 0.5, 0.8],
    "organisation": [0, 0.8, 0.99999],
    "sprawl": [0, 0.1, 0.3],
    "spacing": [10, 20, 40],
}
REPEATS, TARGETS = 6, 2


def main() -> None:
    plan = make_plan(find_generator("grow-streets"), VARIED, {"sprawl_factor": 4}, REPEATS, 0)
    usual = read_target(grow_streets().streets, plan, None, defaults(StreetOptions, crs="none"))
    records = [make_run(Study(plan, usual.measure), run) for run in range(plan.runs)]
    others = replace(plan, repeats=TARGETS, seed=1)
    towns = [make_run(Study(others, usual.measure), run) for run in range(others.runs)]
    for label, chosen in (("Junctions alone", usual.chosen[:2]), ("Usual measures", usual.chosen)):
        outcomes = []
        for town in towns:
            done = tabulate(plan, replace(usual, measures=town.measured, chosen=chosen), records)
            truth, best = plan.values(town.run // TARGETS), plan.values(int(done.ranked.setting.iloc[0]))
            plausible, unknown = done.plausible_values or {}, done.undetermined or []
            outcomes.append([[best[n] == truth[n], truth[n] in plausible[n], n in unknown] for n in VARIED])
        found = np.array(outcomes)
        for name, (right, among, named) in zip(VARIED, found.mean(axis=0), strict=True):
            detail = f"among the plausible {among:.2f}, called undetermined {named:.2f}"
            report(f"{label}: share with the right {name}", right, detail=detail)
        report(f"{label}: share with all right", found[..., 0].all(axis=1).mean())
        report(
            f"{label}: share right, of options not called undetermined", found[..., 0][~found[..., 2]].mean()
        )


if __name__ == "__main__":
    main()
