"""Build the QGIS plugin's zip, with the library inside it as source.

Usage: python3 scripts/build_plugin.py [FOLDER]    (default: dist)
"""

import argparse
import re
import zipfile
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[1]
# QGIS imports the plugin by this name, so it must not be the library's.
TOP_FOLDER = "urbanmorph"
LIBRARY = ("pyproject.toml", "README.md", "LICENSE", "urbanmorph_gis", "data")


def version() -> str:
    """The library's version. It is read, not imported, so that any Python can build the zip."""
    source = (CHECKOUT / "urbanmorph_gis" / "__init__.py").read_text(encoding="utf-8")
    return str(re.findall(r'(?m)^__version__ = "(.+)"', source)[0])


def files_of(path: Path) -> list[Path]:
    """A file, or those in a folder, without caches and hidden files."""
    found = sorted(path.rglob("*")) if path.is_dir() else [path]
    unwanted = re.compile(r"(^|/)(\.|__pycache__)")
    return [file for file in found if file.is_file() and not unwanted.search(_inside(file, CHECKOUT))]


def _inside(file: Path, folder: Path) -> str:
    return file.relative_to(folder).as_posix()


def contents() -> dict[str, bytes]:
    """Everything that goes in the top folder. The version is the library's as it is now."""
    plugin = CHECKOUT / "qgis_plugin"
    files = {_inside(file, plugin): file.read_bytes() for file in files_of(plugin)}
    for name in LIBRARY:
        files |= {
            f"library/{_inside(file, CHECKOUT)}": file.read_bytes() for file in files_of(CHECKOUT / name)
        }
    files["LICENSE"] = files["library/LICENSE"]
    files["metadata.txt"] = re.sub(
        rb"(?m)^version=.*", f"version={version()}".encode(), files["metadata.txt"]
    )
    return files


def build(folder: Path) -> Path:
    """Write the zip into `folder`. The same checkout gives the same bytes."""
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / f"{TOP_FOLDER}-{version()}.zip"
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in sorted(contents().items()):
            entry = zipfile.ZipInfo(f"{TOP_FOLDER}/{name}", date_time=(2020, 1, 1, 0, 0, 0))
            entry.external_attr = 0o100644 << 16
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED)
    return path


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Build the QGIS plugin's zip.")
    parser.add_argument("folder", nargs="?", type=Path, default=CHECKOUT / "dist", help="where to put it")
    print(build(parser.parse_args().folder))
