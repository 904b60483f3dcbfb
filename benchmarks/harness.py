"""What the benchmarks share: timing, memory, the reference data, the first release and the table."""

import io
import os
import resource
import subprocess
import sys
import sysconfig
import time
import venv
import warnings
import zipfile
from collections.abc import Callable
from pathlib import Path

from urbanmorph_gis import UrbanmorphWarning

RELEASE = "38e1bbf"
CHECKOUT = Path(__file__).parents[1]

warnings.simplefilter("ignore", UrbanmorphWarning)
warnings.filterwarnings("ignore", module="momepy")


def reference(name: str) -> Path:
    """A file of the reference data."""
    folder = os.environ.get("URBANMORPH_REFERENCE_DATA")
    if not folder:
        sys.exit("Set URBANMORPH_REFERENCE_DATA to the folder of reference data.")
    return Path(folder) / name


def released(folder: Path) -> tuple[Path, Path]:
    """The release's checkout, and a Python that has its library with our packages."""
    checkout, home = folder / "checkout", folder / "python"
    packed = subprocess.check_output(["git", "archive", "--format=zip", RELEASE], cwd=CHECKOUT)
    zipfile.ZipFile(io.BytesIO(packed)).extractall(checkout)
    venv.create(home, symlinks=True)
    packages = Path(sysconfig.get_path("purelib", vars={"base": str(home)}))
    ours = [path for path in sys.path if Path(path).name == packages.name]
    (packages / "release.pth").write_text("\n".join([str(checkout), *ours]), encoding="utf-8")
    return checkout, home / "bin" / "python"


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
