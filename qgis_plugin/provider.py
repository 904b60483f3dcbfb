"""The Processing provider, and the plugin that registers it."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

from qgis.core import QgsApplication, QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from .algorithm import ToolAlgorithm
from .base import ICON
from .catalogue import shipped, tools
from .conversation import standby
from .engine import SETTING
from .installation import CheckSetup, SetUpEngine
from .offer import offer


class Provider(QgsProcessingProvider):  # type: ignore[misc]
    """One algorithm for each tool in the catalogue, and two for the set-up."""

    def id(self) -> str:
        return "urbanmorph"

    def name(self) -> str:
        return "Urbanmorph"

    def versionInfo(self) -> str:
        return str(shipped()["version"])

    def icon(self) -> Any:
        return QIcon(ICON)

    def svgIconPath(self) -> str:
        return ICON

    def supportedOutputRasterLayerExtensions(self) -> list[str]:
        return ["tif", "tiff"]

    def supportedOutputRasterLayerFormatAndExtensions(self) -> list[tuple[str, str]]:
        """QGIS 4 asks this instead, for GDAL's drivers."""
        return [("GTiff", ending) for ending in self.supportedOutputRasterLayerExtensions()]

    def load(self) -> bool:
        # A standalone script may lack the Processing plugin, and then has no options page to add to.
        with suppress(ImportError):
            from processing.core.ProcessingConfig import ProcessingConfig, Setting

            label = "Python that has urbanmorph_gis (empty: the one from Set up engine)"
            setting = Setting(self.name(), SETTING, label, "", valuetype=Setting.FILE)
            ProcessingConfig.settingIcons[self.name()] = self.icon()
            ProcessingConfig.addSetting(setting)
            setting.read()
        self.refreshAlgorithms()
        return True

    def unload(self) -> None:
        with suppress(ImportError, KeyError):
            from processing.core.ProcessingConfig import ProcessingConfig

            ProcessingConfig.removeSetting(SETTING)

    def loadAlgorithms(self) -> None:
        for algorithm in [SetUpEngine(), CheckSetup(), *map(ToolAlgorithm, tools())]:
            self.addAlgorithm(algorithm)


class Plugin:
    """What QGIS loads. The desktop calls `initGui`, and `qgis_process` calls `initProcessing`."""

    def __init__(self, iface: Any = None) -> None:
        self._iface = iface
        self._provider: Provider | None = None

    def initProcessing(self) -> None:
        if self._provider is None:
            self._provider = Provider()
            QgsApplication.processingRegistry().addProvider(self._provider)

    def initGui(self) -> None:
        offer.iface = self._iface
        self.initProcessing()

    def unload(self) -> None:
        offer.iface = None
        standby.dismiss()
        if self._provider is not None:
            with suppress(RuntimeError):  # at exit, QGIS may have deleted it already
                QgsApplication.processingRegistry().removeProvider(self._provider)
            self._provider = None
