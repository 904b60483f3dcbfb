"""What every tool returns."""

import math
from collections.abc import Mapping, Sequence
from importlib import import_module
from pathlib import Path
from typing import Any

from geopandas import GeoDataFrame
from pandas import DataFrame

from urbanmorph_gis import progress
from urbanmorph_gis.io.raster_data import Raster
from urbanmorph_gis.toolkit.description import Layer, OutputKind
from urbanmorph_gis.toolkit.options import FilePath
from urbanmorph_gis.toolkit.saving import check_destinations, save
from urbanmorph_gis.wording import PythonWording


class Result:
    """A tool's layers and figures.

    A layer or table is also `result["edges"]` and `result.edges`. A notebook shows its map and figures.

    Attributes:
        summary: The figures, as plain values fit for JSON. An undefined figure is None.
        layers: GeoDataFrames by name, in the input's CRS. The first is the main one.
        raster: The raster, from a tool that makes one.
        tables: DataFrames by name.
        report: The HTML report, from a tool that makes one.
        files: The content of files that options asked for, by the option's name.
    """

    def __init__(
        self,
        summary: Mapping[str, Any],
        *,
        layers: Mapping[str, GeoDataFrame] | None = None,
        raster: Raster | None = None,
        tables: Mapping[str, DataFrame] | None = None,
        report: str | None = None,
        files: Mapping[str, bytes] | None = None,
    ) -> None:
        self.summary: dict[str, Any] = plain(summary)
        self.layers = dict(layers or {})
        self.raster = raster
        self.tables = dict(tables or {})
        self.report = report
        self.files = dict(files or {})
        self._output: OutputKind = "vector"
        self._declared: Sequence[Layer] = ()
        self._inputs: Sequence[Path] = ()

    def write(self, path: FilePath, *, overwrite: bool = False) -> list[Path]:
        """Write what the command's `-o` would, and return the files written."""
        target = Path(path).expanduser()
        kind, inputs = self._output, self._inputs
        with progress.worded(PythonWording("", [str(target)])):
            check_destinations(kind, target, [], inputs, overwrite=overwrite)
            return save(self, kind, target, {}, inputs, overwrite=overwrite, declared=self._declared)

    def _declare(
        self, output: OutputKind, layers: Sequence[Layer], inputs: Sequence[Path], warnings: list[str]
    ) -> None:
        self._output, self._declared, self._inputs = output, layers, inputs
        # The list is shared, so that warnings given while saving reach the summary too.
        self.summary["warnings"] = warnings

    def __getitem__(self, name: str) -> GeoDataFrame:
        return {**self.tables, **self.layers}[name]

    def __getattr__(self, name: str) -> GeoDataFrame:
        held = {**vars(self).get("tables", {}), **vars(self).get("layers", {})}
        if name not in held:
            raise AttributeError(f"This result has no {name!r}. It holds: {', '.join(held) or 'no layers'}.")
        return held[name]

    def _repr_html_(self) -> str:
        # The one call that runs up the layout. Only a notebook makes it, and it loads the drawing libraries.
        return str(import_module("urbanmorph_gis.report.notebook").framed(self, self._declared))

    def __repr__(self) -> str:
        sizes = {name: len(rows) for name, rows in {**self.layers, **self.tables}.items()}
        return f"Result(rows={sizes}, summary={list(self.summary)})"


def plain(value: Any) -> Any:
    """Turn numpy values into Python's, and NaN or infinity into None.

    >>> plain({"a": (1, float("nan"))})
    {'a': [1, None]}
    """
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value
