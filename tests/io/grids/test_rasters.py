import gzip
import tracemalloc
import zipfile

import netCDF4
import numpy as np
import pyproj
import pytest
import rasterio
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from lobstergis.errors import InputError, LobsterGISWarning
from lobstergis.io import sources
from lobstergis.io.grids.rasters import read_raster
from tests.io.grids.made_up_grids import centres, elevation, error_from, surface, write_raster

pytestmark = pytest.mark.filterwarnings("error::lobstergis.errors.LobsterGISWarning")
BOUNDS = (-70, 42, -66, 45)
LON, LAT = centres(-72, -62, 0.5), centres(40, 48, 0.5)
GRID = surface(elevation, LON, LAT)
CELLS = (("y", "x"), GRID.values)
LONGITUDES = {
    "from 180 W": centres(-180, 180, 2),
    "from Greenwich": centres(0, 360, 2),
    "from 20 E": centres(20, 380, 2),
    "both edges": np.arange(-180, 181, 2.0),
    "rolled": np.roll(centres(-180, 180, 2), 90),
    "westwards": centres(-180, 180, 2)[::-1],
}


def read(source, bounds=BOUNDS, **options):
    return read_raster(source, bounds, what="covariate", **options)


def tiff(path, values=GRID.values[::-1], **options):
    return write_raster(path, values, -72, 48, 0.5, **{"crs": "EPSG:4326"} | options)


@settings(derandomize=True, deadline=None, max_examples=60)
@given(
    layout=st.sampled_from(sorted(LONGITUDES)),
    north_first=st.booleans(),
    transposed=st.booleans(),
    corner=st.tuples(st.floats(-180, 180), st.floats(-85, 50)),
    size=st.tuples(st.floats(0.01, 120), st.floats(0.01, 35)),
)
def test_any_window_of_any_global_layout(layout, north_first, transposed, corner, size):
    world = surface(elevation, LONGITUDES[layout], centres(-90, 90, 2)[:: -1 if north_first else 1])
    bounds = (*corner, *np.add(corner, size))
    grid = read(world.T if transposed else world, bounds)
    assert grid.dims == ("y", "x")
    assert grid.dtype == np.float32
    assert error_from(elevation, grid) < 0.01
    for axis, low, high in ((grid.x, *bounds[::2]), (grid.y, *bounds[1::2])):
        assert np.allclose(np.diff(axis), 2)
        assert low - 4.01 <= axis[0] < low
        assert high < axis[-1] <= high + 4.01


def test_a_grid_that_meets_both_ends_of_the_window_keeps_its_gap():
    grid = read(surface(elevation, centres(-170, 170, 2), LAT), (160, 42, 200, 45))
    gap = (grid.x > 170) & (grid.x < 190)
    assert grid.sel(x=gap).isnull().all()
    assert error_from(elevation, grid.sel(x=~gap)) < 0.01


def test_uneven_rows_give_the_nearest_row():
    lat = 40 + np.cumsum(np.linspace(0.1, 0.4, 30))
    grid = read(surface(lambda x, y: y, LON, lat))
    assert np.ptp(np.diff(grid.y)) < 1e-9
    assert np.allclose(grid[:, 0], lat[np.abs(lat - grid.y.values[:, None]).argmin(axis=1)])


def saved_copies(folder):
    GRID.to_netcdf(folder / "classic.nc", format="NETCDF3_CLASSIC")
    GRID.rename(lon="Longitude", lat="Latitude").to_netcdf(folder / "Côte #2 [v1].dat")
    packing = {"dtype": "int16", "scale_factor": 0.1, "add_offset": -3000, "_FillValue": -1}
    GRID.to_netcdf(folder / "packed.nc", encoding={"values": packing})
    (folder / "grid.nc.gz").write_bytes(gzip.compress((folder / "classic.nc").read_bytes()))
    tiff(folder / "grid.asc", crs=None)
    with rasterio.open(
        tiff(folder / "packed.tif", np.int16((GRID[::-1] + 3000) * 10)), "r+"
    ) as file:
        file.scales, file.offsets = [0.1], [-3000]
    with rasterio.open(tiff(folder / "south_up.tif", GRID.values), "r+") as file:
        file.transform = rasterio.Affine(0.5, 0, -72, 0, 0.5, 40)
    with zipfile.ZipFile(folder / "grid.zip", "w") as archive:
        archive.write(folder / "packed.tif", "../maps/grid.TIF")
        archive.writestr("__MACOSX/._grid.TIF", "junk")
        archive.writestr("terms.pdf", "junk")
    return sorted(folder.iterdir())


def test_copies_saved_differently_are_the_same_grid(tmp_path):
    copies = saved_copies(tmp_path)
    for source in [*copies, GRID.to_dataset(), GRID.expand_dims(band=[1]), read(GRID)]:
        xr.testing.assert_allclose(read(source), read(GRID), atol=0.11)
    assert sorted(tmp_path.iterdir()) == copies


def test_no_data_is_blank_whether_declared_or_not(tmp_path):
    def holed(code):
        return np.where(LON > -67, np.float32(code), GRID.values[::-1])

    expected = read(GRID.where(GRID.lon < -67))
    xr.testing.assert_equal(read(tiff(tmp_path / "a.tif", holed(-5), nodata=-5)), expected)
    xr.testing.assert_equal(read(tiff(tmp_path / "b.tif", holed(9.96921e36))), expected)
    with pytest.warns(LobsterGISWarning, match="-32767, which is taken to mean no data"):
        xr.testing.assert_equal(read(tiff(tmp_path / "c.tif", holed(-32767))), expected)


def test_a_value_that_only_resembles_a_no_data_code_is_kept():
    slope = surface(lambda x, y: np.maximum(-999, 100 * (x + 59)), LON, LAT)
    assert read(slope).notnull().all()


def test_a_projected_grid_is_cut_in_its_own_crs(tmp_path):
    values = np.arange(250_000, dtype="float32").reshape(500, 500)
    path = write_raster(tmp_path / "utm.asc", values, 250_000, 5_250_000, 1000)
    with pytest.raises(InputError, match=r"no CRS.*250500.*--grid-crs"):
        read(path)
    grid = read(path, (-63.5, 44, -62.5, 45), crs="EPSG:32620")
    assert pyproj.CRS(grid.attrs["crs"]).to_epsg() == 32620
    assert 111 < grid.sizes["y"] < 120
    assert grid.sel(x=500_500, y=4_900_500) == values[349, 250]
    with pytest.raises(InputError, match="no values in the study area"):
        read(path, (115, -40, 120, -30), crs="EPSG:32620")


def test_a_grid_keeps_its_own_crs_and_says_so_when_another_is_given(tmp_path):
    values = np.arange(250_000, dtype="float32").reshape(500, 500)
    path = write_raster(tmp_path / "utm.tif", values, 250_000, 5_250_000, 1000, crs="EPSG:32620")
    bounds = (-63.5, 44, -62.5, 45)
    agreed = read(path, bounds, crs="EPSG:32620")
    with pytest.warns(LobsterGISWarning, match="EPSG:32619 was not used for .*utm.tif.*zone 20N"):
        xr.testing.assert_identical(read(path, bounds, crs="EPSG:32619"), agreed)


def test_a_cf_grid_mapping_in_kilometres():
    grid = surface(lambda x, y: x, centres(400, 600, 10), centres(4800, 5000, 10), grid_mapping="m")
    data = grid.rename(lon="x", lat="y").to_dataset()
    data["m"], data["x"].attrs = ((), 0, pyproj.CRS(32620).to_cf()), {"units": "km"}
    assert read(data, (-64, 44, -62, 45)).sel(x=505_000)[0] == 505


def test_a_variable_or_band_is_chosen_after_a_hash(tmp_path):
    xr.Dataset({"slope": GRID, "mud": GRID * 2}).to_netcdf(tmp_path / "two.nc")
    tiff(tmp_path / "two.tif", [GRID[::-1], GRID[::-1] * 2], names=["slope", "mud"])
    for name in ("two.nc", "two.tif"):
        with pytest.raises(InputError, match=f"slope, mud.*{name}#slope"):
            read(tmp_path / name)
        with pytest.raises(InputError, match="sand"):
            read(tmp_path / f"{name}#sand")
        xr.testing.assert_equal(read(tmp_path / f"{name}#mud"), read(GRID) * 2)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (GRID.expand_dims(time=3), "3 layers along 'time'"),
        (GRID.assign_coords(lon=LON + 50), "no values in the study area.*span W -21.75"),
        (GRID * np.nan, "no values in the study area"),
        (xr.DataArray(GRID.values), "no coordinate named lon"),
        (GRID.stack(cell=["lat", "lon"]).reset_index("cell"), "points, not a grid"),
        (GRID.rename(lon="x", lat="y").assign_coords(nav_lon=CELLS, nav_lat=CELLS), "curvil"),
        (GRID[:1], "at least 2 x 2"),
        (GRID.values, "not a grid"),
    ],
)
def test_unusable_grids_are_refused(source, message):
    with pytest.raises(InputError, match=message):
        read(source)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (None, "does not exist"),
        (b"", "is empty"),
        (b"<html>404", "web page"),
        (b"a,b", "not a kind"),
    ],
)
def test_files_that_are_not_grids(tmp_path, content, message):
    if content is not None:
        (tmp_path / "grid.nc").write_bytes(content)
    with pytest.raises(InputError, match=f"covariate file .*grid.nc.*{message}"):
        read(tmp_path / "grid.nc")


def test_files_that_are_cut_short_are_refused(tmp_path):
    for path in saved_copies(tmp_path):
        path.write_bytes(path.read_bytes()[: path.stat().st_size * 3 // 4])
        with pytest.raises(InputError, match="damaged"):
            read(path, (-72, 40, -62, 48))


def test_unpacking_has_a_limit(tmp_path, monkeypatch):
    saved_copies(tmp_path)
    monkeypatch.setattr(sources, "MAX_UNPACKED_BYTES", 500)
    for name in ("grid.zip", "grid.nc.gz"):
        with pytest.raises(InputError, match=r"MB unpacked.*Unpack it yourself"):
            read(tmp_path / name)


def test_a_global_grid_is_read_by_window_or_refused_with_the_estimate(tmp_path):
    with netCDF4.Dataset(tmp_path / "world.nc", "w") as file:
        for name, half in (("lat", 90), ("lon", 180)):
            file.createDimension(name, 480 * half)
            file.createVariable(name, "f8", name)[:] = centres(-half, half, 1 / 240)
        grid = file.createVariable("elevation", "i2", ("lat", "lon"), chunksizes=(240, 240))
        grid[132 * 240 : 133 * 240, 110 * 240 : 111 * 240] = -80
    tracemalloc.start()
    try:
        cut = read(tmp_path / "world.nc")
        with pytest.raises(InputError, match=r"34\d million values.*1\.4 GB.*Narrow --bounds"):
            read(tmp_path / "world.nc", (-100, 0, 0, 60))
        assert tracemalloc.get_traced_memory()[1] < 50e6
    finally:
        tracemalloc.stop()
    assert cut.count() == 240 * 240
    assert cut.sel(x=-69.5, y=42.5, method="nearest") == -80


@pytest.mark.parametrize(
    ("name", "value"),
    {
        "RCP45_2055_dSbtm": 0.0809179,
        "RCP45_2055_dTbtm": 1.2090651,
        "RCP45_2075_dSbtm": 0.1891622,
        "RCP45_2075_dTbtm": 1.7708367,
        "RCP85_2055_dSbtm": 0.1803273,
        "RCP85_2055_dTbtm": 1.8282909,
        "RCP85_2075_dSbtm": 0.1528929,
        "RCP85_2075_dTbtm": 1.7306174,
    }.items(),
)
def test_real_warming_rasters_agree_with_gdallocationinfo(reference, name, value):
    grid = read(reference / f"warming/{name}_ann.tif", (-66, 42, -60, 46))
    assert grid.sel(x=-63.02, y=44, method="nearest") == pytest.approx(value, abs=1e-6)
    assert grid.sel(x=-65.1, y=44.4, method="nearest").isnull()  # inland Nova Scotia
