"""An input layer taken apart into plain geometries, with account kept of every row."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from urbanmorph_gis import progress
from urbanmorph_gis.arrays import Floats, Geometries, Ints
from urbanmorph_gis.errors import InputError
from urbanmorph_gis.io.fields import distinct_names
from urbanmorph_gis.io.tables import Request

KINDS = ("point", "line", "polygon")
# Why a row, or a part of one, is left out, as told to the user.
LEFT_OUT = {
    "no_geometry": "have no geometry",
    "bad_coordinates": "have coordinates that are not numbers, or impossibly large",
    "other_geometry": "are not {kind}s, or have parts that are not",
}
_FIRST_COLLECTION_TYPE = 4
# Some programs write the largest float for a missing value.
_LARGEST_COORDINATE = 1e15


@dataclass(frozen=True)
class Features:
    """One input layer.

    Attributes:
        name: What to call it in messages.
        table: Every row that was chosen, as given, in its own CRS, on its own index.
        kind: "point", "line" or "polygon".
        geometries: The single-part, flat, valid geometries of that kind, in metres.
        rows: For each geometry, the position of its row in `table`; ascending.
        remarks: Positions of the rows left out (`LEFT_OUT`) or changed ("multi_part", "has_z", "repaired").
        passed_over: How many of the input's items are not in `table`, by reason.
        positions: Where each row of `table` stands in the input, if --where left some out.
        request: What its reader was asked for, which tells the layer that it came from.
    """

    name: str
    table: gpd.GeoDataFrame
    kind: str
    geometries: Geometries
    rows: Ints
    remarks: Mapping[str, Ints]
    passed_over: Mapping[str, int] = dataclasses.field(default_factory=dict)
    positions: Ints | None = None
    request: Request | None = None

    def counts(self) -> dict[str, int]:
        """What became of the rows, for the summary's `input` section."""
        remarked = {remark: len(rows) for remark, rows in self.remarks.items() if len(rows)}
        passed_over = {reason: count for reason, count in self.passed_over.items() if count}
        rows = len(self.table) + sum(passed_over.values())
        return {
            "rows": rows,
            "used": int(np.count_nonzero(np.bincount(self.rows))),
            **passed_over,
            **remarked,
        }

    def without(self, rows: Ints, reason: str) -> "Features":
        """The same, but for the rows at these positions, which are counted under `reason`."""
        kept = np.setdiff1d(np.arange(len(self.table)), rows)
        stays = np.isin(self.rows, kept)
        return dataclasses.replace(
            self,
            table=self.table.iloc[kept],
            geometries=self.geometries[stays],
            rows=np.searchsorted(kept, self.rows[stays]),
            remarks={why: np.flatnonzero(np.isin(kept, some)) for why, some in self.remarks.items()},
            passed_over={**self.passed_over, reason: len(self.table) - len(kept)},
            positions=self.source_rows(kept),
        )

    def source_rows(self, rows: Ints) -> Ints:
        """Positions in `table` as positions in the input. -1 stays."""
        return rows if self.positions is None else np.where(rows < 0, rows, self.positions[rows])

    def whole_rows(self) -> tuple[Ints, Geometries]:
        """The positions of the rows that are used, and for each one multi-part geometry."""
        rows, owner = np.unique(self.rows, return_inverse=True)
        gather = {
            "point": shapely.multipoints,
            "line": shapely.multilinestrings,
            "polygon": shapely.multipolygons,
        }
        wholes = gather[self.kind](self.geometries, indices=owner)
        if self.kind == "polygon":
            # Parts that are valid one by one can still overlap.
            overlapping = np.flatnonzero(~shapely.is_valid(wholes))
            wholes[overlapping] = shapely.make_valid(wholes[overlapping], method="structure")
        return rows, wholes

    def by_row(self) -> Geometries:
        """For a layer of lines, one geometry in metres for each row; None where it has no line."""
        whole = np.full(len(self.table), None, dtype=object)
        several = np.bincount(self.rows)[self.rows] > 1
        whole[self.rows[~several]] = self.geometries[~several]
        if several.any():
            shapely.multilinestrings(self.geometries[several], indices=self.rows[several], out=whole)
        return whole

    def field(self, name: str, option: str) -> pd.Series:
        """The values of the field that `option` named, one for each geometry."""
        fields = [column for column in self.table.columns if column != self.table.geometry.name]
        matches = [name] if name in fields else [f for f in fields if str(f).lower() == name.lower()]
        if len(matches) != 1:
            known = ", ".join(map(str, fields)) or "none"
            raise InputError(f"{self.name} has no field {name!r}. Give {option} one of its fields: {known}.")
        return self.table[matches[0]].iloc[self.rows].reset_index(drop=True)

    def amounts(self, name: str, option: str, needed: Ints) -> Floats:
        """Each row's amount, from the field that `option` named. Only the `needed` rows must have one."""
        amounts = self.numbers(name, option)
        sound = np.isfinite(amounts) & (amounts >= 0)
        if len(bad := needed[~sound[needed]]):
            raise InputError(
                f"{self.name}: the field {name!r} is empty, negative or not a number in {len(bad):,} rows, "
                f"first in row {bad[0]} (counting from 0). Fill them in; 0 gives a row no weight."
            )
        return np.where(sound, amounts, 0)

    def numbers(self, name: str, option: str) -> Floats:
        """Each row's value in the field that `option` named; NaN if it is no number, or is not used."""
        values, numbers = self.field(name, option), np.full(len(self.table), np.nan)
        if values.dtype.kind in "mM":
            values = values.astype("string")
        numbers[self.rows] = pd.to_numeric(values, errors="coerce").to_numpy(float, na_value=np.nan)
        return numbers

    def fields(self, rows: Ints | None, columns: Mapping[str, Any]) -> pd.DataFrame:
        """The input's fields at positions `rows` (-1: all NULL; None: every row), then `columns`.

        An input field that has the name of one of ours is kept under a numbered name. A column
        `source_row` is given as positions in `table`, and comes back as positions in the input.
        """
        if "source_row" in columns and self.positions is not None:
            own = pd.Series(columns["source_row"])
            renumbered = self.source_rows(own.fillna(-1).to_numpy(np.int64))
            columns = {**columns, "source_row": own.where(own.isna(), renumbered)}
        given = pd.DataFrame(self.table.drop(columns=self.table.geometry.name))
        if rows is not None:
            given = given.reset_index(drop=True)
            if (rows < 0).any():
                # Plain integers and booleans cannot hold NULL.
                for name in given.select_dtypes(["integer", "bool"]):
                    given[name] = given[name].convert_dtypes()
            given = given.reindex(rows).reset_index(drop=True)
        names = [str(name) for name in given.columns]
        given.columns = distinct_names(names, taken=[*columns, "geometry"])
        if renamed := [
            f"{old} as {new}" for old, new in zip(names, given.columns, strict=True) if old != new
        ]:
            progress.warn(f"{self.name}: fields whose names are taken are kept: {', '.join(renamed)}.")
        ours = pd.DataFrame({name: getattr(values, "array", values) for name, values in columns.items()})
        ours.index = given.index if columns else ours.index
        return pd.concat([given, ours], axis=1) if columns else given

    def with_columns(self, columns: Mapping[str, Any]) -> gpd.GeoDataFrame:
        """Every input row, with its own geometry and index, and `columns` added."""
        return gpd.GeoDataFrame(self.fields(None, columns), geometry=self.table.geometry.array)


def take_apart(
    table: gpd.GeoDataFrame, kinds: Sequence[str], name: str, *, allow_empty: bool, outlines: bool = False
) -> Features:
    """Keep the geometries of one kind, still in the table's CRS, and warn of the rest.

    Of several `kinds`, the one that most rows have is kept. With `outlines`, polygons are read as lines.
    """
    whole = np.asarray(table.geometry.array, dtype=object)
    absent = shapely.is_missing(whole) | shapely.is_empty(whole)
    parts, rows = _single_parts(whole[~absent], np.flatnonzero(~absent))
    if outlines:
        areas = shapely.get_dimensions(parts) == KINDS.index("polygon")
        parts[areas] = shapely.boundary(parts[areas])
        parts, rows = _single_parts(parts, rows)
    dimensions = shapely.get_dimensions(parts)
    tally = {kind: int((dimensions == KINDS.index(kind)).sum()) for kind in KINDS}
    kind = max(kinds, key=lambda kind: tally[kind])
    wanted = dimensions == KINDS.index(kind)
    remarks = {"no_geometry": np.flatnonzero(absent), "other_geometry": np.unique(rows[~wanted])}
    parts, rows = parts[wanted], rows[wanted]

    coordinates, owner = shapely.get_coordinates(parts, return_index=True)
    broken = np.zeros(len(parts), dtype=bool)
    broken[owner[~(np.abs(coordinates) < _LARGEST_COORDINATE).all(axis=1)]] = True
    remarks["bad_coordinates"] = np.unique(rows[broken])
    parts, rows = parts[~broken], rows[~broken]
    remarks["multi_part"] = np.unique(rows[1:][rows[1:] == rows[:-1]])
    raised = shapely.has_z(parts)
    remarks["has_z"] = np.unique(rows[raised])
    parts[raised] = shapely.force_2d(parts[raised])
    if kind == "polygon":
        parts, rows, remarks["repaired"] = _valid_polygons(parts, rows, name)

    if not len(parts) and not (allow_empty and absent.all()):
        raise InputError(_nothing_to_use(name, kinds, tally))
    for reason, words in LEFT_OUT.items():
        if count := len(remarks[reason]):
            partly = int(np.isin(remarks[reason], rows).sum())
            rest = f" {partly:,} of them also hold sound {kind}s, which are measured." if partly else ""
            progress.warn(
                f"{name}: {count:,} of {len(table):,} rows {words.format(kind=kind)}; not measured.{rest}"
            )
    return Features(name, table, kind, parts, rows, remarks)


def _single_parts(geometries: Geometries, rows: Ints) -> tuple[Geometries, Ints]:
    while (shapely.get_type_id(geometries) >= _FIRST_COLLECTION_TYPE).any():
        geometries, owner = shapely.get_parts(geometries, return_index=True)
        rows = rows[owner]
    present = ~shapely.is_empty(geometries)
    return geometries[present], rows[present]


def _valid_polygons(polygons: Geometries, rows: Ints, name: str) -> tuple[Geometries, Ints, Ints]:
    invalid = ~shapely.is_valid(polygons)
    repaired = np.unique(rows[invalid])
    if len(repaired):
        polygons[invalid] = shapely.make_valid(polygons[invalid], method="structure", keep_collapsed=False)
        polygons, rows = _single_parts(polygons, rows)
        lost = len(np.setdiff1d(repaired, rows))
        flat = f" {lost:,} of them had no area and are left out." if lost else ""
        progress.warn(f"{name}: {len(repaired):,} invalid polygons were repaired.{flat}")
    return polygons, rows, repaired


def _nothing_to_use(name: str, kinds: Sequence[str], tally: Mapping[str, int]) -> str:
    wanted = " or ".join(f"{kind}s" for kind in kinds)
    found = " and ".join(f"{kind}s" for kind in KINDS if tally[kind] and kind not in kinds)
    if "line" in kinds and tally["polygon"]:
        remedy = "Give street centre lines. For polygons use `axial`, or `rasterise` and then `vectorise`."
    elif tuple(kinds) == ("point",) and found:
        remedy = "Unlinks and other marks must be points: put one on each, as QGIS's Centroids does."
    else:
        remedy = "Check that this is the right file and layer."
    return f"{name} has no {wanted}{f', only {found}' if found else ''}. {remedy}"
