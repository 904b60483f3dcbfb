"""Reaching the project and the canvas from the thread that an algorithm runs in."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Any, TypeVar

from qgis.core import QgsProcessingException
from qgis.PyQt.QtCore import QObject, pyqtSignal, pyqtSlot

Value = TypeVar("Value")
_PATIENCE_SECONDS = 60


class _Courier(QObject):  # type: ignore[misc]
    sent = pyqtSignal(object, object)

    def __init__(self) -> None:
        super().__init__()
        self.sent.connect(self._call)

    @pyqtSlot(object, object)  # type: ignore[untyped-decorator]
    def _call(self, function: Callable[[], Any], future: Future[Any]) -> None:
        if future.set_running_or_notify_cancel():
            try:
                future.set_result(function())
            except Exception as error:
                future.set_exception(error)


_COURIER = _Courier()  # made as the plugin loads, so it lives in the main thread


def in_main_thread(function: Callable[[], Value]) -> Value:
    """Call a function in the main thread, and wait for what it returns."""
    future: Future[Value] = Future()
    _COURIER.sent.emit(function, future)
    if wait([future], _PATIENCE_SECONDS).not_done and future.cancel():
        raise QgsProcessingException("QGIS is too busy to reach the map. Run this again when it is free.")
    return future.result()
