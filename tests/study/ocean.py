"""A made-up shelf whose depth, water and growth are known at every place."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr
from pyproj import Transformer

from lobstergis.io.netcdf_files import write_netcdf
from tests.io.grids.made_up_grids import centres

INTERCEPT, MALE, PER_DEGREE = -3.6, 0.2, 0.07
LEVELS = [0.0, 25, 50, 100, 200, 400, 800]


@dataclass(frozen=True)
class Ocean:
    """The coast runs north along longitude `coast`, with the sea to its east."""

    coast: float = 10.0
    middle: float = 45.0

    def offshore(self, lon):
        return (np.asarray(lon) - self.coast + 180) % 360 - 180

    def depth(self, lon):
        return 300 * self.offshore(lon)

    def temperature(self, lat, depth, month=None):
        season = 0 if month is None else 3 * np.sin(2 * np.pi * (month - 5.5) / 12)
        return 14 - 1.5 * (lat - self.middle) - depth / 100 + season

    def salinity(self, lat, depth, month=None):
        return 32 + np.sin(2 * lat) / 2 + depth / 400

    def k(self, temperature, sex):
        return np.exp(INTERCEPT + MALE * (sex == "male") + PER_DEGREE * temperature)

    @property
    def bounds(self):
        east = (self.coast + 3 + 180) % 360 - 180
        return self.coast - 0.3, self.middle - 2, east, self.middle + 2

    def axes(self, step):
        lon = centres(self.coast - 2, self.coast + 5, step)
        return lon, centres(self.middle - 4, self.middle + 4, step)

    def bathymetry(self):
        lon, lat = self.axes(0.05)
        elevation = np.tile(-self.depth(lon), (len(lat), 1)).astype("f4")
        return xr.DataArray(elevation, {"lat": lat, "lon": lon}, name="elevation")

    def atlas(self, name):
        lon, lat = self.axes(0.25)
        month, depth, y, x = np.meshgrid(np.arange(1, 13), LEVELS, lat, lon, indexing="ij")
        values = np.where(self.offshore(x) > 0, getattr(self, name)(y, depth, month), np.nan)
        axes = {"month": np.arange(1, 13), "depth": LEVELS, "lat": lat, "lon": lon}
        return xr.DataArray(values.astype("f4"), axes, name=name)

    def sites(self, count=24, noise=0.01):
        """Far enough out that each zone is a whole circle, whose mean is its centre's value."""
        random = np.random.default_rng(1)
        lat = np.linspace(self.middle - 1.5, self.middle + 1.5, count)
        lon = (self.coast + random.uniform(0.3, 1.2, count) + 180) % 360 - 180
        places = pd.DataFrame({"site": [f"S{i}" for i in range(count)], "latitude": lat})
        sexes = pd.DataFrame({"sex": ["male", "female"]})
        table = places.assign(longitude=lon, n=50).merge(sexes, how="cross")
        table["tagging_depth"] = self.depth(table["longitude"])
        water = self.temperature(table["latitude"], table["tagging_depth"])
        scatter = np.exp(random.normal(0, noise, len(table)))
        return table.assign(k=self.k(water, table["sex"]) * scatter)

    def write(self, folder):
        """The options of `map_growth` for this ocean, as files."""
        options = {"sites": folder / "sites.csv", "bathymetry": folder / "relief.nc"}
        self.sites().to_csv(options["sites"], index=False)
        write_netcdf(self.bathymetry(), options["bathymetry"])
        for name in ("temperature", "salinity"):
            options[name] = folder / f"{name}.nc"
            write_netcdf(self.atlas(name), options[name])
        return options | {"bounds": self.bounds, "resolution": 4}


def positions(layers):
    """The longitude and latitude of every cell of a layers.nc."""
    to_degrees = Transformer.from_crs(layers["crs"].attrs["crs_wkt"], 4326, always_xy=True)
    return to_degrees.transform(*np.meshgrid(layers["x"], layers["y"]))


def where_read(layers):
    """As `positions`, but a cell whose centre is on land is read in its water."""
    names = ("shore_longitude", "shore_latitude")
    return [layers[n].fillna(own).values for n, own in zip(names, positions(layers), strict=True)]


def flags(options):
    """The same options, for the command line."""
    texts = {n: ",".join(map(str, v)) if isinstance(v, tuple) else v for n, v in options.items()}
    return [f"--{name.replace('_', '-')}={text}" for name, text in texts.items()]
