"""The units of drawings, which have no CRS to give them a scale."""

import math

from affine import Affine
from pyproj import CRS

from urbanmorph_gis.io.frame import Frame
from urbanmorph_gis.io.raster_frame import GridFrame

METRES_IN = {"mm": 0.001, "cm": 0.01, "m": 1.0, "in": 0.0254, "ft": 0.3048}
_WORDS = {
    0.001: "millimetres",
    0.01: "centimetres",
    0.1: "decimetres",
    0.0254: "inches",
    0.3048: "feet",
    0.9144: "yards",
    1000: "kilometres",
    1609.344: "miles",
}


def drawing_frame(unit: float) -> Frame:
    """The frame of a drawing whose unit is this many metres."""
    if unit == 1:
        return Frame()
    return GridFrame(None, None, lambda xy: xy * unit, lambda xy: xy / unit, Affine.scale(1 / unit))


def unit_of(crs: CRS) -> float | None:
    """The metres in one unit of a CRS; None for degrees."""
    return None if crs.is_geographic else float(crs.axis_info[0].unit_conversion_factor)


def same_unit(one: float | None, other: float) -> bool:
    """Whether two units agree. The survey foot counts as a foot."""
    return one is not None and math.isclose(one, other, rel_tol=1e-5)


def is_non_earth(crs: CRS) -> bool:
    """Whether this is what MapInfo puts in place of a CRS, whose unit is often only the program's default."""
    return bool(crs.is_engineering and crs.name.lower() == "nonearth")


def doubt_about(name: str, declared: float, taken: str, *, crs_stated: bool) -> str:
    """The warning for a drawing that declares a unit, in metres, and is read as `taken` all the same."""
    word = next((word for unit, word in _WORDS.items() if same_unit(declared, unit)), None)
    option = next((key for key, unit in METRES_IN.items() if same_unit(declared, unit)), None)
    remedy = (
        f"pass --units {option}{' and leave out --crs' * crs_stated}"
        if option
        else "scale it to metres first"
    )
    return (
        f"{name} declares {word or f'a unit of {declared:g} m'}, but such settings are often wrong, so it "
        f"is read as {taken}. If the file is right, {remedy}. If it is in metres, --units m says so."
    )
