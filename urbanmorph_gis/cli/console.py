"""What the command line shows: progress and warnings on standard error, and the summary table."""

import sys
import time
from collections.abc import Collection, Mapping
from typing import TYPE_CHECKING, Any, Self

import click

from urbanmorph_gis.progress import Listener

if TYPE_CHECKING:
    from rich.progress import Progress, TaskID

_SECONDS_BETWEEN_LOG_LINES = 5
_LONGEST_LIST_SHOWN = 8


class ConsoleListener(Listener):
    """Draws bars on a terminal; elsewhere, logs a line now and then."""

    def __init__(self) -> None:
        self._bars: Progress | None = None
        self._tasks: dict[str, TaskID] = {}
        self._last_logged = time.monotonic()

    def __enter__(self) -> Self:
        if sys.stderr.isatty():
            from rich import console, progress  # noqa: PLC0415 (a pipe and --help do without it)

            self._bars = progress.Progress(
                console=console.Console(stderr=True), transient=True, redirect_stdout=False
            )
            self._bars.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._bars is not None:
            self._bars.stop()
            self._bars = None

    def progress(self, label: str, done: float, total: float) -> None:
        if self._bars is None:
            if 0 < done < total and time.monotonic() - self._last_logged > _SECONDS_BETWEEN_LOG_LINES:
                self._last_logged = time.monotonic()
                self.note(f"{label}: {done / total:.0%}")
        elif done >= total:
            if label in self._tasks:
                self._bars.remove_task(self._tasks.pop(label))
        elif label in self._tasks:
            self._bars.update(self._tasks[label], completed=done, total=total)
        else:
            self._tasks[label] = self._bars.add_task(label, total=total if total > 1 else None)

    def note(self, message: str) -> None:
        if self._bars is None:
            click.echo(message, err=True)
        else:
            self._bars.console.print(message, markup=False, highlight=False)

    def warning(self, message: str) -> None:
        self.note(f"Warning: {message}")


def summary_table(summary: Mapping[str, Any], figures: Collection[str] = ()) -> str:
    """The summary in two columns. Of a section with declared `figures`, only those; the JSON has the rest.

    >>> print(summary_table({"edges": 1200, "fit": {"mean": 0.123456, "sd": None}, "warnings": []}))
    edges   1,200
    fit
      mean  0.1235
      sd    undefined
    """
    rows = []
    for name, value in summary.items():
        if isinstance(value, Mapping):
            keys = [key for key in value if f"{name}.{key}" in figures] or list(value)
            section = [(f"  {key}", _text(value[key])) for key in keys if not isinstance(value[key], Mapping)]
            rows += [(name, ""), *section] if section else []
        elif name != "warnings":
            rows.append((name, _text(value)))
    width = max((len(name) for name, _ in rows), default=0)
    return "\n".join(f"{name:<{width}}  {value}".rstrip() for name, value in rows)


def _text(value: Any) -> str:
    if isinstance(value, list):
        short = len(value) <= _LONGEST_LIST_SHOWN and not any(isinstance(item, dict | list) for item in value)
        return ", ".join(map(_text, value)) if short else f"{len(value):,} entries (see --json)"
    if isinstance(value, bool | str):
        return str(value)
    if value is None:
        return "undefined"
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
