"""Opening a grid in any accepted format."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path

import numpy as np
import pyproj
import rasterio
import xarray as xr

from lobstergis.errors import InputError
from lobstergis.io.grids.netcdf import Preference, from_xarray, open_netcdf, unpack
from lobstergis.io.grids.open_grid import Index, OpenGrid, check_length
from lobstergis.io.grids.woa_csv import is_woa_csv, read_woa_csv
from lobstergis.io.ocean_models.erddap import is_erddap_csv, read_erddap_csv
from lobstergis.io.raster_files import raster_file
from lobstergis.io.sources import Source, damaged
from lobstergis.spatial.plane import Bounds

GRID_SUFFIXES = (".nc", ".nc4", ".grd", ".tif", ".tiff", ".asc", ".bil", ".flt", ".bag")
_MOST_BANDS = 50_000


def open_grid(
    source: Source, bounds: Bounds, prefer: Preference = lambda name, attrs: 0
) -> AbstractContextManager[OpenGrid]:
    """Open by content, whatever the file is called. A text atlas is read only near `bounds`."""
    if isinstance(source.content, xr.DataArray | xr.Dataset):
        return nullcontext(from_xarray(source, source.content, prefer))
    if not isinstance(source.content, Path):
        raise InputError(f"{source.label} is not a grid. Pass a file name or an xarray object.")
    with source.content.open("rb") as file:
        start = file.read(4096)
    is_bag = b"BAG_root" in start
    if start.startswith((b"CDF", b"\x89HDF")) and not is_bag:
        return open_netcdf(source, prefer)
    if is_woa_csv(start):
        return nullcontext(read_woa_csv(source, bounds))
    if is_erddap_csv(start):
        return nullcontext(from_xarray(source, read_erddap_csv(source), prefer))
    return _open_raster(source)


@contextmanager
def _open_raster(source: Source) -> Iterator[OpenGrid]:
    with raster_file(source.content, source.label) as raster:
        yield _raster_grid(source, raster)


def _raster_grid(source: Source, raster: rasterio.DatasetReader) -> OpenGrid:
    place = raster.transform
    if place.is_identity or place.b or place.d:
        raise InputError(
            f"{source.label} is rotated or has no position on the globe. Georeference it or warp "
            "it to a north-up grid first, with QGIS or gdalwarp."
        )
    check_length(source.label, raster.width + raster.height)
    check_length(source.label, raster.count, _MOST_BANDS)
    described = dict(zip(raster.indexes, raster.descriptions, strict=True))
    names = {band: described[band] or _dimensions(raster, band) or str(band) for band in described}
    part = source.part or ("elevation" if raster.driver == "BAG" else None)
    bands = [band for band, name in names.items() if part in (None, name, str(band))]
    if not bands:
        raise source.choose(f"has no band {source.part!r}", names.values())
    colours = {colour.name for colour in raster.colorinterp}
    if "palette" in colours or (raster.dtypes[0] == "uint8" and {"red", "green"} <= colours):
        raise InputError(
            f"{source.label} is a coloured picture, not a grid of values. Export the raw data."
        )

    def read(index: Index, rows: slice, columns: slice) -> np.ndarray:
        chosen = np.ravel(bands[index["band"]]).tolist()
        window = ((rows.start, rows.stop), (columns.start, columns.stop))
        try:
            stored = raster.read(chosen, window=window, masked=True)
        except rasterio.errors.RasterioError as error:
            raise damaged(source.label, error.__cause__ or error) from error
        values = np.empty(stored.shape, np.float32)
        for place, band in enumerate(chosen):
            packing = {key: text for key, text in attrs.items() if key.startswith("valid_")}
            packing["scale_factor"], packing["add_offset"] = packings[band - 1]
            values[place] = unpack(xr.Variable(("y", "x"), stored.data[place], packing))
        values[np.ma.getmaskarray(stored)] = np.nan
        return values

    packings = list(zip(raster.scales, raster.offsets, strict=True))
    tags = {key.removeprefix("NC_GLOBAL#"): value for key, value in raster.tags().items()}
    attrs = raster.tags(bands[0])
    if units := raster.units[bands[0] - 1] or tags.get("units"):
        attrs["units"] = units
    if raster.driver == "BAG":
        attrs |= {"units": "m", "positive": "up"}  # by the format's definition
    return OpenGrid(
        source,
        name=described[bands[0]] or attrs.get("NETCDF_VARNAME", ""),
        x=place.c + place.a * (np.arange(raster.width) + 0.5),
        y=place.f + place.e * (np.arange(raster.height) + 0.5),
        read=read,
        crs=pyproj.CRS(raster.crs.to_wkt()) if raster.crs else None,
        axes={"band": xr.Variable("band", [names[band] for band in bands])},
        attrs=attrs,
        file_attrs=tags,
    )


def _dimensions(raster: rasterio.DatasetReader, band: int) -> str:
    """Where the band lay in the NetCDF file that GDAL made it from, as "depth=10"."""
    tags = (
        f"{key}={value}".partition("NETCDF_DIM_")[2] for key, value in raster.tags(band).items()
    )
    return " ".join(filter(None, tags))
