"""The forecast with k from the folder of a real map run."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import rasterio
from pyproj import Transformer

import lobstergis
from lobstergis import InputError, forecast_landings
from tests.helpers import map_undrawn

pytestmark = pytest.mark.filterwarnings("ignore::lobstergis.LobsterGISWarning")

SETTLEMENT = Path(__file__).parents[3] / "data/simulated_settlement.csv"
SITES = pd.read_csv(Path(lobstergis.__file__).parent / "bundled/site_growth.csv")
SOUTHERN = SITES.query("latitude < 45 and longitude < -66")
SMALL = {"resolution": 20, "bounds": "-71,42,-66,45", "workers": 1}
NURSERY = (43.7, -69.6)
LINF = {"male": 280, "female": 230}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """A study whose k were fitted with an Linf for each sex."""
    sites = SOUTHERN.assign(linf=SOUTHERN["sex"].map(LINF))
    return map_undrawn(out=tmp_path_factory.mktemp("map"), sites=sites, **SMALL)


def cell(run, sex):
    """The centre of the map's cell that holds the nursery, and the k stored there."""
    with rasterio.open(run.folder / f"k_{sex}.tif") as raster:
        to_map = Transformer.from_crs(4326, raster.crs, always_xy=True)
        row, column = raster.index(*to_map.transform(*NURSERY[::-1]))
        centre = to_map.transform(*raster.xy(row, column), direction="INVERSE")
        return centre[::-1], raster.read(1)[row, column], (row, column)


def test_k_is_that_of_the_runs_geotiffs(run):
    centre, _, (row, column) = cell(run, "male")
    depth = float(run.layers["depth"][row, column])
    result = forecast_landings(SETTLEMENT, at=centre, depth=depth, run=run)
    for sex in ("male", "female"):
        assert result.k[sex] == pytest.approx(cell(run, sex)[1], rel=1e-3)


def test_lobsters_grow_to_the_runs_linf_for_their_sex(run):
    result = forecast_landings(SETTLEMENT, at=NURSERY, depth=8, run=run.folder, age_model="curve")
    assert not any("deep for a nursery" in warning for warning in result.warnings)
    point = pd.DataFrame({"latitude": [43.7], "longitude": [-69.6], "depth": [8]})
    k = lobstergis.predict(point, run=run).iloc[0]
    ages = result.ages
    for sex, linf in LINF.items():
        years = np.log((linf - 9) / (linf - 82.5)) / k[f"k_{sex}"]
        assert ages["age"] @ ages[sex] == pytest.approx(years + 1.37, abs=0.15)


def test_a_deep_cell_is_doubted_and_shallower_water_grows_faster(run):
    deep, shallow = (forecast_landings(SETTLEMENT, at=NURSERY, run=run, depth=m) for m in (None, 8))
    assert any("deep for a nursery" in warning for warning in deep.warnings)
    assert shallow.k["male"] > deep.k["male"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"at": (44.6, -70.5)}, "no k at 44.6, -70.5: on land"),
        ({"at": (43.7, 69.6)}, "outside the study area. Give a position"),
        (
            {"at": NURSERY, "linf": 326},
            "fitted with Linf at 280 mm for males and 230 mm for females",
        ),
    ],
)
def test_what_the_run_cannot_answer_is_refused(run, options, message):
    with pytest.raises(InputError, match=message):
        forecast_landings(SETTLEMENT, run=run, **options)


def test_a_map_of_one_sex_is_refused():
    males = lobstergis.fit_map(SOUTHERN.query("sex == 'male'"))
    with pytest.raises(InputError, match="has no k for females"):
        forecast_landings(SETTLEMENT, at=NURSERY, run=males)


def test_a_maps_change_of_sea_is_not_passed_over_in_silence(ocean_map):
    result = forecast_landings(SETTLEMENT, at=(45, 10.5), run=ocean_map.asking(warming=2))
    assert any("--warming was not used" in warning for warning in result.warnings)
