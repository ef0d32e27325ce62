"""A fitted model as it is applied to places."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from lobstergis.models.applicability import Applicability
from lobstergis.models.local import LocalEffects
from lobstergis.models.model import ALONE, GrowthModel, Nearby
from lobstergis.models.sites import coded
from lobstergis.spatial.change import Change, changed, warmer
from lobstergis.spatial.environment import Columns
from lobstergis.species import linf_in_words
from lobstergis.study.ages import Ages

ENDS = ("", "_lower", "_upper")


@dataclass(frozen=True)
class Predictor:
    """`shared_share` and `place_km2` serve area means: see `models.area_means`.

    The model applies where `applicability` says, no deeper than `deepest_site` in metres, and
    within `temperatures`. `site_sd` is the SD of the sites' own temperatures, which the model's
    scatter already holds. Any that is None, as in older formats, has no effect.
    """

    model: GrowthModel
    linf: Mapping[str, float]
    shared_share: float
    place_km2: float
    applicability: Applicability | None
    deepest_site: float | None = None
    temperatures: tuple[float, float] | None = None
    site_sd: float | None = None
    local: LocalEffects | None = None

    @property
    def linf_in_words(self) -> str:
        return linf_in_words(self.linf)

    @property
    def site_variance(self) -> float:
        return self.model.equation(self.model.sexes[0]).site_variance

    def nearby(self, closeness: csr_array | None) -> Nearby:
        if self.local is None or closeness is None:
            return ALONE
        found = self.local.near(closeness)
        most = self.local.share * self.site_variance
        return found._replace(explained=np.clip(found.explained, 0, most))

    def doubt(self, places: pd.DataFrame, sex: str, nearby: Nearby) -> np.ndarray | float:
        """The SD of the linear predictor from temperatures less sure than the sites' were.

        That error is taken to be common to a neighbourhood, so its sites' effects take up their
        weight of it.
        """
        if self.site_sd is None:
            return 0.0
        excess = np.nan_to_num(places["temperature_sd"].to_numpy(float) ** 2 - self.site_sd**2)
        excess *= (1 - nearby.weight) ** 2
        return self._effect_of(np.sqrt(np.maximum(excess, 0)), places, sex)

    def answer(
        self, places: pd.DataFrame, closeness: csr_array | None, ages: Ages, change: Change | None
    ) -> Columns:
        """k, age at legal size, their bounds and applicability by sex; NaN where there is no k."""
        found: Columns = {}
        places, nearby = coded(places, self.model.specification.labels), self.nearby(closeness)
        after = changed(places, change) if change else None
        doubts = {sex: self.doubt(places, sex, nearby) for sex in self.model.sexes}
        found |= self._growth(places, "", nearby, doubts, ages)
        if after is not None:
            spread = after["warming_sd"].to_numpy()
            unsure = {sex: self._effect_of(spread, after, sex) for sex in doubts}
            both = {sex: np.hypot(doubts[sex], unsure[sex]) for sex in doubts}
            found |= self._growth(after, "_projected", nearby, both, ages)
            for sex in doubts:
                projected = found[f"k_{sex}_projected"]
                limits = self.model.moved(places, after, sex, nearby, unsure[sex])
                limits = np.where(np.isnan(projected), np.nan, limits)
                for end, k in zip(ENDS, [projected, *limits], strict=True):
                    found[f"k_{sex}_change{end}"] = k - found[f"k_{sex}"]
            found["warming"] = after["warming"].to_numpy()
        if self.local:
            found["local_share"] = nearby.explained / self.site_variance
            found["local_effect"] = np.expm1(nearby.effect)
        return found

    def _growth(
        self, places: pd.DataFrame, when: str, nearby: Nearby, doubts: Mapping, ages: Ages
    ) -> Columns:
        rates = {
            sex: self.model.predict(places, sex, nearby=nearby, doubt=doubt).to_numpy().T
            for sex, doubt in doubts.items()
        }
        years = ages.at(rates, places["longitude"].to_numpy(), places["latitude"].to_numpy())
        found: Columns = {}
        for sex, k in rates.items():
            label = sex + when
            found |= {f"k_{label}{end}": rate for end, rate in zip(ENDS, k, strict=True)}
            applies = self._applies(places, sex)
            found[f"applicable_{label}"] = np.where(np.isnan(k[0]), np.nan, applies)
            found |= {f"age_{label}{end}": age for end, age in zip(ENDS, years[sex], strict=True)}
        return found

    def _applies(self, places: pd.DataFrame, sex: str) -> np.ndarray:
        applies = np.full(len(places), True)
        if self.applicability:
            applies &= self.applicability.applicable(places, sex)
        if self.deepest_site is not None:
            applies &= places["depth"].to_numpy() <= self.deepest_site
        if self.temperatures:
            applies &= places["temperature"].between(*self.temperatures).to_numpy()
        return applies

    def _effect_of(self, degrees: np.ndarray, places: pd.DataFrame, sex: str) -> np.ndarray | float:
        """How far so much more warmth would move the linear predictor."""
        if not (degrees > 0).any():
            return 0.0
        equation, columns = self.model.equation(sex), self.model.columns
        after = equation.design.matrix(columns(warmer(places, degrees), sex))
        step = (after - equation.design.matrix(columns(places, sex))) * equation.beta
        return np.abs(np.nan_to_num(step.sum(axis=1)))
