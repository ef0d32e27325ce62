"""Variograms: the model, its empirical counterpart, and the fit of one to the other."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import scipy
from numpy.typing import ArrayLike

from lobstergis.errors import InputError
from lobstergis.spatial.solver import kriging_weights

MODELS = ("spherical", "exponential", "gaussian", "matern")
_MATERN_SHAPES = {0.5: 1, 1.5: 3, 2.5: 4}
# Where each model is within 5% of its sill, in units of its range.
_LEVELS_OFF_AT = {"spherical": 1, "exponential": 3}
FEWEST_POINTS = 6
_MOST_PAIRS = 150_000
_MOST_LEFT_OUT = 400
_CHECK_NEIGHBOURS = 16


@dataclass(frozen=True)
class Variogram:
    """How unlike two places are, by their distance.

    Args:
        model: "spherical", "exponential", "gaussian" or "matern".
        partial_sill: The variance that depends on distance, in the values' unit squared.
        range: The scale parameter as in gstat, in the positions' unit: the exponential model
            reaches 95% of its sill at three times that.
        nugget: The variance at the shortest distances, in the unit of the sill. Default: 0.
        smoothness: 0.5, 1.5 or 2.5, for the Matern model alone. Default: 1.5.

    >>> Variogram("spherical", partial_sill=2, range=100, nugget=0.5)([0, 50, 200]).tolist()
    [0.0, 1.875, 2.5]
    """

    model: str
    partial_sill: float
    range: float
    nugget: float = 0.0
    smoothness: float = 1.5

    def __post_init__(self) -> None:
        if self.model not in MODELS:
            raise InputError(f"There is no variogram model {self.model!r}. Use {_choices()}.")
        if self.smoothness not in _MATERN_SHAPES:
            raise InputError(f"The smoothness is {self.smoothness}. Use 0.5, 1.5 or 2.5.")
        sill = self.partial_sill + self.nugget
        if not (min(self.partial_sill, self.nugget) >= 0 and 0 < sill < np.inf and self.range > 0):
            raise InputError(
                f"{self} is no variogram. Give a positive range, and a partial sill and nugget "
                "that are not negative and not both zero."
            )

    @property
    def parameters(self) -> np.ndarray:
        """Shape (0 to 2 as in MODELS, or Matern's 3 and 4), partial sill, range and nugget."""
        is_matern = self.model == "matern"
        shape = _MATERN_SHAPES[self.smoothness] if is_matern else MODELS.index(self.model)
        return np.array([shape, self.partial_sill, self.range, self.nugget], dtype=float)

    def covariance(self, distance: np.ndarray) -> np.ndarray:
        """Between two different measurements, which do not share the nugget."""
        return self.partial_sill * correlation(self.model, self.smoothness, distance / self.range)

    def __call__(self, distance: ArrayLike) -> np.ndarray:
        """The semivariance at these distances."""
        distance = np.asarray(distance, dtype=float)
        unlike = self.nugget + (self.partial_sill - self.covariance(distance))
        return np.where(distance > 0, unlike, 0.0)


def correlation(model: str, smoothness: float, lag: np.ndarray) -> np.ndarray:
    """At a distance given in units of the range."""
    if model == "spherical":
        lag = np.minimum(lag, 1)
        return 1 - lag * (1.5 - 0.5 * lag**2)
    if model == "gaussian":
        return np.exp(-(lag**2))
    if model == "exponential" or smoothness == 0.5:
        return np.exp(-lag)
    if smoothness == 1.5:
        return (1 + lag) * np.exp(-lag)
    return (1 + lag + lag**2 / 3) * np.exp(-lag)


def _choices() -> str:
    return ", ".join(MODELS[:-1]) + " or " + MODELS[-1]


def distinct_points(xy: ArrayLike, z: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """Check scattered data, and merge coincident points into their mean."""
    places, values = as_places(xy), np.asarray(z, dtype=float)
    if values.shape != (len(places),) or not len(places):
        raise InputError(
            f"There are {len(places)} positions and values of shape {values.shape}. "
            "Give one value for each position, and at least one."
        )
    if not np.isfinite(values).all():
        row = np.flatnonzero(~np.isfinite(values))[0]
        raise InputError(f"The value at index {row} is {values[row]}. Leave that point out.")
    distinct, group = np.unique(places[:, 0] + 1j * places[:, 1], return_inverse=True)
    means = np.bincount(group, values) / np.bincount(group)
    return np.column_stack([distinct.real, distinct.imag]), means


def as_places(xy: ArrayLike) -> np.ndarray:
    """Check an array of (x, y) rows."""
    places = np.require(xy, dtype=float, requirements=["C", "W"])
    if places.ndim != 2 or places.shape[1] != 2:
        raise InputError(f"The positions have shape {places.shape}. Give one (x, y) row a point.")
    if not np.isfinite(places).all():
        row = np.flatnonzero(~np.isfinite(places).all(axis=1))[0]
        raise InputError(f"The position at index {row} is {places[row]}. Leave that point out.")
    return places


class Lags:
    """Pairs of places, binned by distance, to be used for any number of variables."""

    def __init__(self, places: np.ndarray, max_distance: float | None, bins: int = 15) -> None:
        tree = scipy.spatial.KDTree(places)
        if max_distance is None:
            # A third of the extent, as in gstat; more where that would leave too few lags.
            spacing = np.median(tree.query(places, 2)[0][:, 1])
            max_distance = max(float(np.hypot(*np.ptp(places, axis=0))) / 3, 3.1 * spacing)
        probe = places[:: max(1, len(places) // 100)]
        partners = tree.query_ball_point(probe, max_distance, return_length=True).mean()
        stride = max(1, int(len(places) * partners / (2 * _MOST_PAIRS)))
        anchors = np.sort(np.random.default_rng(0).permutation(len(places))[::stride])
        pairs = scipy.spatial.KDTree(places[anchors]).sparse_distance_matrix(
            tree, max_distance, output_type="ndarray"
        )
        first, second = anchors[pairs["i"]], pairs["j"]
        is_anchor = np.isin(second, anchors)
        once = ((first < second) | ~is_anchor) & (pairs["v"] > 0)
        self.first, self.second, self.distance = first[once], second[once], pairs["v"][once]
        self.bin = np.minimum((self.distance / max_distance * bins).astype(int), bins - 1)

    def variogram(self, values: np.ndarray) -> pd.DataFrame:
        """Mean distance, semivariance and count of pairs in each bin; NaN values are skipped."""
        halves = (values[self.first] - values[self.second]) ** 2 / 2
        known = np.isfinite(halves)
        bins = self.bin[known]
        pairs = np.bincount(bins)
        used = pairs > 0
        return pd.DataFrame(
            {
                "distance": np.bincount(bins, self.distance[known])[used] / pairs[used],
                "semivariance": np.bincount(bins, halves[known])[used] / pairs[used],
                "pairs": pairs[used],
            }
        )


def empirical_variogram(
    xy: ArrayLike, z: ArrayLike, *, max_distance: float | None = None, bins: int = 15
) -> pd.DataFrame:
    """Half the mean squared difference of values, by distance.

    Large data sets use a fixed random sample of their pairs.

    Args:
        xy: Projected positions, one (x, y) row for each point, in any one unit.
        z: The value at each.
        max_distance: The longest lag, in the unit of `xy`. Default: a third of the extent.
        bins: The number of classes of distance. Default: 15.

    Returns:
        A row for each class that has pairs: distance, semivariance and pairs.

    >>> line = [[x, 0] for x in range(10)]
    >>> empirical_variogram(line, range(10), max_distance=2.5)["semivariance"].tolist()
    [0.5, 2.0]
    """
    places, values = enough_points(xy, z)
    return Lags(places, max_distance, bins).variogram(values)


def fit_variogram(
    xy: ArrayLike, z: ArrayLike, *, model: str = "auto", max_distance: float | None = None
) -> Variogram:
    """Fit a variogram to scattered values.

    Args:
        xy: Projected positions, one (x, y) row for each point, in any one unit.
        z: The value at each.
        model: One of `Variogram`'s. Default: "auto", the one that best predicts left-out points.
        max_distance: The longest lag, in the unit of `xy`. Default: a third of the extent.

    Returns:
        The fitted `Variogram`.

    >>> xy = np.random.default_rng(0).uniform(0, 100, (80, 2))
    >>> fitted = fit_variogram(xy, np.sin(xy[:, 0] / 20), model="spherical")
    >>> bool(fitted(5) < fitted(30))
    True
    """
    places, values = enough_points(xy, z)
    return fit_layers(places, values[:, None], model, max_distance).variograms[0]


def enough_points(xy: ArrayLike, z: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    places, values = distinct_points(xy, z)
    if len(places) < FEWEST_POINTS:
        raise InputError(
            f"A variogram cannot be estimated from {len(places)} distinct points. "
            f"Give at least {FEWEST_POINTS}, and preferably 30."
        )
    return places, values


@dataclass(frozen=True)
class LayerFits:
    """One variogram for each layer, and the evidence for them."""

    variograms: list[Variogram]
    empirical: list[pd.DataFrame]
    rmse: dict[str, float]

    def to_dict(self) -> dict[str, Any]:
        return {
            "fitted": [asdict(variogram) for variogram in self.variograms],
            "empirical": [bins.to_dict("list") for bins in self.empirical],
            "rmse": self.rmse,
        }

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "LayerFits":
        variograms = [Variogram(**variogram) for variogram in stored["fitted"]]
        return cls(variograms, [pd.DataFrame(bins) for bins in stored["empirical"]], stored["rmse"])


def fit_layers(
    places: np.ndarray,
    values: np.ndarray,
    model: str,
    max_distance: float | None,
    *,
    extrapolating: bool = False,
) -> LayerFits:
    """Fit each column of `values`, all with the one model that cross-validates best.

    A sill is raised if the errors at left-out points exceed their kriging variance. It is never
    lowered: a smoothed atlas predicts its own cells far better than it does the sea.
    A layer with too few points borrows the variogram of the nearest layer that has enough.

    Smooth or unbounded variograms carry a gradient on past the last point, which no left-out
    point reveals. So for `extrapolating`, only the spherical and exponential models compete, and
    they must level off within `max_distance`.
    """
    if model not in ("auto", *MODELS):
        raise InputError(f"There is no variogram model {model!r}. Use auto, {_choices()}.")
    lags = Lags(places, max_distance)
    empirical = [lags.variogram(column) for column in values.T]
    counts = np.isfinite(values).sum(axis=0)
    fitted = [i for i, bins in enumerate(empirical) if counts[i] >= FEWEST_POINTS and len(bins)]
    if not fitted:
        raise InputError("No points lie close enough for a variogram. Raise max_distance.")
    rivals = list(_LEVELS_OFF_AT if extrapolating else MODELS) if model == "auto" else [model]
    fits: dict[str, list[Variogram]] = {name: [] for name in rivals}
    errors: dict[str, list[np.ndarray]] = {name: [] for name in fits}
    for layer in fitted:
        known = np.isfinite(values[:, layer])
        trials = [_least_squares(name, empirical[layer], extrapolating) for name in fits]
        for trial, (error, variance) in zip(
            trials, _leave_one_out(places[known], values[known, layer], trials), strict=True
        ):
            scale = max(float(np.mean(error**2 / variance)), 1.0)
            fits[trial.model].append(
                replace(trial, partial_sill=trial.partial_sill * scale, nugget=trial.nugget * scale)
            )
            errors[trial.model].append(error)
    rmse = {name: float(np.sqrt(np.mean(np.concatenate(e) ** 2))) for name, e in errors.items()}
    best = fits[min(rmse, key=rmse.__getitem__)]
    nearest = np.abs(np.subtract.outer(np.arange(len(empirical)), fitted)).argmin(axis=1)
    return LayerFits([best[i] for i in nearest], empirical, rmse)


def _least_squares(model: str, empirical: pd.DataFrame, bounded: bool) -> Variogram:
    """Weights are pairs / distance squared, as in gstat.

    For a given range the fit is linear, so trying many ranges needs no start value.
    """
    distance, gamma, pairs = empirical.to_numpy(dtype=float).T
    weight = pairs / distance**2 / np.sum(pairs / distance**2)
    longest = distance[-1] / _LEVELS_OFF_AT[model] if bounded else distance[-1] * 4
    ranges = np.geomspace(distance[0] / 3, longest, 80)
    rise = Variogram(model, 1, 1)(distance / ranges[:, None])
    centred = rise - (rise @ weight)[:, None]
    slope = (centred * gamma) @ weight / np.maximum(centred**2 @ weight, 1e-30)
    through_zero = (rise * gamma) @ weight / (rise**2 @ weight)
    sill = np.clip(slope, 0, through_zero)
    nugget = np.where(slope >= through_zero, 0, gamma @ weight - sill * (rise @ weight))
    best = np.argmin((nugget[:, None] + sill[:, None] * rise - gamma) ** 2 @ weight)
    # A trace of nugget keeps the smooth models, and constant data, solvable.
    least_nugget = max(1e-6 * sill[best], 1e-12)
    return Variogram(
        model, float(sill[best]), float(ranges[best]), float(max(nugget[best], least_nugget))
    )


def _leave_one_out(
    places: np.ndarray, values: np.ndarray, variograms: Sequence[Variogram]
) -> list[tuple[np.ndarray, np.ndarray]]:
    """Errors and kriging variances at a sample of the points, each kriged from the others."""
    left_out = np.random.default_rng(0).permutation(len(places))[:_MOST_LEFT_OUT]
    count = min(_CHECK_NEIGHBOURS, len(places) - 1)
    targets = places[left_out]
    sets = scipy.spatial.KDTree(places).query(targets, count + 1)[1][:, 1:]
    members, results = places.T[:, sets.T], []
    for one in variograms:
        sill = one.partial_sill + one.nugget
        weights, variance = kriging_weights(one.covariance, sill, members, targets.T[:, None])
        estimates = np.sum(weights[:, 0] * values[sets.T], axis=0)
        results.append((estimates - values[left_out], variance[0]))
    return results
