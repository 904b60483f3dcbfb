"""`grow-streets` against a plain numpy version of the exact method, and `--like` on real towns.

Run with `python -m benchmarks.street_growth`. The baseline is run in full: nothing is extrapolated.
"""

import time
from functools import partial

import geopandas as gpd
import numpy as np

from benchmarks.harness import peak_gigabytes, reference, report, seconds
from tests.oracles.plain_street_growth import PlainTown
from urbanmorph_gis import grow_streets
from urbanmorph_gis.analysis.streets.manner import Manner, manner_of
from urbanmorph_gis.generators.courtat.history import Phase
from urbanmorph_gis.maps.streets import StreetOptions, read_streets
from urbanmorph_gis.toolkit.signatures import defaults

SETTLEMENTS = 2000
SEEDS = 5
RENNES = {"centre": (352_000, 6_789_300), "south": (352_500, 6_787_300), "north": (353_200, 6_791_000)}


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
    for name, town in _towns().items():
        for start in (None, town):
            _report_like(f"Like {name}, from {'nothing' if start is None else 'its streets'}", town, start)
    report("Peak memory, GB", peak_gigabytes())


def _towns() -> dict[str, gpd.GeoDataFrame]:
    rennes = gpd.read_file(reference("rennes/streets.geojson")).to_crs(2154)
    rennes = rennes[rennes.geom_type == "LineString"]
    return {
        "Amiens": gpd.read_file(reference("amiens/centre.gpkg")),
        "Massy": gpd.read_file(reference("massy/commune_streets.gpkg")),
        **{
            f"Rennes {name}": rennes.clip((x - 750, y - 750, x + 750, y + 750))
            for name, (x, y) in RENNES.items()
        },
    }


def _manner(streets: gpd.GeoDataFrame) -> Manner:
    return manner_of(read_streets(streets, defaults(StreetOptions)).network)


def _report_like(label: str, town: gpd.GeoDataFrame, start: gpd.GeoDataFrame | None) -> None:
    """The worst of several seeds. The whole result is measured, with the streets that it started from."""
    target, worst = _manner(town), np.zeros(4)
    for seed in range(SEEDS):
        began = time.perf_counter()
        grown = grow_streets(like=town, streets=start, seed=seed).streets
        taken = time.perf_counter() - began
        organic, meshed, area, _ = np.array(list(_manner(grown).gaps(target).values()), float)
        worst = np.maximum(worst, [taken, abs(organic), abs(meshed), max(area, 1 / area)])
    detail = "organic ratio {:.3f}, meshedness {:.3f}, blocks x {:.2f}".format(*worst[1:])
    report(f"{label}: seconds", worst[0], at_most=10, detail=detail)


if __name__ == "__main__":
    main()
