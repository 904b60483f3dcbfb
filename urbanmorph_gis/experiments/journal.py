"""A sweep's folder: its settings, and each run as it finishes. docs/experiments.md describes the format."""

import json
import os
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import IO, Any, Self

from urbanmorph_gis import __version__, progress
from urbanmorph_gis.errors import InputError, OutputError
from urbanmorph_gis.experiments.runs import Record
from urbanmorph_gis.io.staging import WRITE_REMEDY, Staging, check_target

FORMAT_VERSION = 1
MANIFEST = "sweep.json"
RUNS = "finished.jsonl"
RESULTS = ("runs.csv", "settings.csv", "report.html", "summary.json")
_SECONDS_BETWEEN_SYNCS = 1
_START_AGAIN = "To start again, use --overwrite in place of --resume, or choose another folder."


class Journal:
    """Holds the finished runs by number and, given a folder, saves each at once.

    The folder is not touched until a run succeeds, so a mistaken command destroys nothing.
    """

    def __init__(
        self,
        folder: Path | None,
        settings: Mapping[str, Any],
        inputs: Sequence[Path],
        *,
        resume: bool,
        overwrite: bool,
    ) -> None:
        self.records: dict[int, Record] = {}
        self._folder = folder
        self._settings = json.loads(json.dumps(settings))
        self._file: IO[bytes] | None = None
        self._unsaved: list[Record] = []
        self._synced = 0.0
        self._resumed = False
        if folder is None:
            if resume:
                raise InputError("--resume needs the folder of the sweep to complete. Give it with -o.")
            return
        begun = os.access(folder / MANIFEST, os.F_OK)
        if begun and not (resume or overwrite):
            raise OutputError(f"{folder} holds a sweep. Add --resume to complete it, or --overwrite.")
        self._resumed = begun and resume
        for name in (MANIFEST, RUNS, *RESULTS):
            check_target(folder / name, inputs, overwrite=overwrite or self._resumed)
        if self._resumed:
            _check_manifest(folder / MANIFEST, self._settings)
            self.records = _read_records(folder / RUNS)
        elif resume:
            progress.note(f"{folder} holds no sweep to resume, so this one starts from its first run.")

    def add(self, record: Record) -> None:
        """Keep a run."""
        self.records[record.run] = record
        if self._folder is None:
            return
        self._unsaved.append(record)
        if record.error and self._file is None and not self._resumed:
            return
        try:
            self._file = self._file or self._open(self._folder)
            self._file.writelines(json.dumps(asdict(saved)).encode() + b"\n" for saved in self._unsaved)
            self._file.flush()
            self._unsaved.clear()
            if time.monotonic() - self._synced > _SECONDS_BETWEEN_SYNCS:
                os.fsync(self._file.fileno())
                self._synced = time.monotonic()
        except OutputError:
            raise
        except OSError as error:
            cause = error.strerror or error
            raise OutputError(f"{self._folder}: saving a run failed ({cause}). {WRITE_REMEDY}") from error

    def __enter__(self) -> Self:
        return self

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        if self._file is not None:
            # All is flushed already, unless that is the error on its way up.
            with suppress(OSError):
                self._file.close()
            if error is not None:
                progress.note(f"{len(self.records):,} runs are saved. Add --resume to complete the sweep.")

    def _open(self, folder: Path) -> IO[bytes]:
        # Old runs go before the new settings come, so that a kill never leaves the two together.
        with Staging(overwrite=True) as staging:
            staging.retire(folder / name for name in (RESULTS if self._resumed else (RUNS, *RESULTS)))
            if not self._resumed:
                manifest = {"format": FORMAT_VERSION, "version": __version__, "settings": self._settings}
                staging.place(folder / MANIFEST).write_text(json.dumps(manifest, indent=1) + "\n")
        file = (folder / RUNS).open("a+b")
        file.seek(0)
        file.truncate(file.read().rfind(b"\n") + 1)
        return file


def _check_manifest(path: Path, settings: dict[str, Any]) -> None:
    try:
        manifest = json.loads(path.read_bytes())
        known = manifest["format"] == FORMAT_VERSION
        stored = _by_option(manifest["settings"]) if known else {}
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(f"{path} is damaged, or is not a sweep's. {_START_AGAIN}") from error
    if not known:
        raise InputError(
            f"{path} is in format {manifest['format']}, and this version reads format {FORMAT_VERSION}. "
            "Upgrade urbanmorph_gis to resume it."
        )
    wanted = _by_option(settings)
    changed = [name for name in {**stored, **wanted} if stored.get(name) != wanted.get(name)]
    if changed:
        changes = "; ".join(_change(name, stored.get(name), wanted.get(name)) for name in changed[:4])
        raise InputError(f"{path.parent} was begun with other settings: {changes}. {_START_AGAIN}")
    if manifest.get("version") != __version__:
        progress.warn(
            f"This sweep was begun with urbanmorph_gis {manifest.get('version')} and resumed with "
            f"{__version__}. If the generator changed in between, its runs are not comparable."
        )


def _by_option(settings: Mapping[str, Any]) -> dict[str, Any]:
    return {
        "the generator": settings["generator"],
        **{f"--vary {name}": values for name, values in settings["vary"]},
        **{f"--set {name}": value for name, value in settings["set"].items()},
        **{f"--{name}": settings[name] for name in ("repeats", "seed", "target")},
        "the order of --vary": [name for name, _ in settings["vary"]],
    }


def _change(name: str, before: Any, now: Any) -> str:
    if "sha256:" in str(before) and "sha256:" in str(now):
        return f"the data of {name} has changed"
    before, now = ("not given" if value is None else json.dumps(value) for value in (before, now))
    return f"{name} was {before} and is now {now}"


def _read_records(path: Path) -> dict[int, Record]:
    try:
        # What follows the last newline was cut off by a kill.
        lines = path.read_bytes().split(b"\n")[:-1] if path.exists() else []
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}). Check its permissions.") from error
    records, damaged = {}, 0
    for line in lines:
        try:
            record = Record(**json.loads(line))
            records[int(record.run)] = record
        except (TypeError, ValueError):
            damaged += 1
    if damaged:
        progress.warn(f"{path} has {damaged:,} damaged lines. Runs that are missing are made again.")
    return records
