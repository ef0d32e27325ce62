"""A borrowed slope, on simulated seas whose true slope is as unsure as the loan says.

python -m tests.models.test_borrowed
"""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from lobstergis import LobsterGISWarning, fit_model
from lobstergis.models.estimation import Loan
from lobstergis.models.fit import specify
from tests.models import local_seas
from tests.models.simulation import INTERCEPT, RESIDUAL_SD, SITE_SD, SLOPE

LOAN = Loan(SLOPE, 0.015, 51, SITE_SD**2, RESIDUAL_SD**2, 50)


def coverage(count, seas):
    """Sites along 60 km of one bay. Far places are 300 km off, and up to 5 degrees unlike it."""
    random, spec, held = np.random.default_rng(0), replace(specify("mixed"), loan=LOAN), []
    for _ in range(seas):
        x = np.r_[random.uniform(0, 60, count + 10), 360 + 200 * np.arange(10)]
        warmth = np.r_[random.normal(6, 0.3, count + 10), random.uniform(1, 11, 10)]
        places = pd.DataFrame({"x": x, "y": 0.0, "temperature": warmth, "n": 50})
        own = local_seas.effects(random, places[["x", "y"]], 0.9, 20)
        places["log_k"] = INTERCEPT + random.normal(SLOPE, LOAN.se) * warmth + own
        k = local_seas.mapped(local_seas.measured(random, places[:count]), places[count:], spec)
        held.append(np.exp(places["log_k"][count:]).between(k["lower"], k["upper"]))
    return dict(zip(("bay", "far"), np.reshape(held, (-1, 2, 10)).mean(axis=(0, 2)), strict=True))


@pytest.mark.parametrize("count", [1, 5])
def test_the_intervals_hold_in_the_bay_and_far_from_it(count):
    assert list(coverage(count, 80).values()) == pytest.approx([0.95, 0.95], abs=0.035)


def test_a_few_sites_on_a_line_by_luck_do_not_determine_a_slope():
    warmth = np.linspace(5, 7.5, 5)
    sites = pd.DataFrame({"site": list("abcde"), "sex": "male", "temperature": warmth})
    sites["k"] = 0.005 * np.exp(0.4 * warmth + [0, 0.01, -0.02, 0.01, 0])
    with pytest.warns(LobsterGISWarning) as heard:
        fit_model(sites)
    assert "5 sites are too few or too alike" in str(heard[-1].message)


if __name__ == "__main__":
    print(pd.DataFrame({count: coverage(count, 400) for count in (1, 2, 5, 12)}).round(3))
