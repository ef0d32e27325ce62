"""Places on the made-up ocean whose true k differs from the curve as neighbours' do."""

import numpy as np
import pandas as pd

from tests.models import local_seas
from tests.models.simulation import INTERCEPT, SLOPE
from tests.study.ocean import Ocean

SEA = Ocean()


def on_the_ocean(longitude, latitude, n=np.nan):
    places = pd.DataFrame({"longitude": longitude, "latitude": latitude, "n": n})
    places["tagging_depth"] = SEA.depth(places["longitude"])
    places["temperature"] = SEA.temperature(places["latitude"], places["tagging_depth"])
    return places.assign(x=places["longitude"] * 78.8, y=places["latitude"] * 111.1)


def with_truth(random, places):
    own = local_seas.effects(random, places[["x", "y"]], 0.9, 20)
    return places.assign(log_k=INTERCEPT + SLOPE * places["temperature"] + own)


def tagged():
    """40 sites along the coast, and none offshore."""
    random = np.random.default_rng(4)
    n = random.integers(20, 200, 40)
    return on_the_ocean(random.uniform(10.3, 10.7, 40), np.linspace(42, 48, 40), n)
