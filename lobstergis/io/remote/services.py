"""The public data services: where they are, what to ask of them, and what must come back.

Each function writes `target`, keeps unfinished pieces in `work`, and raises InputError if what
arrived whole is not what it should be.
"""

import json
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlencode

import geopandas as gpd
import numpy as np
import rasterio
import xarray as xr

from lobstergis.errors import DownloadError, InputError, warn
from lobstergis.formats import GEOPACKAGE
from lobstergis.io.grids import quantities
from lobstergis.io.grids.atlas import read_atlas
from lobstergis.io.grids.netcdf import open_netcdf, unpack
from lobstergis.io.grids.open_grid import DEGREES, Index, OpenGrid
from lobstergis.io.grids.stacks import WOA_DEPTHS
from lobstergis.io.grids.windows import Window, check_size, has_values, outside, window_of
from lobstergis.io.netcdf_files import netcdf_dataset, write_netcdf
from lobstergis.io.polygons.shapes import read_polygons
from lobstergis.io.remote.downloads import BadAnswerError, download, mirrored
from lobstergis.io.remote.opendap import read_array
from lobstergis.io.sources import Source
from lobstergis.spatial.plane import Bounds

WOA_SUBSETS = "https://www.ncei.noaa.gov/thredds-ocean/dodsC/woa23/DATA/"
WOA_FILES = "https://www.ncei.noaa.gov/data/oceans/woa/WOA23/DATA/"
GEBCO = (
    "https://dap.ceda.ac.uk/thredds/dodsC/bodc/gebco/global/gebco_2025/"
    "ice_surface_elevation/netcdf/GEBCO_2025.nc"
)
GEBCO_COPY = "https://data.source.coop/alexgleith/gebco-2024/GEBCO_2024.tif"
EEZ = "https://geo.vliz.be/geoserver/MarineRegions/wfs"

_CREDITS = {
    "atlas": "World Ocean Atlas 2023, mean of 1955 to 2022, NOAA National Centers for "
    "Environmental Information: Locarnini et al. (2024), Volume 1, Temperature; "
    "Reagan et al. (2024), Volume 2, Salinity.",
    "2025": "GEBCO Compilation Group (2025), GEBCO 2025 Grid, "
    "doi:10.5285/37c52e96-24ea-67ce-e063-7086abc05f29. Not for navigation.",
    "2024": "GEBCO Compilation Group (2024), GEBCO 2024 Grid, "
    "doi:10.5285/1c44ce99-0a0d-5f4f-e063-7086abc0ea0f. Not for navigation.",
    "eez": "Flanders Marine Institute, Maritime Boundaries Geodatabase, marineregions.org, "
    "CC BY 4.0. Marine Regions asks that its files not be offered for download elsewhere.",
}
DEEPEST_M = 1500
"""Where the atlas's monthly fields end."""
_GEBCO_CELLS_PER_DEGREE = 240
_PACKED = {"zlib": True, "complevel": 3, "shuffle": True}

Report = Callable[[float], None]


def check_extent(bounds: Bounds) -> None:
    """Refuse, before any download, a cut of GEBCO that would be too large to read."""
    sides = (bounds[2] - bounds[0], bounds[3] - bounds[1])
    check_size("GEBCO", tuple(round(side * _GEBCO_CELLS_PER_DEGREE) for side in sides))


def credit_for(download: Path) -> str:
    """The words that must go with any use of a finished download."""
    if download.suffix != ".nc":
        return _CREDITS["eez"]
    with netcdf_dataset(download, decode_cf=False) as dataset:
        return dataset.attrs["references"]


def fetch_atlas(
    target: Path,
    work: Path,
    report: Report,
    *,
    variable: str,
    periods: Sequence[int],
    bounds: Bounds,
    whole_files: bool,
) -> None:
    """Quarter-degree WOA23, all its periods in one file."""
    cuts = []
    for done, period in enumerate(periods):
        tail = f"{variable}/netcdf/decav/0.25/woa23_decav_{variable[0]}{period:02d}_04.nc"
        cuts.append(work / f"cut_{period:02d}.nc")

        def within(share: float, done: int = done) -> None:
            report((done + share) / len(periods))

        within(0)
        if cuts[-1].exists():
            continue
        if whole_files:
            whole = work / tail.rpartition("/")[2]
            download(WOA_FILES + tail, whole, check=_check_netcdf, report=within)
            source = Source(whole, whole.name, part=f"{variable[0]}_an")
            with open_netcdf(source, lambda name, attrs: 0) as grid:
                cut = _cut_atlas(grid, variable, period, bounds)
            whole.unlink()
        else:
            grid = _remote_grid(WOA_SUBSETS + tail, f"{variable[0]}_an", work, depth=True)
            cut = _cut_atlas(grid, variable, period, bounds)
        write_netcdf(cut, work / "cut.part")
        (work / "cut.part").replace(cuts[-1])
    atlas = read_atlas(cuts, variable, bounds)
    title = f"World Ocean Atlas 2023, mean of 1955 to 2022, {variable}, quarter degree"
    atlas.attrs = {"standard_name": f"sea_water_{variable}", "units": atlas.attrs["units"]}
    atlas["period"].attrs["long_name"] = "month, or 0 for the year"
    atlas["depth"].attrs |= {"units": "m", "positive": "down"}
    _save(atlas.rename(f"{variable[0]}_an"), target, title, _CREDITS["atlas"])


def fetch_bathymetry(target: Path, work: Path, report: Report, *, bounds: Bounds) -> None:
    """GEBCO from its own archive or, if that fails, from a public copy of the year before."""
    try:
        grid = _remote_grid(GEBCO, "elevation", work, depth=False)
        _cut_gebco(grid, "2025", bounds, target, report)
    except DownloadError as error:
        try:
            with _remote_geotiff(GEBCO_COPY) as grid:
                _cut_gebco(grid, "2024", bounds, target, report)
        except rasterio.errors.RasterioError:
            raise DownloadError(f"{error} The copy at {GEBCO_COPY} failed too.") from error
        warn(f"{error} So the depths are GEBCO 2024, from the copy at {GEBCO_COPY}.")


def _cut_gebco(grid: OpenGrid, year: str, bounds: Bounds, target: Path, report: Report) -> None:
    window, read, arrived = _window(grid, bounds), grid.read, 0

    def checked(index: Index, rows: slice, columns: slice) -> np.ndarray:
        nonlocal arrived
        block = read(index, rows, columns)
        if not (np.abs(block) < 11_500).all() or (block.size > 10_000 and not block.any()):
            raise InputError("Part of the grid is blank or out of range.")
        arrived += block.size
        report(arrived / (window.shape[0] * window.shape[1]))
        return block

    grid.read = checked
    elevation = xr.DataArray(
        window.read({}).astype(np.int16),
        coords={"lat": window.y.centres, "lon": window.x.centres},
        name="elevation",
        attrs={"standard_name": "height_above_mean_sea_level", "units": "m", "positive": "up"},
    )
    _save(elevation, target, f"The GEBCO_{year} Grid, cut to the study area", _CREDITS[year])


def fetch_eez(
    target: Path, work: Path, report: Report, *, mrgids: Sequence[str], bounds: Bounds
) -> None:
    """The zones with these MRGIDs or, given none, every zone that reaches the bounds."""
    west, south, east, north = bounds
    sides = [(max(west + turn, -180), min(east + turn, 180)) for turn in (0, -360, 360)]
    filters = [{"cql_filter": f"mrgid={mrgid}"} for mrgid in mrgids] or [
        {"bbox": f"{low:g},{south:g},{high:g},{north:g}"} for low, high in sides if low < high
    ]
    request = {"service": "WFS", "version": "1.0.0", "request": "GetFeature"}
    request |= {"typeName": "MarineRegions:eez", "outputFormat": "application/json"}
    zones: dict[int, dict] = {}
    for number, chosen in enumerate(filters):
        report(number / len(filters))
        url = f"{EEZ}?{urlencode(request | chosen, safe=':,/')}"
        frame = _features(download(url, work / f"{number}.json", check=_features))
        if mrgids and mrgids[number] not in frame["mrgid"].astype(str).tolist():
            raise InputError(f"It has no zone with MRGID {mrgids[number]}. Check --eez-zone.")
        if not frame.empty:
            inside = read_polygons(frame, what="downloaded EEZ", bounds=bounds)
            zones |= {row["mrgid"]: row for row in inside.to_dict("records")}
    if not zones:
        raise InputError("It has no such zone in the study area. Check --bounds and --eez-zone.")
    frame = gpd.GeoDataFrame(list(zones.values()), crs=4326)
    frame.to_file(target, layer="eez", driver="GPKG", promote_to_multi=True, **GEOPACKAGE)


def _features(path: Path) -> gpd.GeoDataFrame:
    try:
        features = json.loads(path.read_bytes())["features"]
        if not features:
            return gpd.GeoDataFrame({"mrgid": []}, geometry=[], crs=4326)
        frame = gpd.GeoDataFrame.from_features(features, crs=4326).rename(columns=str.lower)
        return frame.astype({"mrgid": int})
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise BadAnswerError("its answer is cut off, or is not a list of zones") from error


def _check_netcdf(path: Path) -> None:
    try:
        with netcdf_dataset(path, decode_cf=False):
            pass
    except (OSError, ValueError) as error:
        raise BadAnswerError("the file is cut off, or is not NetCDF") from error


def _remote_grid(url: str, name: str, work: Path, *, depth: bool) -> OpenGrid:
    def read(index: Index, rows: slice, columns: slice) -> np.ndarray:
        levels = [slice(0, 1), np.s_[index["depth"]]] if depth else []
        sent = read_array(url, name, [*levels, rows, columns], work)  # type: ignore[list-item]
        values = unpack(xr.Variable(("time", "depth", "y", "x")[-sent.ndim :], sent))
        return values[0] if depth else values

    x, y = (read_array(url, axis, (), work).astype(float) for axis in ("lon", "lat"))
    axes = {"depth": xr.Variable("depth", read_array(url, "depth", (), work))} if depth else {}
    return OpenGrid(Source(url, url.rpartition("/")[2]), name, x, y, read, DEGREES, axes)


@contextmanager
def _remote_geotiff(url: str) -> Iterator[OpenGrid]:
    """GDAL asks for just the tiles that are read."""
    waits = {"GDAL_HTTP_CONNECTTIMEOUT": 20, "GDAL_HTTP_TIMEOUT": 180}
    with (
        rasterio.Env(GDAL_DISABLE_READDIR_ON_OPEN="EMPTY_DIR", **waits),
        rasterio.open(f"/vsicurl/{mirrored(url)}", driver="GTiff") as raster,
    ):

        def read(index: Index, rows: slice, columns: slice) -> np.ndarray:
            window = (rows.start, rows.stop), (columns.start, columns.stop)
            return raster.read(1, window=window, out_dtype="float32")

        step = raster.transform
        x = step.c + step.a * (np.arange(raster.width) + 0.5)
        y = step.f + step.e * (np.arange(raster.height) + 0.5)
        yield OpenGrid(Source(url, url.rpartition("/")[2]), "elevation", x, y, read, DEGREES, {})


def _window(grid: OpenGrid, bounds: Bounds) -> Window:
    window = window_of(grid, bounds, None, margin=1)
    if window is None:
        raise InputError(outside(grid, bounds))
    return window


def _cut_atlas(grid: OpenGrid, variable: str, period: int, bounds: Bounds) -> xr.DataArray:
    depths = WOA_DEPTHS[WOA_DEPTHS <= DEEPEST_M]
    sent = grid.axes["depth"].values[: len(depths)] if "depth" in grid.axes else np.empty(0)
    if not np.array_equal(sent, depths):
        raise InputError(
            f"The depths of {grid.label} were rewritten: they are not the atlas's standard levels "
            f"({', '.join(f'{depth:g}' for depth in sent[:3])} ... for 0, 5, 10 ...)."
        )
    window = _window(grid, bounds)
    index = dict.fromkeys(grid.axes, 0) | {"depth": slice(0, len(depths))}
    values = window.read(index)
    if not has_values(values) or not np.nanstd(values):
        raise InputError(f"{grid.label} is blank in the study area. Check that --bounds holds sea.")
    quantities.standardise(values, grid, variable)
    coords = {"period": [period], "depth": depths, "lat": window.y.centres, "lon": window.x.centres}
    return xr.DataArray(values[None], coords=coords, name=grid.name)


def _save(grid: xr.DataArray, target: Path, title: str, credit: str) -> None:
    grid["lat"].attrs |= {"standard_name": "latitude", "units": "degrees_north"}
    grid["lon"].attrs |= {"standard_name": "longitude", "units": "degrees_east"}
    dataset = grid.to_dataset().assign_attrs(title=title, references=credit)
    chunks = (1, *grid.shape[1:]) if grid.ndim > 2 else tuple(min(n, 256) for n in grid.shape)
    encoding = {name: {"_FillValue": None} for name in grid.dims}
    write_netcdf(dataset, target, encoding | {grid.name: _PACKED | {"chunksizes": chunks}})
