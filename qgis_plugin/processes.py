"""Running another program, clear of QGIS's own libraries, so that it can be ended with all its children."""

from __future__ import annotations

import ctypes
import os
import queue
import signal
import struct
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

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


class Cancelled(Exception):
    """The user pressed Cancel."""


def environment(program: Path) -> dict[str, str]:
    """Our own variables, less those that belong to QGIS."""
    kept = {name: value for name, value in os.environ.items() if not name.startswith(_QGIS_VARIABLES)}
    # OSGeo4W names its own list of certificates, which lacks those that an employer adds to Windows.
    for name in ("SSL_CERT_FILE", "SSL_CERT_DIR"):
        if "OSGEO4W_ROOT" in kept and Path(kept["OSGEO4W_ROOT"]) in Path(kept.get(name, "")).parents:
            del kept[name]
    conda_libraries = program.parent / "Library" / "bin"
    if conda_libraries.is_dir():
        kept["PATH"] = os.pathsep.join([str(conda_libraries), kept.get("PATH", "")])
    return kept


def python_command(python: Path, *arguments: str) -> list[str]:
    """A command that runs a Python without the user's own packages, speaking UTF-8."""
    return [str(python), "-I", "-X", "utf8", *arguments]


if sys.platform == "win32":

    class _Family:
        """A process and all that it starts, as a job. Windows ends a job when QGIS does, however that is."""

        # No console window; and suspended, so that it starts no child before it is in the job.
        OPTIONS: Mapping[str, Any] = {"creationflags": subprocess.CREATE_NO_WINDOW | 0x4}
        _EXTENDED_LIMITS, _KILL_ON_CLOSE = 9, 0x2000

        def __init__(self, process: subprocess.Popen[str]) -> None:
            self._windows = ctypes.WinDLL("kernel32")
            self._windows.CreateJobObjectW.restype = ctypes.c_void_p
            self._job = ctypes.c_void_p(self._windows.CreateJobObjectW(None, None))
            limits = struct.pack("2qI2NIN2I6Q4N", 0, 0, self._KILL_ON_CLOSE, *[0] * 16)
            self._windows.SetInformationJobObject(self._job, self._EXTENDED_LIMITS, limits, len(limits))
            handle = ctypes.c_void_p(process._handle)  # type: ignore[attr-defined]
            self._windows.AssignProcessToJobObject(self._job, handle)
            ctypes.WinDLL("ntdll").NtResumeProcess(handle)

        def kill(self) -> None:
            self._windows.TerminateJobObject(self._job, 1)
            self._windows.CloseHandle(self._job)

else:

    class _Family:
        """A process and all that it starts, as a group. That outlives a leader that crashed."""

        OPTIONS: Mapping[str, Any] = {"start_new_session": True}

        def __init__(self, process: subprocess.Popen[str]) -> None:
            self._group = process.pid

        def kill(self) -> None:
            with suppress(OSError):
                os.killpg(self._group, signal.SIGKILL)


class Process:
    """A running program that reads and prints lines. Raises OSError if it cannot be started.

    `errors` has the last lines of its standard error, unless that is `merged` with what it prints.
    """

    def __init__(
        self,
        command: Sequence[str],
        variables: Mapping[str, str],
        folder: Path | None = None,
        *,
        merged: bool = False,
    ) -> None:
        self._process = process = subprocess.Popen(  # nosec B603
            command,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT if merged else subprocess.PIPE,
            env=variables,
            cwd=folder,
            encoding="utf-8",
            errors="replace",
            **_Family.OPTIONS,
        )
        self._family: _Family | None = _Family(process)
        self.errors: deque[str] = deque(maxlen=_ERROR_LINES_KEPT)
        self._printed: queue.Queue[str] = queue.Queue()
        self._to_send: queue.Queue[str | None] = queue.Queue()
        streams = ((process.stdout, self._printed.put), (process.stderr, self.errors.append))
        self._readers = [_in_thread(_drain, stream, keep) for stream, keep in streams if stream]
        # In a thread, because a long line blocks until it is read.
        _in_thread(_feed, process.stdin, iter(self._to_send.get, None))

    @property
    def code(self) -> int | None:
        """The exit code, or None while it runs."""
        return self._process.poll()

    def send(self, line: str) -> None:
        """Put a line on its standard input."""
        self._to_send.put(line)

    def follow(self, hear: Callable[[str], bool | None], cancelled: Callable[[], bool]) -> None:
        """Pass on each line that it prints, until it ends or `hear` returns true.

        Once `cancelled()` is true, this ends the program and raises `Cancelled`.
        """
        try:
            while self.code is None:
                if cancelled():
                    raise Cancelled
                with suppress(queue.Empty):
                    if hear(self._printed.get(timeout=_POLL_SECONDS)):
                        return
        except BaseException:
            self.end()
            raise
        self.end()
        for reader in self._readers:
            reader.join(5)
        while not self._printed.empty():
            hear(self._printed.get())

    def end(self) -> None:
        """Close its standard input, which asks an engine to stop; then kill whatever is left."""
        family, self._family = self._family, None
        if family is not None:
            self._to_send.put(None)
            # Its children hold this pipe too, so the reader ends when the last of them does.
            self._readers[-1].join(_SECONDS_TO_TIDY_UP)
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(0 if self._readers[-1].is_alive() else _SECONDS_TO_TIDY_UP)
            family.kill()
            self._process.kill()
            self._process.wait()
            self._readers[-1].join(_SECONDS_TO_TIDY_UP)


def _in_thread(work: Callable[..., None], *arguments: object) -> threading.Thread:
    thread = threading.Thread(target=work, args=arguments, daemon=True)
    thread.start()
    return thread


def _drain(stream: IO[str], keep: Callable[[str], None]) -> None:
    with stream:
        for line in stream:
            keep(line.rstrip())


def _feed(stream: IO[str], lines: Iterable[str]) -> None:
    with suppress(OSError), stream:  # if it has ended, its exit code will say why
        for line in lines:
            print(line, file=stream, flush=True)
