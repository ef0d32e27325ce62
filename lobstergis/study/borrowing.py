"""The published sites' slope, for sites too few or too alike to have one of their own."""

from dataclasses import replace

import numpy as np
import pandas as pd

from lobstergis.errors import InputError, warn
from lobstergis.io import bundled
from lobstergis.io.records.sites import read_sites
from lobstergis.models.estimation import Loan
from lobstergis.models.fit import fit_table, specify
from lobstergis.models.model import Specification
from lobstergis.models.support import determines_slope, may_borrow
from lobstergis.species import RANGE
from lobstergis.study.geography import Extent
from lobstergis.study.settings import Settings
from lobstergis.study.site_water import SiteWater
from lobstergis.study.study import Study


def with_loan(spec: Specification, sites: pd.DataFrame, study: Study) -> Specification:
    """The specification, with the published slope if the sites cannot determine theirs."""
    if not may_borrow(spec) or study.settings.old_rules or _determine_it(spec, sites):
        return spec
    table = _published_sites(study)
    fit = fit_table(specify("mixed"), table).equation("male")
    variances = fit.site_variance, fit.residual_variance
    loan = Loan(
        fit.beta[-1], fit.covariance[-1, -1] ** 0.5, fit.df, *variances, table["n"].median()
    )
    warn(loan_in_words(loan, sites))
    # The loan is of the last coefficient.
    formula = specify("mixed").formula if ("sex",) in spec.formula.terms else spec.formula
    return replace(spec, formula=formula, loan=loan)


def loan_in_words(loan: Loan | None, sites: pd.DataFrame) -> str:
    if loan is None:
        return ""
    count, (low, high) = sites["site"].nunique(), sites["temperature"].agg(["min", "max"])
    yours = f"Your {count} sites, at {low:.1f} to {high:.1f} C," if count > 1 else "One site"
    return (
        f"{yours} cannot show how k follows temperature. So the slope is borrowed from the "
        f"published sites of American lobster ({np.expm1(loan.slope):.0%} per degree), with its "
        "uncertainty and their scatter. The level is your own, so it may not hold far away."
    )


def _determine_it(spec: Specification, sites: pd.DataFrame) -> bool:
    try:
        return determines_slope(fit_table(spec, sites, rival=True), sites)
    except InputError:
        return False


def _published_sites(study: Study) -> pd.DataFrame:
    """With their temperature: in the study's sea if that is the bundled one, and its months."""
    settings, extent = study.settings, study.geography.extent
    at_home = settings.has_only_bundled("temperature") and study.geography.has_bundled_coast
    if not (at_home and extent.core == RANGE and not settings.eez):
        plain = Settings.of({"months": settings.months})
        study = Study(plain, Extent(RANGE, RANGE), study.progress, ["temperature"])
    sites = read_sites(bundled.SITES)
    water = SiteWater.around(study, sites)
    warmth = water.read_at(settings.site_depth)["temperature"].set_axis(water.zones["site"])
    return sites.assign(temperature=sites["site"].map(warmth))
