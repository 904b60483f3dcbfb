"""Compiling hot loops, and running them on all cores."""

from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextvars import copy_context
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from urbanmorph_gis import progress

Function = TypeVar("Function", bound=Callable[..., Any])
Value = TypeVar("Value")


def kernel(function: Function) -> Function:
    """Compile a function of plain arrays on first use, and keep the machine code on disk."""
    return cast(Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))


def inline_kernel(function: Function) -> Function:
    """As `kernel`, for a small helper whose call would cost more than its body."""
    return cast(Function, numba.njit(cache=True, nogil=True, error_model="numpy", inline="always")(function))


def bare_kernel(function: Function) -> Function:
    """As `kernel`, for one that makes no array. It saves counting references to those it is given."""
    return cast(Function, numba.njit(cache=True, nogil=True, error_model="numpy", _nrt=False)(function))


def inner_kernel(function: Function) -> Function:
    """For a helper that only kernels call. It counts no references, and so may make no array."""
    options = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True, "forceinline": True}
    return cast(Function, numba.njit(error_model="numpy", **options)(function))


def thread_count() -> int:
    """All the cores this process may use, unless NUMBA_NUM_THREADS says otherwise."""
    return int(numba.config.NUMBA_NUM_THREADS)


def parallel_chunks(
    work: Callable[[int, int], Value], total: int, size: int, label: str, threads: int | None = None
) -> Iterator[Value]:
    """Yield `work(start, stop)` for each range of `size` items, in order, computed on all cores.

    The ranges and their order do not depend on the number of threads, so neither does a sum over them.
    Ctrl-C takes effect when the running chunks end: keep each to a fraction of a second.

    >>> list(parallel_chunks(lambda start, stop: stop - start, 5, 2, "Counting"))
    [2, 2, 1]
    """
    threads = threads or thread_count()
    if threads == 1 or total <= size:
        for start, stop in progress.chunks(total, size, label):
            yield work(start, stop)
        return
    pool = ThreadPoolExecutor(threads)
    pending: deque[Future[Value]] = deque()
    starts = iter(range(0, total, size))
    try:
        for _ in progress.chunks(total, size, label):
            while len(pending) < 3 * threads and (first := next(starts, None)) is not None:
                pending.append(pool.submit(copy_context().run, work, first, min(first + size, total)))
            yield pending.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


class _CompileAnnouncer(event.Listener):  # type: ignore[misc]
    """Explains the pause on a first run. Numba sends no event when it loads from its cache."""

    announced = False

    def on_start(self, compilation: Any) -> None:
        module = compilation.data["dispatcher"].py_func.__module__
        if not self.announced and str(module).startswith(__package__):
            self.announced = True
            progress.explain_pause("Compiling the fast routines of this tool. Later runs start at once.")

    def on_end(self, compilation: Any) -> None:
        pass


event.register("numba:compile", _CompileAnnouncer())
