"""NetCDF files whose CRS is given by CF attributes alone, with no WKT."""

import numpy as np
import pyproj
import pytest
import xarray as xr

from lobstergis.errors import InputError
from lobstergis.io.grids.atlas import read_atlas
from lobstergis.io.grids.bathymetry import read_bathymetry
from lobstergis.io.grids.rasters import read_raster
from lobstergis.spatial.surface import Surface
from tests.io.grids.made_up_grids import NCEI_CRS

BOUNDS = (-70, 42.5, -68, 43.6)
LAMBERT = {
    "grid_mapping_name": "lambert_conformal_conic",
    "standard_parallel": [40.0, 46.0],
    "longitude_of_central_meridian": -69.0,
    "latitude_of_projection_origin": 43.0,
}
UTM = {
    "grid_mapping_name": "transverse_mercator",
    "longitude_of_central_meridian": -69.0,
    "latitude_of_projection_origin": 0.0,
    "scale_factor_at_central_meridian": 0.9996,
}
CONE = "+proj=lcc +lat_1=40 +lat_2=46 +lat_0=43 +lon_0=-69 +datum=WGS84"
# The attributes, the same CRS as PROJ knows it, and the unit of the coordinates.
MAPPINGS = {
    "NCEI": (NCEI_CRS, "EPSG:4326", "degrees"),
    "Lambert": (LAMBERT, CONE, "m"),
    "with a datum shift": (LAMBERT | {"towgs84": [0.0, 0.0, 0.0]}, CONE, "m"),
    "UTM": (UTM | {"false_easting": 500e3}, "EPSG:32619", "m"),
    "UTM in km": (UTM | {"false_easting": 500.0}, "EPSG:32619", "km"),
    "a code alone": ({"epsg_code": "EPSG:32619"}, "EPSG:32619", "m"),
}


def write(path, mapping, crs, unit, name="bottomT", **about):
    """A grid that is 10 at 43 N 69 W, and rises to the north and east."""
    steps = np.arange(-10, 11)
    step = 0.2 if unit == "degrees" else 20e3
    centre = pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform(-69, 43)
    x, y = ((middle + step * steps) / (1000 if unit == "km" else 1) for middle in centre)
    values = 10 + steps[:, None] / 5 + steps / 10
    xr.Dataset(
        {name: (("y", "x"), values, {"grid_mapping": "crs"} | about), "crs": ((), 0, mapping)},
        {"x": ("x", x, {"units": unit}), "y": ("y", y, {"units": unit})},
    ).to_netcdf(path)
    return path


@pytest.mark.filterwarnings("ignore:.*as deep as GEBCO")
@pytest.mark.parametrize("name", MAPPINGS)
def test_every_kind_of_grid_is_placed_by_its_mapping(name, tmp_path):
    raster = write(tmp_path / "slope.nc", *MAPPINGS[name], name="slope")
    depth = write(tmp_path / "depth.nc", *MAPPINGS[name], name="depth", units="m", positive="down")
    bottom = write(
        tmp_path / "t.nc", *MAPPINGS[name], units="degC", long_name="sea floor temperature"
    )
    for grid in (read_raster(raster, BOUNDS, what="covariate"), *read_bathymetry([depth], BOUNDS)):
        found = Surface(grid).at(np.array([-69.0]), np.array([43.0]))
        assert abs(found) == pytest.approx([10], abs=0.02)
    atlas = read_atlas([bottom], "temperature", BOUNDS, max_depth=700).squeeze()
    y, x = atlas.dims
    assert float(atlas.interp({y: 43, x: -69})) == pytest.approx(10, abs=0.05)


def test_a_rotated_pole_is_refused(tmp_path):
    pole = {
        "grid_mapping_name": "rotated_latitude_longitude",
        "grid_north_pole_latitude": 40.0,
        "grid_north_pole_longitude": 80.0,
    }
    with pytest.raises(InputError, match="rotated pole"):
        read_raster(write(tmp_path / "r.nc", pole, 4326, "degrees"), BOUNDS, what="covariate")
