"""The settings of a study as editors and type checkers see them in `**options`."""

from collections.abc import Mapping, Sequence
from typing import Any, TypedDict


class Asked(TypedDict, total=False):
    """Those that never change the fit. A step may take `areas` by position."""

    warming: Any
    year: int | str | Sequence[int] | None
    history: Any
    baseline: int | str | Sequence[int] | None
    legal_size: float | str | None
    age_model: str | None
    maturity: float | str | None
    area_label: str | None
    focus: str | Sequence[str | int] | None
    bounds: Any
    resolution: float | None
    crs: Any
    table_options: Mapping[str, Any] | None


class StudyKeywords(Asked, total=False):
    """Those that a step may take by position are left out: sites, model and eez."""

    tags: Any
    recaptures: Any
    time_unit: str | None
    min_increment: float | str | None
    repeats: str | None
    standard_error: str | None
    add_published: bool | None
    linf: float | None
    buffer: float | None
    site_depth: float | str | None
    temperature: Any
    salinity: Any
    months: str | int | Sequence[int] | None
    surveys: str | None
    observations: Any
    observation_fit: str | None
    covariate: Mapping[str, Any] | None
    max_depth: float | None
    bathymetry: Any
    bathymetry_positive: str | None
    grid_crs: Any
    eez_zone: str | int | Sequence[str | int] | None
    coastline: Any
    method: str | None
    rules: str | None
    family: str | None
    link: str | None
    site_effects: str | None
    areas: Any
