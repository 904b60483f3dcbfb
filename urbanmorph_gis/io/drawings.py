"""DXF drawings: their CAD layers, and what is hidden in them."""

import re
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING

import geopandas as gpd
import pandas as pd
import shapely

from urbanmorph_gis import progress
from urbanmorph_gis.errors import InputError
from urbanmorph_gis.io.choosing import listed
from urbanmorph_gis.io.layers import EVERY_LAYER, asking_for, mixed_layers, named_layers, spelt
from urbanmorph_gis.io.tables import Request, Stored

if TYPE_CHECKING:
    from urbanmorph_gis.io.dxf import Drawing

# In a table's `attrs`: the drawing that QGIS read it from.
DRAWING = "drawing"
# GDAL, and so QGIS, calls a whole drawing this.
_WHOLE = "entities"
_REASONS = {
    "frozen_layer": "on frozen layers",
    "layer_off": "on layers that are switched off",
    "invisible": "invisible",
    "paper_space": "in paper space",
    "annotation": "texts and dimensions",
    "unreadable": "of kinds that cannot be read",
}
_HIDDEN_LAYER = ("frozen_layer", "layer_off")


def cad_layers(path: Path) -> list[str]:
    """The layers that hold something, at a glance: parsing a large drawing is slow."""
    data = path.read_bytes()
    pattern = rb"\x08\0?([^\0-\x1f]+)\0" if data.startswith(b"AutoCAD") else rb"\n *8\r*\n([^\r\n]+)"
    return [layer.decode(errors="replace").strip() for layer in dict.fromkeys(re.findall(pattern, data))]


def read_drawing(path: Path, request: Request, name: str) -> Stored:
    """What the model shows on the layers asked for, with blocks taken apart.

    A layer that the user names is read even if it is frozen or switched off.
    """
    drawing = _drawing(path, name, request.encoding, request.unit)
    items = drawing.items
    if "point" not in request.kinds:
        items.loc[items.Text.notna() & items.left_out.isna(), "left_out"] = "annotation"
    if request.layer is not None:
        # A layer may hold only blocks, whose parts are on others.
        holders = set(items.block_layer.dropna()) - set(items.Layer)
        named = items.block_layer.isin(
            {spelt(part.strip(), holders) for part in request.layer.split(",")} & holders
        )
        items.loc[named, "Layer"] = items.block_layer[named]
    chosen = _chosen_layers(items, request, name)
    if chosen is not None:
        shown = items.Layer[items.left_out.isna()]
        asked_for = items.Layer.isin(set(chosen) - set(shown)) & items.left_out.isin(_HIDDEN_LAYER)
        items.loc[asked_for & items.geometry.notna(), "left_out"] = None
        items.loc[~items.Layer.isin(chosen), "left_out"] = "other_layers"
    if tuple(request.kinds) == ("point",):
        _choose_marks(items)
    _report(items, name)
    table = (
        items[items.left_out.isna()]
        .drop(columns=["left_out", "entity", "block_layer"])
        .reset_index(drop=True)
    )
    if "polygon" in request.kinds and "line" not in request.kinds:
        table = table.set_geometry([_filled(shape) for shape in table.geometry])
    unasked = chosen is None and request.layer is None
    mixed = mixed_layers(table, "Layer", "CAD layers", request, name) if unasked else None
    return Stored(table, Counter(items.left_out.dropna()), drawing.unit, mixed)


def check_as_shown(table: gpd.GeoDataFrame, name: str) -> float | None:
    """Warn of what QGIS shows of a drawing that is no part of the plan. Returns the unit that it declares."""
    if table.Layer.nunique() > 1:
        progress.warn(
            f"{name}: {table.Layer.nunique():,} CAD layers are read together: {listed(table.Layer)}. "
            f"To choose, filter the layer, or pass --where Layer={table.Layer.mode()[0]}."
        )
    try:
        drawing = _drawing(Path(table.attrs[DRAWING]), name, None, 1)
    except (OSError, ValueError):
        progress.warn(f"{name}: the drawing could not be checked for its unit and for hidden items.")
        return None
    items = drawing.items
    shown = items[items.left_out.isna() | (items.left_out == "unreadable")]
    # Small programs give items no handle, so their layers must tell too.
    is_shown = table.Layer.isin(shown.Layer) | table.EntityHandle.isin(shown.EntityHandle.dropna())
    is_left_out = table.EntityHandle.isin(set(items.EntityHandle.dropna()) - set(shown.EntityHandle))
    if len(strays := table.Layer[is_left_out | ~is_shown]):
        progress.warn(
            f"{name}: rows that are dimensions, hidden or in paper space are used, as QGIS shows them. By "
            f"CAD layer: {listed(strays)}. Filter them out, or choose the file itself as the input."
        )
    return drawing.unit


def _drawing(path: Path, name: str, encoding: str | None, unit: float) -> "Drawing":
    from urbanmorph_gis.io.dxf import load  # noqa: PLC0415 (ezdxf is slow to load)

    return load(path, name, encoding, unit)


def _chosen_layers(items: gpd.GeoDataFrame, request: Request, name: str) -> list[str] | None:
    shown = sorted(set(items.Layer[items.left_out.isna()]))
    drawn = sorted(set(items.Layer[items.left_out.isna() | items.left_out.isin(_HIDDEN_LAYER)]))
    if request.layer is not None and (request.layer not in (_WHOLE, EVERY_LAYER) or request.layer in drawn):
        return named_layers(request.layer, drawn, name)
    if not request.main and request.layer is None and (preferred := spelt(request.prefer, shown)):
        progress.note(f"Using the CAD layer {preferred!r} of {name}.")
        return [preferred]
    if drawn and not shown:
        raise InputError(
            f"{name}: all that it draws is on layers that are frozen or switched off. "
            f"Name those to read, {asking_for(','.join(drawn[:20]), request, name)}."
        )
    unlinks = spelt("unlinks", shown)
    if unlinks and len(shown) > 1 and "point" not in request.kinds:
        items.loc[items.Layer == unlinks, "left_out"] = "other_layers"
    return None


def _choose_marks(items: gpd.GeoDataFrame) -> None:
    """Places are drawn as points, or else as circles, or else only as texts."""
    shown = items.left_out.isna()
    if not (marks := shown & (items.entity == "POINT")).any():
        marks = shown & (items.entity == "CIRCLE")
        items.loc[marks, "geometry"] = items.geometry[marks].centroid
    if marks.any():
        items.loc[shown & items.Text.notna(), "left_out"] = "annotation"


def _report(items: gpd.GeoDataFrame, name: str) -> None:
    told = []
    for reason, words in _REASONS.items():
        if len(rows := items[items.left_out == reason]):
            which = rows.Layer if reason in _HIDDEN_LAYER else rows.entity if reason == "unreadable" else []
            names = ", ".join(pd.Series(which).value_counts().index[:8])
            told.append(f"{len(rows):,} {words}" + (f" ({names})" if names else ""))
    if told:
        unreadable = (items.left_out == "unreadable").any()
        remedy = " To read the last, bind or explode them in the CAD program." if unreadable else ""
        progress.warn(f"{name}: items left out: {'; '.join(told)}.{remedy}")


def _filled(shape: shapely.Geometry) -> shapely.Geometry:
    """Where only polygons will do, a closed outline is one."""
    closed = shape.geom_type == "LineString" and shape.is_closed and len(shape.coords) > 3
    return shapely.Polygon(shape.coords) if closed else shape
