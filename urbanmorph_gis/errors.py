"""The errors and the warning that users meet. Each message names its cause and a remedy."""

from collections.abc import Iterator
from contextlib import contextmanager


class UrbanmorphError(Exception):
    """A problem that the user can put right."""


class InputError(UrbanmorphError, ValueError):
    """An input or an option cannot be used."""


class LimitError(InputError):
    """The job is past a stated limit, and was refused before it took time or memory."""


class OutputError(UrbanmorphError, OSError):
    """An output cannot be written. Earlier files are whole."""


class SetupError(UrbanmorphError):
    """An optional package or an outside service is not available."""


class UrbanmorphWarning(UserWarning):
    """The result stands, but there is something to know before using it."""


@contextmanager
def concerning(name: object) -> Iterator[None]:
    """Put the input's name before an `InputError` from code that does not know it."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{name}: {error}") from error
