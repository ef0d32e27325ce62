"""What reading each published site in the years of its tagging does to the model."""

from pathlib import Path

import numpy as np
import pandas as pd

import lobstergis
from lobstergis.io.year_effects import year_effects
from lobstergis.spatial.atlas import YEAR
from lobstergis.species import SITE_DEPTH

SITE_YEARS = Path(__file__).parents[2] / "data" / "site_years.csv"
SCOTIAN_SHELF = (-61.0, 44.8)


def warmth(site: pd.Series, longitude: float, latitude: float) -> float:
    """At a place, in those of the site's years that have an effect anywhere."""
    effects = year_effects()
    years = [year for year in effects.years if site["first_year"] <= year <= site["last_year"]]
    place = np.array([[longitude], [latitude], [SITE_DEPTH]])
    return effects.mean_of(years, YEAR).at(*place)[0].item() if years else np.nan


def outcome(sites: pd.DataFrame, shift: pd.Series | float) -> dict[str, float]:
    sites = sites.assign(temperature=sites["temperature"] + shift)
    model = lobstergis.fit_model(sites)
    k = model.predict(pd.DataFrame({"temperature": [7.0, 8.0]}), "male")["k"]
    errors = lobstergis.validate(sites, [model]).set_index("scheme")["weighted_rmse"]
    found = {"sites": sites["site"].nunique(), "mean shift": np.mean(shift)}
    return found | {"slope": np.log(k[1] / k[0]), "male k at 7 C": k[0], **errors}


def tagging_years(run: str) -> None:
    """The model of a default run, with each site read in the years of its tagging."""
    sites = pd.read_csv(Path(run) / "sites.csv").merge(pd.read_csv(SITE_YEARS), how="left")
    own = sites.apply(lambda site: warmth(site, site["longitude"], site["latitude"]), axis=1)
    borrowed = own.fillna(sites.apply(lambda site: warmth(site, *SCOTIAN_SHELF), axis=1))
    known = own.notna()
    rows = {
        "all sites, the usual sea": outcome(sites, 0.0),
        "own years where known, else the usual sea": outcome(sites, own.fillna(0)),
        "own years where known, else the Scotian Shelf's": outcome(
            sites, borrowed.fillna(borrowed.mean())
        ),
        "known sites alone, the usual sea": outcome(sites[known], 0.0),
        "known sites alone, own years": outcome(sites[known], own[known]),
    }
    print(pd.DataFrame(rows).T.round(4).to_string())
    print(known.groupby(sites["region"]).mean().round(2).to_string())
