"""Dual carriageways to single lines and roundabouts to junctions, through neatnet."""

import warnings
from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from urbanmorph_gis import progress, ties
from urbanmorph_gis.arrays import Geometries
from urbanmorph_gis.errors import InputError, SetupError
from urbanmorph_gis.network import junctions
from urbanmorph_gis.network.cleaning import Cleaned, repaired
from urbanmorph_gis.network.linework import NOISE

# neatnet asks only that the CRS be in metres.
_ANY_CRS_IN_METRES = "EPSG:3857"
# It moves junctions by up to about this much, even where it simplifies nothing.
_DRIFT_METRES = 3.0
# neatnet's fallback for telling slivers from blocks. Its estimate from the data varies with the map's extent.
_SLIVER_INDEX = 7


def simplified(cleaned: Cleaned, snap: float) -> Cleaned:
    """Simplify a clean network, leaving alone the blocks beside a bridge, where levels could be confused.

    A new edge counts as a piece of the input line nearest its middle.
    """
    before = cleaned.network.geometries()
    if len(shapely.get_parts(shapely.polygonize(before))) < 2:
        progress.warn(
            "The streets enclose fewer than two blocks, too few to simplify. They are left as they are."
        )
        return cleaned
    try:
        with progress.task("Simplifying"):
            drawn = _neatened(before, _links_at_bridges(cleaned, before))
    except np.linalg.LinAlgError:
        progress.warn("The blocks are all alike, so none stands out to simplify. They are left as they are.")
        return cleaned
    again = repaired(shapely.get_parts(drawn), snap=snap)
    after = again.network.geometries()
    source = cleaned.network.source[ties.nearest(before, _middles(after))]

    middles = _middles(before)
    stays = np.zeros(len(before), dtype=bool)
    stays[shapely.STRtree(after).query(middles, "dwithin", distance=max(snap, NOISE))[0]] = True
    noted = np.flatnonzero(~stays | ~np.isin(cleaned.network.source, source))
    changes = {
        "problem": np.where(stays[noted], "merged", "simplified"),
        "line": cleaned.network.source[noted],
        "x": shapely.get_x(middles[noted]),
        "y": shapely.get_y(middles[noted]),
        "metres": cleaned.network.lengths[noted],
    }
    kept = shapely.STRtree(shapely.points(again.crossings)).query(
        shapely.points(cleaned.crossings), "dwithin", distance=_DRIFT_METRES
    )[0]
    if lost := len(cleaned.crossings) - len(np.unique(kept)):
        progress.warn(
            f"Simplifying moved or removed {lost:,} bridges. Compare `crossings` with and without it."
        )
    table = pd.concat([cleaned.changes, pd.DataFrame(changes)], ignore_index=True)
    return Cleaned(replace(again.network, source=source), table, again.crossings, cleaned.dropped)


def _middles(lines: Geometries) -> Geometries:
    return np.asarray(shapely.line_interpolate_point(lines, 0.5, normalized=True))


def _links_at_bridges(cleaned: Cleaned, lines: Geometries) -> Geometries:
    link = junctions.link_of_edge(cleaned.network)
    edges = shapely.STRtree(lines).query(shapely.points(cleaned.crossings), "dwithin", distance=100 * NOISE)[
        1
    ]
    return lines[np.isin(link, link[edges])]


def _neatened(lines: Geometries, protected: Geometries) -> Geometries:
    try:
        import neatnet  # noqa: PLC0415 (optional)
    except ImportError as error:
        raise SetupError(
            "--simplify needs neatnet: install urbanmorph_gis with its `simplify` extra, "
            "or run `pip install neatnet`."
        ) from error
    streets = gpd.GeoDataFrame(geometry=lines, crs=_ANY_CRS_IN_METRES)
    # A mark at each edge's middle protects the blocks along it, but not those that only touch its ends.
    mask = gpd.GeoSeries(shapely.buffer(_middles(protected), 0.01), crs=_ANY_CRS_IN_METRES)
    try:
        with warnings.catch_warnings(action="ignore"):
            neat = neatnet.neatify(
                streets, exclusion_mask=mask if len(mask) else None, artifact_threshold=_SLIVER_INDEX
            )
    except np.linalg.LinAlgError:
        raise
    except Exception as error:
        raise InputError(
            f"neatnet could not simplify this network ({error}). Leave out --simplify."
        ) from error
    return np.asarray(neat.geometry.array, dtype=object)
