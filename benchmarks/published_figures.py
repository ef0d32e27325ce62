"""The figures of Raper (2012), chapter 4, as each method and mask gives them.

python benchmarks/published_figures.py [EEZ FILES]
"""

import sys

import pandas as pd

from lobstergis.progress import silent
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


if __name__ == "__main__":
    masks = {"bundled mask": []} | ({"EEZs": sys.argv[1:]} if sys.argv[1:] else {})
    table = {
        (method, mask): figures(eez=files, **options)
        for method, options in METHODS.items()
        for mask, files in masks.items()
    }
    print(pd.DataFrame(table).to_string())
