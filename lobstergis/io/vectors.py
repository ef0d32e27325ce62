"""Layers of points or polygons, opened as one of a few formats and never as GDAL would guess.

GDAL goes by a file's content, and would follow VRT or pipeline text to other files and addresses.
"""

import mmap
import re
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from lobstergis.errors import InputError
from lobstergis.io.sources import Source, companion_files, damaged, misread_by_pyogrio

LAYER_SUFFIXES = (".gpkg", ".shp", ".geojson", ".json", ".fgb", ".kml", ".gpx", ".gdb")
# A NUL in the first bytes keeps every driver of text formats away.
_BINARY = re.compile(
    rb"SQLite format 3\0|\0\0\x27\x0a|fgb\x03fgb|(?:PMTiles|[\x08\xc8]\t\xfe\x02)[^\0]{,4}\0"
)
_XML = re.compile(rb"(?:<\?[^>]*>\s*|<!--[^>]*>\s*)*<(?:\w+:)?(\w+)")
_TEXTS = {
    ".tab": rb"(?i)!table",
    ".mif": rb"(?i)version\s",
    ".dxf": rb"(?:999\s.*\s+)*0\s+SECTION",
    ".gmt": rb"#\s*@VGMT",
    ".jml": rb"<\?xml[^>]*>\s*<JCSDataFile",
}
# The last is a namespace for which GDAL fetches a schema.
_OTHER_DRIVERS = re.compile(
    rb"(?i)OGR\w+DataSource|_Capabilities|gdal_streamed_alg|PDS_VERSION_ID|pds\.nasa|xml\.nls\.fi"
)
_OTHER_TABLES = re.compile(rb'(?i)create view|IsSeamless" = "TRUE')
_JSON = {
    "JSONFG": rb"spec/json-fg|ogc-json-fg",
    "TopoJSON": rb'"type"\s*:\s*"Topology"',
    "ESRIJSON": rb'(?s)^(?!.*FeatureCollection).*(esriGeometry|"rings")',
    "GeoJSON": rb"",
}
_LINKED_CRS = re.compile(rb'"crs"\s*:\s*\{[^{}]*\{[^{}]*"(?:href|url)"', re.IGNORECASE)


def gdal_name(source: Source) -> str | bytes:
    """What to hand to pyogrio, so that it opens the file as what it is and as nothing else."""
    path, label = source.content, source.label
    if trouble := misread_by_pyogrio(path):
        raise InputError(f"{label} cannot be opened: {trouble}. Rename it or move it.")
    if path.is_dir():
        return str(path)
    _check_shapefile(path, label)
    if path.suffix.lower() in (".csv", ".tsv"):
        return f"CSV:{path}"
    with path.open("rb") as file:
        start = file.read(10_000).removeprefix(b"\xef\xbb\xbf").lstrip()
        if _BINARY.match(start):
            return str(path)
        if start.startswith((b"{", b"\x1e{")):
            with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as text:
                if _LINKED_CRS.search(text):
                    raise InputError(f"{label} gives its CRS as a link. Name it by its EPSG code.")
                if re.search(rb"\}\s*\n\x1e?\{", text):  # a feature on each line
                    return f"GeoJSONSeq:{path}"
            driver = next(name for name, sign in _JSON.items() if re.search(sign, start))
            return f"{driver}:{path}"
    if not _OTHER_DRIVERS.search(start) and (name := _text_layer(path, start)):
        return name
    raise InputError(
        f"{label} is damaged, or is not a layer that holds its own features, such as a GeoPackage, "
        "Shapefile, GeoJSON, KML, GML or MapInfo file. Export it from QGIS as a GeoPackage."
    )


def _text_layer(path: Path, start: bytes) -> str | bytes | None:
    suffix, root = path.suffix.lower(), _XML.match(start)
    if suffix == ".tab" and _OTHER_TABLES.search(path.read_bytes()):
        return None
    if suffix in _TEXTS and re.match(_TEXTS[suffix], start):
        return str(path)
    if root and b"opengis.net/gml" in start:
        # From memory, and with this attribute renamed, GML has no schema for GDAL to go and find.
        return path.read_bytes().replace(b"schemaLocation", b"unusedLocation")
    return str(path) if root and root[1] in (b"kml", b"gpx") else None


@contextmanager
def reading_layers(source: Source) -> Iterator[None]:
    from pyogrio.errors import DataLayerError, DataSourceError
    from shapely.errors import ShapelyError

    try:
        yield
    except (DataSourceError, DataLayerError, ShapelyError, UnicodeError) as error:
        raise damaged(source.label, str(error).partition(";")[0]) from error


def _check_shapefile(path: Path, label: str) -> None:
    """Refuse a Shapefile with a part missing or cut short: GDAL would read as far as it goes."""
    if path.suffix.lower() != ".shp":
        return
    parts = {file.suffix.lower(): file for file in companion_files(path)}
    if ".shx" not in parts:
        raise InputError(
            f"{label} lacks {path.stem}.shx. A Shapefile is several files: copy the .shx, .dbf "
            "and .prj too."
        )
    for ending in sorted(parts.keys() & {".shp", ".shx", ".dbf"}):
        with parts[ending].open("rb") as file:
            header = file.read(28).ljust(28, b"\0")
        if ending == ".dbf":
            records, start, width = struct.unpack_from("<IHH", header, 4)
            stated = max(32, start + records * width)
        else:
            stated = max(100, 2 * int.from_bytes(header[24:]))
        if (size := parts[ending].stat().st_size) < stated:
            raise damaged(label, f"its {ending} has {size:,} bytes of {stated:,}")
