"""What the report's interactive map is made of: Leaflet, and a copy of the run's layers.

The page works in cells, counted right and down from the grid's top left, so any CRS will do.
"""

import base64
import math
import re
import zlib
from collections.abc import Iterator
from importlib.metadata import distribution
from importlib.resources import files
from typing import Any

import numpy as np
import pandas as pd
import shapely

from lobstergis.report import looks
from lobstergis.report.cells import INHABITED
from lobstergis.report.findings import Findings
from lobstergis.report.looks import LOOKS, is_changed, judge_of
from lobstergis.report.sheet import Sheet
from lobstergis.spatial.plane import LONLAT, areal, clipped, lattice, move, polygons_of, wrap

MOST_MAPPED_CELLS = 400_000
_MOST_ACROSS = 2000  # Blank cells count here: a phone holds an index of them all.
_MOST_CORNERS = 200_000
_STEPS_PER_CELL = 32
_LATTICE = 41
_SCREEN_ASPECT = 0.65  # A tall focus gains its surroundings, to fill the frame.
_BLANK = -(2**30)
_LAYERS = (
    "k", "age_at_legal_size", "k_projected", "k_change", "age_at_legal_size_projected",
    "temperature", "warming", "depth", "habitat", "local_effect", "local_share",
)  # fmt: skip
"""In the order of the menu and of a click's table."""
_SCRIPTS = ("unpack.js", "ground.js", "colours.js", "readout.js", "names.js", "main.js")


def explorer(sheet: Sheet, findings: Findings) -> dict[str, Any]:
    """The variables of templates/explorer/map.html."""
    copy = _Copy(sheet)
    view, layers = copy.view, list(_layers(sheet, copy))
    towns = view.towns
    data = {
        "width": copy.mapped.shape[1],
        "height": copy.mapped.shape[0],
        "km": findings.options["resolution"] * copy.source.step,
        "stretch": view.stretch,
        "view": copy.points(view.bounds),
        "start": copy.points(sheet.view.bounds),
        "lattice": copy.positions(),
        "shore": copy.shore() if sheet.has("shore_longitude") else None,
        "blank": _BLANK,
        "mapped": _packed(copy.mapped),
        "fields": copy.fields,
        "layers": layers,
        "palettes": {LOOKS[name].palette: _palette(name) for name in _LAYERS},
        "inhabited": INHABITED,
        "thin": bool(copy.source.thin.any()),
        "months": sheet.months,
        "change": sheet.change,
        "sampled": _sampled(sheet, findings),
        "sizesByArea": isinstance(findings.options["legal_size"], str),
        "colours": {
            "land": looks.LAND, "shore": looks.SHORE, "ink": looks.INK, "thin": looks.THIN,
            "blank": looks.BLANK, "own": looks.OWN_SITE,
        },
        "stepsPerCell": _STEPS_PER_CELL,
        "land": copy.rings(view.shores),
        "sites": _sites(sheet, copy),
        "areas": _areas(sheet, copy),
        "towns": list(zip(towns["name"], copy.points(towns[["x", "y"]].to_numpy()), strict=True)),
        "regions": [copy.points(region["bounds"]) for region in sheet.regions],
    }  # fmt: skip
    own = files("lobstergis.report") / "templates" / "explorer"
    return {
        "data": data,
        "coarsened": copy.source.step > 1,
        "script": "\n".join((own / name).read_text(encoding="utf-8") for name in _SCRIPTS),
        "leaflet": _leaflet(),
    }


class _Copy:
    """The run's grid, with every second, fourth... row and column if it is too fine for a page."""

    def __init__(self, sheet: Sheet) -> None:
        self.view, self.source = sheet.view, sheet.cells(pixels=_MOST_ACROSS)
        if sheet.focus is not None and self.view.aspect > _SCREEN_ASPECT:
            more = self.view.width * (self.view.aspect / _SCREEN_ASPECT - 1) / 2
            self.view = self.view.of(tuple(np.add(self.view.bounds, (-more, 0, more, 0))))
        if (excess := self.source.mapped.sum() / MOST_MAPPED_CELLS) > 1:
            step = math.ceil(self.source.step * math.sqrt(excess))
            self.source = sheet.cells(pixels=math.ceil(max(sheet.layers["depth"].shape) / step))
        self.mapped, self.transform = self.source.mapped, self.source.transform
        self.fields: dict[str, dict[str, Any]] = {}

    def field(self, name: str, sex: str | None, decimals: int) -> str:
        """Keep a layer's mapped cells, to the decimals that are shown, and return its key."""
        key = f"{name}/{sex}" if sex else name
        if key not in self.fields:
            whole = np.rint(self.source.values(name, sex).astype(float) * 10**decimals)
            whole = np.where(np.abs(whole) < -_BLANK, whole, _BLANK)
            self.fields[key] = {"decimals": decimals, "values": _packed(whole)}
        return key

    def cells(self, xy: np.ndarray) -> np.ndarray:
        return np.column_stack(~self.transform @ tuple(np.transpose(xy)))

    def points(self, xy: Any) -> list[list[float]]:
        return self.cells(np.reshape(xy, (-1, 2))).round(3).tolist()

    def positions(self) -> dict[str, Any]:
        """Longitudes and latitudes in even steps over the view, for the page to interpolate."""
        lon, lat = move(self.view.crs, LONLAT, *lattice(self.view.bounds, _LATTICE))
        lon, lat = np.where(np.isfinite(lon + lat), [lon, lat], np.nan)
        lon = wrap(lon, lon[len(lon) // 2])
        lon, lat = np.nan_to_num(np.rint(np.array([lon, lat]) * 1e6), nan=_BLANK)
        return {
            "side": _LATTICE,
            "lon": {"decimals": 6, "values": _packed(lon)},
            "lat": {"decimals": 6, "values": _packed(lat)},
        }

    def shore(self) -> dict[str, Any]:
        """The cells whose centres are dry, and the points in their water at which they are read."""
        lon, lat = (self.source.values(f"shore_{axis}") for axis in ("longitude", "latitude"))
        dry = np.flatnonzero(np.isfinite(lon))
        whole = np.rint(np.array([lon[dry], lat[dry]], float) * 1e5)
        return {"places": _packed(dry), "lon": _packed(whole[0]), "lat": _packed(whole[1])}

    def rings(self, shape: shapely.Geometry, most: int = _MOST_CORNERS) -> dict[str, str]:
        """Outlines, to be filled by the even-odd rule, with no more detail than a page can hold."""
        parts, tolerance = shapely.transform(polygons_of(shape), self.cells), 1 / _STEPS_PER_CELL
        while shapely.get_num_coordinates(parts).sum() > most:
            tolerance *= 2
            parts = polygons_of(shapely.simplify(parts, tolerance, preserve_topology=False))
        rings = shapely.get_rings(parts)
        x, y = np.rint(shapely.get_coordinates(rings) * _STEPS_PER_CELL).T
        sizes = shapely.get_num_coordinates(rings)
        return {"sizes": _packed(sizes), "x": _packed(x), "y": _packed(y)}


def _layers(sheet: Sheet, copy: _Copy) -> Iterator[dict[str, Any]]:
    for name in filter(sheet.has, _LAYERS):
        look = LOOKS[name]
        for sex in sheet.sexes_of(name):
            layer = {
                "id": name,
                "name": f"{look.title}, {sheet.change}" if sex and is_changed(name) else look.title,
                "unit": look.unit,
                "value": copy.field(name, sex, look.decimals),
                "palette": look.palette,
                "range": sheet.limits(name),
                "gaps": bool(np.isnan(copy.source.values(name, sex)).any()),
                "centred": look.limits((0, 1))[0] < 0,
            }
            if sex:
                ends = filter(sheet.has, (f"{name}_lower", f"{name}_upper"))
                layer |= {
                    "sex": f"{sex}s",
                    "interval": [copy.field(end, sex, look.decimals) for end in ends],
                    "applicable": copy.field(judge_of(name), sex, 0),
                }
            yield layer


def _sampled(sheet: Sheet, findings: Findings) -> dict[str, Any]:
    """What the sites span, so that the page can say what is extrapolated."""
    covariates = findings.model.covariates
    warmth = sheet.sites["temperature"] if "temperature" in covariates else None
    return {
        "deepest": findings.deepest_site,
        "temperatures": None if warmth is None else [warmth.min(), warmth.max()],
        "covariates": " or ".join(covariates).replace("_", " "),
    }


def _sites(sheet: Sheet, copy: _Copy) -> list[dict[str, Any]]:
    """Those in view, each with the k of its rows."""
    sites = sheet.sites[["site", "sex", "k", "n", "fitted"]].assign(own=sheet.is_own)
    xy = sheet.view.xy(sheet.sites["longitude"], sheet.sites["latitude"])
    seen = copy.view.holds(xy)
    places: dict[tuple, dict[str, Any]] = {}
    for row, at in zip(sites[seen].to_dict("records"), copy.points(xy[seen]), strict=True):
        place = {"name": str(row["site"]), "at": at, "own": row["own"], "k": []}
        count = f" (n = {row['n']:g})" if pd.notna(row["n"]) else ""
        place = places.setdefault((row["site"], *at), place)
        place["k"].append(f"{row['sex']}s {row['k']:.4f}{count}, fitted {row['fitted']:.4f}")
    return list(places.values())


def _areas(sheet: Sheet, copy: _Copy) -> list[dict[str, Any]]:
    """Those in view, each with the point for its label."""
    shapes = [areal(clipped(shape, copy.view.bounds)) for shape in sheet.outlines]
    corners = shapely.get_num_coordinates(shapes)
    shares = np.maximum(corners * _MOST_CORNERS // max(corners.sum(), 1), 50)
    return [
        {
            "name": name,
            "rings": copy.rings(shape, most),
            "at": copy.points(shape.point_on_surface().coords)[0],
        }
        for name, shape, most in zip(sheet.outlines.index, shapes, shares, strict=True)
        if not shape.is_empty
    ]


def _palette(name: str) -> list[int]:
    return LOOKS[name].colours(np.arange(256), bytes=True)[:, :3].ravel().tolist()


def _packed(whole_numbers: np.ndarray) -> str:
    """Text for unpack.js. Neighbours differ little, so the upper bytes of their steps are zero."""
    steps: np.ndarray = np.diff(np.ravel(whole_numbers).astype(np.int32), prepend=np.int32(0))
    unsigned = ((steps << 1) ^ (steps >> 31)).astype("<i4")
    by_byte = unsigned.view(np.uint8).reshape(-1, 4).T.tobytes()
    packer = zlib.compressobj(strategy=zlib.Z_RLE)
    return base64.b64encode(packer.compress(by_byte) + packer.flush()).decode()


def _leaflet() -> dict[str, str]:
    """Its script, styles and licence, less their links to files that the report does not have."""
    folder = files("js_lib_leaflet") / "static" / "js_lib_leaflet"
    script, styles = ((folder / f"leaflet.{end}").read_text("utf-8") for end in ("js", "css"))
    return {
        "script": re.sub(r"//# sourceMappingURL=.*", "", script),
        "styles": re.sub(r"[\w-]+: url\(.*?\);", "", styles),
        "licence": distribution("django-js-lib-leaflet").read_text("LICENSE") or "",
    }
