"""Putting a run's results before the user: named, styled, grouped, and in view."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from qgis import core, utils

from .styles import RasterStyle, VectorStyle

_TOP_TO_BOTTOM = ("point", "line", "polygon", "raster", "table")
_OURS = "urbanmorph/results"
# A town that takes less of the view than this is zoomed to.
_LEAST_SHARE_OF_VIEW = 0.25


@dataclass(eq=False)
class Delivered:
    """A layer at its destination, waiting to be shown.

    Attributes:
        key: The output's name in Processing.
        kind: Its geometry, "raster" or "table".
        wanted: The destination as the caller gave it, if that asks for it to be loaded.
        open_as: The ids of the project's layers that already show this destination.
    """

    key: str
    identifier: str
    label: str
    kind: str
    style: VectorStyle | RasterStyle | None
    wanted: Any
    open_as: list[str] = field(default_factory=list)


@dataclass
class Showing:
    """The results of one run, the main one first. With `only_first`, the others load unticked."""

    title: str
    delivered: list[Delivered] = field(default_factory=list)
    only_first: bool = False
    zoom: bool = False
    _group: Any = None

    def prepare(self, context: Any) -> None:
        """See that each layer is styled, whether QGIS loads it now, has it open, or a script takes it."""
        for one in self.delivered:
            held = context.temporaryLayerStore().mapLayer(one.identifier)
            if one in self._loaded():
                name = one.wanted.destinationName or one.label
                details = core.QgsProcessingContext.LayerDetails(name, one.wanted.destinationProject, one.key)
                details.forceName = one.style is None
                context.addLayerToLoadOnCompletion(one.identifier, details)
                context.layerToLoadOnCompletionDetails(one.identifier).setPostProcessor(_OnLoad(self, one))
            elif held is not None and one.style:
                held.setName(one.label)
                one.style.apply(held)
            for identifier in one.open_as:
                self._retitle(context.project().layerTreeRoot().findLayer(identifier))

    def show(self, one: Delivered, layer: Any, project: Any) -> None:
        """Finish a layer that QGIS has just loaded."""
        if one.style:
            one.style.apply(layer)
        loaded = self._loaded()
        if node := project.layerTreeRoot().findLayer(layer.id()):
            node = self._gather(node, one, loaded)
            node.setItemVisibilityChecked(one in self._ticked(loaded))
            node.setExpanded(one in self._ticked(loaded))
        # A grid is mostly empty land, so lines or polygons say better where the town is.
        if self.zoom and one is next((it for it in loaded if it.kind in ("line", "polygon")), loaded[0]):
            _bring_into_view(layer)
        layer.triggerRepaint()

    def _retitle(self, node: Any) -> None:
        """An earlier run's group holds this run's results now. A name that the user gave it stays."""
        if node is not None and node.parent().customProperty(_OURS) == node.parent().name():
            node.parent().setName(self.title)
            node.parent().setCustomProperty(_OURS, self.title)

    def _loaded(self) -> list[Delivered]:
        return [one for one in self.delivered if one.wanted is not None and not one.open_as]

    def _ticked(self, loaded: Sequence[Delivered]) -> list[Delivered]:
        """The first layer of each kind, since a second would cover it."""
        firsts = {one.kind: one for one in reversed(loaded)}
        return list(loaded[:1] if self.only_first else firsts.values())

    def _gather(self, node: Any, one: Delivered, loaded: Sequence[Delivered]) -> Any:
        """Move a layer into this run's group if it has company, and in any case out of an earlier run's."""
        beside = node.parent() if node.parent().customProperty(_OURS) else node
        parent, position = beside.parent(), beside.parent().children().index(beside)
        if len(loaded) > 1:
            if self._group is None:
                self._group = parent.insertGroup(position, self.title)
                self._group.setCustomProperty(_OURS, self.title)
            ranked = sorted(loaded, key=lambda one: 0 if self.only_first else _TOP_TO_BOTTOM.index(one.kind))
            node.setCustomProperty(_OURS, rank := ranked.index(one))
            parent = self._group
            ranks = [other.customProperty(_OURS, rank) for other in parent.children()]
            position = next((row for row, other in enumerate(ranks) if other > rank), len(ranks))
        elif beside is node:
            return node
        parent.insertChildNode(position, moved := node.clone())
        node.parent().removeChildNode(node)
        return moved


class _OnLoad(core.QgsProcessingLayerPostProcessorInterface):  # type: ignore[misc]
    # Without a reference from Python, QGIS would call the base class, which does nothing.
    _kept: set[_OnLoad] = set()  # noqa: RUF012

    def __init__(self, showing: Showing, one: Delivered) -> None:
        super().__init__()
        self._showing, self._one = showing, one
        self._kept.add(self)

    def postProcessLayer(self, layer: Any, context: Any, feedback: Any) -> None:
        self._showing.show(self._one, layer, self._one.wanted.destinationProject)


def _bring_into_view(layer: Any) -> None:
    if not utils.iface:
        return
    canvas = utils.iface.mapCanvas()
    town, view = canvas.mapSettings().layerExtentToOutputExtent(layer, layer.extent()), canvas.extent()
    if not view.contains(town) or town.area() < _LEAST_SHARE_OF_VIEW**2 * view.area():
        town.scale(1.1)
        canvas.setExtent(town)
        canvas.refresh()
