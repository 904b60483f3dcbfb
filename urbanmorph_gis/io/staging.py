"""Writing files all or not at all, and never over an input."""

import os
import shutil
import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path
from types import TracebackType
from typing import Self

from urbanmorph_gis.errors import OutputError, UrbanmorphError

WRITE_REMEDY = "Check the free space and the folder's permissions, and close the file in other programs."


def check_target(path: Path, inputs: Sequence[Path], *, overwrite: bool) -> None:
    """Raise unless `path` may be written."""
    try:
        if path.exists():
            if any(_belongs_to(path, source) for source in inputs):
                raise OutputError(f"{path} is an input, and inputs are never written to. Use another name.")
            if path.is_dir():
                raise OutputError(f"{path} is a folder. Give the name of a file.")
            if not overwrite:
                raise OutputError(f"{path} already exists. Add --overwrite, or use another name.")
        folder = _nearest_existing(path.resolve().parent)
        if not folder.is_dir():
            raise OutputError(f"{path}: {folder} is a file, not a folder. Use another name.")
        tempfile.TemporaryFile(dir=folder).close()
    except UrbanmorphError:
        raise
    except OSError as error:
        raise OutputError(f"{path}: cannot write there ({error.strerror}). Choose another folder.") from error


def _belongs_to(path: Path, source: Path) -> bool:
    if source.is_dir():
        return path.resolve().parent == source.resolve()
    # The parts of a shapefile are one input.
    parts = (".shp", ".shx", ".dbf", ".prj", ".cpg")
    if source.suffix.lower() in parts and path.suffix.lower() in parts:
        return path.resolve().with_suffix("") == source.resolve().with_suffix("")
    return source.exists() and path.samefile(source)


def _nearest_existing(folder: Path) -> Path:
    return next(parent for parent in (folder, *folder.parents) if parent.exists())


class Staging:
    """Files are made in a hidden folder on the target's disk, and moved into place when all are whole."""

    def __init__(self, inputs: Sequence[Path] = (), *, overwrite: bool) -> None:
        self.written: list[Path] = []
        self._inputs = inputs
        self._overwrite = overwrite
        self._scratch: dict[Path, Path] = {}
        self._retired: list[Path] = []
        self._latest: Path | None = None

    def place(self, target: Path) -> Path:
        """Where to write `target` for now. Files that a writer puts beside it are moved with it."""
        check_target(target, self._inputs, overwrite=self._overwrite)
        self._latest = target
        folder = target.absolute().parent
        if folder not in self._scratch:
            scratch = Path(tempfile.mkdtemp(prefix=".urbanmorph-", dir=_nearest_existing(folder)))
            self._scratch[folder] = scratch
            (scratch / "new").mkdir()
        return self._scratch[folder] / "new" / target.name

    def retire(self, paths: Iterable[Path]) -> None:
        """Remove these companions of a replaced file, such as its index, which would be out of date."""
        self._retired += [path.absolute() for path in paths if self._overwrite and path.is_file()]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, _: object, error: BaseException | None, __: TracebackType | None) -> None:
        try:
            if error is None:
                self._commit()
        except OSError as failure:
            error = failure
            if isinstance(failure, UrbanmorphError):
                raise
        finally:
            for scratch in self._scratch.values():
                shutil.rmtree(scratch, ignore_errors=True)
        if isinstance(error, OSError) and not isinstance(error, UrbanmorphError):
            cause = error.strerror or error
            raise OutputError(f"{self._latest}: writing failed ({cause}). {WRITE_REMEDY}") from error

    def _commit(self) -> None:
        moves: dict[Path, Path | None] = dict.fromkeys(self._retired)
        for folder, scratch in self._scratch.items():
            moves.update({folder / new.name: new for new in sorted((scratch / "new").iterdir())})
        for target, new in moves.items():
            check_target(target, self._inputs, overwrite=self._overwrite)
            if new is not None:
                with new.open("r+b") as file:
                    os.fsync(file.fileno())
        backups = {target: self._back_up(target) for target in moves if target.exists()}
        touched = []
        try:
            for target, new in moves.items():
                touched.append(target)
                target.parent.mkdir(parents=True, exist_ok=True)
                target.unlink() if new is None else new.replace(target)
        except BaseException:
            for target in touched:
                backups[target].replace(target) if target in backups else target.unlink(missing_ok=True)
            raise
        self.written = [target for target, new in moves.items() if new is not None]

    def _back_up(self, target: Path) -> Path:
        backup = self._scratch[target.parent] / f"old-{target.name}"
        try:
            backup.hardlink_to(target)
        except OSError:
            shutil.copy2(target, backup)
        return backup
