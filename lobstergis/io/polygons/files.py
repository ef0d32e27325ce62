"""Opening a layer of polygons, and bringing its shapes into longitude and latitude."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import shapely
import shapely.affinity

from lobstergis.accounts import Account, give_account
from lobstergis.errors import InputError, warn
from lobstergis.io.grids.open_grid import looks_like_degrees
from lobstergis.io.polygons.vertices import read_vertices
from lobstergis.io.sources import Source, companion_files, opened, split_source
from lobstergis.io.tables.options import OptionsLike, as_options
from lobstergis.io.vectors import LAYER_SUFFIXES, gdal_name, reading_layers
from lobstergis.spatial.plane import Bounds

_SUFFIXES = (*LAYER_SUFFIXES, ".csv")
_TABLE_SUFFIXES = {".csv", ".tsv", ".txt", ".dat", ".tab", ".xlsx", ".xlsm", ".xls", ".ods"}
_TURNS = (0, -360, 360)
_LONGEST_EDGE_M = 5000


@dataclass(frozen=True)
class Layer:
    """A layer of a file, or a GeoDataFrame. Rows keep one index in all that is read from it."""

    source: Source
    name: str | None = None
    path: str | bytes = ""  # as GDAL is given it

    def attributes(self) -> pd.DataFrame:
        """The table without its shapes, which is quick even for the whole world."""
        if self.name is None:
            return pd.DataFrame(self.source.content.drop(columns="geometry"))
        return self._read(read_geometry=False)

    def polygons(self, bounds: Bounds | None = None) -> gpd.GeoDataFrame:
        """Valid polygons within 180 W to 180 E, or else cut to `bounds` and in their frame."""
        frame = self.source.content if self.name is None else self._read_near(bounds)
        label = self.source.label
        if frame.empty and bounds is not None:
            return frame.set_crs(4326, allow_override=True)
        shapes = shapely.force_2d(_in_degrees(frame, label).to_numpy())
        shapes = np.array([_repaired(shape) for shape in shapes], dtype=object)
        lost = shapely.is_empty(shapes)
        if lost.all():
            raise InputError(f"{label} holds no polygons. Lines and points enclose no area.")
        if lost.any():
            warn(f"{label} has {lost.sum()} of {len(lost)} features with no area, left out.")
        shapes = np.array(
            [_framed(s, bounds or (-180, -90, 180, 90)) for s in shapes], dtype=object
        )
        found = gpd.GeoDataFrame(frame.drop(columns="geometry"), geometry=shapes, crs=4326)
        found.attrs |= {"features": len(frame), "crs": frame.crs.name if frame.crs else "none"}
        return found[~shapely.is_empty(shapes)]

    def tell(self, what: str, kept: gpd.GeoDataFrame, **facts: str) -> None:
        """Give the account of the polygons that were kept."""
        west, south, east, north = kept.total_bounds
        read, crs = kept.attrs.get("features", 0), kept.attrs.get("crs")
        extent = f"longitude {west:.2f} to {east:.2f}, latitude {south:.2f} to {north:.2f}"
        own = {"features": f"{len(kept):,} of {read:,} kept"}
        own["extent"] = f"{extent}, from the CRS {crs}" if len(kept) else "outside the study area"
        own |= {name.replace("_", " "): fact for name, fact in facts.items() if fact}
        name = "#".join(filter(None, [self.source.name, self.source.part]))
        give_account(Account(what, name or "a GeoDataFrame", own))

    def _read_near(self, bounds: Bounds | None) -> gpd.GeoDataFrame:
        if bounds is None:
            return self._read()
        with reading_layers(self.source):
            info = pyogrio.read_info(self.path, layer=self.name, force_total_bounds=True)
        if not info["features"] or not looks_like_degrees(*info["total_bounds"]):
            return self._read()
        west, south, east, north = bounds
        boxes = [shapely.box(west + turn, south, east + turn, north) for turn in _TURNS]
        # Shapes that leap across 180 degrees seem to lie on the far side of the globe.
        if west < -170 or east > 170:
            boxes = [shapely.box(-360, south, 540, north)]
        return self._read(mask=shapely.union_all(boxes))

    def _read(self, **options: Any) -> Any:
        options |= {"layer": self.name, "fid_as_index": True, "on_invalid": "fix"}
        beside = {file.suffix.lower() for file in companion_files(self.source.content)}
        with reading_layers(self.source):
            # A Shapefile that names no encoding is in UTF-8 if it reads as that.
            if ".shp" in beside and ".cpg" not in beside:
                with suppress(UnicodeError):
                    return pyogrio.read_dataframe(self.path, encoding="UTF-8", **options)
            return pyogrio.read_dataframe(self.path, **options)


@contextmanager
def open_layer(source: Any, what: str, options: OptionsLike = None) -> Iterator[Layer]:
    """The source's only layer of polygons, or the one named as FILE#LAYER.

    A table of vertices is read with the table `options`.
    """
    if _is_table(source):
        yield _from_vertices(source, what, options)
        return
    with opened(source, what, _SUFFIXES) as files:
        if not isinstance(files[0].content, Path):
            yield Layer(Source(_as_frame(files[0]), files[0].label))
            return
        # In an archive, a table beside a layer is only its documentation.
        files = [file for file in files if file.content.suffix.lower() != ".csv"] or files
        layers = [layer for file in files for layer in _polygon_layers(file)]
        if not layers and files[0].content.suffix.lower() == ".csv":
            yield _from_vertices(source, what, options)
            return
        if not layers:
            raise InputError(
                f"{files[0].label} holds no polygons. Lines and points enclose no area."
            )
        names, wanted = [layer.name for layer in layers], files[0].part
        if wanted is None and len(layers) > 1:
            raise files[0].choose("has several layers of polygons", names)
        if wanted is not None and wanted not in names:
            raise files[0].choose(f"has no layer of polygons called {wanted!r}", names)
        yield layers[names.index(wanted) if wanted else 0]


def _is_table(source: Any) -> bool:
    """Whether this is a table with no shapes in it. GDAL finds those in a column called WKT."""
    if not isinstance(source, str | os.PathLike):
        return isinstance(source, pd.DataFrame) and "geometry" not in map(str, source.dtypes)
    path, _ = split_source(source)
    suffix = Path(path.name.lower().removesuffix(".gz")).suffix
    if suffix not in _TABLE_SUFFIXES or path.name.lower().endswith(".csv.gz"):
        return False
    if suffix == ".tab" and ".map" in (f.suffix.lower() for f in companion_files(path)):
        return False  # MapInfo's
    with suppress(InputError, OSError):
        return not _polygon_layers(Source(path, ""))
    return True


def _from_vertices(source: Any, what: str, options: OptionsLike) -> Layer:
    options = as_options(options)
    if isinstance(source, pd.DataFrame):
        return Layer(Source(read_vertices(source, what, options), f"The {what} table"))
    path, sheet = split_source(source)
    frame = read_vertices(path, what, replace(options, sheet=sheet or options.sheet))
    return Layer(Source(frame, f"The {what} table {path}", path.name))


def _as_frame(source: Source) -> gpd.GeoDataFrame:
    content = source.content
    if isinstance(content, shapely.Geometry):
        content = gpd.GeoSeries([content], crs=4326)
    if isinstance(content, gpd.GeoSeries):
        content = gpd.GeoDataFrame(geometry=content.rename("geometry"))
    if not isinstance(content, gpd.GeoDataFrame) or content.active_geometry_name is None:
        raise InputError(f"{source.label} has no polygons. Pass a file name or a GeoDataFrame.")
    if content.active_geometry_name != "geometry":
        content = content.drop(columns="geometry", errors="ignore").rename_geometry("geometry")
    return content.reset_index(drop=not any(content.index.names) or content.index.name in content)


def _polygon_layers(source: Source) -> list[Layer]:
    with reading_layers(source):
        listed = pyogrio.list_layers(path := gdal_name(source))
    areal = ("Polygon", "Surface", "Unknown", "Collection")
    return [Layer(source, n, path) for n, kind in listed if any(a in str(kind) for a in areal)]


def _in_degrees(frame: gpd.GeoDataFrame, label: str) -> gpd.GeoSeries:
    shapes, crs = frame.geometry, frame.crs
    if frame.empty or not np.isfinite(frame.total_bounds).all():
        return shapes
    if crs is not None and crs.is_projected:
        # An edge that is straight in the projection is a curve in degrees.
        longest = _LONGEST_EDGE_M / crs.axis_info[0].unit_conversion_factor
        shapes = shapes.segmentize(longest).to_crs(4326)
    elif not looks_like_degrees(*frame.total_bounds):
        x, y = frame.total_bounds[:2]
        raise InputError(
            f"{label} names no CRS that fits its coordinates, such as {x:.0f}, {y:.0f}, which are "
            "not longitude and latitude. Put its .prj file beside it, or use Assign Projection in "
            "QGIS and save it again."
        )
    elif crs is not None and crs.is_geographic:
        shapes = shapes.to_crs(4326)
    else:
        warn(f"{label} names no CRS. It is taken to be in longitude and latitude.")
    if not np.isfinite(shapes.total_bounds).all():
        raise InputError(f"{label} has coordinates that lie outside its CRS, {crs.name}.")
    return shapes


def _repaired(shape: shapely.Geometry | None) -> shapely.Geometry:
    shape = _joined([_unbroken(part) for part in _parts(shape)])
    if shape.is_valid:
        return shape
    return _joined(_parts(shapely.make_valid(shape, method="structure", keep_collapsed=False)))


def _unbroken(polygon: shapely.Polygon) -> shapely.Polygon:
    """A polygon that steps from 179 E to 179 W goes the short way round."""
    west, _, east, _ = polygon.bounds
    if east - west < 270:
        return polygon
    leaps = np.abs(np.diff(shapely.get_coordinates(polygon.exterior)[:, 0]))
    if not ((leaps > 270) & (leaps < 359.9999)).any():
        return polygon
    return shapely.transform(polygon, lambda xy: xy + [360, 0] * (xy[:, :1] < (west + east) / 2))


def _framed(shape: shapely.Geometry, bounds: Bounds) -> shapely.Geometry:
    """The parts of a shape inside the bounds, whichever turn of the globe they were drawn on."""
    if shape.is_empty:
        return shape
    frame, pieces = shapely.box(*bounds), []
    for turn in _TURNS:
        if shape.bounds[0] + turn < bounds[2] and shape.bounds[2] + turn > bounds[0]:
            moved = shapely.affinity.translate(shape, turn) if turn else shape
            pieces.append(moved if frame.covers(moved.envelope) else moved & frame)
    return _joined(_parts(pieces[0] if len(pieces) == 1 else shapely.union_all(pieces)))


def _parts(shape: shapely.Geometry | None) -> list[shapely.Polygon]:
    parts = shapely.get_parts(shapely.get_parts(shape))
    return list(parts[(shapely.get_type_id(parts) == 3) & ~shapely.is_empty(parts)])


def _joined(parts: list[shapely.Polygon]) -> shapely.Geometry:
    return parts[0] if len(parts) == 1 else shapely.MultiPolygon(parts)
