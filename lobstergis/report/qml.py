"""QGIS styles for a run's files, and layers.qlr, which opens them all as one styled group.

Nothing here needs QGIS. The plugin loads layers.qlr too, so a run looks the same with it and
without it.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from xml.etree.ElementTree import Element, indent, tostring  # nosec B405

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pyproj

from lobstergis.formats import GEOPACKAGE
from lobstergis.layers import LAYERS
from lobstergis.report import qml_parts as parts
from lobstergis.report.looks import INK, LAND, LOOKS, SHORE, is_changed, judge_of
from lobstergis.report.qml_parts import Span, element
from lobstergis.report.sheet import Sheet
from lobstergis.spatial.plane import LONLAT, areal, polygons_of

_PIXELS_TO_OUTLINE = 6000
_OUTSIDE, _THIN = "Outside the area of applicability", "Few or no lobsters"
_VECTORS: dict[str, tuple[str, str, Callable[[], Element]]] = {
    "sites": ("sites.gpkg", "Tagging sites", partial(parts.dots, "#ffffff", INK)),
    "zones": ("sites.gpkg", "Site zones", partial(parts.shapes, None, "#e8452c", 0.2)),
    "areas": ("areas.gpkg", "Areas", partial(parts.shapes, None, INK, 0.2)),
    "land": ("basemap.gpkg", "Land", partial(parts.shapes, LAND, SHORE, 0.1)),
    "not_applicable": ("basemap.gpkg", _OUTSIDE, parts.hatching),
}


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
    _write(folder / "sites.qml", _VECTORS["sites"][2]())
    _embed_styles(folder / "sites.gpkg", ["sites", "zones"])
    _write(folder / "basemap.qml", _VECTORS["land"][2]())
    _embed_styles(folder / "basemap.gpkg", _write_basemap(folder / "basemap.gpkg", sheet))
    if sheet.areas is not None:
        write_area_style(folder / "areas.qml", sheet.areas)
    _write(folder / "layers.qlr", _definition(sheet, title, surfaces))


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


def _surfaces(sheet: Sheet) -> Iterator[_Surface]:
    """Every map in the run's GeoTIFFs, each file's main band before its others."""
    for name, look in LOOKS.items():
        if not (sheet.has(name) and (file := LAYERS[name].file)):
            continue
        bands = [each for each, layer in LAYERS.items() if layer.file == file and sheet.has(each)]
        span = sheet.limits(name)
        if name in ("k_lower", "k_upper"):
            span = sheet.ranges["lower"][0], sheet.ranges["upper"][1]
        label = f"{look.label}, {sheet.change}" if is_changed(name) else look.label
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


def _write_basemap(path: Path, sheet: Sheet) -> list[str]:
    """The land around the grid, and where each sex's k is an extrapolation; returns their names."""
    cells, crs = sheet.cells(pixels=_PIXELS_TO_OUTLINE), sheet.view.crs
    land = sheet.view.around(cells.bounds).land_within(0.2)
    layers = {"land": gpd.GeoDataFrame(geometry=polygons_of(areal(land)), crs=crs)}
    for judge in filter(sheet.has, ("applicable", "applicable_projected")):
        rows = [
            (sex, outline)
            for sex in sheet.sexes_of(judge)
            for outline in cells.outlines(cells.values(judge, sex) == 0)
        ]
        layers[f"not_{judge}"] = gpd.GeoDataFrame(rows, columns=["sex", "geometry"], crs=crs)
    for name, layer in layers.items():
        layer.to_file(path, layer=name, geometry_type="Polygon", **GEOPACKAGE)
    return list(layers)


def _embed_styles(path: Path, layers: Sequence[str]) -> None:
    """One .qml cannot serve a GeoPackage's several layers, so each style goes inside it too."""
    rows = [
        {
            "f_table_catalog": "",
            "f_table_schema": "",
            "f_table_name": name,
            "f_geometry_column": "geom",
            "styleName": name,
            "styleQML": _text(_VECTORS[name.removesuffix("_projected")][2]()),
            "styleSLD": "",
            "useAsDefault": True,
            "description": "",
            "owner": "",
            "ui": "",
            "update_time": pd.NaT,
        }
        for name in layers
    ]
    pyogrio.write_dataframe(pd.DataFrame(rows), path, layer="layer_styles")


def _definition(sheet: Sheet, title: str, surfaces: Sequence[_Surface]) -> Element:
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
        file, name, style = _VECTORS[table.removesuffix("_projected")]
        system = crs if file == "basemap.gpkg" else degrees
        return add(group, key, name, f"{file}|layername={table}{subset}", system, style())

    for key in ("sites", "zones", "areas", "land"):
        if key != "areas" or sheet.areas is not None:
            add_vector(top, key, key)
    maps = _group(top, "Maps")
    maps.attrib.update({"mutually-exclusive": "1", "mutually-exclusive-child": "0"})
    for surface in surfaces:
        group = _group(maps, surface.title, shown=surface is surfaces[0])
        if surface.sex:
            subset = f"|subset=\"sex\" = '{surface.sex}'"
            add_vector(group, f"{surface.key}_hatching", f"not_{judge_of(surface.name)}", subset)
        if surface.sex and sheet.has("habitat"):
            file, veil = LAYERS["habitat"].file, parts.veil(1, _THIN)
            add(group, f"{surface.key}_fading", _THIN, file, crs, veil).set("expanded", "0")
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
