"""Grow a year's settlers until they reach the legal size.

On the curve, every animal draws a new k each year. By moults, only juveniles do, and the rest
follow the local schedule. A cohort is held as lengths and the share of the settlers at each: its
exact distribution on a fine grid, or one entry per simulated animal.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd
from scipy.special import ndtr

from lobstergis.fishery.legal_size import share_below
from lobstergis.growth.age import AGE_MODELS, JUVENILE_LENGTH
from lobstergis.growth.curve import VonBertalanffy, weight_at_length
from lobstergis.growth.maturity import Maturity
from lobstergis.growth.transitions import local_schedule, pace_of, transition_matrix
from lobstergis.species import K_SD, LEGAL_SIZE, LINF, SEXES

_OLDEST = 100
_NEGLIGIBLE = 1e-7
_CELLS_PER_SD = 5
_CELL_MM = 0.5
_LONGEST_STEP_MM = 50

Schedule = float | Mapping[int, float]
"""One value for every year, or values that each hold from their year until the next one's."""


@dataclass(frozen=True)
class CohortModel:
    """How settlers grow and when the fishery may take them."""

    k: Mapping[str, float]
    k_sd: float = K_SD
    linf: float | Mapping[str, float] = LINF
    """One for both sexes, or one for each."""
    legal_size: Schedule = LEGAL_SIZE
    egg_bearing: Schedule = 0.0
    same_year: bool = False
    """Whether a lobster is landed in the year that it grows to legal size, not the year after."""
    simulate: int | None = None
    """Animals to simulate per cohort and sex; None computes the distribution directly."""
    seed: int = 0
    maturity: float | None = None
    """With the females' size at maturity, both sexes grow by moults, at the males' pace."""

    def linf_of(self, sex: str) -> float:
        return self.linf[sex] if isinstance(self.linf, Mapping) else self.linf


def k_at_latitude(latitude: float) -> dict[str, float]:
    """k by sex from the regressions of Raper (2012), weighted by the number of recaptures.

    >>> {sex: round(k, 3) for sex, k in k_at_latitude(45.06).items()}
    {'male': 0.053, 'female': 0.044}
    """
    return {"male": 0.283 - 0.0051 * latitude, "female": 0.224 - 0.0040 * latitude}


def in_force(schedule: Schedule, years: np.ndarray) -> np.ndarray:
    """A schedule's value in each year; its first value also stands for earlier years."""
    if not isinstance(schedule, Mapping):
        return np.full(len(years), float(schedule))
    starts, values = zip(*sorted(schedule.items()), strict=True)
    return np.array(values)[np.maximum(np.searchsorted(starts, years, side="right") - 1, 0)]


def recruits(cohorts: pd.DataFrame, model: CohortModel) -> pd.DataFrame:
    """When each cohort enters the fishery, per settler.

    `cohorts` has year, length and season_left. The result has a row per cohort, sex and age, with
    the year of landing, the `share` of all the cohort's settlers and their `mass` in grams. The
    season of settlement is age 1.
    """
    parts = []
    for cohort, length, season_left in cohorts[["year", "length", "season_left"]].itertuples(False):
        ages = np.arange(1, _OLDEST + 1)
        years = cohort + ages - model.same_year
        sizes = tuple(in_force(model.legal_size, years))
        for number, sex in enumerate(SEXES):
            # A stream per cohort and sex keeps its draws the same whatever else is in the table.
            seed = (model.seed, cohort, number) if model.simulate and not model.maturity else None
            pacer = "male" if model.maturity else sex
            growth = _Growth(
                model.k[pacer],
                model.k_sd,
                model.linf_of(pacer),
                model.simulate,
                seed,
                model.maturity,
            )
            enter = _enter_by_moults if model.maturity else _enter
            entering = enter(growth, sex, length, season_left, sizes) / len(SEXES)
            if sex == "female":
                held = entering * in_force(model.egg_bearing, years)
                entering = entering - held + np.pad(held, [(0, 0), (1, 0)])[:, :-1]
            share, mass = entering
            labels = np.full(_OLDEST, cohort), np.full(_OLDEST, number)
            parts.append(np.column_stack([*labels, ages, years, share, mass])[share > 0])
    table = pd.DataFrame(
        np.vstack(parts), columns=["cohort", "sex", "age", "year", "share", "mass"]
    )
    table = table.astype(dict.fromkeys(["cohort", "sex", "age", "year"], int))
    return table.assign(sex=np.array(SEXES)[table["sex"]])


@dataclass(frozen=True)
class _Growth:
    k: float
    k_sd: float
    linf: float
    animals: int | None
    seed: tuple[int, ...] | None
    maturity: float | None


_Cohort = tuple[np.ndarray, np.ndarray]
_Step = Callable[[np.ndarray, np.ndarray, float], _Cohort]


@lru_cache(maxsize=2048)
def _enter(
    growth: _Growth, sex: str, length: float, season_left: float, sizes: tuple[float, ...]
) -> np.ndarray:
    """The share and the mass that reach `sizes[age - 1]` at each age, as two rows."""
    first_k, shares, step = (_sampled if growth.animals or not growth.k_sd else _exact)(growth)
    lengths = length + season_left * (VonBertalanffy(first_k, growth.linf).grow(length, 1) - length)
    entering = np.zeros((2, len(sizes)))
    for season, size in enumerate(sizes):
        if season:
            lengths, shares = step(lengths, shares, size)
        legal = lengths >= size
        mass = shares[legal] @ weight_at_length(lengths[legal], sex)
        entering[:, season] = shares[legal].sum(), mass
        left = ~legal & (shares > _NEGLIGIBLE / len(shares))
        if not left.any():
            break
        lengths, shares = lengths[left], shares[left]
    return entering


@lru_cache(maxsize=2048)
def _enter_by_moults(
    growth: _Growth, sex: str, length: float, season_left: float, sizes: tuple[float, ...]
) -> np.ndarray:
    """The same, by the schedule that gives a map's ages."""
    edges, matrix = _yearly_matrix(growth, sex, max(sizes))
    shares = _as_juveniles(growth, np.array([length]), season_left, edges)[0]
    weight = weight_at_length(edges + _CELL_MM / 2, sex)
    entering = np.zeros((2, len(sizes)))
    for season, size in enumerate(sizes):
        left = shares * share_below(edges, size)
        entering[:, season] = (shares - left).sum(), (shares - left) @ weight
        if left.sum() < _NEGLIGIBLE:
            break
        shares = left @ matrix
    return entering


@lru_cache(maxsize=8)
def _yearly_matrix(growth: _Growth, sex: str, size: float) -> tuple[np.ndarray, np.ndarray]:
    edges = np.arange(0, size + _LONGEST_STEP_MM, _CELL_MM)
    maturity = Maturity(growth.maturity) if growth.maturity and sex == "female" else None
    schedule = local_schedule(pace_of(growth.k, growth.linf), maturity)
    matrix = transition_matrix(schedule, edges)
    # A year counts as a juvenile's if most of it is spent below that length.
    young = edges + schedule.yearly_growth(JUVENILE_LENGTH) / 2 < JUVENILE_LENGTH
    matrix[young] = _as_juveniles(growth, edges[young] + _CELL_MM / 2, 1, edges)
    return edges, matrix


def _as_juveniles(
    growth: _Growth, lengths: np.ndarray, seasons: float, edges: np.ndarray
) -> np.ndarray:
    """The share of each length (rows) that is in each cell after this much of a season."""
    stretch, room = AGE_MODELS["moults"].stretch, seasons * (growth.linf - lengths)
    means = lengths - room * np.expm1(-growth.k / stretch)
    sd = np.maximum(room * growth.k_sd / stretch, _CELL_MM / 2)
    return np.diff(ndtr((edges[1:] - means[:, None]) / sd[:, None]), prepend=0, append=1)


def _sampled(growth: _Growth) -> tuple[np.ndarray, np.ndarray, _Step]:
    """The first season's k, the shares and the yearly step, for simulated animals."""
    random = np.random.default_rng(growth.seed or 0)
    animals = growth.animals or 1

    def step(lengths: np.ndarray, shares: np.ndarray, _: float) -> _Cohort:
        k = random.normal(growth.k, growth.k_sd, len(lengths))
        return VonBertalanffy(k, growth.linf).grow(lengths, 1), shares

    return random.normal(growth.k, growth.k_sd, animals), np.full(animals, 1 / animals), step


def _exact(growth: _Growth) -> tuple[np.ndarray, np.ndarray, _Step]:
    """The same for the distribution itself.

    On the scale -ln(linf - length) a year's growth just adds k, so a step is a normal convolution.
    The legal size is a cell edge, which makes the share that crosses it exact.
    """
    cell = growth.k_sd / _CELLS_PER_SD
    # Moving a cell's animals to its centre adds cell² / 12 to the variance (Sheppard).
    sd = np.sqrt(growth.k_sd**2 - cell**2 / 12)

    def step(lengths: np.ndarray, shares: np.ndarray, size: float) -> _Cohort:
        gap = growth.linf - size
        means = np.log(gap / (growth.linf - lengths)) + growth.k
        first, last = (means.min() - 6 * sd) // cell, (means.max() + 6 * sd) // cell
        edges = cell * np.arange(first, last + 2)
        below = ndtr((edges[:, None] - means) / sd) @ shares
        return growth.linf - gap * np.exp(-(edges[:-1] + cell / 2)), np.diff(below)

    edges = np.linspace(-6, 6, 121)
    return growth.k + growth.k_sd * (edges[:-1] + edges[1:]) / 2, np.diff(ndtr(edges)), step
