"""A SOCKS 5 proxy (RFC 1928 and 1929), made to look like an HTTP one.

pip needs a library for SOCKS that it cannot yet download, and its later releases fail even then.
"""

from __future__ import annotations

import base64
import secrets
import select
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler
from socketserver import ThreadingTCPServer

_SECONDS_TO_CONNECT = 30


@contextmanager
def bridge(proxy: tuple[str, int], user: str, password: str) -> Iterator[str]:
    """Yield the address of a local proxy for HTTPS. Its login keeps other programs out."""
    login = f"lobstergis:{secrets.token_hex(16)}"
    authorization = f"Basic {base64.b64encode(login.encode()).decode()}"

    class Tunnel(BaseHTTPRequestHandler):
        def do_CONNECT(self) -> None:
            if self.headers["Proxy-Authorization"] != authorization:
                return self.send_error(403)
            try:
                with socket.create_connection(proxy, _SECONDS_TO_CONNECT) as remote:
                    if not _log_in(remote, user, password):
                        return self.send_error(407)
                    _connect(remote, self.path)
                    self.send_response(200)
                    self.end_headers()
                    _relay(self.connection, remote)
            except (OSError, ValueError):
                self.send_error(502, "Cannot connect to proxy or through it")

        def log_message(self, *_: object) -> None:
            """On Windows, QGIS has no stream to log to."""

    with ThreadingTCPServer(("127.0.0.1", 0), Tunnel) as server:
        server.daemon_threads = True
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        try:
            yield f"http://{login}@127.0.0.1:{server.server_address[1]}"
        finally:
            server.shutdown()


def _log_in(remote: socket.socket, user: str, password: str) -> bool:
    remote.sendall(b"\x05\x02\x00\x02")  # With no login, or with a password.
    method = _receive(remote, 2)[1]
    if method == 2:
        remote.sendall(b"\x01" + _counted(user) + _counted(password))
        return _receive(remote, 2)[1] == 0
    return method == 0


def _connect(remote: socket.socket, target: str) -> None:
    """By name, which the proxy looks up: this computer may not be able to."""
    host, _, port = target.rpartition(":")
    remote.sendall(b"\x05\x01\x00\x03" + _counted(host) + int(port).to_bytes(2, "big"))
    _, failure, _, kind = _receive(remote, 4)
    if failure:
        raise ConnectionError
    address_length = {1: 4, 4: 16}.get(kind) or _receive(remote, 1)[0]
    _receive(remote, address_length + 2)


def _counted(text: str) -> bytes:
    return bytes([len(text.encode())]) + text.encode()


def _receive(remote: socket.socket, count: int) -> bytes:
    received = b""
    while len(received) < count:
        if not (more := remote.recv(count - len(received))):
            raise ConnectionError
        received += more
    return received


def _relay(one: socket.socket, other: socket.socket) -> None:
    with suppress(OSError):
        while True:
            for source in select.select([one, other], [], [])[0]:
                if not (data := source.recv(1 << 16)):
                    return
                (other if source is one else one).sendall(data)
