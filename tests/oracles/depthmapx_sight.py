"""Our visibility measures beside depthmapX's, for the tests and the validation page."""

from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.stats import spearmanr

import urbanmorph_gis as ug

STARTS = {"gallery": (3.04, 6.08), "blocks25": (120, 192), "rouen": (144, 216)}
GRIDS = [
    ("blocks25", 12),
    ("blocks25", 6),
    ("gallery", 0.08),
    ("gallery", 0.04),
    *(("rouen", c) for c in (8, 6, 4, 2)),
]
OPEN = {"polygons": "open", "crs": "none"}
ISOVIST = {
    "Isovist Area": "area_m2",
    "Isovist Perimeter": "perimeter_m",
    "Isovist Occlusivity": "occlusivity_m",
    "Isovist Compactness": "compactness",
    "Isovist Drift Magnitude": "drift_m",
    "Isovist Drift Angle": "drift_angle",
    "Isovist Min Radial": "min_radial_m",
    "Isovist Max Radial": "max_radial_m",
}
_AT_A_RADIUS = {
    "Node Count": "node_count",
    "Mean Depth": "mean_depth",
    "Integration [HH]": "integration",
    "Integration [P-value]": "p_integration",
    "Integration [Tekl]": "teklenburg_integration",
    "Entropy": "entropy",
    "Relativised Entropy": "relativised_entropy",
}
# For each of depthmapX's columns: ours, and what to ask for.
COLUMNS = {
    "Connectivity": ("connectivity", None),
    "Visual Step Depth": ("step_depth", None),
    **{f"Visual {theirs}": (f"{ours}_n", "integrations") for theirs, ours in _AT_A_RADIUS.items()},
    **{f"Visual {theirs} R3": (f"{ours}_3", "integrations") for theirs, ours in _AT_A_RADIUS.items()},
    "Point First Moment": ("first_moment", "moments"),
    "Point Second Moment": ("second_moment", "moments"),
    "Visual Clustering Coefficient": ("clustering", "clustering"),
    "Visual Control": ("control", "control"),
    "Visual Controllability": ("controllability", "controllability"),
    "Through vision": ("through_vision", "through-vision"),
    "Metric Mean Shortest-Path Distance": ("metric_mean_depth", "metric"),
    "Angular Mean Depth": ("angular_mean_depth", "angular"),
    "Metric Step Shortest-Path Length": ("metric_step_depth", None),
    "Angular Step Depth": ("angular_step_depth", None),
    **{theirs: (ours, "isovist") for theirs, ours in ISOVIST.items()},
}


def their_cells(folder, plan, cell):
    [path] = folder.glob(f"{plan}_vga_{cell}.csv*")
    return pd.read_csv(path).sort_values(["y", "x"], ignore_index=True).replace(-1, np.nan)


def both_graphs(folder: Path, plan: str, cell: float) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Our cells, and depthmapX's under our names."""
    theirs = their_cells(folder, plan, cell)
    shared = {name: COLUMNS[name] for name in theirs if name in COLUMNS}
    ours = ug.visibility(
        folder / f"{plan}.gpkg",
        cell=cell,
        start=STARTS[plan],
        radii=["n", 3] if "Visual Mean Depth" in theirs else [1],
        measures=sorted({measure for _, measure in shared.values() if measure}),
        step_from=gpd.GeoSeries([shapely.Point(STARTS[plan])]),
        **OPEN,
    ).cells
    return ours, theirs[["x", "y", *shared]].rename(columns={name: shared[name][0] for name in shared})


def both_isovists(folder: Path, plan: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The same for isovists. A partial one's lengths are taken from its outline, as its columns are wrong."""
    theirs = pd.read_csv(folder / f"{plan}_isovists.csv").rename(columns=ISOVIST)
    points = gpd.GeoDataFrame(theirs[["direction"]], geometry=shapely.points(theirs[["x", "y"]]))
    ours = pd.concat(
        ug.isovist(
            folder / f"{plan}.gpkg",
            points=points.loc[rows],
            direction_field="direction",
            field_of_view=width,
            **OPEN,
        ).isovists.set_index(rows)
        for width, rows in theirs.groupby("field_of_view").groups.items()
    ).sort_index()
    partial = theirs.field_of_view < 360
    mended = shapely.length(shapely.from_wkt(theirs.wkt[partial])) - theirs.perimeter_m[partial]
    theirs.loc[partial, "occlusivity_m"] += mended
    theirs.loc[partial, "perimeter_m"] += mended
    theirs.loc[partial, "compactness"] = 4 * np.pi * theirs.area_m2 / theirs.perimeter_m**2
    return ours, theirs.drop(columns="direction")


def agreement(ours: pd.DataFrame, theirs: pd.DataFrame) -> pd.DataFrame:
    """For each measure: the rank correlation, the median and worst error, and the share within 1e-5."""
    rows = {}
    for name in theirs.columns.intersection(ours.columns):
        a, b = ours[name].to_numpy(float), theirs[name].to_numpy(float)
        error = np.where(np.isnan(a) != np.isnan(b), np.inf, np.abs(a - b) / np.maximum(np.abs(b), 1e-3))
        error = np.nan_to_num(error, posinf=np.inf)
        rank = spearmanr(a, b, nan_policy="omit")[0] if np.nanstd(b) else 1
        rows[name] = rank, np.median(error), error.max(), np.mean(error <= 1e-5)
    return pd.DataFrame.from_dict(rows, "index", columns=["rank", "median", "worst", "close"])
