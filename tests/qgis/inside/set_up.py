"""Setting up the engine, with real venv, pip and uv, and a tiny project in place of lobstergis."""

import base64
import io
import json
import os
import platform
import socket
import ssl
import subprocess
import sys
import tarfile
import threading
import zipfile
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from unittest.mock import patch

import lobstergis_qgis as lg
from lobstergis_qgis.engine import child, commands, environment, pythons
from lobstergis_qgis.engine.install import PIP_OPTIONS, Blocked, attempt
from qgis.core import QgsNetworkAccessManager
from qgis.PyQt.QtNetwork import QNetworkProxy
from support import Listener, children, refused, variables

BACKEND = """
import zipfile
def build_wheel(folder, *_, **__):
    name = "lobstergis-1-py3-none-any.whl"
    with zipfile.ZipFile(f"{folder}/{name}", "w") as wheel:
        wheel.writestr("lobstergis.py", %r)
        wheel.writestr("lobstergis-1.dist-info/METADATA", %r)
        wheel.writestr("lobstergis-1.dist-info/WHEEL", "Wheel-Version: 1.0\\nRoot-Is-Purelib: true")
        wheel.writestr("lobstergis-1.dist-info/RECORD", "")
    return name
"""


@contextmanager
def tiny_engine(folder, program="", needs="", **pip):
    """No package index but those in `pip`. The engine in use is put back afterwards."""
    source = folder / "source"
    source.mkdir()
    about = f"Metadata-Version: 2.1\nName: lobstergis\nVersion: 1\n{needs and 'Requires-Dist: '}"
    (source / "backend.py").write_text(BACKEND % (program, about + needs))
    (source / "requirements.lock").write_text("numba==0.1\n")
    (source / "pyproject.toml").write_text(
        '[build-system]\nrequires = []\nbuild-backend = "backend"\nbackend-path = ["."]\n'
    )
    settings = {"PIP_CONFIG_FILE": "/dev/null", "PIP_FIND_LINKS": "", "PIP_RETRIES": 1}
    settings |= {"PIP_NO_INDEX": int("PIP_INDEX_URL" not in pip), "PIP_EXTRA_INDEX_URL": "", **pip}
    earlier = commands.RECORD.read_bytes()
    with variables(**settings), patch.multiple(environment, SOURCE=source, home=lambda: folder):
        try:
            yield
        finally:
            commands.RECORD.write_bytes(earlier)


@contextmanager
def nothing_changes(folder, *words, kind=lg.LobsterGISError):
    """The block fails with these words, and the earlier engine stays."""
    (folder / "engine-earlier").mkdir(exist_ok=True)
    earlier = commands.locate()
    with refused(*words, kind=kind):
        yield
    assert commands.locate() == earlier and not children()
    assert [path.name for path in folder.glob("engine-*")] == ["engine-earlier"]


@contextmanager
def serving(server):
    with server:
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        try:
            yield server.server_port
        finally:
            server.shutdown()


@contextmanager
def proxy_in_qgis(kind, port, user, password):
    network = QgsNetworkAccessManager.instance()
    proxy = QNetworkProxy(kind, "127.0.0.1", port, user, password)
    network.setFallbackProxyAndExcludes(proxy, [], [])
    try:
        with variables(no_proxy="", NO_PROXY="", PIP_CONFIG_FILE="/dev/null", PIP_PROXY=""):
            yield
    finally:
        network.setFallbackProxyAndExcludes(QNetworkProxy(), [], [])


def script(path, line):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/sh\n{line}\n")
    path.chmod(0o755)
    return path


def python_claiming(version, folder):
    """QGIS's Python, answering for another version."""
    lie = f"import sys; sys.version_info = {version}; exec(sys.argv[2])"
    return script(folder / f"python{version[1]}", f'exec {sys.executable} -c "{lie}" "$@"')


def check_pythons_that_cannot_work_are_passed_over(folder):
    found = [python_claiming((3, 15), folder), folder / "gone", Path(sys.executable)]
    (folder / "engine-earlier").mkdir()
    feedback = Listener()
    with tiny_engine(folder), patch.object(pythons, "installed", lambda: found):
        python = lg.set_up(feedback=feedback)
        assert commands.locate()[0] == python
    assert list(folder.glob("engine-*")) == [python.parents[1]]
    assert "It is Python 3.15" in feedback.notes[0] and "does not start" in feedback.notes[1]
    assert len(feedback.steps) >= 4 and feedback.percents == sorted(feedback.percents)


def check_a_missing_library_is_not_blamed_on_the_internet(folder):
    words = "no ready-made numba", "A download of Python", "python.org"
    with tiny_engine(folder, needs="numba"), nothing_changes(folder, *words):
        lg.set_up()


def check_an_index_that_gives_nothing_is_not_blamed_on_the_python(folder):
    with tiny_engine(folder, needs="hatchling"), nothing_changes(folder, "A firewall may"):
        lg.set_up()


def check_an_engine_that_fails_its_check_is_not_kept(folder):
    broken = tiny_engine(folder, "raise SystemExit('sqlite3 does not load')")
    with broken, nothing_changes(folder, "fails its check", "sqlite3 does not load"):
        lg.set_up(sys.executable)


def check_cancel_keeps_the_earlier_engine(folder):
    feedback = Listener()
    feedback.progressChanged.connect(lambda percent: percent and feedback.cancel())
    with tiny_engine(folder), nothing_changes(folder, "Cancelled", kind=lg.Cancelled):
        lg.set_up(feedback=feedback)


def check_a_server_out_of_reach_is_named_and_ends_the_search(folder):
    feedback = Listener()
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        index = f"http://127.0.0.1:{closed.getsockname()[1]}"
        engine = tiny_engine(folder, needs="numba", PIP_INDEX_URL=index)
        with engine, nothing_changes(folder, "cannot be reached"):
            lg.set_up(feedback=feedback)
    assert not [step for step in feedback.steps if "uv" in step]


def check_pip_goes_through_the_proxy_of_qgis(folder):
    logins = []

    class Refusing(BaseHTTPRequestHandler):
        def do_CONNECT(self):
            logins.append(base64.b64decode(self.headers["Proxy-Authorization"].split()[1]))
            self.send_error(407)

    with serving(HTTPServer(("127.0.0.1", 0), Refusing)) as port:
        index = f"https://127.0.0.1:{port}"
        engine = tiny_engine(folder, needs="numba", PIP_INDEX_URL=index)
        proxy = proxy_in_qgis(QNetworkProxy.ProxyType.HttpProxy, port, "DFO\\marie", "p@ss:/")
        with proxy, engine, nothing_changes(folder, "wants a user and a password", "407"):
            lg.set_up()
    assert set(logins) == {b"DFO\\marie:p@ss:/"}


def check_pip_downloads_through_a_socks_proxy(folder, socks_port):
    """The proxy's connections come from 127.0.0.2."""
    callers, name, content = set(), "big-1-py3-none-any.whl", io.BytesIO()
    with zipfile.ZipFile(content, "w") as wheel:
        wheel.writestr("big.bin", os.urandom(3_000_000))
        wheel.writestr("big-1.dist-info/METADATA", "Metadata-Version: 2.1\nName: big\nVersion: 1")
        wheel.writestr("big-1.dist-info/WHEEL", "Wheel-Version: 1.0")

    class Files(BaseHTTPRequestHandler):
        def do_GET(self):
            callers.add(self.client_address[0])
            self.send_response(200)
            self.end_headers()
            self.wfile.write(content.getvalue())

    key, server = folder / "key.pem", HTTPServer(("127.0.0.1", 0), Files)
    certify = ["openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj", "/CN=test"]
    subprocess.run([*certify, "-keyout", key, "-out", folder / "cert.pem"], check=True)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(folder / "cert.pem", key)
    server.socket = tls.wrap_socket(server.socket, server_side=True)
    socks = QNetworkProxy.ProxyType.Socks5Proxy, int(socks_port.read_text()), "marie"
    with serving(server) as port:
        pip = [commands.locate()[0], "-m", "pip", "download", *PIP_OPTIONS, "--no-index"]
        pip += ["--retries=1", "--trusted-host=127.0.0.1", f"--dest={folder}", "--no-cache-dir"]
        pip += [f"https://127.0.0.1:{port}/{name}"]
        with proxy_in_qgis(*socks, "wrong"), refused("a user and a password", kind=Blocked):
            attempt(pip, child.runner(Listener()), "")
        with proxy_in_qgis(*socks, "p@ss"):
            attempt(pip, child.runner(Listener()), "")
    assert (folder / name).read_bytes() == content.getvalue() and callers == {"127.0.0.2"}


def python_to_download(folder):
    """A list of downloads for uv, in which 3.13 is a local stand-in that runs QGIS's Python."""
    files = {
        "bin/python3.13": f'#!/bin/sh\nexec {sys.executable} "$@"\n',
        "lib/python3.13/_sysconfigdata__linux_.py": (
            "# system configuration generated and used by the sysconfig module\n"
            "build_time_vars = {}\n"
        ),
    }
    with tarfile.open(folder / "python.tar.gz", "w:gz") as archive:
        for name, text in files.items():
            entry = tarfile.TarInfo(f"python/{name}")
            entry.size, entry.mode = len(text), 0o755
            archive.addfile(entry, io.BytesIO(text.encode()))
        link = tarfile.TarInfo("python/bin/python3")
        link.type, link.linkname = tarfile.SYMTYPE, "python3.13"
        archive.addfile(link)
    download = {"name": "cpython", "major": 3, "minor": 13, "patch": 0, "prerelease": ""}
    download |= {"arch": {"family": platform.machine(), "variant": None}, "variant": None}
    download |= {"os": "linux", "libc": "gnu", "url": (folder / "python.tar.gz").as_uri()}
    (folder / "downloads.json").write_text(json.dumps({"stand-in": download | {"sha256": None}}))
    return folder / "downloads.json"


def check_with_only_a_python_like_that_of_qgis_for_macos_uv_brings_one(folder, uv_wheels):
    app = folder / "QGIS-LTR.app" / "Contents" / "MacOS"
    needs_home = f'test -n "$PYTHONHOME" && unset PYTHONHOME && exec {sys.executable} "$@"'
    script(app / "bin" / "python3", needs_home)
    pip = [str(wheel) for wheel in Path("/usr/share/python-wheels").glob("pip-*.whl")]
    as_on_a_mac = patch.multiple(
        sys, executable=str(app / "QGIS"), base_prefix=str(app), path=[*sys.path, *pip]
    )
    uv = {"UV_PYTHON_DOWNLOADS_JSON_URL": python_to_download(folder), "UV_OFFLINE": 1}
    feedback = Listener()
    with tiny_engine(folder, PIP_FIND_LINKS=uv_wheels, PATH="", **uv), as_on_a_mac:
        assert lg.set_up(feedback=feedback).exists()
        (brought,) = folder.glob("python/cpython-3.13.*/bin/python3")
        assert "Downloading Python 3.13" in feedback.steps and not list(folder.glob("uv-*"))
        for link in [path for path in folder.glob("python/**/*") if path.is_symlink()]:
            link.unlink(missing_ok=True)  # As when QGIS 4 copies the profile.
        assert pythons.bring(folder, feedback, print) == brought and brought.exists()
        (folder / "python.tar.gz").unlink()
        assert pythons.bring(folder, feedback, print) == brought


def check_an_engine_whose_python_went_with_an_old_qgis_says_so(folder):
    (folder / "pyvenv.cfg").write_text(f"home = {folder / 'QGIS 3.34'}\n", encoding="utf-8")
    with tiny_engine(folder), refused("QGIS 3.34", "QGIS is upgraded", "Set up the engine"):
        commands.remember(script(folder / "bin" / "python", "exit 1"))
        lg.map_growth()
