"""The forecast's k: as given, from the latitude equations, or from the map at the nursery."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

import lobstergis
from lobstergis.errors import InputError
from lobstergis.fishery.cohorts import SEXES, k_at_latitude
from lobstergis.io.sites import MAX_K
from lobstergis.io.tables import parse_position
from lobstergis.workflows.fishery_options import number, numbers

_SITE_LATITUDES = (41.5, 50.7)


@dataclass(frozen=True)
class NurseryK:
    """k by sex, where it came from in words, and any doubt about it."""

    k: dict[str, float]
    origin: str
    warnings: tuple[str, ...] = ()


def nursery_k(
    *,
    k: float | Sequence[float] | Mapping[str, float] | str | None,
    latitude: float | None,
    at: Sequence[float] | str | None,
    run: str | os.PathLike | None,
) -> NurseryK:
    """k from the one source that is given."""
    if sum(source is not None for source in (k, latitude, at)) != 1:
        raise InputError(
            "Say where k comes from, with exactly one of --latitude 45.06 (the published "
            "equations), --at 45.06,-66.74 (the map at the nursery) and --k 0.053,0.044."
        )
    if at is not None:
        return _from_map(at, run)
    if run is not None:
        raise InputError("--run needs --at LAT,LON, the nursery's position on that run's map.")
    return _given(k) if latitude is None else _from_latitude(latitude)


def _given(k: Any) -> NurseryK:
    meaning = f"a growth coefficient per year, above 0 and up to {MAX_K:g}, such as 0.05"
    ordered = [k.get(sex) for sex in SEXES] if isinstance(k, Mapping | pd.Series) else k
    values = numbers(ordered, "--k", 1e-6, MAX_K, meaning)
    if len(values) not in (1, 2):
        raise InputError(f"--k {k} must be one value, or two: the males' and the females'.")
    return NurseryK({"male": values[0], "female": values[-1]}, "as given")


def _from_latitude(latitude: float) -> NurseryK:
    meaning = "a latitude in the lobster's range, from 35 to 53 degrees north"
    latitude = number(latitude, "--latitude", 35, 53, meaning)
    south, north = _SITE_LATITUDES
    doubt = f"The latitude equations rest on sites from {south} to {north} N, so this k"
    return NurseryK(
        k_at_latitude(latitude),
        f"from the equations of Raper (2012) at {latitude:g} N",
        () if south <= latitude <= north else (f"{doubt} is an extrapolation.",),
    )


def _from_map(at: Sequence[float] | str, run: str | os.PathLike | None) -> NurseryK:
    listed = pd.api.types.is_list_like(at)
    position = parse_position("; ".join(map(str, at)) if listed else str(at))
    point = lobstergis.predict(at=position, run=run).iloc[0]
    place = f"{position[0]:g}, {position[1]:g}"
    if point[[f"k_{sex}" for sex in SEXES]].isna().any():
        raise InputError(
            f"The map has no k for both sexes at {place}: {point['reason']}. Give a position in "
            "the water as LAT,LON, with west negative, or use --latitude."
        )
    seabed = f"{point['depth']:.0f} m deep, {point['temperature']:.1f} C"
    doubt = f"The seabed at {place} ({seabed}) is unlike the tagging sites', so k is extrapolated."
    return NurseryK(
        {sex: float(point[f"k_{sex}"]) for sex in SEXES},
        f"from the map{f' in {os.fspath(run)}' if run else ''} at {place} ({seabed})",
        () if all(point[f"applicable_{sex}"] for sex in SEXES) else (doubt,),
    )
