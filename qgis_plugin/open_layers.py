"""Layers of the project whose files a run replaces."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from qgis import core, utils
from qgis.PyQt.QtCore import QCoreApplication, QEvent

from .call import Call
from .destinations import Place, place_of
from .main_thread import in_main_thread


def open_at(places: Sequence[Place], call: Call) -> list[Any]:
    """The project's layers that writing to these places would change. None may have edits under way."""
    project = call.context.project()
    layers = list(project.mapLayers().values()) if project and any(place.file for place in places) else []
    layers = [layer for layer in layers if any(place.replaces(place_of(layer)) for place in places)]
    for layer in layers:
        if isinstance(layer, core.QgsVectorLayer) and layer.isEditable():
            raise core.QgsProcessingException(
                f"{layer.name()} is being edited, and this run would replace it. "
                "Stop editing it, or write to another file."
            )
    return layers


@contextmanager
def released(layers: Sequence[Any], scratch: Path) -> Iterator[None]:
    """Let go of the layers' files for the block, then read them afresh.

    Windows will not replace a file that is open, and a mere reload keeps a layer's old fields.
    """
    before = in_main_thread(lambda: [_let_go(layer, scratch) for layer in layers]) if layers else []
    try:
        yield
    finally:
        for one in before:
            in_main_thread(partial(_take_up, *one))


def _let_go(layer: Any, scratch: Path) -> tuple[Any, str, str, Any]:
    if utils.iface:
        utils.iface.mapCanvas().stopRendering()
    provider = layer.dataProvider()
    crs_set_by_user = layer.crs() if provider and layer.crs() != provider.crs() else None
    before = layer.project(), layer.id(), layer.source(), crs_set_by_user
    layer.setDataSource(str(scratch / "being replaced"), layer.name(), layer.providerType())
    # QGIS closes its pooled connections only when it next has a moment.
    QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    return before


def _take_up(project: Any, identifier: str, source: str, crs: Any) -> None:
    layer = project.mapLayer(identifier)  # the user may have removed it meanwhile
    if layer is None:
        return
    layer.setDataSource(source, layer.name(), layer.providerType())
    if not layer.isValid() and "|subset=" in source:  # a filter on a field that has gone
        layer.setDataSource(source.partition("|subset=")[0], layer.name(), layer.providerType())
    if crs is not None:
        layer.setCrs(crs)
    layer.triggerRepaint()
