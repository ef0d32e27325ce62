"""QGIS styles for a run's files, and layers.qlr, which opens them all as one styled group.

Nothing here needs QGIS. The plugin loads layers.qlr too, so a run looks the same with it and
without it.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, indent, tostring  # nosec B405

import numpy as np
import pandas as pd
import pyogrio
import pyproj
import shapely

from lobstergis.formats import GEOPACKAGE
from lobstergis.layers import LAYERS
from lobstergis.report import qml_parts as parts
from lobstergis.report.looks import INK, LAND, LOOKS, SHORE, judge_of
from lobstergis.report.qml_parts import Span, element
from lobstergis.report.sheet import Sheet
from lobstergis.spatial.plane import LONLAT, areal, polygons_of

_PIXELS_TO_OUTLINE = 6000
_JUDGES = ("applicable", "applicable_projected")
_OUTSIDE, _THIN = "Outside the area of applicability", "Low habitat index"
_TOWNS_ACROSS = 12
Vectors = dict[str, tuple[str, str, Callable[[], Element]]]
"""By its name in its GeoPackage: a layer's file, title and style."""


@dataclass(frozen=True)
class _Surface:
    """One layer, of one sex, as a map."""

    name: str
    sex: str | None
    key: str
    title: str
    file: str
    band: int
    span: Span

    def ramp(self, faded: Sequence[Span] = (), note: str = "") -> Element:
        return parts.ramp(self.band, LOOKS[self.name].colours, self.span, faded=faded, note=note)


def write_styles(folder: Path, sheet: Sheet, title: str) -> None:
    """Write basemap.gpkg and layers.qlr, and style the GeoTIFFs and GeoPackages of a run."""
    surfaces = list(_surfaces(sheet))
    for surface in {each.file: each for each in reversed(surfaces)}.values():
        _write((folder / surface.file).with_suffix(".qml"), _lone_raster(sheet, surface))
    vectors = _vectors(sheet)
    _write_basemap(folder / "basemap.gpkg", sheet)
    for first in ("sites", "land"):
        file, _, style = vectors[first]
        _write((folder / file).with_suffix(".qml"), style())
        _embed_styles(folder / file, vectors)
    if sheet.areas is not None:
        write_area_style(folder / "areas.qml", sheet.areas)
    _write(folder / "layers.qlr", _definition(sheet, title, surfaces, vectors))


def write_area_style(path: Path, areas: pd.DataFrame) -> None:
    """Colour areas.gpkg by k, on classes that the sexes share; the legend switches between them."""
    views = {}
    for by, words in (("_habitat", ", weighted by habitat"), ("", "")):
        for sex in (sex for sex in ("male", "female") if f"k_{sex}{by}" in areas):
            share = f"applicable_{sex}{by if f'applicable_{sex}{by}' in areas else ''}"
            views[f"k (per year){words}, {sex}s"] = (f"k_{sex}{by}", f'"{share}" < 0.5')
    k = areas[[column for column, _ in views.values()]].astype(float).stack().dropna()
    span = (k.min(), k.max()) if len(k) else (0, 1)
    _write(path, parts.classes(views, LOOKS["k"].colours, span))


def _vectors(sheet: Sheet) -> Vectors:
    """From the top of the map down."""
    vectors: Vectors = {
        "sites": ("sites.gpkg", "Tagging sites", partial(parts.sites, sheet.is_own.tolist())),
        "zones": ("sites.gpkg", "Site zones", partial(parts.shapes, None, "#e8452c", 0.2)),
    }
    if len(sheet.view.towns):
        vectors["towns"] = ("basemap.gpkg", "Towns (GeoNames)", parts.towns)
    if sheet.areas is not None:
        vectors["areas"] = ("areas.gpkg", "Areas", partial(parts.shapes, None, INK, 0.2))
    vectors["land"] = ("basemap.gpkg", "Land", partial(parts.shapes, LAND, SHORE, 0.1))
    for judge in filter(sheet.has, _JUDGES):
        vectors[f"not_{judge}"] = ("basemap.gpkg", _OUTSIDE, parts.hatching)
    return vectors


def _surfaces(sheet: Sheet) -> Iterator[_Surface]:
    """Every map in the run's GeoTIFFs, each file's main band before its others."""
    for name, look in LOOKS.items():
        if not (sheet.has(name) and (file := LAYERS[name].file)):
            continue
        bands = [each for each, layer in LAYERS.items() if layer.file == file and sheet.has(each)]
        span = sheet.limits(name)
        if name in ("k_lower", "k_upper"):
            span = sheet.ranges["lower"][0], sheet.ranges["upper"][1]
        label = sheet.label(name)
        for sex in sheet.sexes_of(name):
            key, title = (f"{look.key}_{sex}", f"{label}, {sex}s") if sex else (look.key, label)
            yield _Surface(name, sex, key, title, file.format(sex), bands.index(name) + 1, span)


def _lone_raster(sheet: Sheet, surface: _Surface) -> Element:
    """The style of a GeoTIFF opened alone.

    A raster style sees one band and cannot hatch. It can fade values, so it fades those that
    occur only outside the area of applicability, and a note on the layer says so.
    """
    if surface.sex is None:
        return surface.ramp()
    cells = sheet.cells(pixels=_PIXELS_TO_OUTLINE)
    applicable = cells.values(judge_of(surface.name), surface.sex) == 1
    inside = cells.values(surface.name, surface.sex)[applicable]
    low = float(np.fmin.reduce(inside, initial=np.inf))
    high = float(np.fmax.reduce(inside, initial=-np.inf))
    far, margin = 1e30, 1e-7
    faded = [(-far, low - margin), (high + margin, far)] if low <= high else [(-far, far)]
    note = (
        "Pale cells lie outside the area of applicability, and others may too. "
        "Open layers.qlr, in the same folder, to see every such cell hatched."
    )
    return surface.ramp(faded, note)


def _write_basemap(path: Path, sheet: Sheet) -> None:
    """The land around the grid, its towns, and where each sex's k is an extrapolation."""
    cells, view = sheet.cells(pixels=_PIXELS_TO_OUTLINE), sheet.view

    def write(layer: str, kind: str, shapes: Any, **columns: Any) -> None:
        # Given a GeoDataFrame, pyogrio would search PROJ's whole database for the CRS each time.
        pyogrio.raw.write(
            str(path), shapely.to_wkb(shapes), [np.array(v, object) for v in columns.values()],
            list(columns), layer=layer, geometry_type=kind, crs=view.crs, **GEOPACKAGE,
        )  # fmt: skip

    write("land", "Polygon", polygons_of(areal(view.around(cells.bounds).land_within(0.2))))
    for judge in filter(sheet.has, _JUDGES):
        sexes = sheet.sexes_of(judge)
        found = [cells.outlines(cells.values(judge, sex) == 0) for sex in sexes]
        whose = [sex for sex, shapes in zip(sexes, found, strict=True) for _ in shapes]
        write(f"not_{judge}", "Polygon", np.concatenate(found), sex=whose)
    if len(towns := view.towns):
        squares = (towns[["x", "y"]] // (view.width / _TOWNS_ACROSS)).duplicated()
        towns = towns[~squares]  # The largest in each.
        write("towns", "Point", shapely.points(towns[["x", "y"]]), name=towns["name"])


def _embed_styles(path: Path, vectors: Vectors) -> None:
    """One .qml cannot serve a GeoPackage's several layers, so each style goes inside it too."""
    rows = [
        {
            "f_table_catalog": "",
            "f_table_schema": "",
            "f_table_name": name,
            "f_geometry_column": "geom",
            "styleName": name,
            "styleQML": _text(style()),
            "styleSLD": "",
            "useAsDefault": True,
            "description": "",
            "owner": "",
            "ui": "",
            "update_time": pd.NaT,
        }
        for name, (file, _, style) in vectors.items()
        if file == path.name
    ]
    pyogrio.write_dataframe(pd.DataFrame(rows), path, layer="layer_styles")


def _definition(
    sheet: Sheet, title: str, surfaces: Sequence[_Surface], vectors: Vectors
) -> Element:
    """Outlines on top, then the maps, of which one shows at a time, each under its overlays."""
    definition = Element("qlr")
    top = _group(element(definition, "layer-tree-group"), title)
    layers, crs = element(definition, "maplayers"), sheet.view.crs
    degrees = pyproj.CRS(LONLAT).to_wkt()

    def add(group: Element, key: str, name: str, source: str, crs: str, style: Element) -> Element:
        raster = source.endswith(".tif")
        provider = "gdal" if raster else "ogr"
        layer = element(layers, "maplayer", type="raster" if raster else "vector")
        element(layer, "id", f"lobstergis_{key}")
        element(layer, "datasource", f"./{source}")
        element(layer, "layername", name)
        element(layer, "provider", provider)
        system = element(element(layer, "srs"), "spatialrefsys")
        element(system, "wkt", crs)
        options = element(element(layer, "customproperties"), "Option", type="Map")
        element(options, "Option", name="lobstergis/key", value=key, type="QString")
        layer.extend(style)
        node = {"id": f"lobstergis_{key}", "name": name, "providerKey": provider}
        return element(group, "layer-tree-layer", checked="Qt::Checked", expanded=1, **node)

    def add_vector(group: Element, key: str, table: str, subset: str = "") -> Element:
        file, name, style = vectors[table]
        system = crs if file == "basemap.gpkg" else degrees
        return add(group, key, name, f"{file}|layername={table}{subset}", system, style())

    for key in vectors:
        if not key.startswith("not_"):
            add_vector(top, key, key)
    maps = _group(top, "Maps")
    maps.attrib.update({"mutually-exclusive": "1", "mutually-exclusive-child": "0"})
    for surface in surfaces:
        group = _group(maps, surface.title, shown=surface is surfaces[0])
        if surface.sex and sheet.cells().thin.any():
            file, veil = LAYERS["habitat"].file, parts.veil(1, _THIN)
            add(group, f"{surface.key}_fading", _THIN, file, crs, veil).set("expanded", "0")
        if surface.sex:
            subset = f"|subset=\"sex\" = '{surface.sex}'"
            add_vector(group, f"{surface.key}_hatching", f"not_{judge_of(surface.name)}", subset)
        style, about = surface.ramp(), sheet.layers.attrs.get("comment", "")
        element(element(style, "resourceMetadata"), "abstract", about)  # Layouts print this.
        add(group, surface.key, surface.title, surface.file, crs, style)
    return definition


def _group(parent: Element, name: str, *, shown: bool = True) -> Element:
    checked = "Qt::Checked" if shown else "Qt::Unchecked"
    return element(parent, "layer-tree-group", name=name, checked=checked, expanded=int(shown))


def _text(document: Element) -> str:
    indent(document)
    return tostring(document, encoding="unicode") + "\n"


def _write(path: Path, document: Element) -> None:
    path.write_text(_text(document), encoding="utf-8")
