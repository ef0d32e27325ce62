"""From a survey to a correction: tune the covariance, validate at left-out places, and fit."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import scipy
from scipy.linalg import cholesky, solve_triangular

from lobstergis.spatial.atlas import YEAR
from lobstergis.spatial.correction.covariance import VARIANCES, Covariance, height
from lobstergis.spatial.correction.field import LEVELS, Correction
from lobstergis.spatial.correction.survey import REACH_KM, Survey
from lobstergis.spatial.neighbours import ZIGZAG
from lobstergis.spatial.plane import Plane

FOLDS = 5
MOST_MONTHS_APART = 3
"""A measurement has no say in a month that is further from its own."""
_FOLD_KM = 30
_PATCH_KM, _PATCH_BINS = 150, 200
_PRIOR_SD = 1.5
"""Of the logarithm of a tuned parameter, about its start: a few loggers cannot settle it."""
_FREEZING = -1.8
# A measurement's say is whole up to the first figure, and gone at the second.
_FADE_KM = (80, REACH_KM)
_FADE_DEEPER = (0.3, 1.0)
_FADE_SHALLOWER = (0, 1.4)
_SAY_BY_MONTHS_APART = np.array([1, 0.7, 0.3, 0.1, 0, 0, 0, 0, 0, 0.1, 0.3, 0.7])
_SAY = _SAY_BY_MONTHS_APART[np.subtract.outer(YEAR, YEAR)]


def tune(
    survey: Survey,
    usable: np.ndarray | None = None,
    *,
    free: Sequence[str] = (*VARIANCES, "regional_km"),
    patches: int = 12,
) -> Covariance:
    """The most probable values of the `free` parameters, given patches of the `usable` bins."""
    chosen = _patches(survey, usable, patches)
    if not chosen:
        return Covariance()
    typical = np.mean(survey.residual[np.concatenate(chosen)] ** 2)
    start = Covariance().scaled(float(np.clip(typical / 5, 1e-4, 1)))

    def moved(steps: np.ndarray) -> Covariance:
        factors = dict(zip(free, np.exp(steps).tolist(), strict=True))
        return replace(start, **{name: getattr(start, name) * factors[name] for name in free})

    def cost(steps: np.ndarray) -> float:
        covariance, total = moved(steps), np.sum((steps / _PRIOR_SD) ** 2) / 2
        for bins in chosen:
            factor = _factor(survey, covariance, bins)
            white = _whiten(factor, survey.residual[bins])
            total += white @ white / 2 + np.log(np.diag(factor)).sum()
        return total / len(chosen)

    found = scipy.optimize.minimize(
        cost, np.zeros(len(free)), method="L-BFGS-B", bounds=[(-6, 6)] * len(free),
        options={"eps": 1e-5, "ftol": 1e-5, "maxiter": 30},
    )  # fmt: skip
    return moved(found.x)


def validate(survey: Survey, tuned: Callable[[np.ndarray], Covariance]) -> pd.DataFrame:
    """Each bin's `offset` and `precision`, had its place never been visited.

    Stations repeat from year to year, so whole places are left out, with a margin around them.
    `tuned` gives the covariance from the bins that remain.
    """
    fold = folds_by_place(survey.xy)[survey.bins["knot"]]
    found = np.zeros((len(fold), 2))
    for one in np.unique(fold):
        covariance = tuned(fold != one)
        for knot in np.unique(survey.bins["knot"][fold == one]):
            own, km = survey.bins["knot"] == knot, survey.km_from(knot)
            km[(fold == one) | (km < 1.5 * survey.spacing)] = np.inf
            targets = survey.bins[own]
            offset, explained = _krige(survey, covariance, targets, km)
            prior = covariance.between(targets, targets)
            say = _say(survey, targets["height"], km)[np.arange(len(targets)), targets["month"] - 1]
            gained = _gain(np.diag(prior), np.sum(explained**2, axis=0))
            found[own] = np.column_stack([offset, gained]) * say[:, None]
    return pd.DataFrame(found, columns=["offset", "precision"])


def fit(
    survey: Survey, covariance: Covariance, plane: Plane, knots: np.ndarray | None = None
) -> Correction:
    """Simple kriging of the residuals about zero, by level and month, at these knots or all."""
    offsets, precision = (np.zeros((len(survey.xy), len(LEVELS), n), "f4") for n in (12, 13))
    for knot in range(len(survey.xy)) if knots is None else knots:
        km = survey.km_from(knot)
        say = _say(survey, height(LEVELS), km)
        levels = say.any(axis=1)
        if not levels.any():
            continue
        say, shape = say[levels], (levels.sum(), 12)
        depth, month = (axis.ravel() for axis in np.meshgrid(LEVELS[levels], YEAR, indexing="ij"))
        targets = survey.traits(np.full(len(depth), knot), depth, month)
        offset, explained = _krige(survey, covariance, targets, km)
        prior = covariance.between(targets.reshape(shape), targets.reshape(shape))
        offsets[knot, levels] = say * offset.reshape(shape)
        monthly = _gain(prior.diagonal(0, 1, 2), np.sum(explained**2, axis=0).reshape(shape))
        yearly = _gain(
            prior.mean(axis=(1, 2)),
            np.sum(explained.reshape(-1, *shape).mean(axis=2) ** 2, axis=0),
        )
        precision[knot, levels] = np.column_stack([say * monthly, say.mean(axis=1) * yearly])
    if survey.is_temperature:
        offsets = np.fmax(offsets, np.minimum(_FREEZING - survey.atlas, 0), dtype="f4")
    longitude, latitude = plane.lonlat(survey.xy).T
    return Correction(longitude, latitude, survey.spacing, LEVELS, offsets, precision)


def folds_by_place(xy: np.ndarray) -> np.ndarray:
    """Deal squares of the sea into folds at random."""
    square = np.unique(xy // _FOLD_KM, axis=0, return_inverse=True)[1].ravel()
    return np.random.default_rng(0).permutation(square.max() + 1)[square] % FOLDS


def score(residual: np.ndarray, left_out: Callable[[], np.ndarray]) -> dict[str, float | str]:
    """The error of the measurements, without and with the offsets found by leaving them out."""
    return {
        "observations": len(residual),
        "left_out": "places",
        "atlas_rmse": float(np.sqrt(np.mean(residual**2))),
        "corrected_rmse": float(np.sqrt(np.mean((residual - left_out()) ** 2))),
    }


def _patches(survey: Survey, usable: np.ndarray | None, count: int) -> list[np.ndarray]:
    """Groups of nearby bins that share none, and are small enough for an exact likelihood."""
    rng = np.random.default_rng(0)
    patches: list[np.ndarray] = []
    left = np.full(len(survey.bins), True) if usable is None else usable.copy()
    while left.any() and len(patches) < count:
        centre = rng.choice(np.unique(survey.bins["knot"][left]))
        near = np.flatnonzero(left & (survey.km_from(centre) < _PATCH_KM))
        patches.append(rng.permutation(near)[:_PATCH_BINS])
        left[patches[-1]] = False
    return patches


def _factor(
    survey: Survey, covariance: Covariance, bins: np.ndarray, doubt: np.ndarray | float = 0
) -> np.ndarray:
    """The Cholesky factor of the bins' covariance, their variances raised by the share `doubt`."""
    traits = survey.bins[bins]
    matrix, diagonal = covariance.between(traits, traits), np.diag_indices(len(bins))
    matrix[diagonal] += covariance.weather(traits) / survey.years[bins]
    matrix[diagonal] *= 1 + doubt
    return cholesky(matrix.T, lower=True, overwrite_a=True, check_finite=False)


def _whiten(factor: np.ndarray, values: np.ndarray) -> np.ndarray:
    return solve_triangular(factor, values, lower=True, check_finite=False)


def _krige(
    survey: Survey, covariance: Covariance, targets: np.ndarray, km: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """At one knot's targets: the estimates, and the root of the fall in their covariance.

    Covariances stay those of the straight line, which keeps the equations solvable. A bin that is
    reached by a detour is doubted instead, as in the atlas's own kriging.
    """
    bins = survey.neighbours(km)
    traits, (x, y) = survey.bins[bins], survey.xy[targets["knot"][0]]
    detour = km[bins] / ZIGZAG - survey.spacing - np.hypot(traits["x"] - x, traits["y"] - y)
    doubt = np.expm1(np.maximum(detour, 0) / Covariance.regional_km)
    factor = _factor(survey, covariance, bins, doubt)
    explained = _whiten(factor, covariance.between(targets, traits).T)
    estimate = _whiten(factor, survey.residual[bins]) @ explained
    return estimate, explained


def _gain(prior: np.ndarray, fall: np.ndarray) -> np.ndarray:
    return 1 / (prior - fall) - 1 / prior


def _say(survey: Survey, heights: np.ndarray, km: np.ndarray) -> np.ndarray:
    """How much of the estimate to keep, by height and month: none far from all measurements.

    That holds for seasons and depths too. In Canadian waters, summer's errors carried into winter,
    or deep ones carried up through the thermocline, do worse than no correction.
    """
    near = np.flatnonzero(km < REACH_KM)
    deeper = heights[:, None] - survey.bins["height"][near]
    say = _fade(km[near], *_FADE_KM) * _fade(deeper, *_FADE_DEEPER)
    say *= _fade(-deeper, *_FADE_SHALLOWER)
    month = survey.bins["month"][near]
    by_month = np.column_stack([say[:, month == m].max(axis=1, initial=0) for m in YEAR])
    together = 1 - np.prod(1 - by_month[:, None, :] * _SAY, axis=2)
    return np.minimum(together, by_month.max(axis=1, keepdims=True))


def _fade(value: np.ndarray, whole: float, gone: float) -> np.ndarray:
    share = np.clip((gone - value) / (gone - whole), 0, 1)
    return share**2 * (3 - 2 * share)
