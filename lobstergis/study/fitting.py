"""From the site table to a fitted, validated model."""

import re
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import geopandas as gpd
import numpy as np
import pandas as pd

from lobstergis.errors import InputError, warn
from lobstergis.io import bundled
from lobstergis.models.applicability import Applicability
from lobstergis.models.area_means import shared_share
from lobstergis.models.fit import fit_table
from lobstergis.models.local import RANGE_KM, LocalEffects, fit_local
from lobstergis.models.sites import coded, covered, site_columns
from lobstergis.models.support import warn_if_unsupported
from lobstergis.models.validation import BASELINES, baseline_warning
from lobstergis.spatial.plane import LONLAT, inside, wrap
from lobstergis.spatial.seabed import SEASONAL, VARIABLES
from lobstergis.spatial.zones import in_blocks
from lobstergis.species import LINF, RANGE, SITE_DEPTH
from lobstergis.study.borrowing import with_loan
from lobstergis.study.comparison import Comparison, rivals
from lobstergis.study.points import set_aside
from lobstergis.study.predictor import Predictor
from lobstergis.study.settings import Settings, atlases_for
from lobstergis.study.site_water import SiteWater, site_places, with_own_depths
from lobstergis.study.study import Study

DEPTH_TRIALS = "site_depth.csv"
Tables = dict[str, pd.DataFrame]
_TRIED_DEPTHS = (10.0, SITE_DEPTH, 30.0)
_DEPTH_FACTOR, _DEGREES_BEYOND = 3, 0.5
"""The model applies to so many times the sites' depth, and so far beyond their temperatures."""
_DEGREES_ON_LOAN = 2.0
"""Over so many degrees, a borrowed slope adds a few percent to the error of k."""
_FIRST_COLUMNS = [
    "site", "sex", "k", "n", "latitude", "longitude", "depth", "temperature", "salinity", "fitted",
    "residual",
]  # fmt: skip


class Fit:
    """The chosen model and all that is learnt on the way. Comparisons wait to be asked for."""

    def __init__(self, study: Study, sites: pd.DataFrame, tables: Tables) -> None:
        self.study, self._tables, settings = study, tables, study.settings
        _check_model(study, sites)
        # A study across 180 degrees has longitudes that run on, as its cells' do.
        sites = sites.assign(longitude=wrap(sites["longitude"], study.geography.plane.centre))
        sites = with_own_depths(sites, settings)
        self._water = SiteWater.around(study, sites)
        described = self._water.described()
        self.zones = study.worded(described)
        study.evidence  # noqa: B018 (it repeats the warnings of a sea that came from the cache)
        sites = _with_water(sites, self.zones, settings)

        study.progress("Fitting and validating the models", 0)
        self.model = settings.fitted or fit_table(
            with_loan(settings.specification, sites, study), sites
        )
        k = pd.concat(self.model.predict(own, str(sex))["k"] for sex, own in sites.groupby("sex"))
        self._sites = sites = sites.assign(fitted=k, residual=sites["k"] - k)
        local, covariance = self._local_effects()
        self.predictor = self._predictor(local)
        places = _with(sites, study.worded(self._water.at_positions(described)))
        self._comparison = Comparison(self.model, sites, places, covariance)
        self._rivals = rivals(settings, sites, study.classes)
        self._warn_of_doubts()

    @cached_property
    def sites(self) -> gpd.GeoDataFrame:
        sites, key = self._sites, ["site", "sex", "k"]
        known = pd.MultiIndex.from_frame(pd.read_csv(bundled.SITES)[key])
        named = sites.assign(site=sites["site"].str.removesuffix(" (published)"))
        table = sites.assign(
            longitude=wrap(sites["longitude"], 0),
            published=pd.MultiIndex.from_frame(named[key]).isin(known),
        )
        points = gpd.points_from_xy(sites["longitude"], sites["latitude"], crs=LONLAT)
        ordered = table.reindex(columns=list(dict.fromkeys([*_FIRST_COLUMNS, *table])))
        return gpd.GeoDataFrame(ordered, geometry=points)

    @cached_property
    def coefficients(self) -> pd.DataFrame:
        return self._comparison.coefficients(self._rivals)

    @cached_property
    def validation(self) -> pd.DataFrame:
        return self._comparison.validation(self._rivals)

    @cached_property
    def tables(self) -> Tables:
        """With how the coefficients of the water hang on the depth that was assumed."""
        names, spec = "|".join((*VARIABLES, *SEASONAL)), self.model.specification
        of_water = any(re.fullmatch(names, name) for name in self.model.covariates)
        if not (self._assumes_depth and of_water) or spec.loan or spec.regressor is not None:
            return self._tables
        trials, assumed = [], self.study.settings.site_depth
        rough = replace(self._water, cells=in_blocks(self._water.cells, 3))
        for depth in sorted({*_TRIED_DEPTHS, assumed}):
            read = self.zones if depth == assumed else self.study.worded(rough.read_at(depth))
            water = read.filter(regex=f"^({names})$").set_axis(self.zones["site"])
            with suppress(InputError):  # The model may not fit at a depth that was only tried.
                refitted = fit_table(spec, _with(self._sites, water), rival=True)
                trials.append(refitted.coefficients().assign(site_depth=depth))
        table = pd.concat(trials).query("term.str.contains(@names)")
        return self._tables | {
            DEPTH_TRIALS: table[["site_depth", "sex", "term", "estimate", "se", "p_value"]]
        }

    @property
    def _assumes_depth(self) -> bool:
        return self.study.settings.site_depth != "zone" and self._water.tagging_depth.isna().any()

    def _local_effects(self) -> tuple[LocalEffects | None, np.ndarray | None]:
        """With the covariance of the sites' rows, for validating them."""
        settings, spec, sites = self.study.settings, self.model.specification, self._sites
        if settings.site_effects == "none":
            return None, None
        if not spec.formula.mixed or spec.regressor is not None or self.model.sites is None:
            if "site_effects" in settings.given:
                warn("--site-effects was not used: only a mixed model of these sites has them.")
            return None, None
        places = site_places(sites)
        lonlat = places[["longitude", "latitude"]].to_numpy(float)
        closeness = self.study.reach(lonlat, RANGE_KM).at(*lonlat.T).toarray()
        np.fill_diagonal(closeness, 1)
        columns = site_columns(coded(sites, spec.labels), self.model.covariates)
        site = pd.Index(places["site"]).get_indexer(sites["site"])
        return fit_local(self.model, columns, site, lonlat, closeness)

    def _predictor(self, local: LocalEffects | None) -> Predictor:
        settings, sites, model = self.study.settings, self._sites, self.model
        loan, temperatures, site_sd = model.specification.loan, None, None
        deepest = float(sites[["zone_depth", "site_depth"]].max(axis=None))
        if not settings.old_rules:
            deepest = max(deepest, _DEPTH_FACTOR * SITE_DEPTH)
            deepest = min(deepest, _DEPTH_FACTOR * float(sites["site_depth"].max()))
            if "temperature" in atlases_for(model.covariates):
                beyond = _DEGREES_ON_LOAN if loan else _DEGREES_BEYOND
                temperatures = sites.temperature.min() - beyond, sites.temperature.max() + beyond
                site_sd = float(np.sqrt((sites["temperature_sd"].fillna(0) ** 2).mean()))
        return Predictor(
            model,
            linf={sex: _linf(settings, sites[sites["sex"] == sex]) for sex in model.sexes},
            shared_share=shared_share(sites, model),
            place_km2=float(self.zones["area_km2"].median()),
            # A borrowed slope was tested on other sites than these, whose range alone then counts.
            applicability=None if loan else Applicability.fit(sites, model),
            deepest_site=deepest,
            temperatures=temperatures,
            site_sd=site_sd,
            local=local,
        )

    def _warn_of_doubts(self) -> None:
        settings, sites = self.study.settings, self._sites
        warn_if_unsupported(self.model, sites)
        if not self.model.specification.loan:
            errors = self._comparison.validation(BASELINES)
            if message := baseline_warning(errors, self.model.name):
                warn(message)
        abroad = not inside(RANGE, sites["longitude"], sites["latitude"]).any()
        if abroad and settings.age_model != "curve" and "age_model" not in settings.given:
            warn(
                "The ages include the juvenile stage of American lobster, but the sites lie "
                "outside its range. For another species, give --age-model curve."
            )
        if self._assumes_depth and "depth" in self.model.covariates:
            warn(
                "The model's depth is each zone's mean, but its water is read at "
                f"{settings.site_depth:g} m. Give the sites a tagging_depth, or --site-depth zone."
            )


def _check_model(study: Study, sites: pd.DataFrame) -> None:
    settings = study.settings
    if settings.published and settings.site_depth != "zone":
        raise InputError(
            f"--site-depth is {settings.site_depth:g}, but --method published reads each site at "
            "its zone's mean depth. Give --site-depth zone, or --method land-aware."
        )
    if unknown := [n for n in settings.covariates if n not in study.covariates and n not in sites]:
        raise InputError(
            f"The model uses {unknown[0]!r}, which cannot be mapped. Use "
            f"{', '.join(study.covariates)}, or give a raster: --covariate {unknown[0]}=FILE."
        )
    if not study.monthly and (seasonal := set(SEASONAL) & set(settings.covariates)):
        raise InputError(
            f"The model uses {min(seasonal)}, which needs the temperature of all twelve "
            "months. Give monthly --temperature files, or choose another model."
        )


def _with_water(sites: pd.DataFrame, zones: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """The sites with their zones' covariates. A model that came fitted keeps its own table's."""
    water = pd.DataFrame(zones).drop(columns=["latitude", "longitude", "geometry", "inland_km"])
    water, results = water.set_index("site"), ["fitted", "residual", "published"]
    if settings.fitted:
        own = [name for name in settings.covariates if name in sites and name in water]
        for name in set(own) & {*VARIABLES, *SEASONAL}:
            then, now = sites[name].mean(), sites["site"].map(water[name]).mean()
            if not np.isclose(then, now, rtol=0.02, atol=0.05):
                warn(
                    f"The model was fitted to sites of mean {name} {then:.3g}, but this sea gives "
                    f"them {now:.3g}, and the gap goes straight into k. Give the same --months, "
                    "--site-depth and grids as for its sites."
                )
        water = water.drop(columns=own)
        earlier = [*water, *results, "inland_km", "reason", "note"]
        sites = sites.drop(columns=earlier, errors="ignore")
    sites = set_aside(sites, [*water, *results, "geometry"]).join(water, on="site")
    return covered(sites, settings.covariates).reset_index(drop=True)


def _with(sites: pd.DataFrame, by_site: pd.DataFrame) -> pd.DataFrame:
    """The sites, with other values of their covariates."""
    return sites.assign(**{name: by_site[name].reindex(sites["site"]).array for name in by_site})


def _linf(settings: Settings, sites: pd.DataFrame) -> float:
    """The asymptote that goes with these k of one sex, for turning them into ages."""
    own = sites["linf"].dropna() if "linf" in sites else pd.Series(dtype=float)
    if own.empty:
        if not settings.has_own_sites and settings.linf not in (None, LINF):
            raise InputError(
                f"--linf is {settings.linf:g}, but the published k were fitted with Linf at "
                f"{LINF:g} mm and mean nothing with another. Leave out --linf."
            )
        return settings.linf or LINF
    linf = float(own.median())
    if own.nunique() > 1:
        linf = settings.linf or linf
        warn(f"The sites differ in Linf, so age at legal size is rough: it takes {linf:g} mm.")
    elif settings.linf not in (None, linf):
        raise InputError(
            f"--linf is {settings.linf:g}, but the site table's k were fitted with Linf at "
            f"{linf:g} mm. Leave out --linf."
        )
    return linf
