"""Write the example tags and sites. No animal in them is real, and neither are the sites' k.

Lobsters here grow as real ones do, in steps: at most one moult each summer, which larger animals
skip more often. A moult adds a year of von Bertalanffy growth with Linf 326 mm and the animal's
own k, about the site's. A few rows are then spoiled, to show how such rows are reported.
"""

from pathlib import Path

import numpy as np
import pandas as pd

LINF = 326

# Latitude, longitude, the males' k, and recaptures of each sex. Females have 0.85 of that k.
SITES = {
    "Sim Buzzards Bay": (41.50, -70.90, 0.072, 35),
    "Sim Cape Cod Bay": (41.92, -70.40, 0.063, 60),
    "Sim Casco Bay": (43.65, -70.05, 0.058, 45),
    "Sim Lobster Bay": (43.60, -66.00, 0.055, 50),
    "Sim Grand Manan": (44.65, -66.65, 0.060, 70),
    "Sim Eastern Shore": (44.65, -62.70, 0.047, 40),
    "Sim St Georges Bay": (45.85, -61.70, 0.046, 55),
    "Sim Malpeque": (46.65, -63.65, 0.043, 60),
    "Sim Placentia Bay": (47.50, -54.20, 0.038, 30),
    "Sim Baie des Chaleurs": (47.90, -65.30, 0.040, 50),
    "Sim Notre Dame Bay": (49.60, -55.20, 0.033, 45),
    "Sim St John Bay": (50.80, -57.35, 0.031, 7),
}
# The tutorial's: the same, and the depth in metres.
STRAIT = {
    "Sim North Cape": (46.90, -64.35, 0.040, 40, 18),
    "Sim Richibucto": (46.72, -64.70, 0.043, 45, 12),
    "Sim West Point": (46.58, -64.42, 0.047, 30, 15),
    "Sim Shediac": (46.30, -64.42, 0.060, 50, 10),
    "Sim Cape Tormentine": (46.20, -63.85, 0.064, 35, 12),
}


def recaptures(k: float, n: int, random: np.random.Generator) -> pd.DataFrame:
    """Animals released in spring and caught again in the same or one of the next two springs."""
    first = random.uniform(62, 105, n)
    start = pd.Timestamp("2021-05-01") + pd.to_timedelta(random.integers(0, 50, n), "D")
    summers = random.choice([0, 1, 2], n, p=[0.08, 0.77, 0.15])
    days = np.where(summers, 365 * summers + random.integers(-25, 26, n), random.integers(1, 30, n))
    own_k = random.gamma(36, k / 36, n)
    length = first.copy()
    for summer in (1, 2):
        moults = (summers >= summer) & (random.random(n) > (length - 60) / 400)
        length += moults * (LINF - length) * -np.expm1(-own_k)
    return pd.DataFrame(
        {
            "release_date": start,
            "release_length": np.round(first + random.normal(0, 0.6, n)).astype(int),
            "recapture_date": start + pd.to_timedelta(days, "D"),
            "recapture_length": np.round(length + random.normal(0, 0.6, n)).astype(int),
        }
    )


def tagged(sites: dict, seed: int = 2012) -> pd.DataFrame:
    random = np.random.default_rng(seed)
    groups = []
    for site, (latitude, longitude, k, n, *depth) in sites.items():
        for sex, share in {"M": 1, "F": 0.85}.items():
            labels = {"site": site, "latitude": latitude, "longitude": longitude}
            labels |= {"depth": depth[0], "sex": sex} if depth else {"sex": sex}
            groups.append(pd.DataFrame(labels, range(n)).join(recaptures(k * share, n, random)))
    tags = pd.concat(groups, ignore_index=True)
    tags.insert(0, "tag", [f"SIM{number:04d}" for number in range(1, len(tags) + 1)])
    return tags.assign(origin="simulated")


def simulate() -> pd.DataFrame:
    """The range-wide example table."""
    tags = tagged(SITES)
    tags.loc[20, "recapture_length"] = -9999
    tags.loc[150, "recapture_date"] = pd.Timestamp("2020-06-01")
    tags.loc[300, "recapture_length"] *= 10
    tags.loc[450, "sex"] = "U"
    return tags


def site_table(seed: int = 2012) -> pd.DataFrame:
    """What tagging studies at three of the sites might have reported."""
    random = np.random.default_rng(seed)
    depths = {"Sim Casco Bay": 15, "Sim Lobster Bay": 25, "Sim Grand Manan": 40}
    rows = []
    for site, depth in depths.items():
        latitude, longitude, k, n = SITES[site]
        for sex, share in {"M": 1, "F": 0.85}.items():
            found = round(k * share * random.lognormal(0, 0.05), 4)
            rows.append((site, latitude, longitude, depth, sex, found, n))
    columns = ["site", "latitude", "longitude", "tagging_depth", "sex", "k", "n"]
    table = pd.DataFrame(rows, columns=columns)
    return table.assign(method="fixed-linf", linf=LINF, origin="simulated")


if __name__ == "__main__":
    tables = {"tags": simulate(), "strait_tags": tagged(STRAIT), "sites": site_table()}
    for name, table in tables.items():
        path = Path(__file__).with_name(f"example_{name}_simulated.csv")
        table.to_csv(path, index=False, lineterminator="\n")
