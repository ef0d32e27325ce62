"""Newton's method within bounds, on many small problems at once.

SciPy's optimisers take one problem at a time, and in a bootstrap nearly all their time goes in
overhead. Here each row of an array is a problem, and every step is taken for all rows together.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

Objective = Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]
"""From parameters (a row per problem) and those problems' numbers, to values and gradients."""

_TOLERANCE = 1e-7
_MAX_STEPS = 100
_NUDGE = 1e-7


@dataclass(frozen=True)
class Maxima:
    """Where each problem ended, its value there, and whether that is a maximum."""

    x: np.ndarray
    value: np.ndarray
    converged: np.ndarray


def maximise(
    objective: Objective, starts: np.ndarray, lower: np.ndarray, upper: np.ndarray
) -> Maxima:
    """Climb from each row of `starts`. Parameters should be scaled to vary by about 1."""
    x = np.clip(starts, lower, upper)
    live = np.arange(len(x))
    value, gradient = objective(x, live)
    converged = np.zeros(len(x), bool)
    for _ in range(_MAX_STEPS):
        bend = curvature(objective, x[live], live, gradient[live])
        sound = np.isfinite(bend).all(axis=(1, 2))
        live, bend = live[sound], bend[sound]
        step = _step(bend, gradient[live], x[live] <= lower, x[live] >= upper)
        arrived = np.sum(step * gradient[live], axis=1) < _TOLERANCE
        converged[live[arrived]] = True
        live, step = live[~arrived], step[~arrived]

        # Shorten each step until it climbs; a problem that cannot climb has failed.
        waiting = live
        step /= np.maximum(1, np.abs(step).max(axis=1, keepdims=True))
        for _ in range(20):
            if not len(waiting):
                break
            trial = np.clip(x[waiting] + step, lower, upper)
            trial_value, trial_gradient = objective(trial, waiting)
            up = trial_value > value[waiting]
            moved = waiting[up]
            x[moved], value[moved], gradient[moved] = trial[up], trial_value[up], trial_gradient[up]
            waiting, step = waiting[~up], step[~up] / 3
        live = np.setdiff1d(live, waiting)
        if not len(live):
            break
    return Maxima(x, value, converged)


def curvature(
    objective: Objective, x: np.ndarray, problems: np.ndarray, gradient: np.ndarray
) -> np.ndarray:
    """Minus the Hessian of each problem, from differences of its gradient."""
    nudged = [objective(x + nudge, problems)[1] for nudge in _NUDGE * np.eye(x.shape[1])]
    bend = (gradient[:, None] - np.stack(nudged, axis=1)) / _NUDGE
    return (bend + bend.transpose(0, 2, 1)) / 2


def _step(
    bend: np.ndarray, gradient: np.ndarray, at_lower: np.ndarray, at_upper: np.ndarray
) -> np.ndarray:
    """Newton's step, holding still the parameters that press on a bound."""
    free = ~(at_lower & (gradient < 0) | at_upper & (gradient > 0))
    scale = free / np.sqrt(np.maximum(np.abs(np.diagonal(bend, axis1=1, axis2=2)), 1e-6))
    sizes, axes = np.linalg.eigh(bend * scale[:, :, None] * scale[:, None, :])
    # Taking each curvature as positive makes the step climb even away from a maximum.
    along = np.einsum("bji,bj->bi", axes, gradient * scale) / np.maximum(np.abs(sizes), 1e-7)
    return np.einsum("bij,bj->bi", axes, along) * scale
