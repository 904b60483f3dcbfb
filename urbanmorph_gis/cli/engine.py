"""The process that the QGIS plugin talks to: `python -m urbanmorph_gis.cli.engine`.

It reads requests, a line of JSON each, and answers one at a time with events, a line of JSON each.
An event's `type` is first `started`, then `progress`, `note` or `warning`, and last `result` or `error`.
The caller keeps standard input open: when that closes, the engine stops, even in the middle of a run.
"""

import gc
import json
import os
import platform
import signal
import sys
import threading
import time
from collections.abc import Mapping
from importlib import metadata
from queue import SimpleQueue
from typing import Any, TextIO

from urbanmorph_gis import __version__, progress
from urbanmorph_gis.cli.handover import carry_out
from urbanmorph_gis.cli.rehearsal import rehearse
from urbanmorph_gis.errors import SetupError, UrbanmorphError
from urbanmorph_gis.toolkit.catalogue import catalogue, find_tool

PROTOCOL = 2
_MAIN_PACKAGES = ("numpy", "numba", "shapely", "pyproj", "pyogrio", "geopandas", "rasterio")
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
    """Carry out a request: `describe` this installation, `rehearse` some tools or all, or `run` a tool."""
    if request.get("protocol") != PROTOCOL:
        raise SetupError(
            "This urbanmorph_gis is from another release than the plugin. "
            "Upgrade the plugin, then run 'Set up engine'."
        )
    if request["action"] == "describe":
        packages = {name: metadata.version(name) for name in _MAIN_PACKAGES}
        return {"python": platform.python_version(), "packages": packages, **catalogue()}
    if request["action"] == "rehearse":
        return {"runs": rehearse(request.get("tools"))}
    return _run(request)


def _run(request: Mapping[str, Any]) -> dict[str, Any]:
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


def _listen(requests: int, waiting: SimpleQueue[str]) -> None:
    """Queue the caller's requests. When it has gone, interrupt the work and the workers."""
    with open(requests, encoding="utf-8") as stream:
        for line in stream:
            waiting.put(line)
    if sys.platform != "win32" and os.getpgrp() == os.getpid():
        os.killpg(0, signal.SIGTERM)
    else:
        signal.raise_signal(signal.SIGTERM)
    waiting.put("")  # on Windows, a signal does not end a wait


def _serve(request: Mapping[str, Any], events: TextIO) -> None:
    listener = EventListener(events)
    listener.send("started")
    try:
        with progress.listening(listener):
            kind, content = "result", answer(request)
    except UrbanmorphError as error:
        kind, content = "error", {"message": str(error)}
    except MemoryError:
        kind, content = "error", {"message": "Out of memory. Use a smaller area or a coarser setting."}
    # Before the caller goes on, let go of the run's files, which Windows would keep locked, and its memory.
    # What survives is the loaded libraries: freezing them keeps the next collection short.
    gc.collect()
    gc.freeze()
    listener.send(kind, protocol=PROTOCOL, **content)


def main() -> int:
    """Answer the requests on standard input."""
    requests, events = _private_streams()
    waiting: SimpleQueue[str] = SimpleQueue()
    # A polite kill then tidies up as Ctrl-C does.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        threading.Thread(target=_listen, args=(requests, waiting), daemon=True).start()
        for request in map(json.loads, iter(waiting.get, "")):
            _serve(request, events)
            if request.get("protocol") != PROTOCOL:
                break  # an earlier plugin waits for the engine to end
    except KeyboardInterrupt:
        return 130
    return 0


if __name__ == "__main__":
    sys.exit(main())
