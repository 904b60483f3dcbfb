"""Workers on this computer, from loky, which needs no `__main__` guard in the caller's script.

Each worker is a pool of its own: one death breaks a whole pool, without saying which job it held.
"""

import os
import re
import signal
import sys
import threading
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection, Pipe
from typing import Any

from loky import ProcessPoolExecutor
from loky.backend.context import LokyContext
from loky.process_executor import TerminatedWorkerError

from urbanmorph_gis.errors import SetupError
from urbanmorph_gis.experiments.jobs import Answer, Failure, Runner

ATTEMPTS = 3
# Windows cannot interrupt a wait without a limit.
_SECONDS_BETWEEN_CHECKS = 0.2
_ENVIRONMENT = {
    **dict.fromkeys(("NUMBA_NUM_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1"),
    # Loading the libraries alone can pass loky's own limit, which would renew a worker every second.
    "LOKY_MAX_MEMORY_LEAK_SIZE": "1e9",
    "PYTHONSAFEPATH": "1",  # A random.py in the user's folder is not the library's.
    "PYTHONUTF8": str(sys.flags.utf8_mode),
}
_runner: Runner | None = None  # In a worker, once it has been sent.


@dataclass
class _Task:
    position: int
    job: Any
    deaths: int = 0
    began: bool = False


class Processes:
    """Up to `count` workers, started when there is a job for them and replaced when they die."""

    def __init__(self, runner: Runner, count: int) -> None:
        self._runner, self._count = runner, count
        self._pools: dict[int, ProcessPoolExecutor] = {}
        self._lifeline, self._held = Pipe(duplex=False)

    def answers(self, jobs: Iterable[Any]) -> Iterator[tuple[int, Answer]]:
        """Yield each job's position and answer as it finishes."""
        waiting, idle = deque(_Task(*numbered) for numbered in enumerate(jobs)), list(range(self._count))
        running: dict[Future[Answer | None], tuple[int, _Task]] = {}
        while waiting or running:
            while waiting and idle:
                slot, task = idle.pop(), waiting.popleft()
                task.began |= slot in self._pools
                running[self._submit(slot, task.job)] = slot, task
            for future in wait(running, _SECONDS_BETWEEN_CHECKS, FIRST_COMPLETED).done:
                slot, task = running.pop(future)
                try:
                    answer = future.result()
                except BrokenExecutor as error:
                    self._pools.pop(slot).shutdown(kill_workers=True)
                    if (answer := _after_death(task, error)) is None:
                        running[self._submit(slot, task.job)] = slot, task
                        continue
                if answer is None:
                    task.began = True
                    running[self._submit(slot, task.job, self._runner)] = slot, task
                else:
                    idle.append(slot)
                    yield task.position, answer

    def close(self) -> None:
        """Stop the workers at once, whatever they are doing."""
        for pool in self._pools.values():
            pool.shutdown(kill_workers=True)
        self._held.close()
        self._lifeline.close()

    def _submit(self, slot: int, job: Any, runner: Runner | None = None) -> Future[Answer | None]:
        future: Future[Answer | None] = Future()
        try:
            if slot not in self._pools:
                start = {"initializer": _settle, "initargs": (self._lifeline,), "env": _ENVIRONMENT}
                # By default it would take the copy inside joblib, if that was imported later.
                self._pools[slot] = ProcessPoolExecutor(1, context=LokyContext(), **start)
            future = self._pools[slot].submit(_answer, job, runner)
        except BrokenExecutor as error:  # It died between two jobs.
            future.set_exception(error)
        except (OSError, NotImplementedError) as error:
            raise _cannot_start(error) from error
        return future


def _after_death(task: _Task, error: BrokenExecutor) -> Answer | None:
    """The job's failure, or None if it is to be tried again."""
    if not isinstance(error, TerminatedWorkerError):  # The work could not be loaded.
        raise _cannot_start(str(error.__cause__ or error).strip("'\"\n ").rpartition("\n")[2]) from error
    task.deaths += 1
    if task.deaths < ATTEMPTS:
        return None
    status = re.search(r"\((-?\d+)\)}", str(error))
    ending = f"exit status {status[1] if status else 'unknown'}"
    if not task.began:
        raise _cannot_start(ending) from error
    return Answer(Failure(f"Its worker died {ATTEMPTS} times ({ending}). It may need more memory."))


def _cannot_start(cause: object) -> SetupError:
    return SetupError(f"The worker processes cannot start ({cause}). Try --workers 1.")


def _settle(lifeline: Connection) -> None:
    """Leave Ctrl-C and standard output to the parent, and end when it does, even in the middle of a job."""

    def watch() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv_bytes()
        os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    threading.Thread(target=watch, daemon=True).start()


def _answer(job: Any, runner: Runner | None) -> Answer | None:
    """None asks for the runner, which may be large. Loky renews a worker that has grown, without a word."""
    global _runner
    _runner = runner or _runner
    return _runner(job) if _runner else None
