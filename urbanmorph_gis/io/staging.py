"""Writing files all or not at all, and never over an input."""

import os
import secrets
import shutil
from collections.abc import Iterable, Sequence
from pathlib import Path
from types import TracebackType
from typing import Self

from urbanmorph_gis.errors import OutputError, UrbanmorphError
from urbanmorph_gis.io import shapefiles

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
            _check_replaceable(path)
        _new_scratch(path).rmdir()
    except UrbanmorphError:
        raise
    except OSError as error:
        raise OutputError(f"{path}: cannot write there ({error.strerror}). Choose another folder.") from error


def _belongs_to(path: Path, source: Path) -> bool:
    if source.is_dir():
        return _same_file(path.resolve().parent, source)
    if source.suffix.lower() in shapefiles.PARTS and path.suffix.lower() in shapefiles.PARTS:
        # The parts of a shapefile are one input.
        return any(_same_file(ours, theirs) for ours in _parts(path) for theirs in _parts(source))
    return source.exists() and _same_file(path, source)


def _parts(shapefile: Path) -> list[Path]:
    endings = (*shapefiles.PARTS, *map(str.upper, shapefiles.PARTS))
    return [part for ending in endings if (part := shapefile.with_suffix(ending)).exists()]


def _same_file(one: Path, other: Path) -> bool:
    """Names cannot tell, where letter case is ignored. But some network drives number every file 0."""
    return one.samefile(other) if one.stat().st_ino else one.resolve() == other.resolve()


def _check_replaceable(path: Path) -> None:
    """Windows replaces no file that is read-only or open. Renaming one to its own name finds the second."""
    if os.name == "nt":
        try:
            path.open("r+b").close()
            path.rename(path)
        except PermissionError as error:
            raise OutputError(
                f"{path} is open in another program, or is read-only. "
                "Close it there (in QGIS, remove its layers), or use another name."
            ) from error


def _new_scratch(target: Path) -> Path:
    """A new hidden folder, as near to `target` as folders exist."""
    folder = next((parent for parent in target.absolute().parents if parent.exists()), None)
    if folder is None:
        raise OutputError(
            f"{target}: there is no drive {target.anchor}. Connect it, or choose another folder."
        )
    if not folder.is_dir():
        raise OutputError(f"{target}: {folder} is a file, not a folder. Use another name.")
    # Not tempfile's. On Windows that takes a refusal for a clash of names, and tries again for hours; and its
    # folders are private, as are files after they are moved out of them.
    scratch = folder / f".urbanmorph-{secrets.token_hex(4)}"
    scratch.mkdir()
    return scratch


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
        staged = self._scratch_for(target) / "new" / target.name
        if staged.exists():
            raise OutputError(f"{target}: two outputs have the same name. Give each its own.")
        return staged

    def retire(self, paths: Iterable[Path]) -> None:
        """Remove files that would be out of date, such as a replaced file's index. They go first."""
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

    def _scratch_for(self, target: Path) -> Path:
        folder = target.absolute().parent
        if folder not in self._scratch:
            self._scratch[folder] = _new_scratch(target)
            (self._scratch[folder] / "new").mkdir()
        return self._scratch[folder]

    def _commit(self) -> None:
        moves: dict[Path, Path | None] = dict.fromkeys(self._retired)
        for folder, scratch in self._scratch.items():
            moves.update({folder / new.name: new for new in sorted((scratch / "new").iterdir())})
        for target, new in moves.items():
            if new is not None:
                self._latest = target
                with new.open("r+b") as file:
                    os.fsync(file.fileno())
        for target in moves:
            check_target(target, self._inputs, overwrite=self._overwrite)
        backups: dict[Path, Path | None] = {}
        try:
            for target, new in moves.items():
                self._latest = target
                target.parent.mkdir(parents=True, exist_ok=True)
                backups[target] = self._back_up(target) if target.exists() else None
                try:
                    target.unlink() if new is None else new.replace(target)
                except OSError:
                    del backups[target]  # It is as it was, and would refuse to be restored too.
                    raise
        except BaseException:
            self._restore(backups)
            raise
        self.written = [target for target, new in moves.items() if new is not None]

    def _back_up(self, target: Path) -> Path:
        backup = self._scratch_for(target) / f"old-{target.name}"
        try:
            backup.hardlink_to(target)
        except OSError:
            shutil.copy2(target, backup)
        return backup

    def _restore(self, backups: dict[Path, Path | None]) -> None:
        """Undo the moves. An earlier file that cannot be put back keeps its hidden folder."""
        stranded = []
        for target, backup in backups.items():
            try:
                target.unlink(missing_ok=True) if backup is None else backup.replace(target)
            except OSError:
                self._scratch.pop(target.parent, None)
                stranded.append(f"delete {target}" if backup is None else f"move {backup} to {target}")
        if stranded:
            raise OutputError(
                f"{self._latest}: writing failed, and could not be undone. "
                f"Close the files in other programs, then {', and '.join(stranded)}."
            )
