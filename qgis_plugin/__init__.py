"""The QGIS plugin: every tool in the Processing toolbox, run by the library in a Python of its own."""

from typing import Any


def classFactory(iface: Any) -> Any:
    """QGIS calls this to load the plugin."""
    from .provider import Plugin

    return Plugin(iface)
