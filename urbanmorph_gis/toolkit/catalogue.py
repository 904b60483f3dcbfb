"""Finding tools, from `catalogue.json`: `scripts/refresh.py` makes that from their declarations."""

import json
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import urbanmorph_gis
from urbanmorph_gis.errors import InputError
from urbanmorph_gis.toolkit.description import Description, Layer
from urbanmorph_gis.toolkit.parameters import Parameter

if TYPE_CHECKING:
    from urbanmorph_gis.toolkit.declaration import Tool

CATALOGUE = Path(__file__).parents[1] / "catalogue.json"


def catalogue() -> dict[str, Any]:
    """Every tool, with its parameters, layers and figures, fit for JSON."""
    return dict(json.loads(CATALOGUE.read_bytes()))


@cache
def descriptions() -> dict[str, Description]:
    """Every tool by name, with none of them loaded."""
    entries = catalogue()["tools"]
    for entry in entries:
        entry["parameters"] = [Parameter(**parameter) for parameter in entry["parameters"]]
        entry["layers"] = [Layer(**layer) for layer in entry["layers"]]
    return {entry["name"]: Description(**entry) for entry in entries}


def describe(name: str) -> Description:
    """The entry of the tool of this name, written with hyphens or underscores."""
    name = name.replace("_", "-")
    if name not in descriptions():
        raise InputError(f"There is no tool called {name!r}. The tools are: {', '.join(descriptions())}.")
    return descriptions()[name]


def find_tool(name: str) -> "Tool":
    """Load the tool of this name, and its libraries."""
    return cast("Tool", getattr(urbanmorph_gis, describe(name).name.replace("-", "_")).tool)
