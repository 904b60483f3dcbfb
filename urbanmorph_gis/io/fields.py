"""Field names and values that every output format can hold."""

import json
import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
import shapely

SHAPEFILE_NAME_BYTES = 10
# A name that starts with a key is shortened so: integration_400 becomes int_400.
SHORT_NAMES = {
    "amount": "amt",
    "angular_mean_depth": "ang_md",
    "angular_step_depth": "ang_step",
    "choice": "ch",
    "closeness": "clo",
    "connectivity": "conn",
    "controllability": "ctrlabil",
    "cut_short": "cut",
    "entropy": "ent",
    "gravity": "grav",
    "harmonic": "harm",
    "integration": "int",
    "mean_depth": "md",
    "mean_topo_distance": "mean_topo",
    "metric_mean_depth": "met_md",
    "metric_step_depth": "met_step",
    "node_count": "nc",
    "p_integration": "pint",
    "predicted_held_out_area": "pred_area",
    "predicted_held_out": "pred_gate",
    "predicted_high": "pred_high",
    "predicted_low": "pred_low",
    "relative_connectivity": "rel_conn",
    "relative_continuity": "rel_cont",
    "relative_depth": "rel_depth",
    "relativised_entropy": "rent",
    "straightness": "str",
    "teklenburg_integration": "tint",
    "topo_distance": "topo_dist",
    "total_depth": "td",
    "total_weight": "tw",
    "weighted_choice": "wch",
    "weighted_depth": "wtd",
    "weighted_harmonic": "wharm",
    "weighted_integration": "wint",
    "weighted_mean_depth": "wmd",
    "weighted_topo_distance": "wtopo_dist",
}
_STORABLE = {"string", "bytes", "boolean", "integer", "floating", "date", "datetime", "time"}


def distinct_names(names: Iterable[str], taken: Iterable[str] = (), limit: int | None = None) -> list[str]:
    """Number the names that repeat, ignoring case, or are taken. `limit` is a length in bytes.

    >>> distinct_names(["name", "NAME", "depth"], taken=["depth"])
    ['name', 'NAME_1', 'depth_1']
    """
    names = list(names)
    used = {name.lower() for name in taken}
    # A name that is fine as it stands keeps it, wherever it comes in the order.
    reserved = {name.lower() for name in names}
    chosen = []
    for name in names:
        candidate, number = _cut(name, limit), 0
        while candidate.lower() in used or (candidate != name and candidate.lower() in reserved):
            number += 1
            candidate = _cut(name, limit and limit - len(f"_{number}")) + f"_{number}"
        used.add(candidate.lower())
        chosen.append(candidate)
    return chosen


def _cut(name: str, limit: int | None) -> str:
    return name.encode()[:limit].decode(errors="ignore")


def shapefile_names(names: Iterable[str]) -> list[str]:
    """Distinct names of at most ten bytes.

    >>> shapefile_names(["integration_400", "integration_800", "description_a", "description_b"])
    ['int_400', 'int_800', 'descriptio', 'descript_1']
    """
    return distinct_names(map(_abbreviated, names), limit=SHAPEFILE_NAME_BYTES)


def _abbreviated(name: str) -> str:
    for long, short in SHORT_NAMES.items():
        if name.startswith(f"{long}_") or (name == long and len(name) > SHAPEFILE_NAME_BYTES):
            name = short + name[len(long) :]
            break
    return re.sub(r"[ :.]", "_", name)


def storable(column: pd.Series) -> pd.Series:
    """A column of one plain type. Lists, geometries and mixed values become text; infinity, NULL."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        column = column.astype(object)
    if column.dtype.kind == "f":
        return column.replace([np.inf, -np.inf], np.nan)
    if column.dtype.name == "geometry":
        return pd.Series(shapely.to_wkt(column.array, rounding_precision=-1), column.index, dtype="string")
    if column.dtype.kind in "mc":
        return column.astype("string")
    if column.dtype != object:
        return column
    inferred = pd.api.types.infer_dtype(column, skipna=True)
    if inferred in ("mixed-integer-float", "decimal"):
        return column.astype(float)
    if inferred in _STORABLE and column.notna().any():
        return column
    return column.map(_as_text, na_action="ignore").astype("string")


def _as_text(value: Any) -> str:
    value = value.tolist() if hasattr(value, "tolist") else value
    return (
        json.dumps(value, ensure_ascii=False, default=str) if isinstance(value, list | dict) else str(value)
    )


def inert_text(value: Any) -> Any:
    """Text that a spreadsheet will not run as a formula.

    >>> inert_text("=1+1"), inert_text("High Street"), inert_text(-1)
    ("'=1+1", 'High Street', -1)
    """
    risky = isinstance(value, str) and (value.lstrip()[:1] in tuple("=+-@") or value[:1] in tuple("\t\r"))
    return f"'{value}" if risky else value
