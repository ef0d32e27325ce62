"""Each model's layout gives the true temperature at the true place, as a sea and as a history."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from lobstergis.errors import InputError, LobsterGISWarning
from lobstergis.io.grids.atlas import read_atlas
from lobstergis.io.grids.rasters import read_raster
from lobstergis.io.ocean_models.folders import date_in
from lobstergis.study.history import read_history
from tests.io.ocean_models import made_up_models as models
from tests.io.ocean_models.made_up_models import BOUNDS, truth

pytestmark = pytest.mark.filterwarnings("error::lobstergis.errors.LobsterGISWarning")


def read(*sources):
    return read_atlas(sources, "temperature", BOUNDS)


def assert_true(grid, year, month):
    """Exact at sea, as the truth is linear; blank on land; and near enough along the shore."""
    grid = grid.sel(lon=slice(-70, -66), lat=slice(42, 45))
    error = np.abs(grid - truth(grid.lon, grid.lat, year, month))
    offshore = (grid.lon > -68.5) | (grid.lat < 43.5)
    assert offshore.sum() > 100
    assert error.where(offshore, 0).max(skipna=False) < 1e-3
    assert error.max() < 0.25
    assert grid.sel(lon=-69.7, lat=44.7, method="nearest").isnull().all()


@pytest.mark.parametrize("model", models.BOTTOM_MODELS)
def test_as_the_sea_and_as_its_history(model, tmp_path):
    source = model(tmp_path)
    atlas = read(source)
    assert atlas.attrs["seabed"]
    assert atlas.attrs["years"] == [2011, 2012]
    assert atlas["period"].values.tolist() == list(range(1, 13))
    months = atlas.drop_sel(period=2)  # Of daily values, a leap year has one more.
    assert_true(months, 2011.5, months["period"])
    history = read_history([source], BOUNDS, (1, 2, 12))
    assert history["year"].values.tolist() == [2011, 2012]
    assert_true(history, history["year"], 5)


def test_the_history_of_fixed_levels_is_that_of_the_deepest(tmp_path):
    history = read_history([models.glorys(tmp_path)], BOUNDS)
    assert_true(history, history["year"], 6.5)


def test_raw_mom6_is_refused_without_its_static_file(tmp_path):
    path = models.mom6(tmp_path)
    assert_true(read(tmp_path).sel(period=7), 2011.5, 7)
    with pytest.raises(InputError, match="curvilinear"):
        read_raster(xr.load_dataset(models.cmip(tmp_path)).isel(time=0), BOUNDS, what="warming")
    xr.load_dataset(tmp_path / "ocean_static.nc").isel(xh=slice(9)).to_netcdf(tmp_path / "cut.nc")
    (tmp_path / "cut.nc").replace(tmp_path / "ocean_static.nc")
    with pytest.raises(InputError, match=r"not true positions.*ocean_static\.nc"):
        read(path)


@pytest.mark.parametrize(
    ("model", "names"),
    [
        (models.mom6, {"xh": "lon", "yh": "lat", "time": "temps"}),
        (models.mom6, {"xh": "xh_sub01", "yh": "yh_sub01"}),
        (models.du_pontavice, {"year": "annee", "day": "jour"}),
    ],
)
def test_axes_under_other_names(tmp_path, model, names):
    path = models.saved(xr.load_dataset(model(tmp_path)).rename(names), tmp_path / "other.nc")
    assert_true(read(path).sel(period=7), 2011.5, 7)


@pytest.mark.parametrize("name", ["fond_07_2012", "BtmTempJul2012", "2012_juillet", "t_2012-07"])
def test_the_month_and_year_in_a_name(name):
    assert date_in(name) == (2012, 7, None)


def test_a_layer_that_is_not_the_bottom_is_refused(tmp_path):
    data = xr.load_dataset(models.roms(tmp_path))
    assert_true(read(data.isel(s_rho=0)).sel(period=7), 2011.5, 7)
    assert_true(read(data.isel(s_rho=[2, 1, 0])).sel(period=7), 2011.5, 7)
    for cut in (-1, [-1], [1, 2]):
        with pytest.raises(InputError, match="lacks the model's bottom layer"):
            read(models.saved(data.isel(s_rho=cut), tmp_path / "cut.nc"))


def test_zeros_on_land_are_not_mixed_into_the_sea(tmp_path):
    data = xr.load_dataset(models.cmip(tmp_path)).fillna(0)
    with pytest.warns(LobsterGISWarning, match="taken to be land"):
        assert_true(read(data).sel(period=7), 2011.5, 7)


def test_a_mesh_needs_its_triangles(tmp_path):
    data = xr.load_dataset(models.fvcom(tmp_path))
    with pytest.raises(InputError, match=r"needs its triangles \(nv\)"):
        read(data.drop_vars("nv"))
    with pytest.raises(InputError, match="whose nodes it lacks"):
        read(data.isel(node=slice(2000)))
    with pytest.raises(InputError, match="no values in the study area"):
        read(data.assign(lon=data["lon"] + 90))


def test_the_moment_between_two_files_may_be_in_both():
    days = models.regular(pd.date_range("2011-06-01", "2011-08-01"))
    assert_true(read(days[:31], days[30:]).sel(period=7), 2011, 7)
    with pytest.raises(InputError, match="both hold the July values of 2011"):
        read(days[:40], days[30:])


def test_a_pattern_with_a_variable_and_one_that_finds_nothing(tmp_path):
    for year, data in models.regular().groupby("time.year"):
        xr.Dataset({"tob": data, "thetao": data + 5}).to_netcdf(tmp_path / f"sea_{year}.nc")
    assert_true(read(tmp_path / "sea_*.nc#tob").sel(period=7), 2011.5, 7)
    with pytest.raises(InputError, match=r"no temperature file in .*ocean_\*"):
        read(tmp_path / "ocean_*.nc")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: text + text.splitlines()[5], "several rows"),
        (lambda text: text + "2013-01-15T00:00:00Z,44", "damaged.*no position"),
        (lambda text: text + "2013-01-15T00:00:00Z,44,-66,warm", "damaged.*warm"),
    ],
)
def test_a_wrong_erddap_file_is_refused(tmp_path, change, message):
    path = models.erddap(tmp_path)
    path.write_text(change(path.read_text()))
    with pytest.raises(InputError, match=message):
        read(path)
