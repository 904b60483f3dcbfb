"""Running many jobs that share some data: on all local cores, or on a dask.distributed cluster."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from functools import partial
from typing import Any, Generic, Protocol, Self, TypeVar

from urbanmorph_gis import __version__, progress, spreading
from urbanmorph_gis.experiments.cluster import Cluster
from urbanmorph_gis.experiments.jobs import Answer, Failure, Runner
from urbanmorph_gis.experiments.processes import Processes
from urbanmorph_gis.kernels import thread_count
from urbanmorph_gis.spreading import Origins, Search

Job = TypeVar("Job")
Value = TypeVar("Value")


class _Place(Protocol):
    def answers(self, jobs: Iterable[Any]) -> Iterator[tuple[int, Answer]]: ...

    def close(self) -> None: ...


class _ThisProcess:
    def __init__(self, runner: Runner) -> None:
        self._runner = runner

    def answers(self, jobs: Iterable[Any]) -> Iterator[tuple[int, Answer]]:
        return ((position, self._runner(job)) for position, job in enumerate(jobs))

    def close(self) -> None:
        pass


class Workers(Generic[Job, Value]):
    """Computes `work(shared, job)` for any number of jobs, inside a `with` block.

    `work` is a function at the top of a module. It must leave `shared` as it is, and find no file by path:
    a cluster's workers have disks of their own. A job is plain data, with no class of ours. Workers last for
    the whole block, so a search can ask for one round after another. A job whose worker dies is run again.
    Each job costs about a millisecond to send, and ten on a cluster: group shorter ones.

    `scheduler` is a cluster's address. Without one, `count` processes are started, by default one a core;
    a count of 1 runs the jobs in this process.

    >>> with Workers(pow, 2, count=1) as workers:
    ...     workers.map([3, 4], "Raising")
    [8, 16]
    """

    def __init__(
        self,
        work: Callable[[Any, Job], Value],
        shared: Any,
        *,
        scheduler: str | None = None,
        count: int | None = None,
    ) -> None:
        runner = Runner(work, shared, __version__)
        self._place: _Place
        if scheduler:
            self._place = Cluster(runner, scheduler)
        elif count == 1:
            self._place = _ThisProcess(runner)
        else:
            self._place = Processes(runner, count or thread_count())

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._place.close()

    def as_finished(self, jobs: Sequence[Job], label: str) -> Iterator[tuple[int, Value | Failure]]:
        """Yield each job's position and its value or `Failure`, in whatever order they finish."""
        with progress.task(label, len(jobs)) as advance:
            for position, answer in self._place.answers(jobs):
                for message in answer.warnings:
                    progress.warn(message)
                yield position, answer.value
                advance(1)

    def map(self, jobs: Sequence[Job], label: str) -> list[Value]:
        """The values in the jobs' order. The first failure is raised."""
        values = {}
        for position, value in self.as_finished(jobs, label):
            if isinstance(value, Failure):
                raise value.error(label)
            values[position] = value
        return [values[position] for position in range(len(jobs))]


@contextmanager
def searching_on(scheduler: str | None) -> Iterator[None]:
    """Within the block, every `Search` runs on the cluster at this address, if there is one."""
    if not scheduler:
        yield
        return
    with closing(Cluster(Runner(_search, None, __version__), scheduler)) as cluster:
        before = spreading.cluster.set(partial(_searched, cluster))
        try:
            yield
        finally:
            spreading.cluster.reset(before)


def _searched(
    cluster: Cluster, search: Search[Value], jobs: Sequence[Origins], shared: Sequence[Any]
) -> Iterator[Value]:
    with progress.task(search.label, len(jobs)) as advance:
        for answer in cluster.in_order(jobs, search, *shared):
            if isinstance(answer.value, Failure):
                raise answer.value.error(search.label)
            yield answer.value
            advance(1)


def _search(_: None, origins: Origins, search: Search[Value], *shared: Any) -> Value:
    return search.job(origins, *shared)
