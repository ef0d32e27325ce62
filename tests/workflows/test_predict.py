import io
import shutil

import numpy as np
import pandas as pd
import pytest
import rasterio
from pyproj import Transformer

import lobstergis
from lobstergis import InputError, LobsterGISWarning
from tests.helpers import map_undrawn, run_cli
from tests.study.ocean import Ocean, flags, where_read

SEA = Ocean()


def test_points_get_the_values_of_the_maps_cells(bundled_run):
    layers = bundled_run.layers.sel(sex="male")
    cells = np.flatnonzero(layers["k"].notnull())[::97]
    lon, lat = (axis.ravel()[cells] for axis in where_read(layers))
    found = lobstergis.predict(pd.DataFrame({"lat": lat, "lon": lon}), run=bundled_run)
    for column, layer in {"depth": "depth", "k_male": "k", "k_male_upper": "k_upper"}.items():
        np.testing.assert_allclose(found[column], layers[layer].values.ravel()[cells], rtol=1e-4)
    assert found["applicable_male"].tolist() == layers["applicable"].values.ravel()[cells].tolist()


def test_every_row_and_column_is_kept(ocean_run, tmp_path):
    (tmp_path / "points.csv").write_text(
        "id;Lat;Long;depth\n007;45;11;\n008;45;11;50\n009;45;9,8;\n010;;11;\n011;45;12,9;\n"
        "012;11;45;\n013;45;11;-50\n"
    )
    with pytest.warns(LobsterGISWarning, match="5 of the 7 points have no answer"):
        lobstergis.predict(tmp_path / "points.csv", run=ocean_run, out=tmp_path / "k.csv")
    found = pd.read_csv(tmp_path / "k.csv", dtype={"id": str}).set_index("id")
    assert found.index.tolist() == [f"{number:03}" for number in range(7, 14)]
    truth = SEA.k(SEA.temperature(45, np.array([300, 50])), "female")
    np.testing.assert_allclose(found["k_female"][:2], truth, rtol=0.02)
    assert found["k_female"][2:].isna().all()
    causes = ["on land", "position is missing", "deeper than 700", "swapped", "positive down"]
    for reason, cause in zip(found["reason"][2:], causes, strict=True):
        assert cause in reason


def test_one_position_needs_no_earlier_run(ocean_options, ocean_run):
    options = {name: value for name, value in ocean_options.items() if name != "resolution"}
    ended = run_cli("predict", "--at", "45,11", *flags(options))
    printed = dict(line.split() for line in ended.stdout.splitlines())
    expected = lobstergis.predict(at=(45, 11), run=ocean_run)["k_male"][0]
    assert float(printed["k_male"]) == pytest.approx(expected, abs=5e-5)


def test_a_table_goes_to_standard_output(ocean_run, ocean_options):
    ended = run_cli("predict", ocean_options["sites"], "--run", ocean_run.folder)
    found = pd.read_csv(io.StringIO(ended.stdout)).query("sex == 'male'")
    np.testing.assert_allclose(found["k_male"], found["k"], rtol=0.04)


def test_a_run_is_not_mixed_with_another_fit_or_changed_data(tmp_path, ocean_options):
    warm = shutil.copy(ocean_options["temperature"], tmp_path / "temperature.nc")
    run = map_undrawn(tmp_path / "run", **ocean_options | {"temperature": warm})
    with pytest.raises(InputError, match="--months is part of the fit"):
        lobstergis.predict(at=(45, 11), run=run, months=7)
    (SEA.atlas("temperature") + 1).to_netcdf(warm)
    with pytest.raises(InputError, match="has changed since the run"):
        lobstergis.predict(at=(45, 11), run=run)


@pytest.mark.parametrize("straight", [False, True])
def test_kriging_a_users_points_across_nova_scotia(tmp_path, straight):
    """The Gulf side reads 2 and the Fundy side 10; only a straight line mixes them."""
    gulf = [(46.3, -64.3), (46.1, -63.7), (45.95, -63.5), (45.9, -63.2), (46.5, -64.5)]
    fundy = [(45.3, -65.0), (45.1, -65.5), (45.2, -64.8), (45.0, -66.0), (45.4, -65.1)]
    points = pd.DataFrame(gulf + fundy, columns=["lat", "lon"]).assign(t=[2] * 5 + [10] * 5)
    points.to_csv(tmp_path / "points.csv", index=False)
    options = {"value": "t", "out": tmp_path / "t.tif", "neighbors": 5, "variogram": "exponential"}
    if straight:
        done = run_cli("krige", tmp_path / "points.csv", *flags(options), "--straight-line")
        assert done.stdout.startswith("Wrote"), done.stderr
    else:
        lobstergis.krige(tmp_path / "points.csv", **options)
    with rasterio.open(tmp_path / "t.tif") as raster:
        to_map = Transformer.from_crs(4326, raster.crs, always_xy=True)
        chignecto_bay, ashore = raster.sample(
            [to_map.transform(-64.6, 45.63), to_map.transform(-64, 45.6)]
        )
    assert (chignecto_bay[0] < 9.5) if straight else (chignecto_bay[0] == pytest.approx(10))
    assert np.isnan(ashore).all()
