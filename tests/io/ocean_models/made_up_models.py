"""One made-up sea, whose bottom temperature is known everywhere, in each model's layout."""

import numpy as np
import pandas as pd
import xarray as xr
from scipy.spatial import Delaunay

from tests.io.grids.made_up_grids import centres, write_raster

BOUNDS = (-70, 42, -66, 45)
YEARS = (2011, 2012)
DATES = pd.date_range("2011-01-01", "2012-12-01", freq="MS") + pd.Timedelta(days=14)
LON, LAT = centres(-72, -64, 0.25), centres(40, 47, 0.25)
J, I = np.mgrid[-20:21, -24:25] * 0.25  # noqa: E741
TURNED = (-68 + 0.8 * I - 0.6 * J, 43.5 + 0.6 * I + 0.8 * J + 0.01 * I**2)
SIGMA = np.array([-0.9, -0.5, -0.1])


def truth(lon, lat, year, month):
    return 8 + 0.5 * (lon + 68) - 0.8 * (lat - 43) + (year - 2011) + month / 4


def is_land(lon, lat):
    return (lon < -69) & (lat > 44)


def field(lon, lat, dates=DATES, land=np.nan):
    values = np.array([truth(lon, lat, date.year, date.month) for date in dates])
    return np.where(is_land(lon, lat), land, values).astype("f4")


def regular(dates=DATES):
    coords = {"time": dates, "latitude": LAT, "longitude": LON}
    values = field(*np.meshgrid(LON, LAT), dates)
    return xr.DataArray(values, coords, name="bottomT", attrs={"units": "degrees_C"})


def saved(data, path):
    data.to_netcdf(path)
    return path


def glorys(folder):
    """Fixed levels, of which the deepest with a value differs from place to place."""
    data = regular().rename("thetao").expand_dims(depth=[5.0, 50, 100], axis=1)
    bottom = xr.where(data.longitude > -68, 100, 50)
    return saved((data + (bottom - data.depth) / 20).where(data.depth <= bottom), folder / "g.nc")


def mom6(folder):
    xh, yh = TURNED[0][20], TURNED[1][:, 24]
    coords = {
        "xh": ("xh", xh, {"units": "degrees_east", "long_name": "h point nominal longitude"}),
        "yh": ("yh", yh, {"units": "degrees_north", "long_name": "h point nominal latitude"}),
    }
    static = {"geolon": (("yh", "xh"), TURNED[0]), "geolat": (("yh", "xh"), TURNED[1])}
    saved(xr.Dataset(static, coords), folder / "ocean_static.nc")
    data = xr.Dataset({"tob": (("time", "yh", "xh"), field(*TURNED))}, coords | {"time": DATES})
    return saved(data.isel(xh=slice(3, None)), folder / "tob.nwa.raw.nc")


def roms(folder):
    plane = ("eta_rho", "xi_rho")
    layers = field(*TURNED, land=20)[:, None] + 10 * (SIGMA + 0.9)[:, None, None]
    every = ("ocean_time", "s_rho", *plane)
    data = {
        "temp": (every, layers, {"long_name": "potential temperature", "units": "Celsius"}),
        "AKt": (every, layers, {"long_name": "temperature diffusion", "units": "meter2 second-1"}),
        "mask_rho": (plane, 1.0 * ~is_land(*TURNED)),
    }
    for name, unit, place in zip(("lon", "lat"), ("east", "north"), TURNED, strict=True):
        data[f"{name}_rho"] = (plane, place, {"units": f"degree_{unit}"})
        data[f"{name}_u"] = (("eta_u", "xi_u"), place[:, 1:], {"units": f"degree_{unit}"})
    return saved(xr.Dataset(data, {"ocean_time": DATES, "s_rho": SIGMA}), folder / "avg.nc")


def cmip(folder):
    """Years of 360 days, and longitudes to 360."""
    time = (
        "time",
        15.0 + 30 * np.arange(24),
        {"units": "days since 2011-1-1", "calendar": "360_day"},
    )
    coords = {"longitude": (("j", "i"), TURNED[0] + 360), "latitude": (("j", "i"), TURNED[1])}
    coords |= {"time": time, "i": np.arange(49), "j": np.arange(41)}
    data = xr.Dataset({"tob": (("time", "j", "i"), field(*TURNED), {"units": "degC"})}, coords)
    return saved(data, folder / "tob_Omon_gn.nc")


def fvcom(folder):
    lon, lat = np.random.default_rng(0).uniform((-72, 40), (-64, 47), (3000, 2)).T
    corners = Delaunay(np.c_[lon, lat]).simplices
    corners = corners[~is_land(lon, lat)[corners].any(axis=1)]
    sigma = SIGMA[::-1, None] + 0 * lon
    data = {
        "temp": (
            ("time", "siglay", "node"),
            field(lon, lat, land=20)[:, None] + 10 * (sigma + 0.9),
        ),
        "siglay": (("siglay", "node"), sigma, {"standard_name": "ocean_sigma/general_coordinate"}),
        "nv": (("three", "nele"), corners.T + 1),
        "x": ("node", lon * 8e4),
        "y": ("node", lat * 1e5),
    }
    for name, unit, place in (("lon", "east", lon), ("lat", "north", lat)):
        data[name] = ("node", place, {"units": f"degrees_{unit}"})
        data[f"{name}c"] = ("nele", place[corners].mean(axis=1), {"units": f"degrees_{unit}"})
    return saved(xr.Dataset(data, {"time": DATES}), folder / "gom3.nc")


def bnam(folder):
    for date, layer in zip(DATES, regular().fillna(-9999).values, strict=True):
        (folder / str(date.year)).mkdir(exist_ok=True)
        path = folder / f"{date:%Y/BtmTemp_%b_%Y}.asc"
        write_raster(path, layer[::-1], -72, 47, 0.25, nodata=-9999)
    return folder


def du_pontavice(folder):
    """The 366th day of a common year holds something all the same."""
    years = [regular(pd.date_range(f"{year}-01-01", periods=366)) for year in YEARS]
    days = [year.rename(time="day").assign_coords(day=np.arange(1, 367)) for year in years]
    data = xr.concat(days, pd.Index(YEARS, name="year"))
    return saved(data.rename("sea_water_temperature_at_sea_floor"), folder / "combined.nc")


def erddap(folder):
    table = regular().to_dataframe().reset_index()
    rows = table.to_csv(header=False, index=False, date_format="%Y-%m-%dT%H:%M:%SZ", na_rep="NaN")
    heading = "time,latitude,longitude,bottomT\nUTC,degrees_north,degrees_east,degree_C\n"
    (folder / "griddap.csv").write_text(heading + rows, newline="")
    return folder / "griddap.csv"


BOTTOM_MODELS = (mom6, roms, cmip, fvcom, bnam, du_pontavice, erddap)
