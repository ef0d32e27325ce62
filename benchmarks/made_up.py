"""Simulated inputs for the benchmarks of speed. They are of realistic size, and mean nothing."""

from pathlib import Path

import geopandas as gpd
import netCDF4
import numpy as np
import pandas as pd
import shapely
import xarray as xr
from scipy.ndimage import distance_transform_edt

from lobstergis.io import bundled

GULF = (-70.0, 42.2, -66.5, 43.6)
LEVELS = [*range(0, 100, 5), *range(100, 500, 25), *range(500, 1501, 50)]
VARIABLES = {"temperature": "degrees_celsius", "salinity": "1e-3"}


def places(count: int) -> pd.DataFrame:
    """In the Gulf of Maine's open water."""
    longitude, latitude = np.random.default_rng(0).uniform(GULF[:2], GULF[2:], (count, 2)).T
    return pd.DataFrame({"latitude": latitude, "longitude": longitude})


def observations(count: int) -> pd.DataFrame:
    rng = np.random.default_rng(1)
    return places(count).assign(
        date=pd.Timestamp("2010-01-01") + pd.to_timedelta(rng.integers(3650, size=count), "D"),
        depth=rng.uniform(20, 150, count).round(),
        temperature=rng.normal(8, 1, count).round(2),
        salinity=rng.normal(33, 0.4, count).round(2),
    )


def sites(count: int) -> pd.DataFrame:
    """Both sexes at each, in eight regions."""
    table = places(count).assign(site=[f"Simulated {number}" for number in range(count)])
    table["region"] = "Region " + pd.qcut(table["longitude"], 8, labels=False).astype(str)
    table = table.merge(pd.DataFrame({"sex": ["male", "female"]}), how="cross")
    rng = np.random.default_rng(2)
    k = 0.06 * np.exp(0.2 * (43 - table["latitude"]) + rng.normal(0, 0.1, len(table)))
    return table.assign(k=k.round(4), n=rng.integers(20, 200, len(table)))


def areas(across: int, path: Path) -> Path:
    """A square of rectangles over the Gulf, named 1, 2 and so on."""
    x, y = np.linspace(GULF[:2], GULF[2:], across + 1).T
    boxes = shapely.box(x[:-1, None], y[:-1], x[1:, None], y[1:]).ravel()
    names = [str(number + 1) for number in range(len(boxes))]
    gpd.GeoDataFrame({"name": names}, geometry=boxes, crs=4326).to_file(path)
    return path


def depth_grid(path: Path) -> Path:
    """10 million cells of 0.001 degrees over the Bay of Fundy, made from the bundled grid."""
    axes = {"lon": -68 + np.arange(4000) / 1000, "lat": 43.4 + np.arange(2500) / 1000}
    coarse = xr.load_dataarray(bundled.BATHYMETRY).astype("f4")
    fine = coarse.interp(lon=axes["lon"]).interp(lat=axes["lat"]).astype("f4")
    fine.drop_encoding().to_netcdf(path)
    return path


def add_globe(file, cells_per_degree: int) -> list[tuple]:
    """Add lat and lon, and give the slice and the centres of each within the bundled area."""
    west, south, east, north = bundled.BOUNDS
    file.title, parts = "Made-up values for a benchmark", []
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


def global_grids(folder: Path) -> list[object]:
    """Options for grids the size of GEBCO and of the quarter-degree World Ocean Atlas.

    They hold values only over the northwest Atlantic. So they fit on a small disk, and a reader
    that loaded one whole would still need its full size in memory.
    """
    options: list[object] = ["--bathymetry", folder / "made_up_gebco.nc"]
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
        for month in range(1, 13):
            field = atlas[name].sel(month=month, depth=LEVELS, method="nearest")
            for level in field.values:  # Quarter-degree cells reach nearer the shore.
                nearest = distance_transform_edt(np.isnan(level), return_indices=True)[1]
                level[:] = level[tuple(nearest)]
            path = folder / f"made_up_{variable[0]}{month:02d}_04.nc"
            options += [f"--{variable}", path]
            with netCDF4.Dataset(path, "w") as file:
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
    return options
