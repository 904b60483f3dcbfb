"""Workers on this computer: fresh interpreters, fed through pipes.

The standard library's pools will not do. They import the caller's script again, which needs a `__main__`
guard, and one dead worker breaks the whole pool without saying which job it held.
"""

import json
import os
import pickle
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import suppress
from itertools import islice
from queue import LifoQueue, SimpleQueue
from typing import IO, Any, cast

from urbanmorph_gis.errors import SetupError
from urbanmorph_gis.experiments.jobs import Answer, Failure, Runner

ATTEMPTS = 3
# Windows cannot interrupt a wait without a limit.
_SECONDS_BETWEEN_CHECKS = 0.2
_READY = b"urbanmorph worker ready\n"
_ONE_THREAD = dict.fromkeys(
    ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1"
)
# Ctrl-C reaches the whole process group. Only the parent should act on it.
_START = (
    "import json, signal, sys; signal.signal(signal.SIGINT, signal.SIG_IGN); "
    f"sys.path[:] = json.loads(sys.argv[1]); from {__name__} import serve; serve()"
)


class _Worker:
    """One process. Any sign of its death is an `EOFError`."""

    def __init__(self, runner: bytes) -> None:
        self.ready = False
        self._runner = runner
        self._log = tempfile.TemporaryFile()  # noqa: SIM115 (closed with the worker)
        search_path = json.dumps([os.fspath(folder) for folder in sys.path])
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-X", f"utf8={sys.flags.utf8_mode}", "-c", _START, search_path],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
            env={**os.environ, **_ONE_THREAD},
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        self._requests = cast(IO[bytes], self.process.stdin)
        self._replies = cast(IO[bytes], self.process.stdout)

    def answer(self, job: bytes) -> Answer:
        try:
            if not self.ready:
                _send(self._requests, self._runner)
                self.ready = any(line.endswith(_READY) for line in self._replies)
            _send(self._requests, job)
            return cast(Answer, pickle.loads(pickle.load(self._replies)))
        except (OSError, pickle.UnpicklingError) as error:
            raise EOFError from error

    def close(self) -> str:
        """End the process, and return its exit status and last words."""
        self.process.kill()
        status = self.process.wait()
        self._log.seek(0)
        last_line = self._log.read().decode(errors="replace").strip().rpartition("\n")[2]
        for stream in (self._requests, self._replies, self._log):
            with suppress(OSError):
                stream.close()
        return f"exit status {status}: {last_line}" if last_line else f"exit status {status}"


class Processes:
    """Up to `count` workers, started when there is a job for them and replaced when they die."""

    def __init__(self, runner: Runner, count: int) -> None:
        self._runner = pickle.dumps(runner)
        self._count = count
        self._threads = ThreadPoolExecutor(count)
        self._idle: LifoQueue[_Worker | None] = LifoQueue()
        for _ in range(count):
            self._idle.put(None)
        self._living: set[_Worker] = set()
        self._closed = False
        self._lock = threading.Lock()

    def answers(self, jobs: Iterator[bytes]) -> Iterator[tuple[int, Answer]]:
        """Yield each job's position and answer as it finishes."""
        waiting = enumerate(jobs)
        running: dict[Future[Answer], int] = {}
        while True:
            for position, job in islice(waiting, 2 * self._count - len(running)):
                running[self._threads.submit(self._answer, job)] = position
            if not running:
                return
            for future in wait(running, _SECONDS_BETWEEN_CHECKS, FIRST_COMPLETED).done:
                yield running.pop(future), future.result()

    def close(self) -> None:
        """Stop the workers at once, whatever they are doing."""
        with self._lock:
            self._closed = True
            for worker in self._living:
                worker.process.kill()
        self._threads.shutdown(cancel_futures=True)
        while self._living:
            self._living.pop().close()

    def _answer(self, job: bytes) -> Answer:
        worker = self._idle.get()
        began = False
        try:
            for _ in range(ATTEMPTS):
                worker = worker or self._start()
                try:
                    return worker.answer(job)
                except EOFError:
                    with self._lock:
                        self._living.remove(worker)
                    began, ending, worker = began or worker.ready, worker.close(), None
        finally:
            self._idle.put(worker)
        if not began:
            raise SetupError(f"The worker processes cannot start ({ending}). Try --workers 1.")
        return Answer(Failure(f"Its worker died {ATTEMPTS} times ({ending}). It may need more memory."))

    def _start(self) -> _Worker:
        with self._lock:
            if self._closed:
                raise SetupError("The workers were stopped.")
            try:
                worker = _Worker(self._runner)
            except OSError as error:
                raise SetupError(f"The worker processes cannot start ({error}). Try --workers 1.") from error
            self._living.add(worker)
            return worker


def _send(stream: IO[bytes], message: bytes) -> None:
    pickle.dump(message, stream)
    stream.flush()


def serve() -> None:
    """A worker's life: answer jobs until the parent goes."""
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # Whatever a library reads or prints must not touch the pipes.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    runner = pickle.loads(pickle.load(requests))
    replies.write(_READY)
    replies.flush()
    jobs: SimpleQueue[Any] = SimpleQueue()
    threading.Thread(target=_listen, args=(requests, jobs), daemon=True).start()
    try:
        while True:
            _send(replies, runner(jobs.get()))
    finally:
        # An orderly exit would wait for the thread that is reading the pipe.
        print(repr(sys.exception()), file=sys.stderr, flush=True)
        os._exit(1)


def _listen(requests: IO[bytes], jobs: SimpleQueue[Any]) -> None:
    """On a thread of its own, so that a killed parent ends its workers even in the middle of a job."""
    try:
        while True:
            jobs.put(pickle.load(requests))
    finally:
        os._exit(0)
