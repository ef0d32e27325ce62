"""Local effects: how sites differ from the fitted curve, kriged to the water around them.

Of a mixed model's variance among places, a `share` is common to neighbours, and fades with their
distance through water. The coefficients stay as they were fitted, so that far from any site the
map is the plain model's.
"""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from lobstergis.models.design import Covariates
from lobstergis.models.model import GrowthModel, Nearby, finite_array

RANGE_KM = 20.0
_SHARES = (0.9, 0.6, 0.3, 0.0)
# The first share stands unless the sites reject it, by chi-square on 1 df at 5%.
_DEVIANCE_TO_REJECT = 3.84
_PLACES_AT_ONCE = 4096


@dataclass(frozen=True, eq=False)
class LocalEffects:
    """Arrays by site, which turn a place's closeness to each into what they say of it.

    `places` holds their longitudes and latitudes. `covariance` is the coefficients', allowing for
    neighbours not being independent.
    """

    share: float
    range_km: float
    places: np.ndarray
    effects: np.ndarray
    precision: np.ndarray
    design: np.ndarray
    covariance: np.ndarray

    def near(self, closeness: csr_array) -> Nearby:
        """`closeness` is (place, site), from 1 at the site to 0 far away."""
        used = np.unique(closeness.indices)
        precision, explained = self.precision[np.ix_(used, used)], np.zeros(closeness.shape[0])
        reached = np.flatnonzero(np.diff(closeness.indptr))
        for rows in np.array_split(reached, len(reached) // _PLACES_AT_ONCE + 1):
            block = closeness[rows][:, used].toarray()
            explained[rows] = (block @ precision * block).sum(axis=1)
        return Nearby(closeness @ self.effects, explained, closeness @ self.design, self.covariance)

    def to_dict(self) -> dict[str, Any]:
        return {name: np.asarray(value).tolist() for name, value in asdict(self).items()}

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any], terms: int) -> "LocalEffects":
        share, range_km = (float(finite_array(stored[n], (), n)) for n in ("share", "range_km"))
        if not (0 <= share <= 1 and 1 <= range_km <= 200):
            raise ValueError("its local effects have an impossible share or range")
        sites = len(stored["effects"])
        if (np.abs(finite_array(stored["places"], (sites, 2), "places")) > [540, 90]).any():
            raise ValueError("a site of its local effects has an impossible position")
        shapes = {
            "places": (sites, 2),
            "effects": (sites,),
            "precision": (sites, sites),
            "design": (sites, terms),
            "covariance": (terms, terms),
        }
        return cls(share, range_km, **{n: finite_array(stored[n], s, n) for n, s in shapes.items()})


def fit_local(
    model: GrowthModel,
    columns: Covariates,
    site: np.ndarray,
    places: np.ndarray,
    closeness: np.ndarray,
) -> tuple[LocalEffects, np.ndarray]:
    """The effects, and the covariance of the rows. Each row's `site` is its row in `places`."""
    equation = model.equation(model.sexes[0])
    x = equation.design.matrix(columns)
    residual = np.log(columns["k"]) - x @ equation.beta
    apart = equation.site_variance * (site[:, None] == site)
    own = np.diag(model.sampling_variance(columns) + equation.sex_variance + 1e-12)
    together = equation.site_variance * _valid(closeness)[np.ix_(site, site)]

    def rows(share: float) -> np.ndarray:
        return share * together + (1 - share) * apart + own

    deviances = np.array([_deviance(rows(share), x, residual) for share in _SHARES])
    share = _SHARES[np.argmax(deviances < deviances.min() + _DEVIANCE_TO_REJECT)]
    # How the fit, which took the sites for independent, weighs each row.
    hat = equation.covariance @ np.linalg.solve(rows(0), x).T
    covariance = equation.covariance + hat @ (rows(share) - rows(0)) @ hat.T
    member = share * equation.site_variance * (site[:, None] == np.arange(len(places)))
    pull = np.linalg.solve(rows(share), member).T
    arrays = pull @ residual, pull @ member, pull @ x, covariance
    return LocalEffects(share, RANGE_KM, places, *arrays), rows(share)


def _valid(closeness: np.ndarray) -> np.ndarray:
    """Distances around land need not make a correlation matrix, so take the nearest one."""
    values, vectors = np.linalg.eigh((closeness + closeness.T) / 2)
    return vectors * np.maximum(values, 0) @ vectors.T


def _deviance(rows: np.ndarray, x: np.ndarray, residual: np.ndarray) -> float:
    """The restricted one. A term that is constant over the sites adds nothing to it."""
    root = np.linalg.cholesky(rows)
    basis = np.linalg.svd(x, full_matrices=False)[0][:, : np.linalg.matrix_rank(x)]
    white = np.linalg.solve(root, np.column_stack([basis, residual]))
    q, r = np.linalg.qr(white[:, :-1])
    left = white[:, -1] - q @ (q.T @ white[:, -1])
    return 2 * np.log(np.diag(root)).sum() + 2 * np.log(np.abs(np.diag(r))).sum() + left @ left
