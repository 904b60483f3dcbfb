"""Reaching the internet as QGIS does, through the proxy in Settings > Options > Network."""

from __future__ import annotations

from typing import Any
from urllib.parse import quote

from qgis.core import QgsBlockingNetworkRequest, QgsNetworkAccessManager
from qgis.PyQt.QtCore import QUrl
from qgis.PyQt.QtNetwork import QNetworkProxy, QNetworkProxyQuery, QNetworkRequest

from .processes import Cancelled
from .steps import Failed

_SCHEMES = {
    QNetworkProxy.ProxyType.HttpProxy: "http",
    QNetworkProxy.ProxyType.HttpCachingProxy: "http",
    QNetworkProxy.ProxyType.Socks5Proxy: "socks5h",
}
# A proxy is chosen by address. Other programs take one for all, so ask for that of any outside site.
_ANY_SITE = "https://example.org/"


def _manager() -> Any:
    manager = QgsNetworkAccessManager.instance()
    manager.setupDefaultProxyAndCache()  # each thread has its own, which may predate the settings
    return manager


def proxy_variables() -> dict[str, str]:
    """QGIS's proxy, as the variables that pip, uv and the engine read. Empty if it uses none."""
    manager = _manager()
    offered = manager.proxyFactory().queryProxy(QNetworkProxyQuery(QUrl(_ANY_SITE)))
    proxy = next((one for one in offered if one.type() in _SCHEMES and one.hostName()), None)
    if proxy is None:
        return {}
    login = f"{quote(proxy.user(), safe='')}:{quote(proxy.password(), safe='')}@" if proxy.user() else ""
    address = f"{_SCHEMES[proxy.type()]}://{login}{proxy.hostName()}:{proxy.port()}"
    variables = {"HTTP_PROXY": address, "HTTPS_PROXY": address}
    if direct := [host for url in manager.noProxyList() if (host := QUrl.fromUserInput(url).host())]:
        variables["NO_PROXY"] = ",".join(direct)
    # Programs differ in which spelling wins.
    return {**{name.lower(): value for name, value in variables.items()}, **variables}


def download(address: str, feedback: Any) -> bytes:
    """The file at an address."""
    _manager()
    request = QgsBlockingNetworkRequest()
    error = request.get(QNetworkRequest(QUrl(address)), True, feedback)
    if feedback.isCanceled():
        raise Cancelled
    if error != QgsBlockingNetworkRequest.ErrorCode.NoError:
        raise Failed(request.errorMessage() or f"no answer from {address}")
    return bytes(request.reply().content())
