"""Simulated tagging sites whose true growth rates are known."""

import numpy as np
import pandas as pd

INTERCEPT, MALE, SLOPE, SITE_SD, RESIDUAL_SD = -3.6, 0.2, 0.07, 0.2, 0.8


def simulate(seed, count=50, *, sexes=("male", "female"), sex_sd=0):
    """log k is linear in sex and temperature; depth and salinity have no effect."""
    random = np.random.default_rng(seed)
    places = pd.DataFrame(
        {
            "site": [f"site {number}" for number in range(count)],
            "latitude": random.uniform(41, 51, count),
            "longitude": random.uniform(-70, -53, count),
            "temperature": random.uniform(0, 10, count),
            "depth": random.uniform(10, 160, count),
            "salinity": random.normal(31, 1, count),
            "effect": random.normal(0, SITE_SD, count),
        }
    )
    sites = places.merge(pd.DataFrame({"sex": sexes}), how="cross")
    sites["n"] = np.exp(random.uniform(1, 6, len(sites))).round()
    if sex_sd:
        sites["effect"] += random.normal(0, sex_sd, len(sites))
    sites["true_k"] = np.exp(
        INTERCEPT + MALE * (sites["sex"] == "male") + SLOPE * sites["temperature"] + sites["effect"]
    )
    sites["k"] = sites["true_k"] * np.exp(random.normal(0, RESIDUAL_SD / np.sqrt(sites["n"])))
    return sites


def with_standard_errors(sites):
    return sites.assign(k_se=sites["k"] * RESIDUAL_SD / np.sqrt(sites["n"]))
