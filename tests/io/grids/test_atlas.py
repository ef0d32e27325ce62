import gzip

import numpy as np
import pandas as pd
import pyproj
import pytest
import xarray as xr

from lobstergis.errors import InputError, LobsterGISWarning
from lobstergis.io.grids import windows
from lobstergis.io.grids.atlas import read_atlas
from tests.io.grids.made_up_grids import (
    TITLES,
    centres,
    error_from,
    salinity,
    surface,
    temperature,
    woa,
    write_raster,
)

pytestmark = pytest.mark.filterwarnings("error::lobstergis.errors.LobsterGISWarning")
BOUNDS = (-72, 40, -60, 48)
PACIFIC = (170, -50, 190, -35)
LON, LAT = centres(-75, -55, 1), centres(38, 50, 1)
MONTHS = list(range(1, 13))


def read(*sources, variable="temperature", bounds=BOUNDS, **options):
    return read_atlas(sources, variable, bounds, **options)


def bottom(function=temperature, name="values", **attrs):
    return surface(function, LON, LAT, name, **attrs)


def series(times, periods, **attrs):
    layers = [bottom(lambda x, y, p=period: temperature(x, y, 0, p)) for period in periods]
    return xr.concat(layers, "time").assign_coords(time=("time", times, attrs))


def assert_true_values(atlas, periods, function=temperature, tolerance=1e-4):
    assert atlas.dims == ("period", "depth", "lat", "lon")
    assert atlas.dtype == np.float32
    assert atlas["period"].values.tolist() == periods
    assert all((np.diff(atlas[axis]) > 0).all() for axis in atlas.dims)
    period, depth, lat, lon = np.meshgrid(*(atlas[axis] for axis in atlas.dims), indexing="ij")
    assert np.abs(atlas.values - function(lon, lat, depth, period)).max() < tolerance


@pytest.mark.parametrize("periods", [[0], [15], [16, 13, 14, 15], MONTHS[::-1]])
@pytest.mark.parametrize("variable", ["temperature", "salinity"])
def test_official_netcdf_files_in_any_order(tmp_path, variable, periods):
    paths = [tmp_path / f"download({number}).nc" for number in range(len(periods))]
    for path, period in zip(paths, periods, strict=True):
        woa(variable, period).to_netcdf(path)
    atlas = read(*paths, variable=variable, bounds=PACIFIC)
    assert_true_values(atlas, sorted(periods), salinity if variable == "salinity" else temperature)
    assert atlas["lon"].values[[0, -1]].tolist() == [167.5, 192.5]
    assert atlas.attrs["credit"] == "World Ocean Atlas 2023 (NOAA NCEI)"
    assert not atlas.attrs["seabed"]


def test_the_period_comes_from_the_official_name_if_the_title_is_lost(tmp_path):
    woa(period=8).assign_attrs(title="").to_netcdf(tmp_path / "woa18_decav_t08_04.nc")
    assert_true_values(read(tmp_path / "woa18_decav_t08_04.nc"), [8])


@pytest.mark.parametrize(
    ("kind", "days", "periods"),
    [
        ("annual", [182.5], [0]),
        ("seasonal", [45, 137, 228, 320], [13, 14, 15, 16]),
        ("monthly", np.arange(15, 365, 30.4), MONTHS),
        ("monthly", [196], [7]),
    ],
)
def test_woa09_with_its_year_zero_and_longitudes_to_360(tmp_path, kind, days, periods):
    old = xr.concat([woa(period=p, lon=centres(0, 360, 5))[["t_an"]] for p in periods], "time")
    old["time"] = ("time", days, {"units": "days since 0000-1-1"})
    old.attrs["title"] = f"World Ocean Atlas 09:  Sea Water Temperature - {kind}"
    old.to_netcdf(tmp_path / "old.nc", format="NETCDF3_CLASSIC")
    assert_true_values(read(tmp_path / "old.nc"), periods)


def test_months_may_stop_above_the_year_and_deep_levels_can_be_left_unread():
    files = woa(period=7, levels=[0, 10]), woa(levels=[0, 10, 50, 100])
    atlas = read(*files)
    assert_true_values(atlas.sel(period=[0]), [0])
    assert atlas.sel(period=7).notnull().all(["lat", "lon"]).values.tolist() == [1, 1, 0, 0]
    assert read(*files, max_depth=11)["depth"].values.tolist() == [0, 10, 50]
    assert read(*files, max_depth=10)["depth"].values.tolist() == [0, 10]


def csv_text(title="#WOA18 1 degree JULY temperature Objectively analyzed mean"):
    """Columns west of 70 W reach only 10 m."""
    lines = [title, "#COMMA SEPARATED LATITUDE, LONGITUDE, AND VALUES AT DEPTHS (M):0,10,50"]
    for lat in LAT:
        for lon in [-179.5, *LON]:
            values = [temperature(lon, lat, d, 7) for d in (0, 10, 50)[: 2 + (lon > -70)]]
            lines.append(",".join(f"{number:.3f}" for number in (lat, lon, *values)))
    return "\n".join(lines) + "\n"


@pytest.mark.parametrize(
    "saved",
    [
        str.encode,
        lambda text: gzip.compress(text.encode()),
        lambda text: text.replace("\n", ",,,\r\n").encode("utf-8-sig"),
        lambda text: text.replace(",", ";").replace(".", ",").encode("cp1252"),
        lambda text: text.replace(",", "\t").encode("utf-16"),
    ],
)
def test_official_csv_also_after_a_trip_through_a_spreadsheet(tmp_path, saved):
    (tmp_path / "woa.csv").write_bytes(saved(csv_text()))
    atlas = read(tmp_path / "woa.csv")
    assert_true_values(atlas.sel(lon=slice(-70, None)), [7], tolerance=6e-4)
    assert atlas.sel(lon=-70.5, lat=44.5).notnull().values.tolist() == [[True, True, False]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (csv_text("#WOA18 1 degree JULY salinity Statistical mean"), "holds salinity, not temp"),
        (csv_text("#WOA18 1 degree JULY temperature Standard deviation"), "standard deviation"),
        (csv_text() + "44.5,-65.5,1.2,x\n", "line 255"),
        (csv_text() + "44.5,-65.5,1,2,3,4\n", "more values than depths"),
        (csv_text() + "44.1,-65.5,1\n", "not the centres"),
    ],
    ids=lambda value: value[-12:],
)
def test_a_wrong_csv_is_refused(tmp_path, text, message):
    (tmp_path / "woa.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        read(tmp_path / "woa.csv")


def test_a_model_in_packed_kelvin_with_heights_for_depths(tmp_path):
    model = (woa()["t_an"][0, ::-1, ::-1].drop_vars("time").drop_attrs() + 273.15).rename(depth="z")
    model = model.assign_coords(z=("z", -model.z.values, {"units": "m", "positive": "up"}))
    data = xr.Dataset({"thetao": model.assign_attrs(units="K"), "so": model * 0, "uo": model * 0})
    packing = {"dtype": "int16", "scale_factor": 0.001, "add_offset": 285, "_FillValue": -32767}
    data["thetao"].encoding = packing
    data.transpose("lon", "z", "lat").to_netcdf(tmp_path / "model.nc")
    assert_true_values(read(tmp_path / "model.nc"), [0], tolerance=1e-3)
    assert read(tmp_path / "model.nc", max_depth=7)["depth"].values.tolist() == [0, 5, 10]


def test_a_series_of_years_becomes_twelve_monthly_means(tmp_path):
    dates = pd.date_range("2020-01-01", periods=24, freq="MS")
    years = series(dates, [*(np.array(MONTHS) - 2), *(np.array(MONTHS) + 2)])
    years[:12].to_netcdf(tmp_path / "2020.nc")
    years[12:].to_netcdf(tmp_path / "2021.nc")
    assert_true_values(read(years), MONTHS)
    assert_true_values(read(tmp_path / "2020.nc", tmp_path / "2021.nc"), MONTHS)


@pytest.mark.parametrize(
    ("attribute", "time", "edges", "period"),
    [
        ("bounds", 212, [181, 212], 7),  # stamped at the end of the month
        ("bounds", 182, [0, 365], 0),
        ("climatology", 196, [181, 212 + 29 * 365], 7),
        ("climatology", 228, [181, 273 + 29 * 365], 15),
        ("climatology", 182, [0, 30 * 365], 0),
    ],
)
def test_time_bounds_say_what_a_layer_covers(attribute, time, edges, period):
    attrs = {"units": "days since 1991-01-01", "calendar": "noleap", attribute: "edges"}
    data = series([time], [period], **attrs).to_dataset()
    assert_true_values(read(data.assign(edges=(("time", "two"), [edges]))), [period])


def test_bottom_values_in_geotiffs_by_band_or_by_file_name(tmp_path):
    bands = series(MONTHS, MONTHS).values[:, ::-1]

    def tiff(name, values, **options):
        return write_raster(tmp_path / name, values, -75, 50, 1, crs="EPSG:4326", **options)

    atlas = read(tiff("named.tif", bands[::-1], names=TITLES[12:0:-1]))
    assert_true_values(atlas, MONTHS)
    assert atlas.attrs["seabed"]
    assert_true_values(read(tiff("bt_07.tif", bands[6]), tiff("bt_June.tif", bands[5])), [6, 7])
    with pytest.warns(LobsterGISWarning, match="January to December"):
        assert_true_values(read(tiff("plain.tif", bands)), MONTHS)
    with pytest.raises(InputError, match=r"3 bands.*three\.tif#1"):
        read(tiff("three.tif", bands[:3]))


@pytest.mark.parametrize(("crs", "lon", "lat"), [(32620, -64, 44), (3994, 180, -44)])
def test_a_projected_grid_comes_back_in_degrees(tmp_path, crs, lon, lat):
    to_degrees = pyproj.Transformer.from_crs(crs, 4326, always_xy=True)
    x, y = to_degrees.transform(lon, lat, direction="INVERSE")
    steps = centres(-200_000, 200_000, 5000)
    values = temperature(*to_degrees.transform(*np.meshgrid(x + steps, y - steps)))
    path = write_raster(
        tmp_path / "t.tif", values, x - 200_000, y + 200_000, 5000, crs=f"EPSG:{crs}"
    )
    atlas = read(path, bounds=(lon - 1, lat - 1, lon + 1, lat + 1))
    inside = atlas.sel(lon=slice(lon - 0.9, lon + 0.9), lat=slice(lat - 0.9, lat + 0.9))
    assert inside.size > 900
    assert error_from(temperature, inside) < 0.002


def test_a_result_can_be_passed_back_in():
    for atlas in (read("bundled"), read(bottom())):
        xr.testing.assert_identical(read(atlas), atlas.assign_attrs(source="a DataArray"))


@pytest.mark.parametrize(
    ("sources", "message"),
    [
        ([woa("salinity")], "holds salinity, not temperature"),
        ([bottom(salinity)], "look like salinity"),
        ([bottom(units="psu")], "holds salinity"),
        ([bottom(name="n_an")], "holds nitrate"),
        ([woa()[["t_sd"]]], "a statistic"),
        ([bottom(long_name="bottom temperature anomaly")], "anomaly"),
        ([bottom(name="sst")], "surface only"),
        ([woa().isel(depth=0)], "surface only"),
        ([bottom() * 100], "scale factor"),
        ([xr.Dataset({"thetao": bottom(), "bottomT": bottom()})], "thetao, bottomT"),
        ([bottom().expand_dims(layer=[1, 2])], "not depths in metres"),
        ([bottom(name="slope")], "a statistic"),
        ([bottom().expand_dims(member=3)], "neither its depth nor its time"),
        ([series([1, 2, 3], [1, 2, 3])], "no dates"),
        ([series([15, 105, 196], [1, 4, 7], units="days since 2000-01-01")], "seasons that begin"),
        ([woa(period=3), woa(period=3)], "both hold the March values"),
        ([woa(period=3), woa(period=4, lon=LON)], "differ in their cells"),
        ([woa(period=3), woa(period=4, levels=[0, 10])], "differ in their cells or depth"),
        ([woa(lon=LON + 100)], "no values in the study area"),
        ([bottom() * np.nan], "no values in the study area"),
    ],
)
def test_what_is_not_a_usable_temperature_is_refused(sources, message):
    with pytest.raises(InputError, match=message):
        read(*sources)


def test_a_projected_change_is_not_taken_for_the_temperature(tmp_path):
    def saved(name, values):
        return write_raster(tmp_path / name, values[::-1], -75, 50, 1, crs=4326)

    warm = bottom().values
    with pytest.raises(InputError, match=r"suggests a change.*--warming"):
        read(saved("RCP45_dTbtm.tif", warm / 10))
    assert_true_values(read(saved("climate_change.tif", warm)), [0])
    assert read(saved("labrador.tif", warm / 10)).max() < 2


def test_fresh_water_is_salinity_only_if_it_is_called_that():
    with pytest.raises(InputError, match=r"look like temperature.*put 'salinity' in its name"):
        read(bottom(), variable="salinity")
    assert_true_values(read(bottom(name="salinity"), variable="salinity"), [0])


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (bottom() + 273.15, "taken as Kelvin"),
        (bottom().where(bottom().lon > -70, 0), "taken to be land"),
        (series(pd.to_datetime(["2020-07-01"]), [0]), "dated July.*whole year"),
        (woa(levels=[0, 50, 105]), "rewritten the depths"),
    ],
)
def test_no_guess_is_made_in_silence(source, message):
    with pytest.warns(LobsterGISWarning, match=message):
        atlas = read(source)
    assert_true_values(atlas.dropna("lon"), [0])


def test_the_limit_counts_every_file(monkeypatch):
    monkeypatch.setattr(windows, "MAX_VALUES", 2 * read(woa()).size)
    with pytest.raises(InputError, match="limit"):
        read(*(woa(period=month) for month in (1, 2, 3)))


def test_the_real_woa09_agrees_with_scipys_reader(reference):
    atlas = read(reference / "formats/flstrts_temperature.nc", bounds=(-82, 27, -74, 34))
    column = atlas.sel(period=15, lon=-75.5, lat=29.5, depth=[0, 100, 1000])
    assert column.values == pytest.approx([28.1491, 21.9753, 6.9325])
    assert atlas.sel(lon=-81.5, lat=33.5).isnull().all()  # South Carolina


def test_the_real_nitrate_csv_is_refused_and_its_layout_is_read(reference, tmp_path):
    path = reference / "formats/woa18_all_n00mn5d.csv"
    with pytest.raises(InputError, match="holds nitrate, not temperature"):
        read(path)
    (tmp_path / "renamed.csv").write_text(path.read_text().replace("nitrate", "temperature"))
    column = read(tmp_path / "renamed.csv").sel(period=0, lat=42.5, lon=-67.5)
    assert column.sel(depth=[0, 5, 95]).values == pytest.approx([2.863, 2.921, 10.453])
    assert column.count() == 20
