"""One run of an algorithm."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qgis.core import QgsProperty

from .compat import is_null
from .processes import Cancelled


@dataclass(frozen=True)
class Call:
    """What Processing hands to a running algorithm, and a folder that lasts as long as the run."""

    algorithm: Any
    parameters: dict[str, Any]
    context: Any
    feedback: Any
    scratch: Path

    def value(self, key: str) -> Any:
        """A parameter as the caller gave it, any expression worked out; None if it was left empty."""
        return self.resolved(self.parameters.get(key))

    def resolved(self, value: Any) -> Any:
        """A value with any expression worked out; None if it is empty."""
        if isinstance(value, QgsProperty):
            value = value.value(self.context.expressionContext())[0]
        return None if is_null(value) or (isinstance(value, (str, list)) and not value) else value

    def ticked(self, key: str) -> bool:
        """Whether the algorithm has this box, and it is ticked."""
        return self.algorithm.parameterDefinition(key) is not None and bool(self.read("Boolean", key))

    def read(self, kind: str, key: str, *more: Any) -> Any:
        """A parameter through Processing's `parameterAs<kind>`."""
        return getattr(self.algorithm, f"parameterAs{kind}")(self.parameters, key, self.context, *more)

    def stop_if_cancelled(self) -> None:
        """Raise `Cancelled` if the user has asked to stop."""
        if self.feedback.isCanceled():
            raise Cancelled
