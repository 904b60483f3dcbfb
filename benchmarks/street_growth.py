"""`grow-streets` against a plain numpy version of the exact method.

Run with `python -m benchmarks.street_growth`. The baseline is run in full: nothing is extrapolated.
"""

from functools import partial

import numpy as np

from benchmarks.harness import peak_gigabytes, report, seconds
from tests.oracles.plain_street_growth import PlainTown
from urbanmorph_gis import grow_streets
from urbanmorph_gis.generators.courtat.history import Phase

SETTLEMENTS = 2000


def main() -> None:
    grow_streets(settlements=50)
    # Ours is the whole tool, with its layers and measures. The baseline only grows.
    ours = seconds(partial(grow_streets, settlements=SETTLEMENTS), 3)
    plain = seconds(lambda: PlainTown(10).grow(Phase(settlements=SETTLEMENTS), np.random.default_rng(0)))
    report(
        f"{SETTLEMENTS:,} settlements: times faster than plain numpy",
        plain / ours,
        at_least=20,
        detail=f"{ours:.2f} s against {plain:.1f} s",
    )
    for count in (10_000, 100_000):
        report(f"{count:,} settlements: seconds", seconds(partial(grow_streets, settlements=count)))
    report("Peak memory, GB", peak_gigabytes())


if __name__ == "__main__":
    main()
