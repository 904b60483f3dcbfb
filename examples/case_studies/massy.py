"""Massy: search for the best zoning of the Atlantis district, as Raimbault (2013) did.

    python examples/case_studies/massy.py OUT --centres FILE        # downloads the district's streets
    python examples/case_studies/massy.py OUT --centres FILE --streets FILE [--author-files]

OpenStreetMap has no zoning plan, so the centres are always yours: points or zones with an `activity` field,
in which 0 marks the station.
"""

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import urbanmorph_gis as ug

# The author's files are in image pixels, their ends meet only roughly, and their crossings are junctions.
AUTHOR_FILES: dict[str, Any] = {"crs": "none", "snap": 1.5, "crossings": "join"}


def main(words: Sequence[str] | None = None) -> None:
    """Run the study."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("out", type=Path, help="a new folder for the results")
    parser.add_argument("--centres", type=Path, required=True, help="the centres and their activities")
    parser.add_argument("--streets", type=Path, help="centre lines to use in place of the download")
    parser.add_argument("--author-files", action="store_true", help="they are Raimbault's own")
    parser.add_argument("--repeats", type=int, default=5, help="how many times to grow each plan")
    given = parser.parse_args(words)

    search = ug.optimise(
        streets=given.streets or ug.fetch("massy").streets,
        centres=given.centres,
        fixed_activity=["0"],
        repeats=given.repeats,
        **(AUTHOR_FILES if given.author_files else {}),
    )
    search.write(given.out)

    front = search.plans[search.plans.pareto]
    print(f"{len(search.plans)} plans for {given.centres.name}; {len(front)} are on the Pareto front:")
    print(
        front[["plan", "accessibility", "accessibility_se", "segregation", "segregation_se"]].to_string(
            index=False
        )
    )


if __name__ == "__main__":
    try:
        main()
    except ug.UrbanmorphError as error:
        raise SystemExit(f"Error: {error}") from error
