"""QGIS's proxy, in the form that pip, uv and the engine understand."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from urllib.parse import quote, urlsplit

from qgis.core import QgsNetworkAccessManager
from qgis.PyQt.QtNetwork import QNetworkProxy

from ..threads import on_main_thread
from . import socks

_HTTP = (QNetworkProxy.ProxyType.HttpProxy, QNetworkProxy.ProxyType.HttpCachingProxy)


@contextmanager
def variables() -> Iterator[dict[str, str]]:
    """Environment variables for the proxy in Settings > Options > Network, if there is one."""
    proxy, exempt = on_main_thread(_settings)
    host, user, password = proxy.hostName().split("://")[-1], proxy.user(), proxy.password()
    found: dict[str, str] = {}
    with ExitStack() as stack:
        if host and proxy.type() in _HTTP:
            login = f"{quote(user, safe='')}:{quote(password, safe='')}@" if user else ""
            found["http_proxy"] = found["https_proxy"] = f"http://{login}{host}:{proxy.port()}"
        elif host and proxy.type() == QNetworkProxy.ProxyType.Socks5Proxy:
            bridge = socks.bridge((host, proxy.port()), user, password)
            found["https_proxy"] = stack.enter_context(bridge)
        if found and exempt:
            found["no_proxy"] = ",".join(urlsplit(url).hostname or url for url in exempt)
        yield found | {name.upper(): value for name, value in found.items()}


def _settings() -> tuple[QNetworkProxy, list[str]]:
    network = QgsNetworkAccessManager.instance()
    return QNetworkProxy(network.fallbackProxy()), [url for url in network.noProxyList() if url]
