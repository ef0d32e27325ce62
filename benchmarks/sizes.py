"""Peak memory and time of `lobstergis map` on grids of global size.

Usage: python benchmarks/global_grids.py [OPTIONS OF MAP], on Linux or macOS.

The grids are made up. They have the dimensions and variable names of GEBCO (43,200 x 86,400) and
of the quarter-degree World Ocean Atlas (24 monthly files of 57 x 720 x 1,440), but hold values
only over the northwest Atlantic, interpolated from the bundled grids. So they fit on a small
disk, and a reader that loaded one whole would still need its full size in memory.
"""

import sys
import tempfile
from pathlib import Path

import netCDF4
import numpy as np
import xarray as xr
from measure import Measured, measure
from scipy.ndimage import distance_transform_edt

from lobstergis.io import bundled

TARGET_MB = 1000
TITLE = "Made-up values for a benchmark"
LEVELS = [*range(0, 100, 5), *range(100, 500, 25), *range(500, 1501, 50)]
VARIABLES = {"temperature": "degrees_celsius", "salinity": "1e-3"}
MONTHS = range(1, 13)


def atlas_path(folder: Path, variable: str, month: int) -> Path:
    return folder / f"made_up_{variable[0]}{month:02d}_04.nc"


def add_globe(file, cells_per_degree: int) -> list[tuple]:
    """Add lat and lon, and give the slice and the centres of each within the bundled area."""
    west, south, east, north = bundled.BOUNDS
    file.title, parts = TITLE, []
    for name, half, low, high, units in [
        ("lat", 90, south, north, "degrees_north"),
        ("lon", 180, west, east, "degrees_east"),
    ]:
        centres = (np.arange(2 * half * cells_per_degree) + 0.5) / cells_per_degree - half
        add_axis(file, name, centres, units=units)
        inside = slice(*np.searchsorted(centres, [low, high]))
        parts.append((inside, centres[inside]))
    return parts


def add_axis(file, name: str, values, **attrs) -> None:
    file.createDimension(name, len(values))
    axis = file.createVariable(name, "f8", (name,))
    axis[:] = values
    axis.setncatts(attrs)


def make_grids(folder: Path) -> None:
    coarse = xr.load_dataarray(bundled.BATHYMETRY).astype("f4")
    with netCDF4.Dataset(folder / "made_up_gebco.nc", "w") as file:
        (rows, lat), (columns, lon) = add_globe(file, 240)
        packed = {"zlib": True, "complevel": 1, "chunksizes": (240, 240)}
        elevation = file.createVariable("elevation", "i2", ("lat", "lon"), **packed)
        elevation.setncatts({"standard_name": "height_above_mean_sea_level", "units": "m"})
        wide = coarse.interp(lon=lon)
        for start in range(0, len(lat), 240):
            strip = wide.interp(lat=lat[start : start + 240]).values
            elevation[rows.start + start : rows.start + start + 240, columns] = np.rint(strip)

    atlas, beyond = xr.load_dataset(bundled.ATLAS), {"fill_value": "extrapolate"}
    for variable, units in VARIABLES.items():
        name, dims = f"{variable[0]}_an", ("time", "depth", "lat", "lon")
        for month in MONTHS:
            field = atlas[name].sel(month=month, depth=LEVELS, method="nearest")
            for level in field.values:  # Quarter-degree cells reach nearer the shore.
                nearest = distance_transform_edt(np.isnan(level), return_indices=True)[1]
                level[:] = level[tuple(nearest)]
            with netCDF4.Dataset(atlas_path(folder, variable, month), "w") as file:
                (rows, lat), (columns, lon) = add_globe(file, 4)
                add_axis(file, "time", [month - 0.5], units="months since 1955-01-01 00:00:00")
                add_axis(file, "depth", LEVELS, units="meters", positive="down")
                packed = {"zlib": True, "chunksizes": (1, 19, 180, 360), "fill_value": 9.96921e36}
                values = file.createVariable(name, "f4", dims, **packed)
                values.setncatts({"standard_name": f"sea_water_{variable}", "units": units})
                fine = field.interp(lat=lat, lon=lon, kwargs=beyond).clip(field.min(), field.max())
                seabed = -coarse.interp(lat=lat, lon=lon).values
                dry = np.array(LEVELS)[:, None, None] > seabed
                values[0, :, rows, columns] = np.ma.masked_array(fine.values, dry)


def run_map(folder: Path, options: list[str]) -> Measured:
    """One run with an empty cache."""
    command = [sys.executable, "-m", "lobstergis", "map", "--out", str(folder / "run"), *options]
    command += ["--bathymetry", str(folder / "made_up_gebco.nc")]
    for variable in VARIABLES:
        for month in MONTHS:
            command += [f"--{variable}", str(atlas_path(folder, variable, month))]
    return measure(*command, LOBSTERGIS_CACHE=folder / "cache")


def main(options: list[str]) -> None:
    with tempfile.TemporaryDirectory(prefix="lobstergis-made-up-") as name:
        folder = Path(name)
        make_grids(folder)
        disk = sum(path.stat().st_size for path in folder.iterdir()) / 1e6
        print(f"Made-up grids of global size, {disk:.0f} MB on disk", flush=True)
        found = run_map(folder, options)
    print(f"lobstergis map: peak memory {found.peak_mb:.0f} MB, {found.seconds:.0f} s")
    if found.peak_mb > TARGET_MB:
        sys.exit(f"That is over the target of {TARGET_MB} MB.")


if __name__ == "__main__":
    main(sys.argv[1:])
