"""Isovists from chosen viewpoints."""

from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from urbanmorph_gis import progress
from urbanmorph_gis.analysis.axial.shapes import polygons_in, usual_width
from urbanmorph_gis.analysis.visibility.isovists import isovists
from urbanmorph_gis.analysis.visibility.space import locate
from urbanmorph_gis.arrays import Floats, Geometries
from urbanmorph_gis.maps.open_space import OpenSpace
from urbanmorph_gis.maps.viewpoints import Viewpoints

_ON_A_WALL = 1e-4  # of the usual width: 1 mm in a 10 m street
_PROBLEMS = {
    "not_in_open_space": "Viewpoints that are inside a wall, or otherwise off the `open_space` layer, have "
    "no isovist: {:,}. For open ground beyond its edge, give a --boundary. For a closed room, give a point "
    "in it with --start X,Y.",
    "no_direction": "Viewpoints with no direction have no isovist: {:,}.",
}


@dataclass(frozen=True)
class Isovists:
    """A polygon in metres, or None, and a value of each column for each viewpoint."""

    plan: OpenSpace
    viewpoints: Viewpoints
    polygons: Geometries
    columns: dict[str, Any]

    @property
    def summary(self) -> dict[str, Any]:
        area, source = self.columns["area_m2"], self.viewpoints.source
        measured = area[np.isfinite(area)]
        return {
            "isovists": len(measured),
            "viewpoints": len(area),
            "mean_area_m2": measured.mean() if len(measured) else None,
            "problems": pd.Series(self.columns["problem"]).value_counts().sort_index().to_dict(),
            **({"viewpoint_input": source[0].counts()} if source else {}),
            **self.plan.details,
        }

    def layers(self) -> dict[str, gpd.GeoDataFrame]:
        inputs, viewpoints = self.plan.inputs, self.viewpoints
        columns = viewpoints.columns | self.columns
        shapes = inputs.layer(self.polygons, "polygon", columns, fields_of=viewpoints.source)
        # Rounding to the input's coordinates can fold a hair-thin ray of sight over itself.
        outlines = np.array(shapes.geometry)
        for row in np.flatnonzero(~shapely.is_valid(outlines) & ~shapely.is_missing(outlines)):
            parts = polygons_in(shapely.make_valid(outlines[row], method="structure"))
            outlines[row] = parts[np.argmax(shapely.area(parts))] if len(parts) else outlines[row]
        shapes.geometry = gpd.GeoSeries(outlines, crs=shapes.crs)
        points = inputs.layer(viewpoints.points, "point", columns, fields_of=viewpoints.source)
        return {"isovists": shapes, "viewpoints": points, "open_space": self.plan.layer()}


def isovists_from(
    plan: OpenSpace, viewpoints: Viewpoints, directions: Floats, field_of_view: float, reach: float
) -> Isovists:
    """The view from each point, in the `directions` if it is not all round."""
    count, partial = len(viewpoints.points), field_of_view < 360
    problem, polygons = np.full(count, "no_geometry", object), np.full(count, None, object)
    given = np.flatnonzero(~shapely.is_missing(viewpoints.points))
    places = shapely.get_coordinates(viewpoints.points)
    eyes, triangles, on_wall = locate(plan.space, places, _ON_A_WALL * usual_width(plan.polygons))
    problem[given] = np.where(on_wall, "on_wall", "")
    problem[given[triangles < 0]] = "not_in_open_space"
    aimless = partial & ~np.isfinite(directions[given]) & (triangles >= 0)
    problem[given[aimless]] = "no_direction"
    for kind, message in _PROBLEMS.items():
        if found := np.count_nonzero(problem == kind):
            progress.warn(message.format(found) + " The field `problem` marks them.")

    able = (triangles >= 0) & ~aimless
    seeing = given[able]
    facing = directions[seeing] if partial else None
    measures, polygons[seeing] = isovists(
        plan.space,
        eyes[able],
        triangles[able],
        reach,
        directions=facing,
        field_of_view=field_of_view,
        outlines=True,
    )
    columns: dict[str, Any] = {"facing": directions % 360} if partial else {}
    for name, values in measures.items():
        columns[name] = np.full(count, np.nan)
        columns[name][seeing] = values
    columns["problem"] = pd.array(np.where(problem == "", np.array(None), problem), "string")
    return Isovists(plan, viewpoints, polygons, columns)
