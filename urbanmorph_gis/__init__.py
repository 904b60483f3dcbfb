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
    "places": "io.places",
    "sample_path": "io.locations",
    "to_networkx": "network.graphs",
}

if TYPE_CHECKING:
    from urbanmorph_gis.io.locations import sample_path
    from urbanmorph_gis.io.places import places
    from urbanmorph_gis.io.raster_data import Raster
    from urbanmorph_gis.network.graphs import from_networkx, to_networkx
    from urbanmorph_gis.toolkit.catalogue import catalogue
    from urbanmorph_gis.toolkit.result import Result
    from urbanmorph_gis.tools.analyse import analyse
    from urbanmorph_gis.tools.angular import angular
    from urbanmorph_gis.tools.axial import axial
    from urbanmorph_gis.tools.clean import clean
    from urbanmorph_gis.tools.compare import compare
    from urbanmorph_gis.tools.entropy import entropy
    from urbanmorph_gis.tools.evaluate import evaluate
    from urbanmorph_gis.tools.fetch import fetch
    from urbanmorph_gis.tools.grow_buildings import grow_buildings
    from urbanmorph_gis.tools.grow_diffusion import grow_diffusion
    from urbanmorph_gis.tools.grow_district import grow_district
    from urbanmorph_gis.tools.grow_landuse import grow_landuse
    from urbanmorph_gis.tools.grow_paths import grow_paths
    from urbanmorph_gis.tools.grow_potential import grow_potential
    from urbanmorph_gis.tools.grow_routes import grow_routes
    from urbanmorph_gis.tools.grow_streets import grow_streets
    from urbanmorph_gis.tools.grow_trails import grow_trails
    from urbanmorph_gis.tools.netgram import netgram
    from urbanmorph_gis.tools.optimise import optimise
    from urbanmorph_gis.tools.rasterise import rasterise
    from urbanmorph_gis.tools.streets import streets
    from urbanmorph_gis.tools.sweep import sweep
    from urbanmorph_gis.tools.syntax import syntax
    from urbanmorph_gis.tools.vectorise import vectorise
else:

    def __getattr__(name: str) -> Any:
        home = f"{__name__}.{_HOMES.get(name, f'tools.{name}')}"
        if name.startswith("_") or find_spec(home) is None:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(home), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


__all__ = [
    "InputError",
    "LimitError",
    "OutputError",
    "Raster",
    "Result",
    "SetupError",
    "UrbanmorphError",
    "UrbanmorphWarning",
    "analyse",
    "angular",
    "axial",
    "catalogue",
    "clean",
    "compare",
    "entropy",
    "evaluate",
    "fetch",
    "from_networkx",
    "grow_buildings",
    "grow_diffusion",
    "grow_district",
    "grow_landuse",
    "grow_paths",
    "grow_potential",
    "grow_routes",
    "grow_streets",
    "grow_trails",
    "netgram",
    "optimise",
    "places",
    "rasterise",
    "sample_path",
    "streets",
    "sweep",
    "syntax",
    "to_networkx",
    "vectorise",
]
