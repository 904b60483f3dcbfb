"""Rerun Tables 5 and 6 of Rezayan and others (2010), and print our figures beside the paper's.

    python examples/rezayan_tables.py

Eight rule sets are run ten times each, on branching roads with varied seeds.
"""

import warnings

import pandas as pd

import urbanmorph_gis as ug

# The first is the paper's own.
READINGS = ["Loose, rays", "Loose, fewest", "Joined, rays", "Joined, fewest"]

# For each rule set: the exponent's mean and deviation; the least, greatest and mean length in cells; and the
# mean and deviation of the median length.
TABLE_5 = [
    (3.171, 0.602, 8.5, 30, 12.386, 11, 1.414),
    (4.841, 1.785, 11, 30, 15.782, 14.9, 0.742),
    (2.057, 0.253, 10, 43, 16.988, 13.75, 1.639),
    (2.155, 0.136, 11, 40, 20.384, 17.958, 2.272),
    (2.233, 0.144, 10, 40, 18.331, 16.125, 3.474),
    (2.394, 0.327, 10.5, 46, 18.354, 16.042, 1.631),
    (2.201, 0.173, 9.5, 49, 17.128, 14, 1.924),
    (2.684, 0.316, 11, 49, 18.463, 16.542, 2.076),
]
TABLE_6 = [
    (2.04, 0.1, 2, 30, 7.07, 6, 0.9),
    (1.97, 0.1, 2, 30, 9.19, 8.25, 1.06),
    (1.67, 0.07, 2, 43, 8.46, 7, 0.98),
    (1.45, 0.16, 2, 40, 10.4, 8.92, 1.8),
    (1.46, 0.1, 2, 40, 9.04, 7, 0.84),
    (1.56, 0.09, 2, 46, 9.36, 7.67, 0.52),
    (1.52, 0.13, 2, 49, 8.53, 6.67, 0.88),
    (1.45, 0.11, 2, 49, 9.53, 7.38, 0.8),
]


def row(exponent, deviation, least, greatest, mean, median, median_deviation):
    return [
        f"{exponent:.2f} ± {deviation:.2f}",
        f"{least:.0f} to {greatest:.0f}",
        f"{mean:.1f}",
        f"{median:.1f} ± {median_deviation:.1f}",
    ]


def print_table(runs, name, fit, published):
    headings = [name, "Length", "Mean length", "Median length"]
    print("| Set | Lines |", " | ".join(f"{heading} | Paper" for heading in headings), "|")
    print("|---" * 10 + "|")
    for (number, group), paper in zip(runs.groupby("set"), published, strict=True):
        count, exponent, least, greatest, mean, median = (
            group[f"{fit}.{key}"]
            for key in ("count", "exponent", "min_length", "max_length", "mean_length", "median_length")
        )
        ours = row(
            exponent.mean(),
            exponent.std(),
            least.min(),
            greatest.max(),
            mean.mean(),
            median.mean(),
            median.std(),
        )
        cells = [cell for pair in zip(ours, row(*paper), strict=True) for cell in pair]
        print(f"| {number} | {count.mean():.0f} |", " | ".join(cells), "|")


def print_readings(runs):
    print("| Set | Roads | Paper |", " | ".join(READINGS), "| Pieces if loose |")
    print("|---" * 8 + "|")
    for (number, roads), group in runs.groupby(["set", "roads"], sort=False):
        means = group.groupby("reading")[["truncated.exponent", "whole.exponent", "pieces"]].mean()
        pairs = [(TABLE_5[number - 1][0], TABLE_6[number - 1][0]), *means.loc[READINGS].to_numpy()[:, :2]]
        exponents = " | ".join(f"{alpha:.2f}, {z_alpha:.2f}" for alpha, z_alpha in pairs)
        print(f"| {number} | {roads} | {exponents} | {means.pieces[READINGS[0]]:.0f} |")


def readings_of(number, roads, seed, count):
    """One town, loose and joined, by both extractors. With cells of 1 m, lengths are in cells."""
    for kind in ("Loose", "Joined"):
        town = ug.grow_buildings(
            rule_set=number, roads=roads, seed=seed, count=count, cell=1, loose=kind == "Loose"
        )
        run = {"set": number, "roads": roads, "pieces": town.summary["pieces"]}
        yield run | {"reading": f"{kind}, rays"} | ug.axial(town, extractor="rays").summary["fit"]
        yield run | {"reading": f"{kind}, fewest"} | town.summary["fit_in_cells"]


def main(repeats=10, count=600):
    # Sets 1 and 2 have no rule about roads, and the paper's may have had none.
    starts = [*((number, 3) for number in range(1, 9)), (1, 0), (2, 0)]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ug.UrbanmorphWarning)
        runs = pd.json_normalize(
            [run for start in starts for seed in range(repeats) for run in readings_of(*start, seed, count)]
        )
    as_published = runs[(runs.reading == READINGS[0]) & (runs.roads > 0)]
    print("Table 5: the long lines\n")
    print_table(as_published, "Alpha", "truncated", TABLE_5)
    print("\nTable 6: all lines\n")
    print_table(as_published, "Z-alpha", "whole", TABLE_6)
    print("\nAlpha and z-alpha by reading and extractor\n")
    print_readings(runs)


if __name__ == "__main__":
    main()
