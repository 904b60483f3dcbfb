"""Running the programs that set the engine up."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .processes import Process, environment

_LINES_QUOTED = 8


class Failed(Exception):
    """A step did not work. `code` is the program's exit code, if one ran."""

    def __init__(self, message: str, code: int | None = None) -> None:
        super().__init__(message)
        self.code = code


@dataclass(frozen=True)
class Steps:
    """What the steps of one set-up share. `proxy` is variables; `download` raises `Failed`."""

    feedback: Any
    cancelled: Callable[[], bool]
    proxy: Mapping[str, str]
    download: Callable[[str], bytes]

    def announce(self, stage: str, percent: float) -> None:
        """Say what comes next, and how far on that is."""
        self.feedback.setProgressText(stage)
        self.feedback.setProgress(percent)

    def run(
        self,
        command: Sequence[str],
        folder: Path,
        variables: Mapping[str, str] | None = None,
        *,
        show: bool = False,
    ) -> list[str]:
        """The lines that a program prints. If it fails, `Failed` has the last of them."""
        said: list[str] = []

        def hear(line: str) -> None:
            said.append(line)
            if show:
                self.feedback.pushConsoleInfo(line)

        variables = {**environment(Path(command[0])), **self.proxy, **(variables or {})}
        try:
            process = Process(command, variables, folder, merged=True)
        except OSError as error:
            raise Failed(f"{command[0]} cannot be started ({error.strerror})") from None
        process.follow(hear, self.cancelled)
        if process.code:
            raise Failed(
                "\n".join(said[-_LINES_QUOTED:]).strip() or f"exit code {process.code}", process.code
            )
        return said
