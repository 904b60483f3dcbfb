"""Running another Python, clear of QGIS's own, so that it can be stopped with all its children."""

from __future__ import annotations

import os
import queue
import signal
import subprocess  # nosec B404
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

# QGIS points these at its own Python, GDAL and PROJ, which would break the engine's.
_QGIS_VARIABLES = (
    "PYTHON",
    "__PYVENV_LAUNCHER__",
    "PROJ_LIB",
    "PROJ_DATA",
    "GDAL_DATA",
    "GDAL_DRIVER_PATH",
    "GEOTIFF_CSV",
    "QT_",
)
_POLL_SECONDS = 0.05
_SECONDS_TO_TIDY_UP = 0.3
_ERROR_LINES_KEPT = 25
_NO_WINDOW = getattr(subprocess, "CREATE_NO_WINDOW", 0)


class Cancelled(Exception):
    """The user pressed Cancel."""


@dataclass(frozen=True)
class Ended:
    """How a process ended, and the last it wrote to standard error."""

    code: int
    errors: str


def environment(python: Path) -> dict[str, str]:
    """Our own variables, less those that belong to QGIS."""
    kept = {name: value for name, value in os.environ.items() if not name.startswith(_QGIS_VARIABLES)}
    conda_libraries = python.parent / "Library" / "bin"
    if conda_libraries.is_dir():
        kept["PATH"] = os.pathsep.join([str(conda_libraries), kept.get("PATH", "")])
    return kept


def run_python(
    python: Path,
    arguments: Sequence[str],
    on_line: Callable[[str], None],
    cancelled: Callable[[], bool],
    request: str = "",
) -> Ended:
    """Run `python` to its end, passing on each line it prints. Standard input gets `request` and stays open.

    Raises `Cancelled` once `cancelled()` is true, and OSError if the program cannot be started.
    """
    process = subprocess.Popen(  # nosec B603
        [str(python), "-I", "-X", "utf8", *arguments],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        env=environment(python),
        encoding="utf-8",
        errors="replace",
        start_new_session=True,
        creationflags=_NO_WINDOW,
    )
    lines: queue.Queue[str] = queue.Queue()
    errors: deque[str] = deque(maxlen=_ERROR_LINES_KEPT)
    readers = [
        _in_thread(_drain, process.stdout, lines.put),
        _in_thread(_drain, process.stderr, errors.append),
    ]
    # In a thread, because a long request would block until it is read.
    writer = _in_thread(_send, process, request)
    try:
        while process.poll() is None:
            if cancelled():
                raise Cancelled
            with suppress(queue.Empty):
                on_line(lines.get(timeout=_POLL_SECONDS))
    finally:
        _end_with_children(process)
        writer.join(_SECONDS_TO_TIDY_UP)
        if process.stdin is not None:
            with suppress(OSError):
                process.stdin.close()
    for reader in readers:
        reader.join(5)
    while not lines.empty():
        on_line(lines.get())
    return Ended(process.returncode, "\n".join(errors))


def _in_thread(work: Callable[..., None], *arguments: object) -> threading.Thread:
    thread = threading.Thread(target=work, args=arguments, daemon=True)
    thread.start()
    return thread


def _drain(stream: Iterable[str], keep: Callable[[str], None]) -> None:
    for line in stream:
        keep(line.rstrip())


def _send(process: subprocess.Popen[str], request: str) -> None:
    if request and process.stdin is not None:
        with suppress(OSError):  # it has ended already, and its exit code will say why
            print(request, file=process.stdin, flush=True)


def _end_with_children(process: subprocess.Popen[str]) -> None:
    if sys.platform == "win32":
        if process.poll() is None:
            taskkill = Path(os.environ.get("SYSTEMROOT", r"C:\Windows"), "System32", "taskkill.exe")
            command = [str(taskkill), "/T", "/F", "/PID", str(process.pid)]
            with suppress(OSError):
                subprocess.run(command, capture_output=True, creationflags=_NO_WINDOW)  # nosec B603
            process.kill()
    else:
        # The group outlives its leader, so this also reaches the workers of an engine that crashed.
        with suppress(OSError, subprocess.TimeoutExpired):
            os.killpg(process.pid, signal.SIGTERM)
            process.wait(_SECONDS_TO_TIDY_UP)
        with suppress(OSError):
            os.killpg(process.pid, signal.SIGKILL)
    process.wait()
