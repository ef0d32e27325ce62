"""The means of areas and their intervals, on simulated seas whose every cell's k is known."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist

from lobstergis.models.area_means import mean_and_interval, shared_share, summands
from lobstergis.models.fit import fit_table, specify
from lobstergis.models.sites import positions_km

SEAS, SITES, CELL_KM = 150, 60, 25
ACROSS, ALONG = (index.ravel() for index in np.indices((4, 100)))
CELLS = pd.DataFrame({"longitude": ALONG * CELL_KM / 111.2, "latitude": ACROSS * CELL_KM / 111.2})
AREAS = {"one place": (ALONG == 50) & (ACROSS == 1), "100 km": (ALONG >= 48) & (ALONG < 52)}


@cache
def simulate(shared, sd=0.2):
    """Places differ from the curve by `sd` in log k, a share of it over about 150 km."""
    random, xyz = np.random.default_rng(0), positions_km(CELLS)
    alike = shared * np.exp(-((cdist(xyz, xyz) / 150) ** 2))
    root = np.linalg.cholesky(alike + (1 - shared) * np.eye(len(CELLS)))
    rows = []
    for _ in range(SEAS):
        cells = CELLS.assign(temperature=random.uniform(2, 10, len(CELLS)))
        k = np.exp(-3.6 + 0.08 * cells["temperature"] + sd * root @ random.normal(size=len(cells)))
        sites = cells.assign(k=k).sample(SITES, random_state=random).reset_index(names="site")
        sites = sites.assign(sex="male", k=sites["k"] * random.lognormal(0, 0.05, SITES))
        sites["k_se"] = 0.05 * sites["k"]
        model = fit_table(specify("mixed"), sites, rival=True)
        share = shared_share(sites.assign(fitted=model.predict(sites, "male")["k"]), model)
        terms = summands(model, cells, "male")[:, 0] * CELL_KM**2
        for name, area in AREAS.items():
            for taken, value in {"estimated": share, "none": 0, "all": 1}.items():
                sums = terms[area].sum(axis=0)[None]
                left = value + (1 - value) / area.sum()
                found = mean_and_interval(model, sums, "male", left, model.covariance("male"))
                rows.append((name, taken, share, k[area].mean(), *found[:, 0]))
    table = pd.DataFrame(rows, columns=["area", "taken", "share", "truth", "mean", "low", "high"])
    table["held"] = table["truth"].between(table["low"], table["high"])
    table["width"] = np.log(table["high"] / table["low"])
    return table.groupby(["area", "taken"]).mean()


@pytest.mark.parametrize("shared", [0, 0.7])
@pytest.mark.parametrize("area", AREAS)
def test_the_interval_holds_the_true_mean(shared, area):
    assert 0.89 <= simulate(shared)["held"][area, "estimated"] <= 0.995


def test_a_wrong_shared_share_would_be_seen():
    assert simulate(0.7)["held"]["100 km", "none"] < 0.75
    widths = simulate(0)["width"]["100 km"]
    assert widths["estimated"] < 0.55 * widths["all"]


def test_the_mean_is_not_a_mean_of_medians():
    """That would be 2% low."""
    found = simulate(0).loc["100 km", "estimated"]
    assert found["mean"] / found["truth"] == pytest.approx(1, abs=0.01)
