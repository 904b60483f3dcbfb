"""What the benchmarks share: timing, peak memory, the reference data and the table of ratios."""

import os
import resource
import sys
import time
import warnings
from collections.abc import Callable
from pathlib import Path

from urbanmorph_gis import UrbanmorphWarning

warnings.simplefilter("ignore", UrbanmorphWarning)
warnings.filterwarnings("ignore", module="momepy")


def reference(name: str) -> Path:
    """A file of the reference data."""
    folder = os.environ.get("URBANMORPH_REFERENCE_DATA")
    if not folder:
        sys.exit("Set URBANMORPH_REFERENCE_DATA to the folder of reference data.")
    return Path(folder) / name


def seconds(work: Callable[[], object], repeats: int = 1) -> float:
    """The least wall time of `repeats` calls. Warm the kernels first."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def peak_gigabytes() -> float:
    """The most memory that this process has held."""
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9


def report(
    name: str, value: float, *, at_least: float | None = None, at_most: float | None = None, detail: str = ""
) -> None:
    """Print a measured value beside its target."""
    verdict = ""
    if at_least is not None:
        verdict = f"at least {at_least:g}: {'met' if value >= at_least else 'MISSED'}"
    elif at_most is not None:
        verdict = f"at most {at_most:g}: {'met' if value <= at_most else 'MISSED'}"
    print(f"{name:<62} {value:>9.2f}  {verdict:<22} {detail}", flush=True)
