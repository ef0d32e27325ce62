"""Every option of every job changes the answer of a valid call, or is named as having no bearing.

A new option fails here until it has a value to try. The settings of a study are tried once, on the
map itself, and each job that passes them on is tried with one. The jobs that look after an
installation, and `check`, have no answer to compare: their own tests try their options.
"""

import warnings
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr

import lobstergis
from lobstergis import LobsterGISWarning, options
from lobstergis.options.settings import ASKED, SETTINGS
from tests.io.grids.made_up_grids import write_raster
from tests.study.ocean import Ocean
from tests.study.test_changes import archive

DATA = Path(__file__).parents[2] / "data"
TAGS = DATA / "example_tags_simulated.csv"
JOBS = {
    job.function.rpartition(".")[2]: job
    for job in options.JOBS
    if ".admin." not in job.function and job.command != "check"
}
# They say where results go, how they look and how they are computed.
NOT_OF_THE_ANSWER = {
    "out",
    "overwrite",
    "workers",
    "scheduler",
    "plots",
    "language",
    "format",
    "pages",
    "exact",  # This one says what is now the default.
}
PASSED_ON = {name: SETTINGS.keys() - {"months"} for name in ("map_growth", "predict", "plan")}
CASES = [
    (name, option.name)
    for name, job in JOBS.items()
    for option in job.options
    if option.name not in NOT_OF_THE_ANSWER | PASSED_ON.get(name, set())
]
FITS = {}
MAINE = (43.7, -69.5)
pytestmark = pytest.mark.filterwarnings("ignore::lobstergis.LobsterGISWarning")


class Beside(NamedTuple):
    """A value for an option that matters only beside some `others`, or `instead` of some."""

    value: object
    others: dict
    instead: tuple = ()


def polygons(*boxes):
    names = {"name": ["A", "B"][: len(boxes)], "code": ["x", "y"][: len(boxes)]}
    return gpd.GeoDataFrame(names, geometry=[shapely.box(*box) for box in boxes], crs=4326)


def zoned(table):
    return table.assign(zone=np.where(table.index < 3, "B", "A"))


def coarse(grid):
    return grid.isel(lat=slice(0, None, 3), lon=slice(0, None, 3), depth=[0, 3, 6])


@pytest.fixture(scope="module")
def small_ocean():
    """Options that are quick to fit."""
    ocean = Ocean()
    grids = {name: coarse(ocean.atlas(name)) for name in ("temperature", "salinity")}
    more = {"sites": ocean.sites(8), "bathymetry": ocean.bathymetry(), "bounds": ocean.bounds}
    return grids | more | {"resolution": 20}


@pytest.fixture(scope="module")
def records():
    """One site's tags: plain, with repeats, undated, and as releases and recaptures."""
    tags = pd.read_csv(TAGS).query("site == site.iloc[0]")
    again = tags[:3].assign(release_date=tags["recapture_date"], recapture_date="2026-01-01")
    again = again.assign(release_length=tags["recapture_length"], recapture_length=130)
    undated = tags.drop(columns=["release_date", "recapture_date"]).assign(dt=52)
    caught = tags.filter(regex="^tag|^recapture")
    apart = {"tags": tags.drop(columns=caught.columns[1:]), "recaptures": caught}
    return {
        "tags": pd.concat([tags, again]),
        "time_unit": Beside("weeks", {"tags": undated, "time_unit": "days"}),
        "recaptures": Beside(caught[5:], apart),
        "repeats": "longest",
        "min_increment": 12,
    }


@pytest.fixture(scope="module")
def of_a_study(small_ocean, records, tmp_path_factory):
    """Another value for each setting, beside the made-up ocean or else the bundled data."""
    ocean, folder = Ocean(), tmp_path_factory.mktemp("options")
    sites, grid = ocean.sites(8, noise=0.1).drop(columns="tagging_depth"), ocean.bathymetry()
    points = ocean.sites().drop_duplicates("site")[["latitude", "longitude"]]
    casts = points.assign(date="2020-07-01", depth=100, temperature=np.linspace(18, 22, 24))
    seasons = pd.concat([casts, casts.assign(date="2020-01-01", temperature=9)])
    (config := folder / "study.toml").write_text("format_version = 3\nbuffer = 8\nmonths = [8]\n")
    slope = np.tile(-20.0 - np.arange(260), (200, 1))
    slope[90:96, 78:90] = 50  # An island, which the CRS moves in and out of the bounds.
    unplaced = write_raster(folder / "utm.tif", slope, 2e5, 5.5e6, 5000, crs=None)
    upside_down = (grid * 0 + 50).rename("z").where(grid["lon"] > 10, -500)
    home = dict.fromkeys(small_ocean) | {"bounds": (-70, 43, -69, 44), "resolution": 20}
    areas = {"areas": polygons((10, 44, 11, 45), (10, 45, 11, 46))}
    zones = polygons((9, 42, 13, 48), (9, 42, 11.15, 48))
    warmed = home | {"year": 2012, "history": archive(2010, 2014)}
    glm = {"model": "k ~ temperature"}

    def of_tags(value):
        value, others = value[:2] if isinstance(value, Beside) else (value, {})
        return Beside(value, home | {"tags": records["tags"]} | others)

    return {name: of_tags(value) for name, value in records.items()} | {
        "tags": Beside(records["tags"], home), "config": config, "sites": sites[2:], "linf": 250,
        "standard_error": of_tags("plain"), "add_published": of_tags(True), "buffer": 8,
        "site_depth": Beside(10, {"sites": sites}), "months": 8, "observations": casts,
        "temperature": small_ocean["temperature"] + 1, "salinity": small_ocean["salinity"] + 1,
        "surveys": Beside("none", home), "covariate": {"slope": grid * grid["lat"]},
        "observation_fit": Beside("constant", {"observations": seasons, "months": 7}),
        "max_depth": 200, "bathymetry": grid * 1.1 + 20, "coastline": polygons((8, 41, 10.25, 49)),
        "bathymetry_positive": Beside("up", {
            "bathymetry": upside_down, "bathymetry_positive": "down",
            "coastline": polygons((8, 41, 9, 49)),
        }),
        "grid_crs": Beside("EPSG:32632", {"bathymetry": unplaced, "grid_crs": "EPSG:32631"}),
        "eez": zones[1:], "eez_zone": Beside("B", {"eez": zones}), "method": "published",
        "rules": "0.1", "model": "latitude", "family": Beside("gamma", glm),
        "link": Beside("log", glm), "site_effects": Beside("none", {"sites": sites}),
        "covariates": Beside(["depth"], {"model": linear_regression()}), "warming": 3,
        "year": Beside(2012, home), "history": Beside(warmed["history"], home | {"year": 2012}),
        "baseline": Beside(2011, warmed), "legal_size": 90, "age_model": Beside("curve", home),
        "maturity": Beside(70, home), **areas, "area_label": Beside("code", areas),
        "focus": Beside("A", areas), "bounds": (10, 44.5, 11, 45.5), "resolution": 15,
        "crs": "EPSG:32632", "points": points,
    }  # fmt: skip


def linear_regression():
    from sklearn.linear_model import LinearRegression

    return LinearRegression()


@pytest.fixture(scope="module")
def trials(small_ocean, bundled_map, of_a_study, records):
    """By job: the arguments of a plain call, and another value for each option."""
    study, points = of_a_study, of_a_study["points"]
    own_map, other_map = (lobstergis.fit_map(**small_ocean, months=month) for month in (2, 8))
    by_map = {"run": Beside(other_map, dict.fromkeys(small_ocean) | {"run": own_map})}
    at = {"at": Beside((45, 10.5), {}, ("points",))}

    def on_the_ocean(name, values=(), **more):
        plain = {key: small_ocean[key] for key in small_ocean.keys() & JOBS[name].parameters}
        return plain | more, study | dict(values)

    def in_maine(*names):
        """For a job with no sites, which takes its place from its points."""
        return {
            n: study[n]._replace(others=study[n].others | {"points": None, "at": MAINE})
            for n in names
        }

    bay = {"at": None, "areas": polygons((-70, 43.3, -69.5, 43.6), (-69.5, 43.3, -69, 43.6))}
    history = {"year": 2012, "history": study["history"].value}
    place = {"at": MAINE, "run": bundled_map}
    of_a_place = {
        "at": (44.5, -66.5), "depth": 10, "areas": Beside(bay["areas"], {}, ("at",)),
        "area_label": Beside("code", bay), "focus": Beside("A", bay), "warming": 2, "year": 2012,
        "run": lobstergis.fit_map(months=8), "maturity": 75, "baseline": Beside(2011, history),
        "history": Beside(history["history"], {"year": 2012}),
    }  # fmt: skip
    surveys = pd.read_csv(DATA / "simulated_settlement.csv")
    landings = pd.read_csv(DATA / "simulated_landings.csv")
    counts = pd.read_csv(DATA / "comfort_cove_mark_recapture.csv")
    lengths = pd.read_csv(DATA / "simulated_lengths.csv")
    francis = {"method": "francis"}
    from_map = {"k": None, "at": MAINE, "run": bundled_map}
    across_a_wall = Beside("published", {"coastline": polygons((8, 44.81, 14, 44.82))})
    lat, lon = np.arange(43.3, 43.6, 0.01), np.arange(-69.7, -69.02, 0.01)
    shoal = xr.DataArray(
        np.full((len(lat), len(lon)), -33.0), {"lat": lat, "lon": lon}, name="elevation"
    )
    regional = dict.fromkeys(small_ocean) | {"bathymetry": shoal}
    site = pd.DataFrame({"site": ["A"], "latitude": 43.45, "longitude": -69.1})
    moults = lobstergis.estimate_growth(records["tags"], method="moult").table
    offshore = regional | {"points": None, "at": (43, -68)}
    bank, land = polygons((10.5, 44, 10.8, 44.3)), polygons((8, 41, 10, 49))
    recruits = counts.assign(recruit_share=0.7, moulting_share=0.8)
    turned = study["bathymetry_positive"]
    with_own_coast = turned._replace(others=turned.others | {"coastline": None})
    casts = study["observations"].assign(depth=range(24))
    return {
        "fit_map": on_the_ocean("fit_map"),
        "map_growth": on_the_ocean("map_growth", plots=False),
        "predict": on_the_ocean("predict", at | by_map, points=points),
        "plan": on_the_ocean(
            "plan", by_map | {"count": 1, "animals": 20}, count=2, areas=bank
        ),
        "seabed": on_the_ocean(
            "seabed",
            at | in_maine("surveys", "year", "history", "baseline")
            | {"site_depth": 10, "rules": Beside("0.1", offshore)},
            points=points,
        ),
        "site_zones": on_the_ocean(
            "site_zones",
            {"method": across_a_wall, "rules": Beside("0.1", regional | {"sites": site})},
        ),
        "sea_mask": on_the_ocean(
            "sea_mask", {"bathymetry_positive": with_own_coast}
        ),
        "buffer_sites": on_the_ocean("buffer_sites"),
        "summarise_areas": (
            {"areas": bay["areas"], "run": bundled_map},
            of_a_place | {"legal_size": 90, "age_model": "curve", "area_label": "code"},
        ),
        "series": (place, of_a_place | {"history": history["history"]}),
        "transitions": (place, of_a_place | {"bins": (60, 120, 10), "moults": moults}),
        "per_recruit": (
            place | {"exploitation": 0.5},
            of_a_place | {
                "exploitation": 0.6, "measure": "minimum=90", "legal_size": 85,
                "today": "maximum=110", "natural_mortality": 0.2, "mortality_range": (0.05, 0.3),
                "maturity_slope": 0.1, "clutches": (0.4, 0.5), "fecundity": (0.001, 3.6),
                "weight": (0.001, 3), "notch_moults": Beside(3, {"measure": "notch=1"}),
            },
        ),
        "krige": (
            {"points": casts, "value": "temperature", "coastline": land, "resolution": 10},
            study | {
                "value": "depth", "variogram": "spherical", "neighbors": 3, "straight_line": True,
                "coastline": polygons((8, 41, 10.35, 49)),
            },
        ),
        "estimate_growth": (
            {"tags": records["tags"]},
            records | {
                "method": "fabens", "linf": 250, "by": "none", "anchor": (70, 5), "at_length": 90,
                "at_age": 8, "terms": Beside("nu", francis), "bootstrap": Beside(10, francis),
                "reference_lengths": Beside((70, 90), francis), "compare": Beside("sex", francis),
                "seed": Beside(1, francis | {"bootstrap": 10}),
            },
        ),
        "forecast_landings": (
            {"settlement": surveys, "k": 0.06, "landings": landings},
            {
                "where": Beside("zone=A", {"settlement": zoned(surveys)}),
                "landings": landings[1:], "latitude": Beside(45, {}, ("k",)),
                "at": Beside(MAINE, {}, ("k",)), "depth": Beside(10, from_map),
                "run": Beside(of_a_place["run"], from_map), "k": 0.07, "k_sd": 0.001, "linf": 250,
                "legal_size": 90, "egg_bearing": 0.3, "start_length": 12, "season_left": 0.5,
                "same_year": True, "fit": "linear", "simulate": 50, "maturity": 70,
                "fill_gaps": Beside(True, {"settlement": surveys.drop(index=9)}),
                "seed": Beside(1, {"simulate": 50}), "age_model": Beside("curve", {"maturity": 80}),
            },
        ),
        "estimate_abundance": (
            {"samples": counts},
            {
                "where": "year=1975", "tag_loss": 0.001, "limits": "normal", "subtract_one": True,
                "survival": Beside(0.5, {"samples": recruits}),
            },
        ),
        "estimate_mortality": (
            {"lengths": lengths, "classes": 4, "spread": "equal"},
            {
                "where": Beside("zone=A", {"lengths": zoned(lengths)}),
                "classes": 3, "means": Beside((20, 40, 50), {}, ("classes",)), "spread": "free",
                "interval": 2, "bin_width": 3, "weight": (0.001, 2.9),
            },
        ),
    }  # fmt: skip


def identity(arguments):
    return frozenset((name, id(value)) for name, value in arguments.items())


def call(name, arguments, folder):
    module, _, function = JOBS[name].function.rpartition(".")
    taken = {key: value for key, value in arguments.items() if value is not None}
    if name == "fit_map":
        asked = {option.name: taken.pop(option.name, None) for option in ASKED}
        if (key := identity(taken)) not in FITS:
            FITS[key] = lobstergis.fit_map(**taken)
        return FITS[key].asking(**asked)
    # What stands beside a setting may include others that a job lacks.
    taken = {key: value for key, value in taken.items() if key in JOBS[name].parameters}
    out = {"out": folder} if name == "map_growth" else {}
    return getattr(import_module(f"lobstergis.{module}"), function)(**taken, **out)


def comparable(result):
    """Something that compares equal for equal results."""
    if isinstance(result, lobstergis.GrowthMap):
        areas = None if result.polygons is None else comparable(result.areas())
        return comparable(result.grid()), areas
    if isinstance(result, lobstergis.Run):
        return comparable(result.layers)
    if isinstance(result, xr.Dataset):
        return [layer.values.tobytes() for layer in result.data_vars.values()]
    return pd.DataFrame(getattr(result, "table", result)).to_csv(), getattr(result, "text", "")


@pytest.fixture(scope="module")
def plain_answers():
    yield {}
    FITS.clear()


@pytest.mark.parametrize(("name", "option"), CASES)
def test_an_option_changes_the_answer(name, option, trials, plain_answers, tmp_path):
    plain, values = trials[name]
    value, others, instead = (
        values[option] if isinstance(values[option], Beside) else (values[option], {}, ())
    )
    plain = plain | others
    key = name, identity(plain)
    if key not in plain_answers:
        plain_answers[key] = comparable(call(name, plain, tmp_path / "plain"))
    tried = plain | dict.fromkeys(instead) | {option: value}
    assert comparable(call(name, tried, tmp_path / "tried")) != plain_answers[key]


@pytest.mark.parametrize("name", [name for name, job in JOBS.items() if job.idle])
def test_a_setting_with_no_bearing_is_named(name, trials):
    plain, values = trials[name]
    module, _, function = JOBS[name].function.rpartition(".")
    for option in JOBS[name].idle:
        value = values[option.name]
        with (
            warnings.catch_warnings(),
            pytest.raises(LobsterGISWarning, match=f"^{option.flag} was not used"),
        ):
            warnings.filterwarnings("error", ".*has no bearing")
            given = {option.name: value.value if isinstance(value, Beside) else value}
            getattr(import_module(f"lobstergis.{module}"), function)(**plain | given)


def test_seabed_is_warmed(ocean_options):
    grids = {name: ocean_options[name] for name in ("temperature", "salinity", "bathymetry")}
    today, warmed = (lobstergis.seabed(at=(45, 10.5), warming=c, **grids) for c in (None, 3))
    assert warmed["temperature"].item() == pytest.approx(today["temperature"].item() + 3)
    assert warmed["degree_days"].item() == pytest.approx(
        today["degree_days"].item() + 3 * 365, abs=2
    )


def test_zones_are_those_of_a_studys_tags_and_of_the_published_sites_added(tmp_path):
    own = set(pd.read_csv(TAGS)["site"])
    (config := tmp_path / "study.toml").write_text(f"format_version = 2\ntags = '{TAGS}'")
    assert set(lobstergis.site_zones(config=config)["site"]) == own
    assert len(lobstergis.site_zones(tags=TAGS, add_published=True)) == len(own) + 53


def test_other_depths_than_a_runs_are_warned_of(ocean_run):
    with pytest.warns(lobstergis.LobsterGISWarning, match="--bathymetry replaces the data"):
        lobstergis.predict(at=(45, 10.5), run=ocean_run, bathymetry=Ocean().bathymetry())
