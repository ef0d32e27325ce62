"""Each kind of input that bears on the seabed layers keeps them apart in the cache."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr

from lobstergis.io.results.layer_cache import recalled
from lobstergis.progress import silent
from lobstergis.spatial.plane import Plane, equal_area_crs
from lobstergis.spatial.recall import afresh
from lobstergis.spatial.seabed import Seabed
from lobstergis.study.cells import Cells
from lobstergis.study.geography import Extent
from lobstergis.study.settings import Settings
from lobstergis.study.study import Study
from lobstergis.study.tiles import Computing, tiles_key
from tests.study.ocean import Ocean

OCEAN, BOUNDS = Ocean(), (9.7, 44.0, 11.0, 45.0)
RELIEF, WARMTH = OCEAN.bathymetry(), OCEAN.atlas("temperature")
CASTS = pd.DataFrame({"latitude": [44.5], "longitude": 10.5, "depth": 50, "date": "2020-07-01"})


def polygon(*box):
    return gpd.GeoDataFrame(geometry=[shapely.box(*box)], crs=4326)


PLAIN = {
    "temperature": WARMTH,
    "salinity": OCEAN.atlas("salinity"),
    "bathymetry": RELIEF,
    "coastline": polygon(0, 40, 10, 50),
    "observations": CASTS.assign(temperature=12),
    "covariate": {"mud": RELIEF * 0 + 1},
    "model": "mixed: sex + degree_days + mud",
    "warming": 1,
    "bounds": BOUNDS,
}
CHANGES = {
    "temperature": WARMTH + 1,
    "salinity": OCEAN.atlas("salinity") + 1,
    "bathymetry": RELIEF * 1.1,
    "coastline": polygon(0, 40, 10.1, 50),
    "eez": polygon(9, 43, 10.8, 46),
    "observations": CASTS.assign(temperature=13),
    "observation_fit": "constant",
    "covariate": {"mud": RELIEF * 0 + 2},
    "model": "mixed: sex + degree_days + C(mud)",
    "warming": 2,
    "months": 7,
    "method": "published",
    "rules": "0.1",
    "max_depth": 100,
    "resolution": 3,
    "crs": "EPSG:32632",
    "bounds": (9.7, 44.0, 10.9, 45.0),
}


def key(options):
    settings = Settings.of(options)
    study = Study(settings, Extent(settings.bounds, BOUNDS), silent, settings.covariates)
    cells = Cells.of(settings, study.geography, None)
    return study.cache.folder, tiles_key(study, cells, Computing(1))


@pytest.fixture(scope="module")
def plain_key():
    return key(PLAIN)


@pytest.mark.filterwarnings("ignore::lobstergis.LobsterGISWarning")
@pytest.mark.parametrize("name", CHANGES)
def test_an_input_of_the_layers_changes_their_key(name, plain_key):
    assert key(PLAIN | {name: CHANGES[name]}) != plain_key


def test_what_follows_the_layers_leaves_their_key(plain_key):
    assert key(PLAIN | {"legal_size": 90, "age_model": "curve", "workers": 1}) == plain_key


def test_the_shipped_correction_changes_the_key():
    home = {"bounds": (-67.0, 44.0, -66.0, 45.0)}
    studies = (
        Study(Settings.of(home | {"surveys": surveys}), Extent(*[home["bounds"]] * 2), silent)
        for surveys in ("bundled", "none")
    )
    assert len({study.cache.folder for study in studies}) == 2


def test_a_recalled_network_and_variogram_give_what_fresh_ones_do():
    """Each case follows one that differs from it in a single input."""
    plane, sea = Plane(equal_area_crs(BOUNDS), 10), shapely.box(10, 44, 11.5, 45.5)
    walled = sea - shapely.box(10, 44.7, 11.2, 44.72)
    atlas = WARMTH.rename(month="period").sel(lon=slice(10, 11.5), lat=slice(44, 45.5))[:, :3]
    rough = atlas + xr.DataArray(np.random.default_rng(0).normal(size=atlas.shape), atlas.coords)
    shallower = rough.where((rough["depth"] < 50) | (rough["lat"] < 44.6))
    places = np.full(9, 10.4), np.linspace(44.1, 45.4, 9), np.full(9, 40.0)
    for water, grid in [(sea, atlas), (walled, atlas), (walled, rough), (walled, shallower)]:
        fresh, *kept = (
            Seabed(plane, plane.flatten(water), {"temperature": grid}, recall=how).sample(*places)
            for how in (afresh, recalled, recalled)
        )
        assert np.isfinite(fresh["temperature"]).all()
        np.testing.assert_equal(kept, [fresh, fresh])
