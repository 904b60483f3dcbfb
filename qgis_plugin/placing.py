"""Where a town that grows from nothing is to lie."""

from __future__ import annotations

from typing import Any

from qgis import core, utils

from .call import Call
from .catalogue import Tool
from .main_thread import in_main_thread
from .options import crs_text


def take_place(tool: Tool, arguments: dict[str, Any], call: Call, *, on_a_map: bool) -> dict[str, Any] | None:
    """The point and CRS that the engine is to move the result to, taken out of the tool's `arguments`."""
    if tool.group != "Grow":
        return None
    origin = tool.parameter("origin")
    if "origin" in arguments and origin.picker:  # the generator has no such option of its own
        middle = arguments.pop("origin")
        if on_a_map:
            call.feedback.pushWarning(f"'{origin.label}' is not used, as the input layers say where to grow.")
            return None
        crs, arguments["crs"] = arguments.get("crs") or "none", None
        return {"middle": middle, "crs": crs}
    if on_a_map or "origin" in arguments or "crs" in arguments or not utils.iface:
        return None
    return in_main_thread(_middle_of_canvas)


def _middle_of_canvas() -> dict[str, Any]:
    canvas = utils.iface.mapCanvas()
    crs, middle = canvas.mapSettings().destinationCrs(), canvas.center()
    if crs.isValid() and not crs.bounds().isEmpty() and not _is_on_the_earth(middle, crs):
        to_canvas = core.QgsCoordinateTransform(_degrees(), crs, core.QgsProject.instance())
        middle = to_canvas.transform(crs.bounds().center())
    return {"middle": [middle.x(), middle.y()], "crs": crs_text(crs) or "none"}


def _is_on_the_earth(point: Any, crs: Any) -> bool:
    """The canvas of a new project, or one panned too far, may be nowhere."""
    try:
        place = core.QgsCoordinateTransform(crs, _degrees(), core.QgsProject.instance()).transform(point)
    except core.QgsCsException:
        return False
    return bool(abs(place.x()) <= 180 and abs(place.y()) < 90)


def _degrees() -> Any:
    return core.QgsCoordinateReferenceSystem("EPSG:4326")
