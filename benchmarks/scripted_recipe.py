"""The paper's recipe as one might script it with PyKrige and rasterstats, on the bundled data.

python benchmarks/scripted_recipe.py FOLDER RESOLUTION_KM

It is a careful script: it kriges a layer only at the cells that take their value from it.
"""

import sys
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import rasterio
import shapely
import statsmodels.formula.api as smf
import xarray as xr
from pykrige import OrdinaryKriging
from pyproj import Transformer
from rasterio import features
from rasterstats import zonal_stats

from lobstergis.io import bundled

ALBERS, RANGE = "ESRI:102008", (-77, 35, -47, 53)
LEVELS = np.array([0, 10, 20, 30, 50, 75, 100, 150])
folder, size = Path(sys.argv[1]), float(sys.argv[2]) * 1000
to_map = Transformer.from_crs(4326, ALBERS, always_xy=True)

sea = shapely.make_valid(shapely.clip_by_rect(bundled.sea_mask(), *RANGE)).segmentize(0.1)
sea = gpd.GeoSeries([sea], crs=4326).to_crs(ALBERS).make_valid()
west, south, east, north = sea.total_bounds
transform = rasterio.Affine(size, 0, west, 0, -size, north)
shape = int((north - south) / size) + 1, int((east - west) / size) + 1
rows, columns = np.nonzero(features.rasterize(sea, shape, transform=transform))
x, y = west + (columns + 0.5) * size, north - (rows + 0.5) * size
lon, lat = to_map.transform(x, y, direction="INVERSE")
elevation = xr.load_dataset(bundled.BATHYMETRY)["elevation"].clip(max=0)
depth = -elevation.interp(lon=("cell", lon), lat=("cell", lat)).values
rows, columns, x, y, depth = (values[depth <= 700] for values in (rows, columns, x, y, depth))


def as_raster(values):
    raster = np.full(shape, np.nan, "float32")
    raster[rows, columns] = values
    return raster


def zone_means(values):
    found = zonal_stats(zones, as_raster(values), affine=transform, nodata=np.nan, stats="mean")
    return np.array([zone["mean"] for zone in found], dtype=float)


def nearest_level(depths):
    return np.searchsorted((LEVELS[1:] + LEVELS[:-1]) / 2, depths)


table = pd.read_csv(bundled.SITES)
sites = table.drop_duplicates("site")[["site", "longitude", "latitude"]]
points = gpd.GeoSeries.from_xy(sites["longitude"], sites["latitude"], crs=4326).to_crs(ALBERS)
zones = points.buffer(15_000).clip(sea).sort_index()
sites["depth"] = zone_means(depth)
cells = pd.DataFrame({"depth": depth})
cell_level, site_level = nearest_level(depth), nearest_level(sites["depth"])

atlas = xr.load_dataset(bundled.ATLAS).mean("month")
for name, variable in {"temperature": "t_an", "salinity": "s_an"}.items():
    at_cells, at_sites = np.empty(len(cells)), np.empty(len(sites))
    for number, level in enumerate(LEVELS):
        known = atlas[variable].sel(depth=level).to_series().dropna().reset_index()
        kriging = OrdinaryKriging(
            *to_map.transform(known["lon"], known["lat"]), known[variable], "spherical"
        )
        own = site_level == number
        near = shapely.union_all(zones[own].buffer(size))
        wanted = (cell_level == number) | shapely.contains_xy(near, x, y)
        layer = np.full(len(cells), np.nan)
        layer[wanted], _ = kriging.execute(
            "points", x[wanted], y[wanted], backend="C", n_closest_points=16
        )
        at_cells[cell_level == number] = layer[cell_level == number]
        at_sites[own] = zone_means(layer)[own]
    cells[name], sites[name] = at_cells, at_sites

table = table[["site", "sex", "k"]].merge(sites, on="site")
for sex, own in table.groupby("sex"):
    model = smf.glm("k ~ depth + temperature + salinity", own).fit()
    with rasterio.open(
        folder / f"k_{sex}.tif", "w", driver="GTiff", height=shape[0], width=shape[1], count=1,
        dtype="float32", crs=ALBERS, transform=transform, nodata=np.nan, compress="deflate",
    ) as file:  # fmt: skip
        file.write(as_raster(model.predict(cells)), 1)
