"""`--simplify`: its time against plain cleaning and neatnet, what it leaves, and how surveys agree."""

import warnings
from functools import partial

import geopandas as gpd
import neatnet

import urbanmorph_gis as ug
from benchmarks.harness import reference, report, seconds
from tests.oracles.surveys import agreement, measured, share_within, slivers


def main() -> None:
    """Print the figures."""
    ug.clean(ug.sample_path(), simplify=True)
    for name in ("liege", "aleppo"):
        city = gpd.read_parquet(reference(f"large/{name}.parquet"))
        plain, simple = (seconds(partial(ug.clean, city, simplify=on), 2) for on in (False, True))
        report(
            f"{name}: times plain cleaning",
            simple / plain,
            at_most=20,
            detail=f"{simple:.1f} s, {plain:.2f} s",
        )
        before, after = ug.clean(city).edges, ug.clean(city, simplify=True).edges
        had, has = slivers(before), slivers(after)
        report(f"{name}: fewer slivers, %", 100 - 100 * has / had, at_least=87, detail=f"{had} to {has}")
        report(f"{name}: length within 20 m, %", 100 * share_within(before, after, 20), at_least=98)

    official = measured(reference("london/open_roads.parquet"))
    london = gpd.read_parquet(reference("london/openstreetmap.parquet"))
    for ways, least in (("streets", 91), ("all", 83)):
        found = (agreement(official, measured(london, ways=ways, simplify=on)) for on in (False, True))
        for measure, was, now in zip(("NACH", "NAIN"), *found, strict=True):
            report(
                f"London, {ways}: {measure} agrees, %",
                100 * now,
                at_least=least,
                detail=f"from {100 * was:.1f}",
            )

    streets = ug.clean(london, ways="streets").edges[["geometry"]]
    with warnings.catch_warnings(action="ignore"):
        theirs = seconds(partial(neatnet.neatify, streets))
    ours = seconds(partial(ug.clean, streets, simplify=True), 2)
    report(
        "London's streets: times faster than neatnet", theirs / ours, detail=f"{ours:.2f} s, {theirs:.1f} s"
    )


if __name__ == "__main__":
    main()
