"""How running work talks to whoever started it: progress, notes and warnings."""

import inspect
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from traceback import walk_stack

from urbanmorph_gis.errors import UrbanmorphError, UrbanmorphWarning


class Listener:
    """Receives what a run has to say. This one suits scripts: quiet but for Python warnings."""

    def progress(self, label: str, done: float, total: float) -> None:
        """Hear that the task `label` stands at `done` of `total`; it is over when they are equal."""

    def note(self, message: str) -> None:
        """Hear something of passing interest."""

    def warning(self, message: str) -> None:
        """Hear something that bears on the result."""
        # Point at the user's own line, however deep in the package this is.
        modules = [frame.f_globals.get("__name__", "") for frame, _ in walk_stack(inspect.currentframe())]
        outermost = max(level for level, name in enumerate(modules, 1) if name.startswith(f"{__package__}."))
        warnings.warn(message, UrbanmorphWarning, stacklevel=outermost + 1)


_SCRIPT_LISTENER = Listener()
_listener: ContextVar[Listener] = ContextVar("listener", default=_SCRIPT_LISTENER)
_collectors: ContextVar[tuple[list[str], ...]] = ContextVar("collectors", default=())
_wording: ContextVar[Callable[[str], str] | None] = ContextVar("wording", default=None)


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    """Send everything said inside the block to `listener`, in the words of the source."""
    token, wording = _listener.set(listener), _wording.set(None)
    try:
        yield
    finally:
        _listener.reset(token)
        _wording.reset(wording)


class _Deaf(Listener):
    def __init__(self) -> None:
        self.outer = _user()

    def warning(self, message: str) -> None:
        pass


def _user() -> Listener:
    listener = _listener.get()
    return listener.outer if isinstance(listener, _Deaf) else listener


@contextmanager
def muted() -> Iterator[None]:
    """Drop all that the block says, for work that is not the user's own run."""
    token = _collectors.set(())
    try:
        with listening(_Deaf()):
            yield
    finally:
        _collectors.reset(token)


@contextmanager
def worded(wording: Callable[[str], str]) -> Iterator[None]:
    """Reword the warnings, notes and errors of the block."""
    token = _wording.set(wording)
    try:
        yield
    except UrbanmorphError as error:
        error.args = (wording(str(error)),)
        raise
    finally:
        _wording.reset(token)


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Gather the distinct warnings given inside the block. Enclosing blocks get them too."""
    messages: list[str] = []
    token = _collectors.set((*_collectors.get(), messages))
    try:
        yield messages
    finally:
        _collectors.reset(token)


def warn(message: str) -> None:
    """Tell the user, once per run, and list the message in the summary."""
    collectors, message = _collectors.get(), (_wording.get() or str)(message)
    if not collectors or message not in collectors[0]:
        _listener.get().warning(message)
    for messages in collectors:
        if message not in messages:
            messages.append(message)


def note(message: str) -> None:
    """Tell the user something that does not bear on the result."""
    _listener.get().note((_wording.get() or str)(message))


def explain_pause(message: str) -> None:
    """As `note`, but heard from muted work too, for which the user also waits."""
    _user().note(message)


@contextmanager
def task(label: str, total: float = 1) -> Iterator[Callable[[float], None]]:
    """Show progress on a piece of work; call what this yields with each amount done."""
    listener = _listener.get()
    done = 0.0

    def advance(amount: float) -> None:
        nonlocal done
        done += amount
        if done < total:
            listener.progress(label, done, total)

    listener.progress(label, 0, total)
    yield advance
    listener.progress(label, total, total)


def chunks(total: int, size: int, label: str) -> Iterator[tuple[int, int]]:
    """Yield (start, stop) ranges over `total` items, showing progress between them.

    >>> list(chunks(5, 2, "Counting"))
    [(0, 2), (2, 4), (4, 5)]
    """
    with task(label, total) as advance:
        for start in range(0, total, size):
            stop = min(start + size, total)
            yield start, stop
            advance(stop - start)
