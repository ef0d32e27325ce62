"""The settings of a study, checked once."""

import keyword
import os
import re
from collections.abc import Collection, Mapping
from contextlib import AbstractContextManager
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd
import pyproj

from lobstergis.errors import InputError, warn
from lobstergis.io import bundled
from lobstergis.io.polygons.shapes import read_polygons
from lobstergis.io.results.study_file import read_study
from lobstergis.io.tables.options import as_options, reading_tables
from lobstergis.models.fit import specify
from lobstergis.models.formula import NAMED_MODELS, NOT_COVARIATES
from lobstergis.models.model import GrowthModel, Specification
from lobstergis.options import FIT, MAP
from lobstergis.options import settings as groups
from lobstergis.options.ages import AgeSettings
from lobstergis.options.change import ChangeSettings
from lobstergis.options.declare import Job, check_values, options_of, same
from lobstergis.options.settings import ASKED, FITTED, SETTINGS, TAG_SETTINGS
from lobstergis.spatial.seabed import SEASONAL, VARIABLES
from lobstergis.study.covariates import holds_polygons
from lobstergis.study.precedence import in_force, replaced_by

BUILT_IN_COVARIATES = ("latitude", "longitude", "depth", *VARIABLES, *SEASONAL)
_RESULT_NAMES = (
    r"x|y|crs|sex|cells|warming|fitted|residual|reason|note|(k|age|applicable)(_.*)?|.*_sd|"
    r"(sea|local)_share|local_effect|shore_l(ong|at)itude"
)
_TABLES = {"sites", "tags", "recaptures", "observations", "areas"}
SEA = [option.name for option in options_of(groups.WaterSettings, groups.CoastSettings)]
_MOST_DEFAULT_WORKERS = 8


def atlases_for(covariates: Collection[str]) -> list[str]:
    used = {"temperature" if name in SEASONAL else name for name in covariates}
    return [name for name in VARIABLES if name in used]


@dataclass(frozen=True, kw_only=True)
class Settings(
    groups.SiteSettings,
    groups.WaterSettings,
    groups.CoastSettings,
    groups.MethodSettings,
    groups.ModelSettings,
    ChangeSettings,
    AgeSettings,
    groups.CellSettings,
):
    """Every option that bears on a result; `options.settings` says what each means.

    These are not stored: the names of the options that were `given`, the table options that were
    typed, `workers`, `scheduler`, the model's `specification`, and the model if it came `fitted`.
    """

    table_options: Mapping[str, Any]
    typed_table_options: Mapping[str, Any]
    given: frozenset[str]
    workers: int
    scheduler: str | None
    specification: Specification
    fitted: GrowthModel | None

    @classmethod
    def of(
        cls, options: Mapping[str, Any], config: str | os.PathLike | None = None, job: Job = MAP
    ) -> "Settings":
        """The options that were given, over those of a study.toml, over the defaults."""
        stored, stored_tables = _apart(read_study(config) if config else {})
        typed, tables = _apart(_typed(options))
        fitted, spec = _model_object(typed)
        given = job.given(typed)
        chosen = in_force(given, check_values(SETTINGS, stored), job)
        chosen["eez_zone"] = tuple(map(str, chosen["eez_zone"]))
        chosen |= {name: _crs(name, chosen[name]) for name in ("crs", "grid_crs")}
        if fitted and given.keys().isdisjoint({"sites", "tags"}):
            if fitted.sites is None:
                raise InputError(
                    "This model was read from a run, and is only its curve. Give the run itself as "
                    "--run, or the model's sites as --sites."
                )
            chosen["sites"] = pd.DataFrame(fitted.sites.drop(columns="geometry", errors="ignore"))
        settings = cls(
            **chosen,
            table_options=stored_tables | tables,
            typed_table_options=tables,
            given=frozenset(given),
            workers=given.get("workers", min(os.cpu_count() or 1, _MOST_DEFAULT_WORKERS)),
            scheduler=given.get("scheduler"),
            specification=spec
            or specify(chosen["model"], family=chosen["family"], link=chosen["link"]),
            fitted=fitted,
        )
        if "surveys" in given and not settings.uses_bundled("temperature"):
            warn(
                "--surveys was not used: it corrects the bundled atlas, and not your --temperature."
            )
        return settings

    def __post_init__(self) -> None:
        if self.sites is not None and self.tags is not None:
            raise InputError("Give --sites or --tags, not both.")
        for name in TAG_SETTINGS:
            if self.tags is None and getattr(self, name) is not None:
                raise InputError(f"{SETTINGS[name].flag} is for tag records. Give --tags too.")
        if self.add_published and self.sites is None and self.tags is None:
            raise InputError("--add-published adds the published sites to yours. Give --sites too.")
        if self.published and self.surveys != "none":
            raise InputError(
                "--surveys is bundled, but --method published uses the atlas as it stands. Give "
                "--surveys none, or --method land-aware."
            )
        if self.eez_zone and not self.eez:
            raise InputError("--eez-zone chooses among the polygons of --eez. Give --eez too.")
        if self.focus and self.areas is None:
            raise InputError("--focus chooses among the polygons of --areas. Give --areas too.")
        for name in ("legal_size", "maturity"):
            if self.areas is None and isinstance(size := getattr(self, name), str):
                raise InputError(
                    f"{SETTINGS[name].flag} is {size!r}. Give a length in mm, such as 82.5; a "
                    "column's name needs --areas."
                )
        _check_covariate_names(self.covariate)

    def asking(self, options: Mapping[str, Any], job: Job = FIT) -> "Settings":
        """With other values of the settings that never change the fit."""
        typed, tables = _apart(_typed(options))
        if fixed := [option.flag for option in FITTED if option.name in typed]:
            raise InputError(
                f"{fixed[0]} is part of the fit, which this map already has. Give it to fit_map."
            )
        given = job.given(check_values({option.name: option for option in ASKED}, typed))
        dropped = replaced_by(given, self.options(), job)
        if "areas" in given:
            dropped.add("area_label")
        values = {name: SETTINGS[name].check(None) for name in dropped} | given
        job.warn_of_unmet_needs(given, self.options() | values)
        values["crs"] = _crs("crs", values.get("crs", self.crs))
        return replace(
            self,
            **values,
            table_options=tables if "areas" in given else self.table_options,
            typed_table_options=tables,
            given=self.given | given.keys(),
        )

    def check_against(self, stored: "Settings") -> None:
        """A run's model means nothing with covariates unlike those that it was fitted to."""
        for option in (option for option in FITTED if option.name in self.given):
            name = option.name
            if name not in SEA or name == "months":
                if option.kind.reads or self.fitted or not self.same(stored, name):
                    raise InputError(
                        f"{option.flag} is part of the fit that --run reuses. Leave out one of the "
                        "two."
                    )
            elif name not in ("max_depth", "eez", "eez_zone", "grid_crs", "bathymetry_positive"):
                warn(
                    f"{option.flag} replaces the data that the run's model was fitted to. Any "
                    "offset between the two goes straight into k; leave out --run to fit anew."
                )

    def of_the_fit(self, stored: "Settings") -> "Settings":
        """What is said of a job's own tables is not said of a run's."""
        if "observations" in self.given:
            return self
        return replace(self, table_options=stored.table_options)

    def same(self, other: "Settings", *names: str) -> bool:
        return all(same(getattr(self, name), getattr(other, name)) for name in names)

    @property
    def covariates(self) -> list[str]:
        return list(self.specification.formula.covariates)

    def abroad(self, covariates: Collection[str]) -> "Settings":
        """For a study beyond the bundled atlases, of which it then drops the ones not needed."""
        idle = [name for name in VARIABLES if name not in atlases_for(covariates)]
        dropped: dict[str, Any] = {name: () for name in idle if self.has_only_bundled(name)}
        return replace(self, **dropped)

    @property
    def uses_surveys(self) -> bool:
        """The shipped correction is of the bundled atlas's errors, and suits no other grid."""
        return self.surveys == "bundled" and self.uses_bundled("temperature")

    @property
    def own_sites_name(self) -> str:
        source = self.sites if self.tags is None else self.tags
        file = f" ({Path(source).name})" if isinstance(source, str | os.PathLike) else ""
        return f"the study's own {'sites' if self.tags is None else 'tags'}{file}"

    def options(self) -> dict[str, Any]:
        """The settings by name, as `map_growth` takes them."""
        return {name: getattr(self, name) for name in (*SETTINGS, "table_options")}

    def reading_tables(self, *, stored_too: bool = False) -> AbstractContextManager[None]:
        """Goes around all of a job's reading, to tell of table options that had no effect.

        Stored ones may belong to a table that the job does not read, or that was replaced.
        """
        reads_all = stored_too and not self.given & _TABLES
        return reading_tables(self.table_options if reads_all else self.typed_table_options)

    def has_only_bundled(self, name: str) -> bool:
        return self.uses_bundled(name) and all(map(bundled.is_bundled, getattr(self, name)))

    def uses_bundled(self, name: str) -> bool:
        return any(map(bundled.is_bundled, getattr(self, name)))


def _apart(options: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The settings, and the table options."""
    settings = dict(options)
    tables = asdict(as_options(settings.pop("table_options", None)))
    if isinstance(source := settings.get("bounds"), str | os.PathLike) and holds_polygons(source):
        settings["bounds"] = read_polygons(source, what="bounds")
    return settings, {name: value for name, value in tables.items() if value}


def _typed(options: Mapping[str, Any]) -> dict[str, Any]:
    """An empty list says no more than None."""
    empty = [name for name, own in options.items() if isinstance(own, list | tuple) and not own]
    return {name: own for name, own in options.items() if own is not None and name not in empty}


def _model_object(typed: dict[str, Any]) -> tuple[GrowthModel | None, Specification | None]:
    """Put a formula in the place of a fitted model or a regressor, and return those."""
    model, covariates = typed.get("model"), typed.pop("covariates", None)
    family, link = typed.get("family"), typed.get("link")
    if isinstance(model, GrowthModel):
        if family or link or covariates:
            raise InputError("A fitted model has its family, link and covariates. Leave them out.")
        spec, name = model.specification, model.name.partition(" (")[0]
        typed["model"] = name if name in NAMED_MODELS else spec.formula.text
        if not spec.formula.mixed:
            typed |= {"family": spec.family, "link": spec.link}
        return model, spec
    if covariates is None and not hasattr(model, "fit"):
        return None, None
    spec = specify(model, family=family, link=link, covariates=covariates)
    typed["model"] = spec.formula.text
    return None, spec


def _crs(name: str, value: Any) -> str | None:
    if value is None:
        return None
    try:
        crs = pyproj.CRS.from_user_input(value)
        if crs.is_projected or crs.is_geographic:
            return value if isinstance(value, str) else crs.to_string()
    except pyproj.exceptions.CRSError:
        pass
    raise InputError(
        f"{SETTINGS[name].flag} {str(value)[:60]!r} is not a CRS. Give a code such as EPSG:32620."
    )


def _check_covariate_names(names: Mapping[str, Any]) -> None:
    for name in names:
        taken = name in (*BUILT_IN_COVARIATES, *NOT_COVARIATES) or keyword.iskeyword(name)
        if taken or not re.fullmatch(rf"(?!({_RESULT_NAMES})$)[A-Za-z][A-Za-z0-9_]*", name):
            raise InputError(
                f"--covariate cannot be named {name!r}. Choose a name of letters, digits and _ "
                "that no built-in covariate or result has, such as slope."
            )
