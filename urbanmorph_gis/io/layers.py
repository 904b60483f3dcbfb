"""Choosing among the layers of a file, and reading several as one."""

import re
from collections.abc import Collection, Mapping, Sequence

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from urbanmorph_gis import progress
from urbanmorph_gis.errors import InputError
from urbanmorph_gis.io.choosing import folded, listed
from urbanmorph_gis.io.features import KINDS
from urbanmorph_gis.io.fields import distinct_names
from urbanmorph_gis.io.tables import Mixed, Request, Stored

EVERY_LAYER = "all"
_TYPE_WORDS = {"point": "Point", "line": "LineString|Curve|CircularString", "polygon": "Polygon|Surface"}


def spelt(wanted: str | None, names: Collection[str]) -> str | None:
    """The one of `names` that is meant, whatever its case."""
    alike = [name for name in names if folded(name) == folded(wanted or "")]
    return wanted if wanted in names else alike[0] if len(alike) == 1 else None


def named_layers(wanted: str, names: Collection[str], name: str) -> list[str]:
    """The layers that the user named, with commas between them.

    >>> named_layers("roads, Paths", ["PATHS", "RIVERS", "ROADS"], "site.dxf")
    ['ROADS', 'PATHS']
    """
    parts = [wanted] if spelt(wanted, names) else [part.strip() for part in wanted.split(",")]
    if unknown := [part for part in parts if spelt(part, names) is None]:
        raise InputError(f"{name} has no layer {unknown[0]!r}. Its layers are: {', '.join(names)}.")
    return list(dict.fromkeys(spelt(part, names) or part for part in parts))


def suitable_layers(types: Mapping[str, str], kinds: Sequence[str]) -> list[str]:
    """Those whose geometry type, as GDAL names it, can hold one of `kinds`."""
    pattern = "|".join([*(_TYPE_WORDS[kind] for kind in kinds), "Unknown", "Collection"])
    fitting = [layer for layer, kind in types.items() if re.search(pattern, kind)]
    return [layer for layer in fitting if "point" in kinds or not layer.lower().endswith("unlinks")]


def preferred_layer(suitable: Collection[str], request: Request) -> str | None:
    """The layer to take if the user names none. In what `axial` writes, its lines stand for the streets."""
    wants_streets = request.prefer == "streets" and request.main
    return spelt(request.prefer, suitable) or (spelt("axial", suitable) if wants_streets else None)


def choose_layers(types: Mapping[str, str], request: Request, name: str, *, mix: bool = False) -> list[str]:
    """The user's choice, the preferred layer or the only suitable one; failing those, all if they `mix`."""
    wanted = " or ".join(f"{kind}s" for kind in request.kinds)
    if not types:
        raise InputError(f"{name} holds no layer with geometry. Give a file of {wanted}.")
    suitable = suitable_layers(types, request.kinds)
    everything = request.layer == EVERY_LAYER and not spelt(EVERY_LAYER, types)
    if request.layer is not None and not everything:
        return named_layers(request.layer, types, name)
    if not everything and (preferred := preferred_layer(suitable, request)):
        if len(suitable) > 1:
            progress.note(f"Using the layer {preferred!r} of {name}.")
        return [preferred]
    if len(suitable) == 1 or len(types) == 1:
        return suitable or list(types)
    if not suitable:
        raise InputError(f"{name} has no layer of {wanted}. Its layers are: {', '.join(types)}.")
    if everything or mix:
        return suitable
    raise InputError(
        f"{name} has several layers that could serve: {', '.join(suitable)}. "
        + _how_to_choose(suitable[0], request, name)
    )


def asking_for(layer: str, request: Request, name: str) -> str:
    """How the user names a layer of this input. --layer is for the main one alone."""
    if not request.main:
        return f"as '{name}|layername={layer}'"
    return f"with --layer {layer}" if re.fullmatch(r"[\w,./-]+", layer) else f'with --layer "{layer}"'


def _how_to_choose(example: str, request: Request, name: str) -> str:
    how = asking_for(example, request, name)
    return f"Choose {how}. For several, put commas between their names, or say {EVERY_LAYER}."


def mixed_layers(table: gpd.GeoDataFrame, field: str, noun: str, request: Request, name: str) -> Mixed | None:
    """What to say of a table, if its usable rows come from several layers that nobody chose."""
    dimensions = shapely.get_dimensions(table.geometry.to_numpy())
    layers = table[field][np.isin(dimensions, [KINDS.index(kind) for kind in request.kinds])]
    if layers.nunique() < 2:
        return None
    return Mixed(
        field,
        f"{name}: {layers.nunique():,} {noun} are read together: {listed(layers)}. "
        + _how_to_choose(layers.value_counts().index[0], request, name),
    )


def together(parts: Mapping[str, Stored], request: Request, name: str) -> Stored:
    """Layers as one table, in the CRS of the first. A field `source_layer` tells them apart."""
    first = next(iter(parts.values()))
    if len(parts) == 1:
        return first
    tables = {layer: part.table for layer, part in parts.items() if len(part.table)}
    if len({table.crs is None for table in tables.values()}) > 1:
        raise InputError(f"{name}: only some of {', '.join(tables)} have a CRS. Save each with its CRS.")
    if not tables:
        return first
    crs = next(iter(tables.values())).crs
    (field,) = distinct_names(["source_layer"], taken=[key for table in tables.values() for key in table])
    table = pd.concat(
        [(one.to_crs(crs) if crs else one).assign(**{field: layer}) for layer, one in tables.items()],
        ignore_index=True,
    )
    for column in table.columns:
        if len({one[column].dtype.kind for one in tables.values() if column in one} - set("biuf")) and (
            pd.api.types.infer_dtype(table[column]).startswith("mixed")
        ):
            table[column] = table[column].astype("string")  # numbers in one layer, and text in another
    passed_over = pd.DataFrame([dict(part.passed_over) for part in parts.values()]).sum().astype(int)
    mixed = None if request.layer else mixed_layers(table, field, "layers", request, name)
    return Stored(table, passed_over.to_dict(), first.unit, mixed)
