"""Asking an engine to do something, and keeping it warm for the next request."""

from __future__ import annotations

import json
import os
import threading
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from .catalogue import shipped
from .processes import Process, environment, python_command

PROTOCOL = 2
IDLE_SECONDS = 600.0
# The engine's part of the progress bar; exporting comes before it and copying results after.
_BAR = (3, 95)


class Unfit(Exception):
    """This Python cannot serve as the engine, whatever it is asked."""


class Crashed(Exception):
    """The engine ended without an answer. `errors` is the last that it wrote."""

    def __init__(self, code: int, errors: str) -> None:
        self.how, self.errors = f"signal {-code}" if code < 0 else f"exit code {code}", errors
        super().__init__(f"The engine stopped unexpectedly ({self.how}).\n{errors}")


class _Standby:
    """At most one idle engine. A run takes it out, so runs at the same time never share one."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._idle: tuple[Process, object, threading.Timer] | None = None

    def take(self, kind: object) -> Process | None:
        """The idle engine, if it is alive and of this kind. Any other is ended."""
        with self._lock:
            idle, self._idle = self._idle, None
        if idle is None:
            return None
        process, its_kind, timer = idle
        timer.cancel()
        if its_kind == kind and process.code is None:
            return process
        process.end()
        return None

    def keep(self, process: Process, kind: object) -> None:
        """Hold an engine until it is taken or has been idle too long."""
        with self._lock:
            if self._idle is None:
                timer = threading.Timer(IDLE_SECONDS, self.dismiss)
                timer.daemon = True
                timer.start()
                self._idle = (process, kind, timer)
                return
        process.end()

    def dismiss(self) -> None:
        """End the idle engine, if there is one."""
        self.take(None)


standby = _Standby()


def converse(
    python: Path,
    request: Mapping[str, Any],
    feedback: Any,
    cancelled: Callable[[], bool],
    variables: Mapping[str, str] | None = None,
    bar: tuple[int, int] = _BAR,
) -> dict[str, Any]:
    """Send a request, show what the engine says meanwhile, and return its last event: result or error."""
    variables = {**environment(python), **(variables or {})}
    # A warm engine must behave as a new one would, so it serves only while all that it inherited still holds.
    kind = (python, variables, _working_folder())
    line = json.dumps({"protocol": PROTOCOL, "version": shipped()["version"], **request})
    try:
        command = python_command(python, "-m", "urbanmorph_gis.cli.engine")
        process = standby.take(kind) or Process(command, variables)
    except OSError as error:
        raise Unfit(f"{python} cannot be started ({error.strerror}).") from None
    events = _Events(feedback, bar)
    process.send(line)
    process.follow(events.hear, cancelled)
    if events.last is None:
        raise _failure(python, process, events.started)
    if events.last.get("protocol") != PROTOCOL:
        process.end()
        raise Unfit(f"The urbanmorph_gis in {python} is from another release than this plugin.")
    process.errors.clear()
    standby.keep(process, kind)
    return events.last


def _working_folder() -> str:
    with suppress(OSError):  # it may have been deleted
        return os.fspath(Path.cwd())
    return ""


def _failure(python: Path, process: Process, started: bool) -> Exception:
    errors, code = "\n".join(process.errors), process.code or 0
    last_line = errors.rpartition("\n")[2]
    if "No module named 'urbanmorph_gis'" in last_line:
        return Unfit(f"urbanmorph_gis is not installed in {python}.")
    if "No module named" in last_line or last_line.startswith("ImportError"):
        return Unfit(f"The engine in {python} is incomplete ({last_line}).")
    if code >= 0 and not started:  # the Python that it was made from has been removed, for instance
        return Unfit(f"The engine in {python} cannot start ({last_line or f'exit code {code}'}).")
    return Crashed(code, errors)


class _Events:
    """Shows the engine's events, and keeps the last: its result or error."""

    def __init__(self, feedback: Any, bar: tuple[int, int]) -> None:
        self.started = False
        self.last: dict[str, Any] | None = None
        self._feedback, self._bar = feedback, bar
        self._labels: set[str] = set()

    def hear(self, line: str) -> bool:
        try:
            event = json.loads(line)
            kind = event["type"]
        except (ValueError, TypeError, KeyError):
            self._feedback.pushConsoleInfo(line)  # printed as Python started, by a wrapper for instance
            return False
        if kind == "started":
            self.started = True
        elif kind == "progress":
            start, end = self._bar
            self._feedback.setProgress(start + (end - start) * event["share"])
            if event["label"] not in self._labels:
                self._labels.add(event["label"])
                self._feedback.setProgressText(event["label"])
        elif kind == "note":
            self._feedback.pushInfo(event["message"])
        elif kind == "warning":
            self._feedback.pushWarning(event["message"])
        elif kind in ("result", "error"):
            self.last = event
        return self.last is not None
