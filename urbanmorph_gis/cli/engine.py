"""The process that the QGIS plugin talks to: `python -m urbanmorph_gis.cli.engine`.

It reads one request, a line of JSON, and writes events, a line of JSON each. An event's `type` is
`progress`, `note` or `warning` and, last of all, `result` or `error`. The caller keeps standard input
open: if that closes, the caller has gone and the engine stops.
"""

import json
import os
import platform
import signal
import sys
import threading
import time
from collections.abc import Mapping
from importlib import import_module
from typing import Any, TextIO

from urbanmorph_gis import __version__, progress
from urbanmorph_gis.errors import SetupError, UrbanmorphError
from urbanmorph_gis.toolkit.catalogue import catalogue, find_tool

PROTOCOL = 1
_CHECKED_PACKAGES = ("numpy", "numba", "shapely", "pyproj", "pyogrio", "geopandas", "rasterio")
_SECONDS_BETWEEN_UPDATES = 0.1
# How many stages a run has is not known beforehand, so each takes a share of what is left of the bar.
_LONG_STAGE_SECONDS = 0.3
_LONG_STAGE_SHARE = 0.7
_SHORT_STAGE_SHARE = 0.03


class EventListener(progress.Listener):
    """Writes what a run says as events, with its nested tasks as one bar that never goes back."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self._process = os.getpid()
        self._lock = threading.RLock()
        self._stage: str | None = None
        self._started = self._sent = self._finished = self._shown = 0.0

    def send(self, kind: str, **content: Any) -> None:
        """Write one event. A forked worker inherits this object, and must not write."""
        if os.getpid() == self._process:
            with self._lock:
                print(json.dumps({"type": kind, **content}, allow_nan=False), file=self._stream, flush=True)

    def progress(self, label: str, done: float, total: float) -> None:
        now = time.monotonic()
        if self._stage is None and done < total and total > 1:
            self._stage, self._started = label, now
        elif self._stage not in (None, label):
            return
        counted = label == self._stage
        long = counted and now - self._started > _LONG_STAGE_SECONDS
        share = _LONG_STAGE_SHARE if long else _SHORT_STAGE_SHARE
        over = done >= total
        reached = self._finished + (1 - self._finished) * share * (1 if over else done / total)
        self._shown = max(self._shown, reached)
        if over:
            self._stage, self._finished = None, self._shown
        elif done == 0 or now - self._sent > _SECONDS_BETWEEN_UPDATES:
            self._sent = now
            self.send("progress", label=label, share=self._shown)

    def note(self, message: str) -> None:
        self.send("note", message=message)

    def warning(self, message: str) -> None:
        self.send("warning", message=message)


def answer(request: Mapping[str, Any]) -> dict[str, Any]:
    """Carry out a request: `describe` this installation, or `run` a tool."""
    if request.get("protocol") != PROTOCOL:
        raise SetupError(
            f"The plugin cannot talk to urbanmorph_gis {__version__}. Run 'Set up engine' to match them."
        )
    return _describe() if request["action"] == "describe" else _run(request)


def _describe() -> dict[str, Any]:
    packages, broken = {}, {}
    for name in _CHECKED_PACKAGES:
        try:
            packages[name] = import_module(name).__version__
        except Exception as error:  # a mismatched binary can raise anything
            broken[name] = str(error)
    return {"python": platform.python_version(), "packages": packages, "broken": broken, **catalogue()}


def _run(request: Mapping[str, Any]) -> dict[str, Any]:
    from urbanmorph_gis.cli.handover import carry_out  # noqa: PLC0415 (`describe` must survive a broken library)

    if request["version"] != __version__:
        progress.warn(
            f"The plugin is version {request['version']} and its engine is {__version__}. "
            "Run 'Check setup' for the remedy."
        )
    return carry_out(find_tool(request["tool"]), request)


def _private_streams() -> tuple[int, TextIO]:
    """Take the caller's pipes for ourselves, out of reach of libraries that print and of workers."""
    requests, events = os.dup(0), os.dup(1)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    return requests, os.fdopen(events, "w", encoding="utf-8")


def _stop_with_caller(requests: int) -> None:
    while os.read(requests, 1024):
        pass
    if sys.platform != "win32" and os.getpgrp() == os.getpid():
        os.killpg(0, signal.SIGTERM)
    else:
        signal.raise_signal(signal.SIGTERM)


def main() -> int:
    """Answer the request on standard input."""
    requests, events = _private_streams()
    listener = EventListener(events)
    # A polite kill then tidies up as Ctrl-C does.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with open(requests, encoding="utf-8", closefd=False) as stream:
        request = json.loads(stream.readline())
    try:
        threading.Thread(target=_stop_with_caller, args=(requests,), daemon=True).start()
        with progress.listening(listener):
            listener.send("result", **answer(request))
    except UrbanmorphError as error:
        listener.send("error", message=str(error))
    except MemoryError:
        listener.send("error", message="Out of memory. Use a smaller area or a coarser setting.")
    except KeyboardInterrupt:
        return 130
    return 0


if __name__ == "__main__":
    sys.exit(main())
