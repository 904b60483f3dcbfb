"""Measure and grow the form of towns.

The names in `__all__` are the public interface. Modules below this one are internal.
"""

from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from urbanmorph_gis.errors import (
    InputError,
    LimitError,
    OutputError,
    SetupError,
    UrbanmorphError,
    UrbanmorphWarning,
)

__version__ = "0.1.0"

_HOMES = {
    "Raster": "io.raster_data",
    "Result": "toolkit.result",
    "catalogue": "toolkit.catalogue",
    "from_networkx": "network.graphs",
    "sample_path": "io.locations",
    "to_networkx": "network.graphs",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        home = f"{__name__}.{_HOMES.get(name, f'tools.{name}')}"
        if name.startswith("_") or find_spec(home) is None:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(home), name)


__all__ = ["InputError", "LimitError", "OutputError", "SetupError", "UrbanmorphError", "UrbanmorphWarning"]
