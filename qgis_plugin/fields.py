"""Fields on their way to the engine and back."""

from __future__ import annotations

import json
import re
from collections.abc import Sequence
from typing import Any

from qgis.PyQt.QtCore import QDateTime, Qt, QTime

from . import compat

_ISO = Qt.DateFormat.ISODateWithMs


def travels_as_text(field: Any) -> bool:
    """Whether a GeoPackage has no type for this field, or QGIS would drop its time zone on the way."""
    return field.type() in (compat.TIME, compat.DATE_TIME, *compat.COLLECTIONS)


def to_text(value: Any) -> str | None:
    """A time, list or map as text."""
    if compat.is_null(value):
        return None
    if isinstance(value, (QTime, QDateTime)):
        return str(value.toString(_ISO)) or None
    return json.dumps(value, ensure_ascii=False, default=_item_text)


def _item_text(item: Any) -> str | None:
    if compat.is_null(item):
        return None
    return str(item.toString(_ISO) if hasattr(item, "toString") else item)


def from_text(text: Any, field: Any) -> Any:
    """The value that `to_text` was given, for this field."""
    if compat.is_null(text):
        return None
    if field.type() in compat.COLLECTIONS:
        return json.loads(text)
    return (QTime if field.type() == compat.TIME else QDateTime).fromString(text, _ISO)


def carried(given: Sequence[Any], names: Sequence[str]) -> list[Any]:
    """The input's fields, if a result with these `names` starts with them; otherwise none.

    The library numbers an input field whose name it needs, and drops a file's fid if that only counts rows.
    """
    for fields in (given, [field for field in given if field.name() != "fid"]):
        patterns = [re.escape(field.name()) + r"(_\d+)?" for field in fields]
        if len(names) >= len(fields) and all(map(re.fullmatch, patterns, names)):
            return list(fields)
    return []
