"""Run every tool, save its output, and record every value in it for another system to compare.

Usage: python -m tests.systems.record FOLDER [LABEL...]
"""

import os
import sys
import tempfile
import time
import warnings
from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely

import urbanmorph_gis as ug
from tests.released.offered import BUILDINGS, CALLS, STREETS, district

TOWN = {"streets": STREETS, "buildings": BUILDINGS}


def cleared():
    streets = gpd.read_file(STREETS)
    site = shapely.box(*streets.total_bounds).centroid.buffer(180, cap_style="square")
    return {"source": streets.difference(site), "site": gpd.GeoSeries([site], crs=streets.crs)}


# Whole runs too, in which a difference in a last digit has time to grow.
RUNS = CALLS | {
    "axial by default": lambda _: ug.axial(STREETS),
    "grow_buildings by default": lambda _: ug.grow_buildings(),
    "grow_buildings in town": lambda _: ug.grow_buildings(**TOWN, count=100),
    "grow_diffusion by default": lambda _: ug.grow_diffusion(),
    "grow_district by default": lambda _: ug.grow_district(),
    "grow_district in town": lambda _: ug.grow_district(**district(), buildings=BUILDINGS),
    "grow_landuse by default": lambda _: ug.grow_landuse(),
    "grow_paths by default": lambda _: ug.grow_paths(),
    "grow_potential by default": lambda _: ug.grow_potential(),
    "grow_routes by default": lambda _: ug.grow_routes(),
    "grow_routes in town": lambda _: ug.grow_routes(**TOWN),
    "grow_streets by default": lambda _: ug.grow_streets(),
    "grow_streets in town": lambda _: ug.grow_streets(**TOWN, settlements=100, spacing=25),
    "grow_trails by default": lambda _: ug.grow_trails(),
    "layout of a cleared quarter": lambda _: ug.layout(**cleared(), options=5),
    "rasterise buildings": lambda _: ug.rasterise(BUILDINGS),
}
ENDINGS = {"vector": ".gpkg", "raster": ".tif", "folder": "", "figures": ".json"}


def values_in(result):
    """Every figure, column, coordinate and cell, as named arrays."""
    yield from _figures(result.summary, "summary")
    for part, rows in {**result.layers, **result.tables}.items():
        for name, column in rows.items():
            if column.dtype == "geometry":
                yield f"{part} vertices", shapely.get_num_coordinates(column.array)
                yield f"{part} coordinates", shapely.get_coordinates(column.array)
            elif column.dtype.kind in "biuf":
                yield f"{part} {name}", column.to_numpy(float, na_value=np.nan)
            else:
                yield f"{part} {name}", np.array([str(value) for value in column], str)
    if result.raster:
        yield "raster", result.raster.bands
        yield "raster transform", np.array(result.raster.transform[:6])


def _figures(value, name):
    if isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _figures(item, f"{name}.{key}")
    elif isinstance(value, int | float):
        yield name, np.array(value)
    else:  # Each system spells the sample's folder in its own way.
        yield name, np.array(str(value).replace(f"{STREETS.parent}{os.sep}", ""))


def record(folder, labels):
    folder.mkdir(parents=True, exist_ok=True)
    outputs = {tool["name"].replace("-", "_"): tool["output"] for tool in ug.catalogue()["tools"]}
    for label in labels:
        began = time.monotonic()
        with tempfile.TemporaryDirectory() as scratch:
            result = RUNS[label](Path(scratch))
            written = result.write(Path(scratch, "Töölö" + ENDINGS[outputs[label.split()[0]]]))
        np.savez(folder / f"{label}.npz", **dict(values_in(result)))
        print(f"{label}: {len(written)} written, {time.monotonic() - began:.0f} s")


if __name__ == "__main__":
    warnings.simplefilter("ignore", ug.UrbanmorphWarning)
    record(Path(sys.argv[1]), sys.argv[2:] or RUNS)
