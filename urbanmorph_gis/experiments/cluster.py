"""Workers on a dask.distributed cluster.

The scheduler is sent our work only as bytes, so it needs nothing of ours installed.
"""

import hashlib
import operator
import time
import warnings
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import CancelledError
from functools import partial
from itertools import islice
from queue import Empty, SimpleQueue
from types import SimpleNamespace
from typing import Any, cast

from urbanmorph_gis import __version__, progress
from urbanmorph_gis.errors import SetupError
from urbanmorph_gis.experiments.jobs import Answer, Failure, Runner

SECONDS_TO_CONNECT = 10
SECONDS_WITHOUT_WORKERS = 300
_SECONDS_BETWEEN_CHECKS = 2
_MOST_JOBS_IN_FLIGHT = 2000
_JOBS_AHEAD_A_THREAD = 4


class Cluster:
    """A connection to a scheduler. Dask itself gives a dead worker's jobs to the others."""

    def __init__(self, runner: Runner, address: str) -> None:
        try:
            import distributed  # noqa: PLC0415 (optional)
        except ImportError as error:
            raise SetupError(
                "--scheduler needs dask: install urbanmorph_gis with its `cluster` extra, "
                "or run `pip install distributed`."
            ) from error
        self._address, self._killed = address, distributed.KilledWorker
        self._alone_since: float | None = None
        try:
            self._client = distributed.Client(address, timeout=SECONDS_TO_CONNECT, set_as_default=False)
        except (OSError, RuntimeError, TypeError, ValueError) as error:
            raise SetupError(
                f"No dask scheduler answers at {address} ({error}). Give the address that `dask scheduler` "
                "prints, such as tcp://HOST:8786, or leave out --scheduler to use this computer."
            ) from error
        self._protocol = distributed.protocol
        self._sent: dict[bytes, Any] = {}
        self._runner = self._send(partial(_unwrapped, runner))

    def answers(self, jobs: Iterable[Any]) -> Iterator[tuple[int, Answer]]:
        """Yield each job's position and answer as it finishes."""
        waiting = enumerate(jobs)
        running: dict[Any, int] = {}
        finished: SimpleQueue[Any] = SimpleQueue()
        while True:
            self._check_connection()
            for position, job in islice(waiting, _MOST_JOBS_IN_FLIGHT - len(running)):
                future = self._submit(job)
                running[future] = position
                future.add_done_callback(finished.put)
            if not running:
                return
            future, answer = self._next(finished)
            yield running.pop(future), answer

    def in_order(self, jobs: Iterable[Any], *more: Any) -> Iterator[Answer]:
        """Yield large answers in the jobs' order. Those that are early wait on their workers.

        The work is given `more` after each job. Whatever was sent before is not sent again.
        """
        self._check_connection()
        waiting, sent = iter(jobs), [self._send(value) for value in more]
        running: deque[Any] = deque()
        finished: SimpleQueue[Any] = SimpleQueue()
        while True:
            room = _JOBS_AHEAD_A_THREAD * (self._threads() + 1) - len(running)
            running.extend(self._submit(job, *sent) for job in islice(waiting, max(room, 0)))
            if not running:
                return
            running[0].add_done_callback(finished.put)
            yield self._next(finished)[1]
            running.popleft()

    def close(self) -> None:
        """Leave the cluster running. It drops the jobs of a client that has gone."""
        self._client.close()

    def _send(self, value: Any) -> Any:
        packed = self._protocol.serialize_bytes(value)
        digest = hashlib.sha256(packed).digest()
        if digest not in self._sent:
            # Scattered data would be lost with the workers that hold it. A task's result is made again.
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")
                self._sent[digest] = self._client.submit(self._protocol.deserialize_bytes, packed, pure=False)
        return self._sent[digest]

    def _submit(self, job: Any, *sent: Any) -> Any:
        # Wrapped, or dask would search the job for tasks and keys of its own.
        return self._client.submit(operator.call, self._runner, SimpleNamespace(job=job), *sent, pure=False)

    def _next(self, finished: SimpleQueue[Any]) -> tuple[Any, Answer]:
        while True:
            try:
                future = finished.get(timeout=_SECONDS_BETWEEN_CHECKS)
            except Empty:
                self._check_workers()
                continue
            if (answer := self._answer(future)) is not None:
                return future, answer
            future.add_done_callback(finished.put)

    def _answer(self, future: Any) -> Answer | None:
        """None if the answer was lost with its worker, and is being made again."""
        try:
            if not future.done():
                return None
            return cast(Answer, future.result())
        except self._killed:
            return Answer(Failure("Its workers died one after another. It may need more memory."))
        except (CancelledError, OSError) as error:
            raise self._lost() from error
        except Exception as error:
            self._check_connection()
            raise SetupError(
                f"A worker of {self._address} cannot run this ({error}). Install urbanmorph_gis "
                f"{__version__} on every worker, with the same Python and libraries as here."
            ) from error

    def _check_connection(self) -> None:
        if self._client.status != "running":
            raise self._lost()

    def _threads(self) -> int:
        self._check_connection()
        try:
            return int(sum(self._client.nthreads().values()))
        except (CancelledError, OSError, RuntimeError) as error:
            raise self._lost() from error

    def _check_workers(self) -> None:
        remedy = f"Start one with `dask worker {self._address}`."
        if self._threads():
            self._alone_since = None
        elif self._alone_since is None:
            self._alone_since = time.monotonic()
            progress.note(f"Waiting: the cluster has no workers. {remedy}")
        elif time.monotonic() - self._alone_since > SECONDS_WITHOUT_WORKERS:
            raise SetupError(f"The cluster has had no workers for {SECONDS_WITHOUT_WORKERS} s. {remedy}")

    def _lost(self) -> SetupError:
        return SetupError(
            f"The scheduler at {self._address} has gone, or cancelled the work. Start it again."
        )


def _unwrapped(runner: Runner, wrapped: SimpleNamespace, *more: Any) -> Answer:
    return runner(wrapped.job, *more)
