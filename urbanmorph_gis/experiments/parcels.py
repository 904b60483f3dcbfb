"""Inputs packed to travel with a sweep, for workers that cannot see this computer's files."""

import hashlib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from urbanmorph_gis.errors import InputError, LimitError
from urbanmorph_gis.io import shapefiles
from urbanmorph_gis.io.locations import existing_path, local_path, named_layer
from urbanmorph_gis.io.raster_data import Raster

MOST_BYTES = 500 * 2**20
_IMAGE_COMPANIONS = (".prj", ".wld", ".tfw", ".tifw", ".pgw", ".pngw", ".jgw", ".gfw", ".bpw", ".j2w")
_COMPANIONS = {
    **dict.fromkeys(shapefiles.PARTS, shapefiles.PARTS),
    ".tab": (".dat", ".map", ".id", ".ind"),
    ".mif": (".mid",),
    ".gml": (".xsd", ".gfs"),
}
_ADDED_ENDINGS = ("", "-wal", ".aux.xml", ".msk")


@dataclass(frozen=True)
class Parcel:
    """A file with its companions, or data that is in memory.

    Attributes:
        label: What tables and messages call it.
        digest: Changes when the content does, and not when the file is moved.
    """

    label: str
    digest: str
    data: Any = None
    path: Path = Path()
    layer: str | None = None
    files: dict[str, bytes] = field(default_factory=dict, repr=False)

    def unpack(self, folder: Path) -> Any:
        """The value to hand to a tool, after writing any files into `folder`."""
        if self.data is not None:
            return self.data
        for name, content in self.files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(content)
        path = folder / self.path.name
        return f"{path}|layername={self.layer}" if self.layer else path


def pack(source: Any, label: str) -> Parcel:
    """Read a path's files now, or take data in memory, which is then called `label`."""
    if local_path(source) is None:
        return Parcel(label, _digest(_content(source)), data=source)
    path = existing_path(source)
    if path.name in ("", ".."):
        path = path.resolve()
    try:
        members = _members(path)
        if sum(member.stat().st_size for member in members) > MOST_BYTES:
            raise LimitError(
                f"{path} is over the {MOST_BYTES >> 20} MB that a sweep hands out. Clip it first."
            )
        files = {member.relative_to(path.parent).as_posix(): member.read_bytes() for member in members}
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}). Check its permissions.") from error
    layer = named_layer(source)
    # A GeoPackage that is open in QGIS has an empty log beside it.
    digest = _digest([(layer or "").encode(), *filter(None, files.values())])
    return Parcel(str(source), digest, path=path, layer=layer, files=files)


def _members(path: Path) -> list[Path]:
    if path.is_dir():
        return [member for member in sorted(path.rglob("*")) if member.is_file()]
    companions = _COMPANIONS.get(path.suffix.lower(), _IMAGE_COMPANIONS)
    names = {(path.stem + ending).lower() for ending in companions}
    names |= {(path.name + ending).lower() for ending in _ADDED_ENDINGS}
    return [
        other for other in sorted(path.parent.iterdir()) if other.name.lower() in names and other.is_file()
    ]


def _content(data: Any) -> list[bytes]:
    if isinstance(data, Raster):
        facts = (data.bands.shape, data.names, tuple(data.transform), str(data.crs), data.nodata)
        return [data.bands.tobytes(), repr(facts).encode()]
    if hasattr(data, "to_wkb"):
        return [
            data.to_wkb(hex=True).to_csv(index=False, lineterminator="\n").encode(),
            str(data.crs).encode(),
        ]
    return [repr(data).encode()]


def _digest(parts: list[bytes]) -> str:
    return "sha256:" + hashlib.sha256(b"".join(hashlib.sha256(part).digest() for part in parts)).hexdigest()
