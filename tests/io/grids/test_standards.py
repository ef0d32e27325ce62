"""What a file says of itself, in the ways that its standard allows, and the account of it."""

import tracemalloc

import netCDF4
import numpy as np
import pandas as pd
import pyproj
import pytest
import rasterio
import rasterio.shutil
import xarray as xr

from lobstergis.accounts import noting_accounts
from lobstergis.errors import InputError, LobsterGISWarning
from lobstergis.io.grids.bathymetry import read_bathymetry
from lobstergis.io.grids.rasters import read_raster
from lobstergis.io.netcdf_files import write_netcdf
from lobstergis.workflows.check import check
from tests.io.grids.made_up_grids import TITLES, centres, temperature, woa, write_raster
from tests.io.grids.test_atlas import BOUNDS, MONTHS, assert_true_values, bottom, read, series

pytestmark = pytest.mark.filterwarnings("error::lobstergis.errors.LobsterGISWarning")


def tiff(path, layers, names=()):
    return write_raster(path, np.array(layers)[:, ::-1], -75, 50, 1, crs=4326, names=names)


@pytest.mark.parametrize(
    "limits",
    [
        {"valid_range": np.int16([-200, 2500])},
        {"valid_max": np.int16(2500)},
        {"valid_min": -2.0, "valid_max": 25.0},  # unpacked, against the standard
    ],
)
def test_values_outside_the_valid_range_are_missing(tmp_path, limits):
    stored = xr.where(bottom().lon > -70, bottom() * 0 + 2500, 3000).astype("i2").T
    stored.assign_attrs(limits, scale_factor=np.float32(0.01), units="degC").to_netcdf(
        path := tmp_path / "range.nc"
    )
    sources = [path, xr.load_dataset(path)]
    if "valid_range" in limits:
        rasterio.shutil.copy(path, tmp_path / "range.tif")
        sources.append(tmp_path / "range.tif")
    for source in sources:
        atlas = read(source)
        assert atlas.sel(lon=slice(None, -70)).isnull().all()
        assert np.allclose(atlas.sel(lon=slice(-70, None)), 25)


def test_a_stale_valid_range_does_not_remove_positions():
    shifted = bottom().assign_coords(lon=bottom().lon.assign_attrs(valid_min=0.0, valid_max=360.0))
    assert_true_values(read(shifted), [0])


def test_months_that_are_dated_at_their_ends():
    ends = np.cumsum([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
    data = series(ends[1:], MONTHS, units="days since 2001-01-01", calendar="noleap").to_dataset()
    unlinked = read(data.assign(time_bnds=(("time", "nv"), np.c_[ends[:-1], ends[1:]])))
    assert_true_values(unlinked, MONTHS)
    assert unlinked.attrs["years"] == [2001]
    pairs = np.c_[ends[:-1], ends[1:]]
    for others in (
        {"bornes": (("time", "deux"), pairs)},
        {"time_bnds": (("nv", "time"), pairs.T * 24, {"units": "hours since 2001-01-01"})},
    ):
        assert_true_values(read(data.assign(others).isel(time=slice(5, 9))), [6, 7, 8, 9])
    with pytest.warns(LobsterGISWarning, match="each month is dated at its end"):
        read(data)


@pytest.mark.parametrize(
    "name", ["thetao_depth={}", "Profondeur {}", "{} m", "temp_z{}", "depth_{}", "à {} mètres"]
)
def test_bands_that_are_depths(tmp_path, name):
    depths = [1, 2, 5, 10, 15, 20, 30, 50, 75, 100, 150, 200]
    layers = [bottom(lambda x, y, z=z: temperature(x, y, z)) for z in depths]
    atlas = read(tiff(tmp_path / "levels.tif", layers, [name.format(z) for z in depths]))
    assert atlas["depth"].values.tolist() == depths
    assert_true_values(atlas, [0])


@pytest.mark.parametrize(
    "names",
    [
        [f"thetao_{z}" for z in range(5, 65, 5)],
        [f"depth_{z}_ft" for z in range(5, 65, 5)],
        [f"lev_{number}" for number in range(1, 13)],
    ],
)
def test_bands_that_are_neither_months_nor_metres(tmp_path, names):
    with pytest.raises(InputError, match=r"12 bands\. Choose|not depths in metres"):
        read(tiff(tmp_path / "levels.tif", [bottom()] * 12, names))


def test_twelve_bands_are_the_months_that_their_numbers_say(tmp_path):
    months = sorted(MONTHS, key=str)
    path = tiff(tmp_path / "a.tif", series(months, months), [f"temp_{m}" for m in months])
    with pytest.warns(LobsterGISWarning, match="taken as January to December"):
        assert_true_values(read(path), MONTHS)


@pytest.mark.parametrize(
    ("attrs", "message"),
    [
        ({"long_name": "Température de surface"}, "at the surface only"),
        ({"long_name": "Écart-type de la température"}, "holds a statistic"),
        ({"units": "degC/decade"}, "is in degC/decade"),
    ],
)
def test_what_says_that_it_is_not_the_seabeds_temperature(attrs, message):
    with pytest.raises(InputError, match=message):
        read(bottom().rename("t").drop_attrs().assign_attrs(attrs))


def test_a_raster_that_is_named_for_the_surface(tmp_path):
    with pytest.warns(LobsterGISWarning, match="is named 'sst', but is taken for .* the seabed"):
        read(tiff(tmp_path / "sst_moyenne.tif", [bottom()]))
    assert_true_values(read(tiff(tmp_path / "bottom_kriged_surface.tif", [bottom()])), [0])


def test_bands_that_are_dates(tmp_path):
    dates = pd.date_range("2020-08-01", periods=12, freq="MS")
    layers = series(dates, dates.month)
    layers.to_netcdf(tmp_path / "a.nc", encoding={"time": {"dtype": "f8"}})
    rasterio.shutil.copy(tmp_path / "a.nc", tmp_path / "gdal.tif")
    from_r = tiff(tmp_path / "r.tif", layers, list(dates.strftime("X%Y.%m.%d")))
    for path in (tmp_path / "gdal.tif", from_r):
        assert_true_values(atlas := read(path), MONTHS)
        assert atlas.attrs["years"] == [2020, 2021]


def test_a_climatology_has_no_years():
    dated = series(pd.date_range("2001-01-15", periods=12, freq="30D"), MONTHS).to_dataset()
    for source in (dated.assign_attrs(title="Monthly climatology"), woa(), "bundled"):
        assert "years" not in read(source).attrs


def test_one_months_file_alone_is_not_the_year_in_silence(tmp_path):
    with pytest.warns(LobsterGISWarning, match=f"named for {TITLES[8]}.*whole year"):
        read(tiff(tmp_path / "fond_août.tif", [bottom()]))


def test_a_hydrographic_survey_in_bag(tmp_path):
    values = np.full((30, 30), -150, "f4")
    path = write_raster(tmp_path / "a.tif", values, 485_000, 4_776_000, 1000, crs="EPSG:32619")
    with rasterio.Env() as gdal:
        if "BAG" not in gdal.drivers():
            pytest.skip("this build of rasterio has no BAG driver")
    rasterio.shutil.copy(path, tmp_path / "survey.bag", driver="BAG")
    (depth,) = read_bathymetry([tmp_path / "survey.bag"], (-69.1, 42.9, -68.9, 43.1))
    assert (depth == 150).all()


def test_an_array_with_a_crs_coordinate_keeps_it_through_arithmetic_and_saving(tmp_path):
    x, y = centres(400e3, 600e3, 10e3), centres(4800e3, 5000e3, 10e3)
    crs = xr.Variable((), 0, pyproj.CRS(32620).to_cf())
    grid = xr.DataArray(
        np.add.outer(y * 0, x), dims=("y", "x"), coords={"y": y, "x": x, "crs": crs}
    )
    write_netcdf(grid, tmp_path / "kept.nc")
    for source in (grid, grid.assign_attrs(grid_mapping="crs"), tmp_path / "kept.nc"):
        found = read_raster(source, (-64, 44, -62, 45), what="covariate")
        assert pyproj.CRS(found.attrs["crs"]).to_epsg() == 32620
        assert found.sel(x=505_000)[0] == 505_000


@pytest.mark.parametrize("axis", ["lon", "columns"])
def test_a_small_file_with_a_vast_axis_is_refused_unread(tmp_path, axis):
    with netCDF4.Dataset(tmp_path / "long.nc", "w") as file:
        file.createDimension("lat", 10)
        file.createDimension(axis, 600_000_000)
        file.createVariable("lat", "f8", "lat")
        file.createVariable("lon", "f8", axis, chunksizes=(1000,))
        file.createVariable("elevation", "f4", ("lat", axis), chunksizes=(1, 1000))
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=r"600,000,0\d0 positions.*the limit is"):
            read_bathymetry([tmp_path / "long.nc"], BOUNDS)
        assert tracemalloc.get_traced_memory()[1] < 50e6
    finally:
        tracemalloc.stop()


def test_the_account_of_a_grid(tmp_path):
    dates = pd.date_range("2020-01-01", periods=24, freq="MS")
    model = (series(dates, dates.month) + 273.15).expand_dims(depth=[0, 50, 900, 1000])
    model.rename("thetao").assign_attrs(units="K").to_netcdf(tmp_path / "model.nc")
    with noting_accounts() as accounts:
        read(tmp_path / "model.nc", max_depth=700)
        read("bundled")
    (account,) = accounts
    assert (account.what, account.source) == ("temperature", str(tmp_path / "model.nc"))
    assert account.facts == {
        "variable": "thetao",
        "unit": "K; used as degrees C",
        "period": "January to December, of 2020 to 2021 (24 layers)",
        "depths": "3 levels read, 0 to 900 m",
        "extent": "W -74.5, S 38.5, E -55.5, N 49.5; 20 x 12 cells in WGS 84",
    }
    with pytest.warns(LobsterGISWarning, match="from the bundled atlas"):  # It is made up.
        checked = check(tmp_path / "model.nc", "temperature")
    assert checked.accounts[0].facts["period"] == account.facts["period"]
    first = checked.table.iloc[0]
    assert first.temperature == pytest.approx(temperature(first.lon, first.lat, 0, 1), abs=1e-3)


def test_check_has_no_doubt_of_a_real_model(reference):
    for name in ("glorys_bottom_2020_2025.nc", "glorys_bottom_climatology.nc"):
        assert not check(reference / "ocean" / name, "temperature").warnings


def test_check_doubts_what_is_far_from_any_temperature_there(tmp_path):
    with pytest.warns(LobsterGISWarning, match=r"weeks\.tif is typically 2\d degrees C from"):
        check(tiff(tmp_path / "weeks.tif", [bottom() * 0 + 27]), "temperature")
    assert not check(woa(), "temperature", bounds=(10, 30, 30, 50)).warnings


def test_check_finds_a_depth_grid_on_any_coast(tmp_path):
    values = np.full((40, 40), -55, "i2")
    write_raster(path := tmp_path / "a.tif", values, 480_000, 5_270_000, 1000, crs="EPSG:32755")
    checked = check(path, "depth")
    assert checked.accounts[0].facts["depths"].startswith("elevations, negative at sea; 55 m")
    assert (checked.table["depth"] == 55).all()
