"""What a worker does with a job, wherever it runs."""

from collections.abc import Callable
from contextvars import Context
from dataclasses import dataclass
from typing import Any

import urbanmorph_gis
from urbanmorph_gis import progress
from urbanmorph_gis.errors import InputError, SetupError, UrbanmorphError


@dataclass(frozen=True)
class Failure:
    """Stands in for the value of a job that raised an error or killed its workers."""

    message: str
    bad_input: bool = False

    def error(self, label: str) -> UrbanmorphError:
        """What to raise, when the work called `label` cannot go on without this job."""
        return InputError(self.message) if self.bad_input else SetupError(f"{label}: {self.message}")


def failure_of(error: Exception) -> Failure:
    """Our own errors explain themselves. Any other needs its name."""
    if isinstance(error, UrbanmorphError):
        return Failure(str(error), bad_input=True)
    return Failure(f"{type(error).__name__}: {error}")


@dataclass(frozen=True)
class Answer:
    """A job's value, or its `Failure`, and the warnings that it gave."""

    value: Any
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Runner:
    """The work and its shared data, sent to each worker once."""

    work: Callable[..., Any]
    shared: Any
    version: str

    def __call__(self, job: Any, *more: Any) -> Answer:
        if self.version != urbanmorph_gis.__version__:
            raise SetupError(f"it has urbanmorph_gis {urbanmorph_gis.__version__}, not {self.version}")
        # A fresh context keeps the job's progress and warnings from whatever run encloses it.
        return Context().run(self._answer, job, *more)

    def _answer(self, job: Any, *more: Any) -> Answer:
        with progress.muted(), progress.collected_warnings() as warnings:
            try:
                value = self.work(self.shared, job, *more)
            except Exception as error:
                value = failure_of(error)
        return Answer(value, tuple(warnings))
