"""Gassin: rasterise the village, draw its axial map, and fit the power law of Rezayan and others (2010).

python examples/case_studies/gassin.py OUT                      # downloads Gassin
python examples/case_studies/gassin.py OUT --buildings FILE --name NAME
"""

import argparse
from collections.abc import Sequence
from pathlib import Path

import urbanmorph_gis as ug


def main(words: Sequence[str] | None = None) -> None:
    """Run the study."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("out", type=Path, help="a new folder for the results")
    parser.add_argument("--buildings", type=Path, help="footprints to use in place of the download")
    parser.add_argument("--name", help="what place they are of; by default the file's name")
    parser.add_argument("--cell", type=float, default=1.0, help="the raster's cell size in metres")
    given = parser.parse_args(words)

    name = given.name or (given.buildings.stem if given.buildings else "Gassin")
    buildings = given.buildings or ug.fetch("gassin").buildings
    # The outline that `axial` finds round the buildings keeps the fields beyond them out of the raster.
    open_space = ug.axial(buildings).open_space
    plan = ug.rasterise(open_space, polygons="open", cell=given.cell)
    plan.write(given.out / "plan.tif")
    axial = ug.axial(plan.raster, min_area=25, plot=given.out / "rank_order.png")
    axial.write(given.out / "axial.gpkg")

    published = ug.places()["gassin"].published
    print(f"{'':10}{name:>20}{'Gassin, published':>20}")
    for key in ("lines", "alpha", "z_alpha"):
        ours = axial.summary[key]
        print(f"{key:10}{'undefined' if ours is None else round(ours, 3):>20}{published[key]:>20}")


if __name__ == "__main__":
    try:
        main()
    except ug.UrbanmorphError as error:
        raise SystemExit(f"Error: {error}") from error
