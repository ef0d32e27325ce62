"""Map the growth rate of American lobster from tagging sites and the seabed environment."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from lobstergis.version import __version__ as __version__

# Loaded on first use, so that importing the package loads no scientific library.
_PUBLIC = {
    "fit_map": "workflows.fit_map",
    "GrowthMap": "study.growth_map",
    "published_sites": "workflows.fit_map",
    "map_growth": "workflows.map_growth",
    "predict": "workflows.predict",
    "series": "workflows.series",
    "summarise_areas": "workflows.areas",
    "plan": "workflows.plan",
    "transitions": "workflows.transitions.job",
    "per_recruit": "workflows.per_recruit",
    "Run": "study.run",
    "buffer_sites": "workflows.steps",
    "sea_mask": "workflows.steps",
    "site_zones": "workflows.steps",
    "seabed": "workflows.steps",
    "krige": "workflows.krige",
    "fit_model": "models.fit",
    "validate": "models.validation",
    "split_sites": "models.folds",
    "check": "workflows.check",
    "estimate_growth": "workflows.growth.estimate",
    "corrected_k": "workflows.growth.estimate",
    "forecast_landings": "workflows.fishery.forecast",
    "estimate_abundance": "workflows.fishery.abundance",
    "estimate_mortality": "workflows.fishery.mortality",
    "fetch": "workflows.admin.fetch",
    "doctor": "workflows.admin.doctor",
    "Kriging": "spatial.kriging",
    "Variogram": "spatial.variogram",
    "empirical_variogram": "spatial.variogram",
    "fit_variogram": "spatial.variogram",
    "age_at_legal_size": "fishery.legal_size",
    "VonBertalanffy": "growth.curve",
    "LobsterGISError": "errors",
    "InputError": "errors",
    "LobsterGISWarning": "errors",
}

if TYPE_CHECKING:
    from lobstergis.errors import InputError as InputError
    from lobstergis.errors import LobsterGISError as LobsterGISError
    from lobstergis.errors import LobsterGISWarning as LobsterGISWarning
    from lobstergis.fishery.legal_size import age_at_legal_size as age_at_legal_size
    from lobstergis.growth.curve import VonBertalanffy as VonBertalanffy
    from lobstergis.models.fit import fit_model as fit_model
    from lobstergis.models.folds import split_sites as split_sites
    from lobstergis.models.validation import validate as validate
    from lobstergis.spatial.kriging import Kriging as Kriging
    from lobstergis.spatial.variogram import Variogram as Variogram
    from lobstergis.spatial.variogram import empirical_variogram as empirical_variogram
    from lobstergis.spatial.variogram import fit_variogram as fit_variogram
    from lobstergis.study.growth_map import GrowthMap as GrowthMap
    from lobstergis.study.run import Run as Run
    from lobstergis.workflows.admin.doctor import doctor as doctor
    from lobstergis.workflows.admin.fetch import fetch as fetch
    from lobstergis.workflows.areas import summarise_areas as summarise_areas
    from lobstergis.workflows.check import check as check
    from lobstergis.workflows.fishery.abundance import estimate_abundance as estimate_abundance
    from lobstergis.workflows.fishery.forecast import forecast_landings as forecast_landings
    from lobstergis.workflows.fishery.mortality import estimate_mortality as estimate_mortality
    from lobstergis.workflows.fit_map import fit_map as fit_map
    from lobstergis.workflows.fit_map import published_sites as published_sites
    from lobstergis.workflows.growth.estimate import corrected_k as corrected_k
    from lobstergis.workflows.growth.estimate import estimate_growth as estimate_growth
    from lobstergis.workflows.krige import krige as krige
    from lobstergis.workflows.map_growth import map_growth as map_growth
    from lobstergis.workflows.per_recruit import per_recruit as per_recruit
    from lobstergis.workflows.plan import plan as plan
    from lobstergis.workflows.predict import predict as predict
    from lobstergis.workflows.series import series as series
    from lobstergis.workflows.steps import buffer_sites as buffer_sites
    from lobstergis.workflows.steps import sea_mask as sea_mask
    from lobstergis.workflows.steps import seabed as seabed
    from lobstergis.workflows.steps import site_zones as site_zones
    from lobstergis.workflows.transitions.job import transitions as transitions
else:
    __all__ = list(_PUBLIC)

    def __getattr__(name: str) -> Any:
        if name not in _PUBLIC:
            raise AttributeError(f"module 'lobstergis' has no attribute {name!r}")
        return getattr(import_module(f"lobstergis.{_PUBLIC[name]}"), name)


def __dir__() -> list[str]:
    return [*_PUBLIC, "__version__"]
