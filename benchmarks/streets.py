"""`streets` against momepy's COINS, and how cleaning and street building scale."""

import geopandas as gpd
import momepy
import numpy as np
import shapely

import urbanmorph_gis as ug
from benchmarks.harness import peak_gigabytes, reference, report, seconds
from urbanmorph_gis.analysis.streets.hypergraph import street_of_edge
from urbanmorph_gis.arrays import Geometries
from urbanmorph_gis.network.cleaning import clean_lines


def build_streets(lines: Geometries) -> None:
    """Clean, and join the edges into streets."""
    street_of_edge(clean_lines(lines).network)


def main() -> None:
    """Print the ratios."""
    city = gpd.read_parquet(reference("large/liege.parquet"))
    ug.streets(ug.sample_path())

    lines = np.asarray(city.geometry.array, dtype=object)
    size = np.ptp(shapely.get_coordinates(lines), axis=0) + 100
    shifts = [size * (column, row) for column in range(5) for row in range(2)]
    tiled = np.concatenate([shapely.transform(lines, shift.__radd__) for shift in shifts])
    one, ten = seconds(lambda: build_streets(lines), 3), seconds(lambda: build_streets(tiled), 3)
    report("Ten times the edges: times the time", ten / one, at_most=13, detail=f"{one:.2f} s, {ten:.2f} s")
    report("Ten times the edges: peak memory, GB", peak_gigabytes(), at_most=3)

    ours, theirs = seconds(lambda: ug.streets(city), 3), seconds(lambda: momepy.COINS(city).stroke_gdf())
    report(
        "streets(): times faster than COINS",
        theirs / ours,
        at_least=4,
        detail=f"{ours:.2f} s, {theirs:.1f} s",
    )


if __name__ == "__main__":
    main()
