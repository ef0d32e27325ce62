"""A server on this computer that lays out made-up data as the services do, and fails on demand."""

import gzip
import json
import re
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, unquote, urlsplit

import numpy as np
import shapely

from tests.io.grids import made_up_grids as truth

ZONES = {
    8493: ("Canada", "CAN", shapely.box(-67, 40, -48, 60)),
    8456: ("United States", "USA", shapely.box(-82, 25, -67, 46)),
    8463: ("Alaska", None, shapely.box(-170, 50, -135, 60)),
    8494: ("Saint-Pierre and Miquelon", "SPM", shapely.box(-57, 44, -56, 47)),
    8402: ("Bermuda", "BMU", shapely.box(-66, 29, -61, 35)),
    8455: (
        "New Zealand",
        "NZL",
        shapely.box(165, -50, 180, -30) | shapely.box(-180, -50, -172, -30),
    ),
}
_WOA = r"(temperature|salinity)/netcdf/decav/0\.25/woa23_decav_[ts](\d\d)_04\.nc"
_GEBCO = "gebco_2025/ice_surface_elevation/netcdf/GEBCO_2025.nc"
PAGE = b"<!DOCTYPE html><html><title>Down for maintenance</title></html>"


class Mirror(ThreadingHTTPServer):
    """`faults` maps a piece of an address to the faults that its next requests meet."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.faults, self.files, self.requests = {}, {}, []
        self.levels = np.array([*truth.WOA_LEVELS, 1550, 1600], dtype=float)
        self.closing = threading.Event()

    def asked(self, piece):
        return [headers for path, headers in self.requests if piece in path]

    def handle_error(self, request, address):
        """A client may hang up."""


class _Handler(BaseHTTPRequestHandler):
    def log_message(self, *_):
        pass

    def do_GET(self):
        path = unquote(self.path)
        self.server.requests.append((path, dict(self.headers)))
        waiting = [
            faults for piece, faults in self.server.faults.items() if piece in path and faults
        ]
        fault = waiting[0].pop(0) if waiting else None
        if fault == "stall":
            self.server.closing.wait(1)
            return
        body = self._content(fault)
        if isinstance(fault, int) or body is None:
            return self._send(fault or 404, PAGE, {"Retry-After": "7"} if fault == 429 else {})
        body = {"page": PAGE, "short": body[: len(body) // 2]}.get(fault, body)
        status, headers = 200, {}
        if urlsplit(self.path).path in self.server.files:
            headers["ETag"] = f'"{hash(body)}"'
            fresh = self.headers["If-Range"] == headers["ETag"]
            if span := re.fullmatch(r"bytes=(\d+)-(\d+)", self.headers["Range"] or ""):  # GDAL
                start, stop = int(span[1]), min(int(span[2]) + 1, len(body))
                headers["Content-Range"] = f"bytes {start}-{stop - 1}/{len(body)}"
                status, body = 206, body[start:stop]
            elif self.headers["Range"] and fresh and fault != "no ranges":
                start = 0 if fault == "wrong range" else int(self.headers["Range"][6:-1])
                headers["Content-Range"] = f"bytes {start}-{len(body) - 1}/{len(body)}"
                status, body = 206, body[start:]
        elif "wfs" in path and "gzip" in self.headers["Accept-Encoding"]:
            body, headers = gzip.compress(body), {"Content-Encoding": "gzip"}
        self._send(status, body, headers, len(body) // 2 if fault == "drop" else None)

    def _send(self, status, body, headers, stop=None):
        self.send_response(status)
        for name, value in (headers | {"Content-Length": len(body)}).items():
            self.send_header(name, str(value))
        self.end_headers()
        if self.command != "HEAD":
            self.wfile.write(body[:stop])

    do_HEAD = do_GET

    def _content(self, fault):
        _, _, path, query, _ = urlsplit(self.path)
        if path in self.server.files:
            return self.server.files[path]
        if path == "/geo.vliz.be/geoserver/MarineRegions/wfs":
            return _features(parse_qs(query), fault)
        path, _, kind = path.rpartition(".")
        if woa := re.fullmatch(f"/www.ncei.noaa.gov/thredds-ocean/dodsC/woa23/DATA/{_WOA}", path):
            axes = {"time": np.zeros(1), "depth": self.server.levels} | _globe(1 / 4)
            field = getattr(truth, "salinity" if fault == "swapped" else woa[1])

            def values(time, depth, lat, lon):
                blank = depth > 1000 + 0 * lat * lon
                return np.where(blank, 9.96921e36, field(lon, lat, depth, int(woa[2])))

            array = (f"{woa[1][0]}_an", "Float32", values)
        elif path == f"/dap.ceda.ac.uk/thredds/dodsC/bodc/gebco/global/{_GEBCO}":
            axes = _globe(1 / 240)
            array = ("elevation", "Int16", lambda lat, lon: np.rint(truth.elevation(lon, lat)))
        else:
            return None
        return _opendap(kind, unquote(query), axes, *array, blank=fault == "zeros")


def _globe(step):
    return {"lat": truth.centres(-90, 90, step), "lon": truth.centres(-180, 180, step)}


def _opendap(kind, query, axes, name, dtype, values, blank):
    """Answer as THREDDS does, where a variable is a Grid: the array, then each of its axes."""

    def declared(dtype, name, axes):
        return f"{dtype} {name}{''.join(f'[{n} = {len(v)}]' for n, v in axes.items())};\n"

    def packed(array, dtype):
        return 2 * array.size.to_bytes(4) + array.astype(dtype).tobytes()

    if kind == "das":
        return b"Attributes {\n}\n"
    text, data = "", b""
    for asked in query.split(",") if query else [*axes, name]:
        wanted = asked.partition("[")[0]
        own = axes if wanted.endswith(name) else {wanted: axes[wanted]}
        cuts = [[int(n) for n in cut.split(":")] for cut in re.findall(r"\[(.*?)\]", asked)]
        cuts = [slice(cut[0], cut[-1] + 1) for cut in cuts] or [slice(None)] * len(own)
        own = {axis: own[axis][cut] for axis, cut in zip(own, cuts, strict=True)}
        maps = "".join(declared("Float64", axis, {axis: own[axis]}) for axis in own)
        if wanted == name:
            text += f"Grid {{\n ARRAY:\n{declared(dtype, name, own)} MAPS:\n{maps}}} {name};\n"
        else:
            text += (
                maps
                if wanted in axes
                else f"Structure {{\n{declared(dtype, name, own)}}} {name};\n"
            )
        if kind == "dods" and wanted.endswith(name):
            array = values(*np.meshgrid(*own.values(), indexing="ij", sparse=True)) * (not blank)
            data += packed(array, ">i4" if dtype == "Int16" else ">f4")
        if "." not in wanted:
            data += b"".join(packed(axis, ">f8") for axis in own.values())
    head = f"Dataset {{\n{text}}} made_up.nc;\n".encode()
    return head + b"\nData:\n" + data if kind == "dods" else head


def _features(query, fault):
    if "bbox" in query:
        box = shapely.box(*map(float, query["bbox"][0].split(",")))
        chosen = [mrgid for mrgid, zone in ZONES.items() if zone[2].intersects(box)]
    else:
        chosen = ZONES.keys() & {int(query["cql_filter"][0].removeprefix("mrgid="))}
    features = [
        {
            "type": "Feature",
            "geometry": shapely.geometry.mapping(shape),
            "properties": {"mrgid": mrgid, "territory1": name, "iso_ter1": iso, "iso_ter2": None}
            | {"iso_sov1": iso or "USA"},
        }
        for mrgid, (name, iso, shape) in ZONES.items()
        if mrgid in chosen and fault != "empty"
    ]
    return json.dumps({"type": "FeatureCollection", "features": features}).encode()
