"""Rasters as plain data. Left to itself, GDAL follows what a file says to any file or address."""

import os
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from xml.etree import ElementTree  # nosec B405

import rasterio
from rasterio.env import PROJDataFinder, set_proj_data_search_path

from lobstergis.errors import InputError

_DRIVERS = (
    *("GTiff", "BAG", "netCDF", "HFA", "GRIB", "GPKG", "JP2OpenJPEG", "PNG", "DTED", "SRTMHGT"),
    *("AAIGrid", "GRASSASCIIGrid", "USGSDEM", "XYZ", "GSAG", "GSBG", "GS7BG", "NWT_GRD"),
    *("AIG", "EHdr", "ENVI", "RRASTER", "RST", "SAGA", "GenBin", "PCRaster", "BT", "HF2", "SIGDEM"),
    *("GXF", "ZMap", "ISG", "GTX", "BYN", "GSC", "ACE2", "JDEM", "RMF", "LAN", "NWT_GRC"),
    *("Leveller", "Terragen", "KRO", "ISCE", "ROI_PAC", "ELAS", "FIT", "SGI", "JPEG", "BMP", "PNM"),
)
"""Formats that hold their own values."""
# GDAL would otherwise keep up to 5% of the machine's memory in blocks that are read only once.
_CACHE_BYTES = 64 << 20

# Other programs point PROJ_LIB at their own database, which rasterio prefers to the one it needs.
if _own_database := PROJDataFinder().search_wheel():
    for _name in ("PROJ_LIB", "PROJ_DATA"):  # It looks again whenever it opens a file.
        os.environ.pop(_name, None)
    set_proj_data_search_path(_own_database)


@contextmanager
def raster_file(path: Path, label: str) -> Iterator[rasterio.DatasetReader]:
    """A raster in one of the plain formats, or a .vrt mosaic of such files on this computer."""
    with rasterio.Env(GDAL_CACHEMAX=_CACHE_BYTES):
        try:
            with warnings.catch_warnings():  # The reader refuses a grid with no position.
                warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
                if path.suffix.lower() == ".vrt":
                    raster = rasterio.open(_local_mosaic(path, label), driver="VRT")
                else:
                    raster = _open_plain(path.resolve(), label)
        except (rasterio.errors.RasterioError, ElementTree.ParseError) as error:
            raise InputError(
                f"{label} is damaged, or is not a kind of grid that can be read: NetCDF, GeoTIFF, "
                "BAG, Esri ASCII, or the CSV of the World Ocean Atlas or ERDDAP with its two "
                "heading lines. A GDAL mosaic must end in .vrt."
            ) from error
        with raster:
            yield raster


def _open_plain(path: Path, label: str) -> rasterio.DatasetReader:
    whole = path.parent if path.suffix.lower() == ".adf" else path  # An Esri grid is a folder.
    name = whole.name.lower()
    parts = {f"{name}.msk", f"{name}.ovr", f"{name}.aux", f"{whole.stem.lower()}.aux"}
    for beside in whole.parent.iterdir():
        if beside.name.lower() in parts - {name}:
            _check_part(beside, label)
    raster = rasterio.DatasetReader(path, driver=_plain_drivers(path))
    if elsewhere := raster.get_tag_item("OVERVIEW_FILE", "OVERVIEWS"):
        raster.close()
        raise _points_elsewhere(label, elsewhere)
    return raster


def _plain_drivers(path: Path) -> list[str]:
    """An ER Mapper header is plain unless it names a file or stands for another format's."""
    header = path.read_bytes() if path.suffix.lower() == ".ers" else b""
    plain = header and not re.search(rb"(?i)DataFile|Translated", header)
    return [*_DRIVERS, "ERS"] if plain else [*_DRIVERS]


def _check_part(path: Path, label: str) -> None:
    """GDAL opens masks, overviews and a mosaic's tiles itself, with every driver that it has."""
    if not path.is_file():
        raise _points_elsewhere(label, path)
    with path.open("rb") as file:
        text = file.read(4096).partition(b"\0")[0]
    if re.search(rb"<[A-Za-z]{3}|\{\s*\"", text) or path.suffix.lower() == ".gpkg":
        raise _points_elsewhere(label, path)
    if path.suffix.lower() != ".aux":  # It holds statistics, and may have no cells.
        _open_plain(path, label).close()


def _local_mosaic(path: Path, label: str) -> str:
    """The text of a .vrt, with every tile checked and named in full."""
    text = path.read_text(encoding="utf-8-sig", errors="replace")
    if "<!DOCTYPE" in text or "\0" in text:  # Its entities could expand without limit.
        raise _points_elsewhere(label, "a document type")
    root = ElementTree.fromstring(text)  # nosec B314
    for element in root.iter():
        tag, attrs = element.tag.lower(), {key.lower(): v for key, v in element.attrib.items()}
        if hidden := attrs.keys() & {"subclass", "sourcefilename"} or {tag} & {"subclass"}:
            raise _points_elsewhere(label, attrs.get(min(hidden), element.text))
        if tag == "sourcefilename":
            tile = path.absolute().parent / (element.text or "")
            if tile.anchor.startswith(("//", "\\\\")) and tile.anchor != path.absolute().anchor:
                raise _points_elsewhere(label, tile)  # Even to look for it would call that server.
            _check_part(tile, label)
            element.clear()
            element.text = str(tile)
    return ElementTree.tostring(root, encoding="unicode")


def _points_elsewhere(label: str, target: object) -> InputError:
    return InputError(
        f"{label} draws on {target}, which is not a plain grid file on this computer. If you "
        "trust it, save it as one GeoTIFF with QGIS or gdal_translate."
    )
