"""The places where new tags would most narrow the interval of an area's mean k.

That interval depends on where sites are and how many animals they have, not on what they measure,
so it can be worked out beforehand. Places are chosen one at a time, each given those before it.
"""

from typing import cast

import numpy as np
import pandas as pd

from lobstergis.errors import InputError
from lobstergis.models.local import LocalEffects
from lobstergis.models.model import ALONE
from lobstergis.spatial.reach import Reach
from lobstergis.study.growth_map import GrowthMap

_POINTS_OF_AN_AREA, _CANDIDATES = 2000, 250
_LEAST_HABITAT = 0.1


def best_places(
    growth: GrowthMap, cells: pd.DataFrame, variance: float, count: int, animals: int
) -> pd.DataFrame:
    """The chosen `cells`, each with the `variance` of the log of the mean once it is tagged.

    The cells are an area's, with their `weight` in its mean.
    """
    predictor, model, sex = growth.predictor, growth.model, growth.model.sexes[0]
    local, equation = cast(LocalEffects, predictor.local), model.equation(sex)
    cells = cells.assign(weight=cells["weight"] * cells[f"k_{sex}"]).query("weight > 0")
    candidates = _thinned(growth, _fit_to_tag(cells), _CANDIDATES)
    if len(candidates) < count:
        raise InputError(
            f"--count is {count}, but an area has room for only {len(candidates)} places. Give a "
            "smaller --count, or a larger area."
        )
    points = pd.concat([candidates.assign(weight=0.0), _thinned(growth, cells, _POINTS_OF_AN_AREA)])
    weights, own = (points["weight"] / points["weight"].sum()).to_numpy(), slice(len(candidates))

    # The covariance of each point's log k with each candidate's, given the sites that there are.
    lonlat = points[["longitude", "latitude"]].to_numpy()
    closeness = growth.study.reach(local.places, local.range_km).at(*lonlat.T)
    nearby = predictor.nearby(closeness)
    reach = Reach(
        growth.study.seabed.network, growth.study.geography.plane, lonlat[own], local.range_km
    )
    common = local.share * predictor.site_variance
    x = {s: equation.design.matrix(model.columns(points, s)) - nearby.design for s in model.sexes}
    tagged = np.mean([each[own] for each in x.values()], axis=0)
    among = (
        common * reach.at(*lonlat.T).toarray() - closeness @ (closeness[own] @ local.precision).T
    )
    with_points = among + x[sex] @ local.covariance @ tagged.T
    between = among[own] + tagged @ local.covariance @ tagged.T
    noise = predictor.site_variance - common + equation.residual_variance / animals
    noise += equation.sex_variance / len(model.sexes)

    # Tags also take up some of the error in temperature, as `Predictor.doubt` has it.
    doubt, left = predictor.doubt(points, sex, ALONE), 1 - nearby.weight
    variance -= (weights @ (doubt * left)) ** 2
    chosen: list[int] = []
    variances = []
    for _ in range(count):
        measured = np.maximum(np.diag(between), 0) + noise
        gains = (weights @ with_points) ** 2 / measured
        gains[chosen] = -1
        chosen.append(best := int(gains.argmax()))
        variance -= gains[best]
        left = np.clip(left - left[best] * with_points[:, best] / measured[best], 0, 1)
        variances.append(max(variance, 0) + (weights @ (doubt * left)) ** 2)
        pull = between[best] / measured[best]
        with_points = with_points - np.outer(with_points[:, best], pull)
        between = between - np.outer(between[best], pull)
    return candidates.iloc[chosen].assign(variance=variances)


def _fit_to_tag(cells: pd.DataFrame) -> pd.DataFrame:
    """Open water with lobsters in it, if the area has any."""
    for test in (f"habitat >= {_LEAST_HABITAT}", "sea_share > 0.5"):
        if test.split()[0] in cells and len(passed := cells.query(test)):
            cells = passed
    return cells


def _thinned(growth: GrowthMap, cells: pd.DataFrame, most: int) -> pd.DataFrame:
    """The middle cell of each square of a lattice, with the weight of them all."""
    xy = growth.study.geography.plane.xy(*cells[["longitude", "latitude"]].to_numpy().T)
    side = 0.1
    while len(np.unique(square := (xy // side) @ [1, 1e7])) > most:
        side *= 1.2
    cells = cells.reset_index(drop=True)
    middle = pd.DataFrame(xy).groupby(square).transform("mean")
    nearest = np.hypot(*(xy - middle).T.to_numpy())
    kept = cells.assign(weight=cells["weight"].groupby(square).transform("sum"))
    return kept.loc[pd.Series(nearest).groupby(square).idxmin()]
