"""The map against the published figures, the tagging sites and survey tows."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.metrics import roc_auc_score

import lobstergis
from lobstergis.io import bundled
from lobstergis.models.fit import fit_table, specify
from lobstergis.models.local import fit_local
from lobstergis.models.sites import site_columns
from lobstergis.progress import silent
from lobstergis.species import SITE_DEPTH
from lobstergis.study.fitting import Fit
from lobstergis.study.settings import Settings
from lobstergis.workflows.study_sites import open_study

METHODS = {
    "published": {"method": "published"},
    "zone depth, no surveys": {"site_depth": "zone", "surveys": "none"},
    "default": {},
}
PAIRS = [
    ("latitude", "temperature"),
    ("latitude", "depth"),
    ("depth", "temperature"),
    ("depth", "salinity"),
]
EMPTY_SEAS = {  # west, south, east, north
    "Grand Bank": (-52.5, 44.5, -50, 47),
    "off Labrador": (-55.3, 52.2, -53.5, 52.9),
    "Laurentian Channel": (-61.2, 48.1, -60.2, 48.6),
    "Chesapeake Bay": (-76.2, 37.3, -76.05, 37.9),
}


def figures(**options: object) -> dict[str, str]:
    fit = Fit(*open_study(Settings.of(options), silent))
    slopes = fit.coefficients.query("model == 'environment' and term == 'temperature'")
    found = {
        f"model 2, temperature, {row.sex}s": f"{row.estimate:.4f} (p {row.p_value:.1g})"
        for row in slopes.itertuples()
    }
    errors = fit.validation.set_index(["model", "scheme"])["weighted_rmse"]
    for scheme, error in errors[fit.predictor.model.name].items():
        found[f"{scheme} left out"] = f"{error:.4f}"
    return found | {f"r {a}, {b}": f"{fit.zones[a].corr(fit.zones[b]):.2f}" for a, b in PAIRS}


def published_figures(*eez: str) -> None:
    """The figures of Raper (2012), chapter 4, as each method and mask gives them."""
    masks = {"bundled mask": []} | ({"EEZs": list(eez)} if eez else {})
    table = {
        (method, mask): figures(eez=files, **options)
        for method, options in METHODS.items()
        for mask, files in masks.items()
    }
    print(pd.DataFrame(table).to_string())


def at_the_sites(run: lobstergis.Run) -> pd.DataFrame:
    """The published rows, with what `predict` gives at their positions in shallow water."""
    sites = pd.read_csv(bundled.SITES)
    found = lobstergis.predict(sites[["latitude", "longitude"]].assign(depth=SITE_DEPTH), run=run)
    for end in ("", "_lower", "_upper"):
        male, female = found[f"k_male{end}"], found[f"k_female{end}"]
        sites[f"predicted{end}"] = male.where(sites["sex"] == "male", female)
    return sites.assign(habitat=found["habitat"])


def errors(sites: pd.DataFrame) -> pd.DataFrame:
    """Of k, for all the rows and by region. These rows were fitted to."""

    def of(rows: pd.DataFrame) -> dict[str, float]:
        error, n = rows["predicted"] - rows["k"], rows["n"]
        return {
            "rows": len(rows),
            "weighted_rmse": np.average(error**2, weights=n) ** 0.5,
            "rmse": np.mean(error**2) ** 0.5,
            "weighted_bias": error @ n / (rows["k"] @ n),
            "inside": rows["k"].between(rows["predicted_lower"], rows["predicted_upper"]).mean(),
        }

    return pd.DataFrame(
        {name: of(rows) for name, rows in [("all", sites), *sites.groupby("region")]}
    ).T


def in_empty_seas(run: lobstergis.Run) -> pd.DataFrame:
    """The mean and the highest habitat on a lattice over seas that have next to no lobsters."""
    points = pd.DataFrame(
        [
            (name, lat, lon)
            for name, (west, south, east, north) in EMPTY_SEAS.items()
            for lat in np.linspace(south, north, 6)
            for lon in np.linspace(west, east, 6)
        ],
        columns=["sea", "latitude", "longitude"],
    )
    return lobstergis.predict(points, run=run).groupby("sea")["habitat"].agg(["mean", "max"])


def sentinel_auc(run: lobstergis.Run, reference: Path) -> float:
    """On tows that took no part in the fit."""
    tows = pd.read_csv(reference / "surveys" / "check" / "lobster_tows_sentinel.csv.gz")
    with warnings.catch_warnings(action="ignore", category=lobstergis.LobsterGISWarning):
        index = lobstergis.predict(tows[["latitude", "longitude"]], run=run)["habitat"].dropna()
    return roc_auc_score(tows["present"][index.index], index)


def one_sex_left_out(growth: lobstergis.GrowthMap) -> float:
    """The weighted RMSE of the map at a site, refitted without one sex of it."""
    sites, local, errors = growth.sites, growth.predictor.local, []
    closeness = growth.closeness(pd.DataFrame(local.places, columns=["longitude", "latitude"]))
    number, paired = pd.factorize(sites["site"])[0], sites[sites.duplicated("site", keep=False)]
    for row in paired.index:
        rest, own = sites.drop(row), sites.loc[[row]]
        model = fit_table(specify("mixed"), rest, rival=True)
        columns = site_columns(rest, model.covariates)
        effects, _ = fit_local(
            model, columns, number[rest.index], local.places, closeness.toarray()
        )
        nearby = effects.near(closeness[number[[row]]])
        errors.append((model.predict(own, own["sex"].item(), nearby=nearby)["k"] - own["k"]).item())
    return np.average(np.square(errors), weights=paired["n"]) ** 0.5


def with_400_tags(growth: lobstergis.GrowthMap, latitude: float, longitude: float) -> dict:
    """What a made-up site that is 40% above the curve does to the map there, and in Maine."""
    places = pd.DataFrame({"latitude": [latitude, 43.9], "longitude": [longitude, -69.3]})
    before = growth.predict(places.assign(depth=SITE_DEPTH))
    curve = [growth.model.predict(before, sex)["k"][0] for sex in growth.model.sexes]
    own = pd.DataFrame({"sex": growth.model.sexes, "k": 1.4 * np.array(curve), "n": 200})
    own = own.assign(site="Mine", method="fixed-linf", linf=326, **places.iloc[0])
    after = lobstergis.fit_map(own, add_published=True).predict(places.assign(depth=SITE_DEPTH))
    moved = after["k_male"] / before["k_male"] - 1
    widths = [(table["k_male_upper"] - table["k_male_lower"])[0] for table in (before, after)]
    return {"moved": moved[0], "width": widths[1] / widths[0], "moved_in_maine": moved[1]}


def local_check() -> None:
    """The default map's left-out errors, the map as drawn, and what 400 tags do."""
    growth = lobstergis.fit_map()
    columns = ["rmse", "weighted_rmse", "coverage", "printed_coverage"]
    print(growth.validation.set_index(["model", "scheme"])[columns].round(4).to_string())
    print(f"One sex left out: {one_sex_left_out(growth):.4f}")
    sites = growth.sites
    drawn = growth.predict(sites[["latitude", "longitude"]])
    shown = sites.assign(temperature=drawn["temperature"])
    as_drawn = lobstergis.validate(sites, [growth.model], places=shown).set_index("scheme")
    print(f"At the grid's depth at the harbours, by the curve:\n{as_drawn[columns].round(4)}")
    zones = growth.areas(growth.fit.zones[["site", "geometry"]], area_label="site").set_index(
        "area"
    )
    for name, table in {"harbour's cell": drawn, "zone's mean": zones.loc[sites["site"]]}.items():
        by = "_habitat" if "habitat_km2" in table else ""
        k = np.where(sites["sex"] == "male", table[f"k_male{by}"], table[f"k_female{by}"])
        found = errors(sites.assign(predicted=k, predicted_lower=np.nan, predicted_upper=np.nan))
        print(f"The {name}, all sites fitted:\n{found.drop(columns='inside').round(4)}")
    for place in [(46.2, -64.2), (47.0, -64.2), (44.5, -63.5), (45.05, -66.7)]:
        print(place, pd.Series(with_400_tags(growth, *place)).round(3).to_dict())


def inshore_check(run: str, reference: str = "") -> None:
    """What a default run gives inshore: k at the tagging sites, and the habitat index."""
    default = lobstergis.Run(run)
    rows = at_the_sites(lobstergis.fit_map(site_effects="none"))
    left_out = default.validation.query("model in ('mixed', 'latitude', 'mean')")
    lowest = rows.drop_duplicates("site").nsmallest(4, "habitat")[["site", "habitat"]]
    for table in (errors(rows), left_out.dropna(axis=1), lowest, in_empty_seas(default)):
        print(table.round(4).to_string(), end="\n\n")
    if reference:
        print(f"AUC on the sentinel tows: {sentinel_auc(default, Path(reference)):.3f}")
