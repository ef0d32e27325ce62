"""Where to tag next: the promise is held against simulated tagging."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import lobstergis
from lobstergis import InputError
from tests.helpers import run_cli
from tests.models import local_seas
from tests.study.tagged_coast import on_the_ocean, tagged, with_truth

BOX, COUNT, ANIMALS = (11.3, 44.6, 12.2, 45.6), 4, 200
AREA = gpd.GeoDataFrame({"name": ["Bank"]}, geometry=[shapely.box(*BOX)], crs=4326)


@pytest.fixture(scope="module")
def growth(ocean_options):
    random = np.random.default_rng(1)
    sites = local_seas.measured(random, with_truth(random, tagged()))
    return lobstergis.fit_map(**ocean_options | {"sites": sites.drop(columns="temperature")})


def test_the_promised_narrowing_happens_and_beats_random_places(growth):
    table = lobstergis.plan(run=growth, areas=AREA, count=COUNT, animals=ANIMALS).table
    assert shapely.contains_xy(AREA.geometry[0], table["longitude"], table["latitude"]).all()
    planned = on_the_ocean(table["longitude"].array, table["latitude"].array, ANIMALS / 2)
    across = (np.arange(12) + 0.5) / 12
    lon, lat = np.meshgrid(BOX[0] + 0.9 * across, BOX[1] + across)
    bank, random, errors = on_the_ocean(lon.ravel(), lat.ravel()), np.random.default_rng(0), []
    for _ in range(150):
        anywhere = on_the_ocean(*random.uniform(BOX[:2], BOX[2:], (COUNT, 2)).T, ANIMALS / 2)
        parts = {"old": tagged(), "planned": planned, "random": anywhere, "bank": bank}
        sea = with_truth(random, pd.concat(parts))
        truth, found = np.exp(sea.loc["bank", "log_k"]).mean(), {}
        for name in ("old", "planned", "random"):
            sites = sea.loc[list(dict.fromkeys(["old", name]))].reset_index(drop=True)
            k = local_seas.mapped(local_seas.measured(random, sites), bank)["k"]
            found[name] = np.log(k.mean() / truth)
        errors.append(found)
    sd, last = pd.DataFrame(errors).std(), table.iloc[-1]
    assert last["narrowing"] > 0.25
    assert 1 - sd["planned"] / sd["old"] == pytest.approx(last["narrowing"], abs=0.1)
    assert sd["planned"] < sd["random"]


def test_the_width_before_is_that_of_the_areas_table(growth):
    mean = growth.areas(AREA).iloc[0]
    table = lobstergis.plan(run=growth, areas=AREA, count=2).table
    assert set(table["width_before"]) == {mean["k_male_upper"] - mean["k_male_lower"]}
    few = lobstergis.plan(run=growth, areas=AREA, count=2, animals=10).table
    assert (few["width_after"] > table["width_after"]).all()


def test_the_command_writes_a_table_points_and_a_map(bundled_run, tmp_path):
    strait = shapely.box(-64.9, 46.1, -63.9, 47)
    gpd.GeoDataFrame({"name": ["25"]}, geometry=[strait], crs=4326).to_file(tmp_path / "a.gpkg")
    arguments = ["--areas", tmp_path / "a.gpkg", "--run", bundled_run.folder, "--count", 3]
    done = run_cli("plan", *arguments, "--out", tmp_path)
    assert done.returncode == 0, done.stderr
    table = pd.read_csv(tmp_path / "plan.csv")
    assert (
        table["rank"].tolist()
        == [1, 2, 3]
        == gpd.read_file(tmp_path / "plan.gpkg")["rank"].tolist()
    )
    found = lobstergis.predict(table[["latitude", "longitude"]], run=bundled_run)
    assert (found["habitat"] > 0.1).all()
    assert (tmp_path / "plan.png").stat().st_size > 20_000


def test_a_plan_needs_areas_and_local_effects(growth, ocean_options):
    with pytest.raises(InputError, match="Give --areas"):
        lobstergis.plan(run=growth)
    with pytest.raises(InputError, match="no local effects"):
        lobstergis.plan(areas=AREA, site_effects="none", **ocean_options)
    with pytest.raises(InputError, match="room for only 1 places"):
        lobstergis.plan(
            run=growth, areas=AREA.set_geometry([shapely.box(11.5, 45, 11.5001, 45.0001)])
        )
