"""Whether the sites are enough, and unlike enough, to carry a model away from them."""

import numpy as np
import pandas as pd

from lobstergis.errors import warn
from lobstergis.models.model import GrowthModel, Specification

_LEAST_SPAN = 2.0
_SLOPE_TO_TELL = 0.1
"""Per degree, in log k: sites must be able to tell about the published slope from none."""
_USUAL_SCATTER = 0.2
"""The SD of log k among the published sites."""
_SITES_PER_COEFFICIENT = 5


def may_borrow(spec: Specification) -> bool:
    """Only the default model can take the published slope."""
    terms = set(spec.formula.terms) - {(), ("sex",)}
    return spec.formula.mixed and spec.regressor is None and terms == {("temperature",)}


def determines_slope(model: GrowthModel, sites: pd.DataFrame) -> bool:
    """A few sites can lie on a line by luck, so they must also do it with the usual scatter."""
    warmth, sex = sites.groupby("site")["temperature"].mean(), model.sexes[0]
    if np.ptp(warmth) < _LEAST_SPAN:
        return False
    term = model.equation(sex).terms.index("temperature")
    own = model.covariance(sex)[term, term] ** 0.5
    usual = _USUAL_SCATTER / np.linalg.norm(warmth - warmth.mean())
    return max(model.critical_value(sex) * own, 1.96 * usual) < _SLOPE_TO_TELL


def warn_if_unsupported(model: GrowthModel, sites: pd.DataFrame) -> None:
    spec, count = model.specification, sites["site"].nunique()
    if spec.loan or not model.covariates:
        return
    if may_borrow(spec):
        supported = determines_slope(model, sites)
    else:
        terms = [term for term in model.equation(model.sexes[0]).terms if "sex" not in term]
        alike = "temperature" in sites and np.ptp(sites["temperature"]) < _LEAST_SPAN
        supported = count >= _SITES_PER_COEFFICIENT * max(len(terms), 2) and not alike
    if not supported:
        warn(
            f"{count} sites are too few or too alike for the model {model.name!r}: away from them "
            "its k can be absurd. Use it only where it is applicable, or give the sites to the map "
            "with no --model: it then borrows the published slope."
        )
