"""Local effects, against simulated seas and against kriging written out in full."""

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist

from lobstergis.models.fit import fit_model
from lobstergis.models.local import RANGE_KM, fit_local
from lobstergis.models.sites import site_columns
from lobstergis.models.validation import scores
from lobstergis.spatial.reach import closeness_at, mean_closeness
from tests.models import local_seas
from tests.models.simulation import INTERCEPT, SLOPE


@pytest.mark.parametrize("truth", [(1, 25), (0.9, 20)])
def test_intervals_hold_near_sites_and_far_from_them(truth):
    found = local_seas.coverage(*truth, 60)
    assert found["held"].between(0.92, 0.98).all()
    assert found["width"]["near"] < 0.75 * found["width"]["far"]


def coast(share, count=30):
    random = np.random.default_rng(2)
    x = random.uniform(0, 300, count)
    places = pd.DataFrame({"x": x, "y": 0.0, "temperature": random.uniform(2, 10, count), "n": 150})
    own = local_seas.effects(random, places[["x", "y"]], share, 20)
    places["log_k"] = INTERCEPT + SLOPE * places["temperature"] + own
    sites = local_seas.measured(random, places.assign(latitude=0.0, longitude=x / 111.2))
    xy, model = places[["x", "y"]].to_numpy(), fit_model(sites)
    columns, closeness = site_columns(sites, ["temperature"]), closeness_at(cdist(xy, xy), RANGE_KM)
    return sites, model, *fit_local(model, columns, sites["site"].to_numpy(), xy, closeness)


def test_sites_that_are_unlike_their_neighbours_lower_the_share():
    assert coast(0.9)[2].share == 0.9
    assert coast(0)[2].share <= 0.3


def test_validation_by_one_inverse_is_kriging_from_the_other_sites():
    sites, model, _, rows = coast(0.9)
    errors = []
    for _, own in sites.groupby("site"):
        rest = sites.drop(own.index)
        refitted = fit_model(rest)
        curve = pd.concat(np.log(refitted.predict(r, s)["k"]) for s, r in sites.groupby("sex"))
        residual = np.log(rest["k"]) - curve[rest.index]
        among, between = rows[np.ix_(rest.index, rest.index)], rows[np.ix_(own.index, rest.index)]
        errors += [
            *np.exp(curve[own.index] + between @ np.linalg.solve(among, residual)) - own["k"]
        ]
    local, plain = (scores(sites, model, None, each)[0]["rmse"] for each in (rows, None))
    assert local == pytest.approx(np.sqrt(np.mean(np.square(errors))), rel=1e-5)
    assert local < plain


def test_the_mean_closeness_of_an_area_is_that_of_all_its_pairs():
    random = np.random.default_rng(0)
    x, y, weights = random.integers(-20, 60, 200), random.integers(5, 15, 200), random.random(200)
    pairs = closeness_at(3 * cdist(np.c_[x, y], np.c_[x, y]), 20)
    expected = weights @ pairs @ weights / weights.sum() ** 2
    assert mean_closeness(x, y, weights, 3, 20) == pytest.approx(expected)
