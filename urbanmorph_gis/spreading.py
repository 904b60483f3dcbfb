"""Searching from many origins, on this computer's cores or on a cluster, with the same result to the bit."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextvars import ContextVar
from dataclasses import dataclass
from itertools import groupby
from typing import Any, Generic, TypeVar

from numpy.typing import NDArray

from urbanmorph_gis.kernels import parallel_chunks

Value = TypeVar("Value")
Origins = NDArray[Any]

_MOST_JOBS = 512
"""Enough to keep a large cluster busy. Each job's value may be as large as the map, and has to be sent."""


@dataclass(frozen=True)
class Search(Generic[Value]):
    """Work that is split by origin. Its functions stand at the top of a module, or are partials of such."""

    prepare: Callable[..., Callable[[Origins], Value]]
    """Given the shared data, returns the work for a chunk of origins. Threads may call that together."""
    gather: Callable[[Iterable[Value]], Value]
    """Makes one value of several, such as `sum`. It leaves a single one as it is."""
    chunk: int
    """As many origins as take a fraction of a second."""
    label: str

    def run(self, origins: Origins, *shared: Any) -> Value:
        """The value of all `origins`. Chunks are gathered into jobs, and then the jobs, in a fixed order."""
        if not len(origins):
            return self.prepare(*shared)(origins)
        chunks_a_job = -(-len(origins) // (self.chunk * _MOST_JOBS))
        if (send := cluster.get()) is not None:
            return self.gather(send(self, _split(origins, chunks_a_job * self.chunk), shared))
        work = self.prepare(*shared)
        values = parallel_chunks(
            lambda start, stop: work(origins[start:stop]), len(origins), self.chunk, self.label
        )
        if chunks_a_job == 1:
            return self.gather(values)
        jobs = groupby(enumerate(values), lambda numbered: numbered[0] // chunks_a_job)
        return self.gather(self.gather(value for _, value in job) for _, job in jobs)

    def job(self, origins: Origins, *shared: Any) -> Value:
        """The value of one job, on one thread."""
        return self.gather(map(self.prepare(*shared), _split(origins, self.chunk)))


cluster: ContextVar[Callable[[Search[Any], Sequence[Origins], Sequence[Any]], Iterator[Any]] | None] = (
    ContextVar("cluster", default=None)
)
"""The cluster in use, if any. Given a search, its jobs and its shared data, it yields the jobs' values."""


def _split(origins: Origins, size: int) -> list[Origins]:
    return [origins[start : start + size] for start in range(0, len(origins), size)]
