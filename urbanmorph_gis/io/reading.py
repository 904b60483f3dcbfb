"""Opening a vector file, folder or archive, and reading the layer that is meant."""

import re
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

import geopandas as gpd
import pyarrow
import pyarrow.parquet
from pyogrio.errors import DataLayerError, DataSourceError
from shapely.errors import ShapelyError

from urbanmorph_gis import progress
from urbanmorph_gis.errors import InputError
from urbanmorph_gis.io import gdal, osm, shapefiles
from urbanmorph_gis.io.archives import members, unpacked
from urbanmorph_gis.io.delimited import read_delimited
from urbanmorph_gis.io.drawings import cad_layers, read_drawing
from urbanmorph_gis.io.formats import (
    EXTRACTS,
    FOLDER,
    PACKED,
    TEXT_TABLES,
    WORKBOOKS,
    check_format,
    format_of,
)
from urbanmorph_gis.io.graphml import read_graphml
from urbanmorph_gis.io.layers import (
    EVERY_LAYER,
    asking_for,
    choose_layers,
    preferred_layer,
    spelt,
    suitable_layers,
    together,
)
from urbanmorph_gis.io.locations import RASTER_INPUTS
from urbanmorph_gis.io.osm_files import tidied
from urbanmorph_gis.io.tables import Request, Stored, check_feature_count
from urbanmorph_gis.io.text import decode
from urbanmorph_gis.io.workbooks import read_workbook, sheet_types

_PARQUET = (".parquet", ".geoparquet")
_ONE_LAYER = (*_PARQUET, *TEXT_TABLES, *shapefiles.PARTS, *gdal.ONE_LAYER, ".graphml")


def read_table(path: Path, request: Request) -> Stored:
    """Every row of the layer that is asked for, as stored."""
    with _scratch_for(path) as scratch:
        return _read(path, request, scratch, str(path))


def layer_names(path: Path) -> list[str]:
    """The layers of one file."""
    with readable(path):
        return list(_layer_types(path))


def unlinks_beside(path: Path, request: Request) -> str | None:
    """The source of the unlinks that come with the layer that `request` reads.

    It is another layer of the same file, folder or archive, or a file `<stem>_unlinks` beside it.
    """
    # Reading the layer has already said which was chosen.
    with _scratch_for(path) as scratch, progress.muted():
        layers = _unlink_layers(path, request, scratch)
    sure = [layer for layer, belongs in layers.items() if belongs]
    beside = path.parent / f"{path.stem}_unlinks{path.suffix}"
    if sure or beside.is_file():
        return f"{path}|layername={sure[0]}" if sure else str(beside)
    if layers:
        progress.warn(
            f"{path} has the layer {next(iter(layers))!r}, which is not used. If it belongs with this map, "
            f"see that it holds points, and give --unlinks '{path}|layername={next(iter(layers))}'."
        )
    return None


@contextmanager
def opened_extract(path: Path) -> Iterator[Path]:
    """An OpenStreetMap file under any name, compressed or not, as one that `osm` can read."""
    with _scratch_for(path) as scratch:
        inner = _unwrapped(path, scratch, str(path))
        found = [file for rank in members(inner) for file in rank.values()] if inner.is_dir() else [inner]
        extracts = [file for file in found if format_of(file) in EXTRACTS]
        if len(extracts) != 1:
            raise InputError(
                f"{path} is not an OpenStreetMap extract. Give --extract a .osm or .osm.pbf file."
            )
        yield tidied(extracts[0], scratch, str(path), None)


@contextmanager
def opened_raster(path: Path, wanted: str | None) -> Iterator[Path]:
    """The raster that a zip holds, or the one of several that is `wanted`."""
    with _scratch_for(path) as scratch:
        folder = unpacked(path, scratch, str(path))
        files = (file for file in sorted(folder.rglob("[!.]*")) if file.suffix.lower() in RASTER_INPUTS)
        found = {file.relative_to(folder).as_posix(): file for file in files}
        if not found:
            raise InputError(f"{path} holds no raster. If it holds a vector layer, run `rasterise` on it.")
        if not (key := spelt(wanted, found)) and (wanted or len(found) > 1):
            raise InputError(
                f"{path} holds {', '.join(found)}. Choose one as '{path}|layername={next(iter(found))}'."
            )
        yield found[key or next(iter(found))]


@contextmanager
def readable(name: Path) -> Iterator[None]:
    """Turn the many ways in which libraries fail on a bad file into one message."""
    try:
        yield
    except InputError:
        raise
    except UnicodeError as error:
        raise InputError(f"{name}: its text is not in the encoding expected. Pass --encoding.") from error
    except (
        DataLayerError,
        DataSourceError,
        EOFError,
        OSError,
        ShapelyError,
        ValueError,
        pyarrow.ArrowException,
        zipfile.BadZipFile,
        zlib.error,
    ) as error:
        # GDAL may name our temporary copy, and adds advice that does not apply.
        cause = re.sub(r"^'.*' (?=not recognized)|; It might help.*", "", str(error)).strip().rstrip(".")
        raise InputError(
            f"{name} cannot be read as a map ({cause}). It may be damaged or cut short: export it again, "
            "for example as a GeoPackage."
        ) from error


@contextmanager
def _scratch_for(path: Path) -> Iterator[Path]:
    with readable(path), tempfile.TemporaryDirectory(prefix="urbanmorph-") as folder:
        yield Path(folder)


def _unwrapped(path: Path, scratch: Path, name: str) -> Path:
    while format_of(path) in PACKED:
        path = unpacked(path, scratch, name)
    return path


def _read(path: Path, request: Request, scratch: Path, name: str) -> Stored:
    path = _unwrapped(path, scratch, name)
    kind = format_of(path)
    check_format(kind, name)
    if kind == FOLDER:
        chosen = _choose_files(members(path), request, name)
        parts = {key: _read(file, inner, scratch, name) for key, (file, inner) in chosen.items()}
        return together(parts, request, name)
    if kind in _PARQUET:
        return Stored(_read_parquet(path, name))
    if kind in TEXT_TABLES:
        data = path.read_bytes()
        check_feature_count(data.count(b"\n") - 1, name)
        return read_delimited(decode(data, name, request.encoding), name)
    if kind in WORKBOOKS:
        return read_workbook(path, request, name)
    if kind == ".dxf":
        return read_drawing(path, request, name)
    if kind == ".graphml":
        return read_graphml(path, name, request.encoding)
    if kind in EXTRACTS:
        return _read_extract(path, request, scratch, name)
    return gdal.read_layers(path, request, scratch, name)


def _read_parquet(path: Path, name: str) -> gpd.GeoDataFrame:
    check_feature_count(pyarrow.parquet.read_metadata(path).num_rows, name)
    table = gpd.read_parquet(path)
    # To every program but pandas, a named index is a field like the others.
    named = [level for level in table.index.names if level is not None and level not in table.columns]
    return (table.reset_index(named) if named else table).reset_index(drop=True)


def _read_extract(path: Path, request: Request, scratch: Path, name: str) -> Stored:
    land = {"buildings": "buildings", "origins": "buildings", "exclude": "exclude"}.get(request.prefer or "")
    takes_streets = "line" in request.kinds and request.prefer not in ("places", "counts")
    if request.layer is None and not (land or takes_streets):
        raise InputError(
            f"{name}: an extract gives only streets, buildings and land to exclude. "
            f"Give the {request.prefer} as a layer."
        )
    streets = "streets_and_paths" if request.paths else "streets"
    request = replace(request, prefer=land or streets)
    if request.layer in osm.RAW_LAYERS:
        return gdal.read_layers(path, request, scratch, name)
    layers = choose_layers(osm.EXTRACT_LAYERS, request, name)
    tidy = tidied(path, scratch, name, request.encoding)
    remedy = f"read it {asking_for('streets_and_paths', request, name)}"
    parts = {layer: Stored(osm.read_extract(tidy, layer, name, remedy)) for layer in layers}
    return together(parts, request, name)


def _layer_types(path: Path) -> dict[str, str]:
    """The geometry type of each layer. A file that can hold only one has none to name."""
    kind = format_of(path)
    if kind in (*_ONE_LAYER, *PACKED):
        return {}
    if kind in WORKBOOKS:
        return sheet_types(path)
    if kind == ".dxf":
        return dict.fromkeys(cad_layers(path), "Unknown")
    return dict(osm.EXTRACT_LAYERS) if kind in EXTRACTS else gdal.layer_types(path)


def _peek(path: Path) -> dict[str, str]:
    """`_layer_types` of a file that may not be the one to read, and so may not fail."""
    with suppress(InputError), readable(path):
        return _layer_types(path)
    return {}


def _file_type(path: Path) -> str:
    if path.suffix.lower() == ".shp":
        return shapefiles.geometry_type(path)
    if path.suffix.lower() == ".dxf":
        return "Unknown"  # without reading it: a drawing may hold anything
    with suppress(InputError), readable(path):
        types = gdal.layer_types(path) if format_of(path) in gdal.ONE_LAYER else _layer_types(path)
        return " ".join(types.values()) or "Unknown"
    return "Unknown"


def _choose_files(
    ranks: list[dict[str, Path]], request: Request, name: str
) -> dict[str, tuple[Path, Request]]:
    """The files of a folder to read, and what to ask of each. `file/layer` names a layer within one."""
    files = {key: path for rank in ranks for key, path in rank.items()}
    whole = replace(request, layer=None)
    if request.layer is not None and ranks:
        if key := spelt(request.layer, files):
            return {key: (files[key], replace(whole, prefer=request.layer))}
        for key, path in files.items():
            if request.layer.startswith(f"{key}/"):
                return {key: (path, replace(request, layer=request.layer.removeprefix(f"{key}/")))}
        first = request.layer.partition(",")[0].strip()
        holders = [key for key in files if len(files) == 1 or spelt(first, _peek(files[key]))]
        if not spelt(first, files) and (holders or len(ranks[0]) == 1):
            key, *others = holders or ranks[0]
            if others:
                raise InputError(
                    f"{name} has a layer {first!r} in several files. Name it as {key}/{request.layer}."
                )
            return {key: (files[key], request)}
    types: dict[str, str] = {}
    for rank in ranks:
        found = {key: _file_type(path) if len(files) > 1 else "Unknown" for key, path in rank.items()}
        if request.layer in (None, EVERY_LAYER) and suitable_layers(found, request.kinds):
            types = found
            break
        types |= found
    inner = request if request.layer == EVERY_LAYER else whole
    return {key: (files[key], inner) for key in choose_layers(types, request, name)}


def _unlink_layers(path: Path, request: Request, scratch: Path) -> dict[str, bool]:
    """The layers with "unlink" in their names, the likeliest first, and whether each plainly belongs."""
    name = str(path)
    path = _unwrapped(path, scratch, name)
    if format_of(path) != FOLDER:
        layers = _layer_types(path)
        suitable = suitable_layers(layers, request.kinds)
        own = request.layer or preferred_layer(suitable, request) or next(iter(suitable), "")
        return _named_as_unlinks(own, layers)
    ranks = members(path)
    key, (file, inner) = next(iter(_choose_files(ranks, request, name).items()))
    found = {f"{key}/{layer}": sure for layer, sure in _unlink_layers(file, inner, scratch).items()}
    others = {key: other for rank in ranks for key, other in rank.items() if other != file}
    # Of two files with one stem, that in the map's own folder and format comes last, and wins.
    order = sorted(
        others, key=lambda key: (others[key].parent == file.parent, others[key].suffix == file.suffix)
    )
    keys = {others[key].stem: key for key in order}
    types = {stem: _file_type(others[key]) for stem, key in keys.items() if "unlink" in stem.lower()}
    for stem, sure in _named_as_unlinks(file.stem, types).items():
        found[keys[stem]] = sure and (others[keys[stem]].parent == file.parent or len(others) == 1)
    return found


def _named_as_unlinks(own: str, layers: dict[str, str]) -> dict[str, bool]:
    points = suitable_layers(layers, ("point",))
    sure = [layer for wanted in (f"{own}_unlinks", "unlinks") if (layer := spelt(wanted, points))]
    alike = [layer for layer in layers if "unlink" in layer.lower() and layer != own]
    return {layer: layer in sure for layer in (*sure, *alike)}
