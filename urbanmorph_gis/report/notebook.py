"""A result as a notebook shows it: its report, or else a map and its figures."""

import html
from collections.abc import Sequence

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from urbanmorph_gis.io.frame import frame_for
from urbanmorph_gis.io.raster_data import Raster
from urbanmorph_gis.maps.names import street_names
from urbanmorph_gis.report import figures
from urbanmorph_gis.report.atlas import Atlas, Sheet, Theme
from urbanmorph_gis.report.page import Picture, Section, Table, render
from urbanmorph_gis.toolkit.description import Layer
from urbanmorph_gis.toolkit.saving import Saved
from urbanmorph_gis.toolkit.styles import geometry_of, heading, measures_of


def framed(result: Saved, declared: Sequence[Layer]) -> str:
    """A frame keeps the page's styles and script apart from the notebook's."""
    page = html.escape(result.report or _page(result, declared))
    style = "width: 100%; height: 52rem; border: 0"
    return f'<iframe srcdoc="{page}" sandbox="allow-scripts" style="{style}"></iframe>'


def _page(result: Saved, declared: Sequence[Layer]) -> str:
    drawn = [(one, result.layers[one.name]) for one in declared if len(result.layers.get(one.name, ()))]
    sheets = [_sheet(table, one) for one, table in drawn[:1]]
    pictures = [] if sheets or result.raster is None else [_picture(result.raster)]
    flat = pd.json_normalize(result.summary, sep=": ").iloc[0]
    rows = [(key.replace("_", " "), value) for key, value in flat.items() if not isinstance(value, list)]
    section = Section(
        "",
        pictures=pictures,
        tables=[Table("Figures", ("", "Value"), rows)],
        atlas=Atlas(sheets) if sheets else None,
    )
    return render("", [section], warnings=result.summary.get("warnings", ()))


def _sheet(table: gpd.GeoDataFrame, declared: Layer) -> Sheet:
    shapes = np.array(table.geometry.array, object)
    if table.crs is not None:
        shapes = frame_for(shapely.get_coordinates(shapes), table.crs, declared.label).to_metres(shapes)
    kind = ("point", "line", "polygon").index(geometry_of(table, declared))
    shapes[shapely.get_dimensions(shapes) != kind] = None
    fields = [
        name for name in measures_of(table, declared.colour_by) if pd.api.types.is_numeric_dtype(table[name])
    ]
    themes = [
        Theme(
            heading(name),
            table[name].to_numpy(float, na_value=np.nan),
            declared.label,
            scale="reversed" if declared.ramp == "red-blue" and not number else "rank",
        )
        for number, name in enumerate(fields)
    ]
    size = (
        "Area (m²)" if kind == 2 else "Length (m)",
        shapely.area(shapes) if kind == 2 else shapely.length(shapes),
    )
    return Sheet(shapes, themes or [Theme(*size, declared.label)], street_names(table))


def _picture(raster: Raster) -> Picture:
    figure, axes = figures.new_plot(7, 7)
    axes.imshow(
        np.ma.masked_where(raster.bands[0] == raster.nodata, raster.bands[0]),
        cmap="cividis",
        interpolation="nearest",
    )
    axes.set_axis_off()
    return Picture(figure, "The first band, from low in blue to high in yellow.", wide=True)
