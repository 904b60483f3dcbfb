"""A report's large map: what it holds, packed for `atlas.js`, which draws it. All is in metres."""

import base64
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import shapely
from numpy.typing import ArrayLike

from urbanmorph_gis.arrays import Bools, Floats, Geometries
from urbanmorph_gis.io.qml import FADED
from urbanmorph_gis.toolkit.styles import CHANGE_COLOURS, change_steps

# The share of the lines below each change of colour. Few lines carry most routes, so few are red for those.
_BREAKS = {
    "rank": (0.1, 0.25, 0.45, 0.65, 0.8, 0.92),
    "reversed": (0.08, 0.2, 0.35, 0.55, 0.75, 0.9),
    "peak": (0.4, 0.6, 0.75, 0.85, 0.93, 0.98),
}
BLUE_TO_RED = ("#2438a8", "#2b9fd9", "#43b86b", "#e8c62e", "#f07d22", "#d21f1f")
_PALETTES = {
    "Blue to red": BLUE_TO_RED,
    "Safe for colour blindness": ("#d9c93f", "#6fbf5a", "#21918c", "#3b528b", "#440154"),
}
_STEPS_ACROSS = 2**20


@dataclass(frozen=True)
class Theme:
    """One way to colour a sheet.

    Attributes:
        measure: Its name in words. Themes of one measure differ in `radius`, such as "800 m".
        ends: Words for the lowest and the highest values.
        scale: Colours go by rank, by rank reversed, by rank with few at the top, or both ways from no change.
        faint: The lines whose values are in doubt, and why.
    """

    measure: str
    values: Floats
    meaning: str
    radius: str = ""
    ends: tuple[str, str] = ("Low", "High")
    scale: Literal["rank", "reversed", "peak", "change"] = "rank"
    faint: tuple[Bools, str] | None = None


@dataclass(frozen=True)
class Sheet:
    """Lines, points or polygons, the ways to colour them, and what to call each when it is pointed at."""

    shapes: Geometries
    themes: Sequence[Theme]
    names: Sequence[str] | Geometries = ()


@dataclass(frozen=True)
class Mark:
    """Lines that are drawn over every theme, or `beneath` it."""

    label: str
    lines: Geometries
    colour: str
    width: float = 4
    dashed: bool = False
    beneath: bool = False


@dataclass(frozen=True)
class Atlas:
    """It opens at the first theme, framed on the points `around` or else on everything."""

    sheets: Sequence[Sheet]
    marks: Sequence[Mark] = ()
    buildings: Geometries | None = None
    around: Floats | None = None

    def packed(self) -> dict[str, Any]:
        """Fit for JSON."""
        box = shapely.total_bounds(
            np.concatenate([one.shapes for one in self.sheets] + [m.lines for m in self.marks])
        )
        step = max(float((box[2:] - box[:2]).max()), 1e-6) / _STEPS_ACROSS

        def drawn(shapes: Geometries) -> dict[str, Any]:
            parts, owner = shapely.get_parts(shapes, return_index=True)
            if is_area := bool((shapely.get_dimensions(parts) == 2).any()):
                parts, polygon = shapely.get_rings(shapely.orient_polygons(parts), return_index=True)
                owner = owner[polygon]
            points = np.rint((shapely.get_coordinates(parts) - box[:2]) / step)
            moves, sizes = np.diff(points, axis=0, prepend=0), shapely.get_num_coordinates(parts)
            return {
                "moves": _packed(moves, "<i4"),
                "sizes": _packed(sizes, "<i4"),
                "owners": _packed(owner, "<i4"),
                "areAreas": is_area,
            }

        return {
            "metres": step,
            "frame": ((framed_on(self.around, box).reshape(2, 2) - box[:2]) / step).ravel().tolist(),
            "palettes": _PALETTES,
            "changeColours": CHANGE_COLOURS,
            "faded": FADED,
            "buildings": drawn(np.empty(0, object) if self.buildings is None else self.buildings),
            "marks": [{**vars(mark), "lines": drawn(mark.lines)} for mark in self.marks if len(mark.lines)],
            "sheets": [
                {
                    "shapes": drawn(sheet.shapes),
                    "themes": list(map(_theme, sheet.themes)),
                    **_names(sheet.names),
                }
                for sheet in self.sheets
            ],
        }


def framed_on(points: Floats | None, bounds: Floats) -> Floats:
    """The part of `bounds` that lies round the points; with none, all of it."""
    if points is None:
        return bounds
    margin = np.ptp(points, axis=0).max() / 20 + 100
    low, high = points.min(axis=0) - margin, points.max(axis=0) + margin
    return np.append(np.maximum(low, bounds[:2]), np.minimum(high, bounds[2:]))


def _theme(theme: Theme) -> dict[str, Any]:
    values = np.asarray(theme.values, np.float32)
    known = values[np.isfinite(values)]
    if theme.scale == "change":
        steps = change_steps(known.astype(float))
        breaks = [-step for step in steps[::-1]] + steps
    else:
        found = np.quantile(known, _BREAKS[theme.scale], method="lower") if len(known) else known
        breaks = np.unique(found[found < known.max(initial=-np.inf)]).tolist()
    faint = theme.faint if theme.faint and theme.faint[0].any() else None
    return {
        **vars(theme),
        "values": _packed(values, "<f4"),
        "breaks": breaks,
        "faint": faint and {"rows": _packed(faint[0], "<i4"), "why": faint[1]},
    }


def _names(names: Sequence[str] | Geometries) -> dict[str, Any]:
    numbers = {name: number for number, name in enumerate(dict.fromkeys(names))}
    return {"names": list(numbers), "named": _packed([numbers[name] for name in names], "<i4")}


def _packed(values: ArrayLike, dtype: str) -> str:
    return base64.b64encode(zlib.compress(np.asarray(values).astype(dtype).tobytes(), 1)).decode()
