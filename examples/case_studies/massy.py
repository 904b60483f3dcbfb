"""Massy: search for the best zoning of the Atlantis district, as Raimbault (2013) did.

    python examples/case_studies/massy.py OUT                    # downloads the district's streets
    python examples/case_studies/massy.py OUT --streets FILE     # the commune's, with OpenStreetMap's names
    python examples/case_studies/massy.py OUT --centres FILE --streets FILE [--boundary FILE]

Centres are points or zones with an `activity` field, in which 0 marks the station. OpenStreetMap has no
zoning plan, so without them a trial layout is made from the streets: it is not the real district's zoning.
"""

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import shapely
from scipy.cluster.vq import kmeans2

import urbanmorph_gis as ug

# The author's files are in image pixels, their ends meet only roughly, and their crossings are junctions.
AUTHOR_FILES: dict[str, Any] = {"crs": "none", "snap": 1.5, "crossings": "join"}
BY_THE_STATION = "Avenue Carnot"
ROUND_THE_DISTRICT = [BY_THE_STATION, "Avenue Émile Baudot", "Rue Galvani", "Voie de Briis"]


def trial_layout(streets: gpd.GeoDataFrame) -> dict[str, gpd.GeoDataFrame]:
    """The hull of four streets round Atlantis, nine centres spread over it, and three along the station."""
    streets = streets.to_crs("EPSG:2154")
    names = streets.get("name", np.array([]))
    if missing := set(ROUND_THE_DISTRICT) - set(names):
        raise ug.InputError(f"The streets have no field `name` with {min(missing)}. Give --centres.")
    outline = streets[names.isin(ROUND_THE_DISTRICT)].union_all().convex_hull
    west, south, east, north = outline.bounds
    spots = np.mgrid[west:east:20, south:north:20].reshape(2, -1).T
    spots = spots[shapely.contains_xy(outline, *spots.T)]
    free = kmeans2(spots, spots[np.linspace(0, len(spots) - 1, 9).astype(int)], iter=100)[0]
    avenue = np.unique(streets[names == BY_THE_STATION].segmentize(5).get_coordinates().to_numpy(), axis=0)
    station = avenue[(len(avenue) * np.array([0.2, 0.35, 0.5])).astype(int)]
    centres = {"activity": ["0"] * 3 + [None] * 9, "geometry": shapely.points([*station, *free])}
    return {
        "centres": gpd.GeoDataFrame(centres, crs=streets.crs),
        "boundary": gpd.GeoDataFrame(geometry=[outline], crs=streets.crs),
    }


def main(words: Sequence[str] | None = None) -> None:
    """Run the study."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("out", type=Path, help="a new folder for the results")
    parser.add_argument("--centres", type=Path, help="the centres and their activities")
    parser.add_argument("--boundary", type=Path, help="the outline of the district")
    parser.add_argument("--streets", type=Path, help="centre lines to use in place of the download")
    parser.add_argument("--author-files", action="store_true", help="they are Raimbault's own")
    parser.add_argument("--objectives", help="two measures in place of the paper's, such as walk_m,density")
    parser.add_argument("--repeats", type=int, default=5, help="how many times to grow each plan")
    parser.add_argument("--size", type=int, default=56, help="the side of the site in cells")
    given = parser.parse_args(words)

    streets = given.streets or ug.fetch("massy").streets
    if given.centres:
        site = {"centres": given.centres}
    else:
        site = {**trial_layout(gpd.read_file(streets) if given.streets else streets), "activities": "1,2"}
    if given.boundary:
        site["boundary"] = given.boundary
    search = ug.optimise(
        streets=streets,
        **site,
        fixed_activity=["0"],
        objectives=given.objectives,
        repeats=given.repeats,
        size=given.size,
        **(AUTHOR_FILES if given.author_files else {}),
    )
    search.write(given.out)

    front, name = search.plans[search.plans.pareto], given.centres.name if given.centres else "a trial layout"
    verdict = search.summary["front"] or "untested"
    print(f"{len(search.plans)} plans for {name}; {len(front)} are on the Pareto front, which is {verdict}:")
    columns = [measure + end for measure in search.summary["objectives"] for end in ("", "_se")]
    print(front[["plan", *columns]].to_string(index=False))


if __name__ == "__main__":
    try:
        main()
    except ug.UrbanmorphError as error:
        raise SystemExit(f"Error: {error}") from error
