"""Getting uv, the one program that supplies a Python and installs the library's packages."""

from __future__ import annotations

import ast
import hashlib
import io
import os
import platform
import re
import sys
import tarfile
import zipfile
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from .interpreters import python_in
from .processes import python_command
from .steps import Failed, Steps

VERSION = "0.12.9"
# SHA-256 of that release's files, as uv's makers list them in astral-sh/setup-uv, known-checksums.json.
CHECKSUMS = """
301f72afaf54060f92da7016cb0115bd077f43a9c8e39c1d8170a0bac80fd398  uv-aarch64-apple-darwin.tar.gz
7eb9bf48516448c9db6a9e436d8e747ac9c8a9cac74717160a29918249b080a6  uv-aarch64-unknown-linux-musl.tar.gz
e1ca175824f1056589ce9908f7631879ebc3c36535b5e63dc06510beb370b4c1  uv-x86_64-apple-darwin.tar.gz
ddbfcee1ac615a0499f6aa97b5ec8ebdf3ee4a7714a48055ec2ba0030e3cf810  uv-x86_64-pc-windows-msvc.zip
aa4b1f8770910f7c7c543c7acc980e4270e52e70750c996acef813ea1c7c2912  uv-x86_64-unknown-linux-musl.tar.gz
"""
_PROGRAM = "uv.exe" if sys.platform == "win32" else "uv"
_PIP_SETTINGS = {"index-url": "UV_DEFAULT_INDEX", "cert": "SSL_CERT_FILE", "proxy": "HTTPS_PROXY"}


@dataclass(frozen=True)
class Uv:
    """The program, and the variables that tell it what pip's settings say."""

    program: Path
    variables: dict[str, str] = field(default_factory=dict)


def processor(system: str, machine: str, kernel: str) -> str:
    """The processor to install for, as uv spells it."""
    if system == "win32":
        return "x86_64"  # Windows on ARM runs these too, and the GIS packages have no builds of its own
    if system == "darwin" and "ARM64" in kernel:
        return "aarch64"  # even if QGIS is an Intel program, run in translation
    return {"arm64": "aarch64"}.get(machine, machine)


def release_file(system: str, machine: str) -> str:
    """The name of the file, in a release of uv, for this system and processor."""
    endings = {"win32": "pc-windows-msvc.zip", "darwin": "apple-darwin.tar.gz"}
    return f"uv-{machine}-{endings.get(system, 'unknown-linux-musl.tar.gz')}"


def this_processor() -> str:
    """`processor` for this computer."""
    return processor(sys.platform, platform.machine(), platform.version())


def release_address() -> str:
    """Where this computer's uv is published. The variable is the one that uv's own installer reads."""
    site = os.environ.get("UV_INSTALLER_GITHUB_BASE_URL", "https://github.com").rstrip("/")
    return f"{site}/astral-sh/uv/releases/download/{VERSION}/{release_file(sys.platform, this_processor())}"


def get_uv(own: Path | None, installed: Sequence[Path], folder: Path, steps: Steps) -> Uv:
    """Put uv in `folder`: with the pip of QGIS's `own` Python, from uv's releases, or with another's pip."""
    sources: dict[str, Callable[[Path, Steps], Uv]] = {
        # QGIS's Python may need QGIS's variables to start.
        **({"QGIS's pip": partial(_from_pip, own, {**os.environ, **steps.proxy})} if own else {}),
        "its own releases": _from_release,
        **{f"the pip of {python}": partial(_from_new_pip, python) for python in installed[:3]},
    }
    faults = []
    for name, source in sources.items():
        try:
            uv = source(folder, steps)
            steps.run([str(uv.program), "--version"], folder)
        except Failed as failure:
            faults.append(f"\nFrom {name}: {str(failure).splitlines()[-1]}")
        else:
            steps.feedback.pushInfo(f"Got uv {VERSION} from {name}.")
            return uv
    raise Failed(
        "Could not get uv, the installer. Check the internet connection, and the proxy in "
        "Settings > Options > Network. Then run this again." + "".join(faults)
    )


def _from_pip(python: Path, variables: dict[str, str], folder: Path, steps: Steps) -> Uv:
    pip = [str(python), "-X", "utf8", "-m", "pip", "--no-input", "--disable-pip-version-check"]
    wanted = ["--retries=1", "--no-deps", "--only-binary=:all:", "--dest=.", f"uv=={VERSION}"]
    steps.run([*pip, "download", *wanted], folder, variables)
    program = _unpack(next(folder.glob("uv-*.whl")).read_bytes(), folder)
    settings = []
    with suppress(Failed):
        settings = steps.run([*pip, "config", "list"], folder, variables)
    return Uv(program, _carried_over("\n".join(settings)))


def _carried_over(settings: str) -> dict[str, str]:
    """uv does not read pip's settings, and an office may have no other way to the packages."""
    carried = {}
    for section in ("global", "install", ":env:"):  # the later wins
        for setting, variable in _PIP_SETTINGS.items():
            if found := re.search(rf"^{section}\.{setting}=(.+)$", settings, re.MULTILINE):
                carried[variable] = ast.literal_eval(found[1])
    return carried


def _from_new_pip(python: Path, folder: Path, steps: Steps) -> Uv:
    """A Python with no pip of its own, such as Debian's, can often put one in a new environment."""
    steps.run(python_command(python, "-m", "venv", "--clear", "with-pip"), folder)
    return _from_pip(python_in(folder / "with-pip"), {}, folder, steps)


def _from_release(folder: Path, steps: Steps) -> Uv:
    address = release_address()
    name = address.rpartition("/")[2]
    expected = {file: digest for digest, file in map(str.split, CHECKSUMS.strip().splitlines())}
    if name not in expected:
        raise Failed(f"the plugin knows no {name}")
    archive = steps.download(address)
    if hashlib.sha256(archive).hexdigest() != expected[name]:
        raise Failed(f"{address} has the wrong checksum, so it was not used")
    return Uv(_unpack(archive, folder))


def _unpack(archive: bytes, folder: Path) -> Path:
    """Take the program alone out of a wheel, zip or tar file."""

    def is_program(name: str) -> bool:
        return name.rpartition("/")[2] == _PROGRAM

    program = folder / _PROGRAM
    if archive.startswith(b"PK"):
        with zipfile.ZipFile(io.BytesIO(archive)) as zipped:
            program.write_bytes(zipped.read(next(filter(is_program, zipped.namelist()))))
    else:
        with tarfile.open(fileobj=io.BytesIO(archive)) as tarred:
            member = tarred.extractfile(next(filter(is_program, tarred.getnames())))
            program.write_bytes(member.read() if member else b"")
    program.chmod(0o700)
    return program
