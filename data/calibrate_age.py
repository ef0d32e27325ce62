"""Calibrate the juvenile stage on the default map, and print the numbers for growth/age.py.

    python data/calibrate_age.py

Run it again whenever the default k changes. The places were fixed before any result was seen.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from lobstergis import age_at_legal_size, predict
from lobstergis.growth.age import AGE_MODELS, JUVENILE_LENGTH
from lobstergis.growth.maturity import published_lengths
from lobstergis.species import LEGAL_SIZE, LINF

DEPTH = 15
LARVAL_YEARS = 0.125
"""The published ages count from hatching, a month or two before settlement."""
PLACES = {
    "Southern New England": [(41.35, -71.40), (41.50, -70.90), (41.20, -72.20)],
    "Gulf of Maine": [(43.65, -70.05), (43.78, -69.60), (44.45, -67.60)],
    "Northumberland Strait": [(46.60, -64.55), (46.20, -63.70), (45.85, -62.60)],
}
# Huntsberger et al. (2020) for the first two, and Wilder (1953).
AGES = pd.DataFrame(
    [
        ("Southern New England", LEGAL_SIZE, 5.5, True),
        ("Gulf of Maine", LEGAL_SIZE, 7.5, True),
        ("Northumberland Strait", 85, 8.25, True),
        ("Northumberland Strait", 50, 4.25, False),
    ],
    columns=["place", "length", "published", "used"],
)


def stages() -> pd.DataFrame:
    """AGES, with the years as a juvenile, unstretched, and in moults: means of sexes and points."""
    points = [(name, *point, DEPTH) for name, points in PLACES.items() for point in points]
    found = predict(pd.DataFrame(points, columns=["place", "latitude", "longitude", "depth"]))
    rows = AGES.reset_index().merge(found, on="place")
    k, length = rows["k_male"].to_numpy(), rows["length"].to_numpy()
    maturity = published_lengths(rows["longitude"], rows["latitude"])
    model = replace(AGE_MODELS["moults"], stretch=0)
    rows["moults"] = (model.age(k, length, LINF) + model.age(k, length, LINF, maturity)) / 2
    rows["juvenile"] = age_at_legal_size(k, np.minimum(length, JUVENILE_LENGTH))
    return AGES.join(rows.groupby("index")[["k_male", "juvenile", "moults"]].mean())


if __name__ == "__main__":
    ages = stages()
    exact = (ages["published"] - LARVAL_YEARS - ages["moults"]) / ages["juvenile"]
    logs = np.log(exact[ages["used"]])
    margin = stdtrit(len(logs) - 1, 0.975) * logs.sem()
    stretch, lower, upper = np.exp(logs.mean() + margin * np.array([0, -1, 1]))
    print(f"stretch {stretch:.2f}, with 95% limits {lower:.2f} and {upper:.2f}")

    without = np.exp((logs.sum() - logs) / (len(logs) - 1)).reindex(ages.index, fill_value=stretch)
    for name, own in {"age": stretch, "left_out": without}.items():
        ages[name] = ages["moults"] + own * ages["juvenile"]
        ages[f"{name}_error"] = ages[name] + LARVAL_YEARS - ages["published"]
    print("Ages count from settlement, and errors from hatching.")
    print(ages.assign(stretch=exact).round(3).to_string(index=False))
