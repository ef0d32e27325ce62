"""Simulated open seas in which neighbouring places share their difference from the curve.

python -m tests.models.local_seas
"""

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.spatial.distance import cdist

from lobstergis.models.fit import fit_table, specify
from lobstergis.models.local import RANGE_KM, fit_local
from lobstergis.models.sites import site_columns
from lobstergis.spatial.reach import closeness_at
from tests.models.simulation import INTERCEPT, MALE, RESIDUAL_SD, SITE_SD, SLOPE

SITES, ASKED = 53, 20


def effects(random, xy, share, range_km):
    """True differences from the curve at places in km, written apart from the product's."""
    alike = share * np.exp(-cdist(xy, xy) / range_km) + (1 - share + 1e-9) * np.eye(len(xy))
    return SITE_SD * np.linalg.cholesky(alike) @ random.normal(size=len(xy))


def measured(random, places):
    """Both sexes' rows, for places with their `log_k` for females and their `n` of each sex."""
    rows = places.assign(site=range(len(places))).merge(
        pd.DataFrame({"sex": ["female", "male"]}), how="cross"
    )
    noise = random.normal(0, RESIDUAL_SD / np.sqrt(rows["n"]))
    return rows.assign(k=np.exp(rows["log_k"] + MALE * (rows["sex"] == "male") + noise))


def fitted(sites, spec=None):
    """The model, and its local effects by straight line."""
    model = fit_table(spec or specify("mixed"), sites, rival=True)
    xy = sites.drop_duplicates("site")[["x", "y"]].to_numpy()
    columns, among = site_columns(sites, ["temperature"]), closeness_at(cdist(xy, xy), RANGE_KM)
    return model, fit_local(model, columns, sites["site"].to_numpy(), xy, among)[0]


def mapped(sites, places, spec=None):
    """Females' k and its bounds at places."""
    model, local = fitted(sites, spec)
    closeness = closeness_at(cdist(places[["x", "y"]], local.places), RANGE_KM)
    return model.predict(places, "female", nearby=local.near(csr_array(closeness)))


def coverage(share, range_km, seas):
    """Along a coast of 2,000 km: places up to 10 km from a site, and 150 km from any."""
    random, found = np.random.default_rng(0), []
    for _ in range(seas):
        x = random.uniform(0, 2000, SITES)
        x = np.r_[x, x[:ASKED] + random.uniform(-10, 10, ASKED), random.uniform(0, 2000, ASKED)]
        y = np.r_[np.zeros(SITES + ASKED), np.full(ASKED, 150)]
        places = pd.DataFrame(
            {"x": x, "y": y, "temperature": 2 + x / 250 + random.normal(size=len(x))}
        )
        own = effects(random, np.c_[x, y], share, range_km)
        places["log_k"] = INTERCEPT + SLOPE * places["temperature"] + own
        sites = measured(
            random, places[:SITES].assign(n=np.exp(random.uniform(1, 6, SITES)).round())
        )
        k, truth = mapped(sites, places[SITES:]), np.exp(places["log_k"][SITES:])
        found.append(
            k.assign(
                where=np.where(y[SITES:] > 0, "far", "near"),
                held=truth.between(k["lower"], k["upper"]),
                width=np.log(k["upper"] / k["lower"]),
            )
        )
    return pd.concat(found).groupby("where")[["held", "width"]].mean()


if __name__ == "__main__":
    truths = [(1, 25), (0.9, 20), (1, 15), (0.5, 25), (0, 20)]
    print(pd.concat({truth: coverage(*truth, 400) for truth in truths}).unstack().round(3))
