"""The mapped model beside its rivals, each fitted when it is first asked for."""

from collections.abc import Collection, Iterable

import numpy as np
import pandas as pd

from lobstergis.errors import InputError, warn
from lobstergis.models.fit import fit_table, specify
from lobstergis.models.model import GrowthModel
from lobstergis.models.validation import scores
from lobstergis.spatial.seabed import SEASONAL, VARIABLES
from lobstergis.study.settings import Settings

_ALWAYS_FITTED = ("mean", "latitude", "latitude_unweighted", "full", "environment", "mixed")


def rivals(settings: Settings, sites: pd.DataFrame, classes: Collection[str]) -> list[str]:
    names = list(_ALWAYS_FITTED)
    if "k_se" in sites and sites["k_se"].notna().all():
        names.insert(3, "latitude_inverse_variance")
    names += [f"mixed: sex + {name}" for name in SEASONAL if name in sites]
    own = [f"C({name})" if name in classes else name for name in settings.covariate]
    names += [f"mixed: sex + temperature + {term}" for term in own]
    lacking = {name for name in VARIABLES if not getattr(settings, name)}
    return [name for name in names if lacking.isdisjoint(specify(name).formula.covariates)]


class Comparison:
    """`places` and `covariance` are those of `scores`. Only the mapped model has the latter."""

    def __init__(
        self,
        model: GrowthModel,
        sites: pd.DataFrame,
        places: pd.DataFrame,
        covariance: np.ndarray | None,
    ) -> None:
        self.model, self.sites, self.places = model, sites, places
        self._models = {model.name: model}
        self._scores = {model.name: scores(sites, model, places, covariance)}

    def coefficients(self, names: Iterable[str]) -> pd.DataFrame:
        tables = [model.coefficients() for model in self._fitted(names)]
        return pd.concat([table for table in tables if len(table)] or tables, ignore_index=True)

    def validation(self, names: Iterable[str]) -> pd.DataFrame:
        rows = []
        for model in self._fitted(names):
            if model.name not in self._scores:
                self._scores[model.name] = scores(self.sites, model, self.places)
            rows += self._scores[model.name]
        return pd.DataFrame(rows)

    def _fitted(self, names: Iterable[str]) -> list[GrowthModel]:
        models, failures = [], {}
        for name in dict.fromkeys([self.model.name, *names]):
            try:
                if name not in self._models:
                    self._models[name] = fit_table(specify(name), self.sites, rival=True)
                models.append(self._models[name])
            except InputError as error:
                failures[name] = str(error)
        if failures and not self.model.specification.loan:
            cause = next(iter(failures.values()))
            warn(f"Left out of the comparison: {', '.join(failures)}. {cause}")
        return models
