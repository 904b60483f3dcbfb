"""Amiens: measure the streets as Courtat and others (2011) did, then grow them and measure again.

python examples/case_studies/amiens.py OUT                      # downloads the centre of Amiens
python examples/case_studies/amiens.py OUT --streets FILE --name NAME
"""

import argparse
from collections.abc import Sequence
from pathlib import Path

import urbanmorph_gis as ug


def main(words: Sequence[str] | None = None) -> None:
    """Run the study."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("out", type=Path, help="a new folder for the results")
    parser.add_argument("--streets", type=Path, help="centre lines to use in place of the download")
    parser.add_argument("--name", help="what place they are of; by default the file's name")
    parser.add_argument("--settlements", type=int, default=150, help="how many to add")
    given = parser.parse_args(words)

    name = given.name or (given.streets.stem if given.streets else "Amiens centre")
    streets = given.streets or ug.fetch("amiens-centre").streets
    today = ug.streets(streets)
    today.write(given.out / "today.gpkg")
    grown = ug.grow_streets(
        streets=streets, like=streets, settlements=given.settlements, animation=given.out / "growth.gif"
    )
    grown.write(given.out / "grown.gpkg")
    later = ug.streets(grown.streets)

    published = ug.places()["amiens-centre"].published
    print(f"{'':15}{name:>20}{'grown':>12}{'Amiens centre, published':>28}")
    for key, paper in published.items():
        ours = [result.summary[key] for result in (today, later)]
        before, after = ("undefined" if value is None else round(value, 2) for value in ours)
        print(f"{key:15}{before:>20}{after:>12}{paper:>28}")


if __name__ == "__main__":
    try:
        main()
    except ug.UrbanmorphError as error:
        raise SystemExit(f"Error: {error}") from error
