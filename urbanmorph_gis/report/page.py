"""The HTML report: sections of figures, pictures and tables on one page that needs no network."""

import base64
import hashlib
import math
import numbers
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import jinja2

from urbanmorph_gis import __version__
from urbanmorph_gis.report.atlas import Atlas
from urbanmorph_gis.report.charts import Chart

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Fact:
    """A figure, and a plain sentence on what it means."""

    label: str
    value: Any
    meaning: str
    unit: str = ""


@dataclass(frozen=True)
class Picture:
    """A map or plot. Two stand side by side, unless `wide`."""

    figure: "Chart | Figure"
    caption: str
    wide: bool = False


@dataclass(frozen=True)
class Table:
    """Rows of values; those at the positions `marked` stand out."""

    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[Any]]
    marked: Sequence[int] = ()


@dataclass(frozen=True)
class Section:
    """One part of a report. All its text is shown as text, never as HTML."""

    title: str
    text: str = ""
    facts: Sequence[Fact] = ()
    pictures: Sequence[Picture] = ()
    tables: Sequence[Table] = ()
    atlas: Atlas | None = None


def render(title: str, sections: Sequence[Section], *, lead: str = "", warnings: Sequence[str] = ()) -> str:
    """The whole page."""
    script = (
        Path(__file__).with_name("atlas.js").read_text("utf-8") if any(one.atlas for one in sections) else ""
    )
    return _template().render(
        title=title, lead=lead, sections=sections, warnings=warnings, version=__version__, script=script
    )


@cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("urbanmorph_gis.report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(shown=shown, embedded=_embedded, digest=_digest)
    # The order of the palettes is that of their menu.
    environment.policies["json.dumps_kwargs"] = {"allow_nan": False}
    return environment.get_template("page.html")


def shown(value: Any) -> str:
    """A value as a reader wants it.

    >>> [shown(value) for value in (12345, 0.80234, 22.34, 1234.5, None)]
    ['12,345', '0.802', '22.3', '1,234', 'n/a']
    """
    if isinstance(value, bool):
        return "yes" if value else "no"
    if value is None or (isinstance(value, numbers.Real) and not math.isfinite(value)):
        return "n/a"
    if not isinstance(value, numbers.Real):
        return str(value)
    return f"{value:,.0f}" if abs(float(value)) >= 100 else f"{value:.3g}"


def _embedded(figure: "Chart | Figure") -> str:
    if isinstance(figure, Chart):
        return "data:image/svg+xml;base64," + base64.b64encode(figure.svg().encode()).decode()
    from urbanmorph_gis.report.figures import image_bytes  # noqa: PLC0415 (matplotlib is slow to load)

    return "data:image/png;base64," + base64.b64encode(image_bytes(figure)).decode()


def _digest(script: str) -> str:
    return base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
