"""The figures printed in Raper (2012), chapters 3 and 4, to show beside ours.

The keys match the rows of our own tables. p values are text, as some were printed as limits.
"""

SOURCE = "Raper (2012)"

# (weights, sex): k = intercept + slope * latitude
LATITUDE_REGRESSIONS: dict[tuple[str, str], dict[str, float]] = {
    ("none", "male"): {"intercept": 0.213, "slope": -0.0036, "r2": 0.26},
    ("none", "female"): {"intercept": 0.165, "slope": -0.0027, "r2": 0.20},
    ("n", "male"): {"intercept": 0.283, "slope": -0.0051, "r2": 0.45},
    ("n", "female"): {"intercept": 0.224, "slope": -0.0040, "r2": 0.54},
    ("inverse_variance", "male"): {"intercept": 0.177, "slope": -0.0031, "r2": 0.21},
    ("inverse_variance", "female"): {"intercept": 0.195, "slope": -0.0035, "r2": 0.41},
}

# Table 11. (first, second)
CORRELATIONS: dict[tuple[str, str], dict[str, float | str]] = {
    ("latitude", "depth"): {"r": 0.51, "p_value": "0.002"},
    ("latitude", "temperature"): {"r": -0.87, "p_value": "< 0.0001"},
    ("latitude", "salinity"): {"r": 0.13, "p_value": "0.38"},
    ("depth", "temperature"): {"r": -0.63, "p_value": "< 0.0001"},
    ("depth", "salinity"): {"r": 0.56, "p_value": "0.002"},
    ("temperature", "salinity"): {"r": 0.12, "p_value": "0.42"},
}

# (model, sex, term). No other term of model 2, and none of model 1, was significant or printed.
COEFFICIENTS: dict[tuple[str, str, str], dict[str, float | str]] = {
    ("environment", "male", "temperature"): {"estimate": 0.0036, "f": 6.05, "p_value": "0.018"},
    ("environment", "female", "temperature"): {
        "estimate": 0.0023,
        "f": 14.71,
        "p_value": "< 0.001",
    },
}

# Table 10. Depth layer in m: the number of sites that took their values from it.
SITES_PER_LAYER = {0: 1, 10: 10, 20: 10, 30: 12, 50: 4, 75: 5, 100: 6, 150: 4}
