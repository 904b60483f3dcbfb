"""Simple charts, laid out here and written as SVG. Loading matplotlib for them would double `analyse`'s time.

Sizes are in points, from the lower left. `figures.draw_chart` gives the same chart in other formats.
"""

import html
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from urbanmorph_gis.arrays import Floats

INK, MUTED, FAINT, ACCENT, BLUE = "#22303c", "#8a97a3", "#d5dbe0", "#c8402f", "#2b6ca3"
Align = Literal["left", "center", "right"]
_ANCHORS = {"left": "start", "center": "middle", "right": "end"}


@dataclass(frozen=True)
class Line:
    points: Floats
    colour: str
    width: float = 1.4
    dashed: bool = False
    filled: bool = False


@dataclass(frozen=True)
class Dots:
    """Rows of x, y and radius."""

    circles: Floats
    colour: str
    opacity: float = 1
    hollow: bool = False


@dataclass(frozen=True)
class Text:
    x: float
    y: float
    words: str
    size: float = 9
    colour: str = INK
    align: Align = "center"
    upright: bool = False


@dataclass(frozen=True)
class Axis:
    """A range, and the label beside its numbers. With no label, it is not drawn."""

    low: float
    high: float
    label: str = ""
    log: bool = False

    @classmethod
    def over(cls, values: ArrayLike, label: str, *, log: bool = False) -> "Axis":
        """A little wider than the finite values."""
        scaled = np.log(values) if log else np.asarray(values, float)
        scaled = scaled[np.isfinite(scaled)] if np.isfinite(scaled).any() else np.zeros(1)
        ends = np.array([scaled.min(), scaled.max()]) + np.array([-0.06, 0.06]) * (np.ptp(scaled) or 1)
        low, high = np.exp(ends) if log else ends
        return cls(low, high, label, log)

    def shares(self, values: ArrayLike) -> Floats:
        """How far along it these lie, from 0 to 1."""
        scale = np.log if self.log else np.asarray
        return np.asarray(
            (scale(np.asarray(values, float)) - scale(self.low)) / (scale(self.high) - scale(self.low))
        )

    def ticks(self) -> Floats:
        """Round numbers.

        >>> Axis(-0.1, 3.3).ticks().tolist(), Axis(4, 90, log=True).ticks().tolist()
        ([0.0, 0.5, 1.0, 1.5, 2.0, 2.5, 3.0], [5.0, 10.0, 20.0, 50.0])
        """
        if self.log and self.high > 4 * self.low:
            powers = 10.0 ** np.arange(np.floor(np.log10(self.low)), np.log10(self.high))
            ticks = np.outer(powers, (1, 2, 5) if self.high < 500 * self.low else 1).ravel()
        else:
            least = (self.high - self.low) / 7
            step = next(
                size for size in 10 ** np.floor(np.log10(least)) * np.array([1, 2, 5, 10]) if size >= least
            )
            ticks = np.arange(np.floor(self.low / step), self.high / step + 1) * step + 0.0
        return np.asarray(ticks[(ticks >= self.low) & (ticks <= self.high)])


@dataclass(frozen=True)
class Chart:
    """A sheet, and what is drawn on it, the lowest first."""

    width: float = 375
    height: float = 280
    marks: list[Line | Dots | Text] = field(default_factory=list)

    def panel(
        self, x: Axis, y: Axis, left: float = 0, right: float | None = None, bottom: float = 0
    ) -> "Panel":
        """A part of the sheet with scales of its own, and their axes."""
        margins = (50 if y.label else 0), (38 if x.label else 0)
        panel = Panel(
            self, x, y, left + margins[0], bottom + margins[1], (right or self.width) - 10, self.height - 8
        )
        panel.draw_axes()
        return panel

    def svg(self) -> str:
        """The content of an SVG file."""
        size = f'width="{1.4 * self.width:.0f}" height="{1.4 * self.height:.0f}"'
        box = f'viewBox="0 {-self.height:g} {self.width:g} {self.height:g}"'
        marks = "".join(tag for mark in self.marks for tag in _tags(mark))
        return f'<svg xmlns="http://www.w3.org/2000/svg" {size} {box} font-family="sans-serif">{marks}</svg>'


@dataclass(frozen=True)
class Panel:
    """Draws on a chart in the units of its axes."""

    chart: Chart
    x: Axis
    y: Axis
    left: float
    bottom: float
    right: float
    top: float

    def placed(self, x: ArrayLike, y: ArrayLike) -> Floats:
        """Rows of points on the sheet. Those that have no value are left out."""
        shares = np.column_stack(np.broadcast_arrays(self.x.shares(x), self.y.shares(y)))
        size = self.right - self.left, self.top - self.bottom
        return np.asarray(shares[np.isfinite(shares).all(axis=1)] * size + (self.left, self.bottom))

    def line(
        self, x: ArrayLike, y: ArrayLike, colour: str, width: float = 1.4, *, dashed: bool = False
    ) -> None:
        points = self.placed(x, y).round(1)
        self.chart.marks.append(
            Line(points[np.diff(points, axis=0, prepend=np.nan).any(axis=1)], colour, width, dashed)
        )

    def area(self, x: ArrayLike, y: ArrayLike, colour: str) -> None:
        self.chart.marks.append(Line(self.placed(x, y), colour, 0, filled=True))

    def dots(
        self,
        x: ArrayLike,
        y: ArrayLike,
        radius: ArrayLike,
        colour: str,
        opacity: float = 1,
        *,
        hollow: bool = False,
    ) -> None:
        """Dots that fall on one spot are drawn once, so a city takes no more room than a town."""
        points = (2 * self.placed(x, y)).round() / 2
        circles = np.column_stack([points, np.broadcast_to(radius, len(points))])
        self.chart.marks.append(Dots(np.unique(circles, axis=0), colour, opacity, hollow))

    def text(
        self,
        at: Sequence[float] | Floats,
        words: str,
        size: float = 9,
        colour: str = INK,
        align: Align = "center",
        shift: tuple[float, float] = (0, 0),
    ) -> None:
        for x, y in self.placed(at[0], at[1]) + shift:
            self.chart.marks.append(Text(x, y, words, size, colour, align))

    def legend(self, entries: Sequence[tuple[str, str]], x: float, y: float) -> None:
        """A dot of each colour with its words, going down from a point on the sheet."""
        for row, (colour, words) in enumerate(entries):
            self.chart.marks.append(Dots(np.array([[x, y - 12 * row, 3]]), colour))
            self.chart.marks.append(Text(x + 8, y - 12 * row, words, 8, align="left"))

    def draw_axes(self) -> None:
        marks, left, bottom = self.chart.marks, self.left, self.bottom
        if self.x.label:
            marks += [Line(np.array([[left, bottom], [self.right, bottom]]), MUTED, 0.8)]
            marks += [Text((left + self.right) / 2, bottom - 28, self.x.label, 10)]
            for tick in self.x.ticks():
                self.line(tick, [self.y.low, self.y.high], FAINT, 0.4)
                self.text((tick, self.y.low), f"{tick:,.10g}", shift=(0, -10))
        if self.y.label:
            marks += [Line(np.array([[left, bottom], [left, self.top]]), MUTED, 0.8)]
            marks += [Text(left - 41, (bottom + self.top) / 2, self.y.label, 10, upright=True)]
            for tick in self.y.ticks():
                self.line([self.x.low, self.x.high], tick, FAINT, 0.4)
                self.text((self.x.low, tick), f"{tick:,.10g}", align="right", shift=(-5, 0))


def _tags(mark: Line | Dots | Text) -> Iterator[str]:
    if isinstance(mark, Line):
        points = " ".join(f"{x:.1f},{-y:.1f}" for x, y in mark.points)
        stroke = (
            f'stroke="{mark.colour}" stroke-width="{mark.width}"' + ' stroke-dasharray="4 3"' * mark.dashed
        )
        yield f'<polyline points="{points}" fill="{mark.colour if mark.filled else "none"}" {stroke}/>'
    elif isinstance(mark, Dots):
        paint = f'fill="white" stroke="{mark.colour}"' if mark.hollow else f'fill="{mark.colour}"'
        yield f'<g {paint} fill-opacity="{mark.opacity}">'
        yield from (f'<circle cx="{x:g}" cy="{-y:g}" r="{radius:.1f}"/>' for x, y, radius in mark.circles)
        yield "</g>"
    else:
        place = f"translate({mark.x:.1f} {-mark.y:.1f}) rotate({-90 * mark.upright})"
        style = (
            f'font-size="{mark.size}" fill="{mark.colour}" text-anchor="{_ANCHORS[mark.align]}" dy=".35em"'
        )
        # XML has no way to write a control character.
        words = html.escape(re.sub(r"[\x00-\x1f]", " ", mark.words))
        yield f'<text transform="{place}" {style}>{words}</text>'
