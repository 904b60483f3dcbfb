"""Growing 10,000 buildings on 1,000 x 1,000 cells, and the way to a raster and back.

python -m benchmarks.buildings
"""

import geopandas as gpd
import numpy as np

from benchmarks.harness import peak_gigabytes, reference, report, seconds
from urbanmorph_gis import grow_buildings, rasterise, vectorise

SIDE, COUNT, SAMPLE = 1000, 10_000, 50


def whole_grid_steps() -> None:
    """The obvious way, in numpy: add each building's pull to every cell, then search them all."""
    rows, columns = np.ogrid[:SIDE, :SIDE]
    pull = 1 / np.maximum(np.hypot(*np.ogrid[1 - SIDE : SIDE, 1 - SIDE : SIDE]), 1)
    nearness = 1 / np.maximum(np.abs(rows - columns), 1)
    gravity, empty = np.zeros((SIDE, SIDE)), np.ones((SIDE, SIDE), bool)
    row = column = SIDE // 2
    for _ in range(SAMPLE):
        empty[row, column] = False
        gravity += pull[SIDE - 1 - row :, SIDE - 1 - column :][:SIDE, :SIDE]
        value = (gravity / (gravity * empty).max() + nearness) * empty
        row, column = divmod(int(value.argmax()), SIDE)


def main() -> None:
    vectorise(grow_buildings(count=100))
    grown = seconds(lambda: grow_buildings(count=COUNT, size=SIDE, no_axial=True))
    obvious = seconds(whole_grid_steps) * COUNT / SAMPLE
    report("10,000 buildings on 1,000 x 1,000 cells, seconds", grown)
    report(
        "  times faster than whole-grid updates in numpy",
        obvious / grown,
        detail=f"{obvious:.0f} s, scaled up",
    )
    report("  with the axial map, seconds", seconds(lambda: grow_buildings(count=COUNT, size=SIDE)))
    report("  peak memory, GB", peak_gigabytes())

    liege = gpd.read_parquet(reference("large/liege.parquet"))
    raster = rasterise(liege, cell=5, width=10).raster
    assert raster is not None
    cells = f"{raster.bands.size / 1e6:.0f} million cells"
    report(
        "Rasterise Liege at 5 m, seconds", seconds(lambda: rasterise(liege, cell=5, width=10)), detail=cells
    )
    report("Vectorise it, seconds", seconds(lambda: vectorise(raster)))
    report("  peak memory, GB", peak_gigabytes(), at_most=4)


if __name__ == "__main__":
    main()
