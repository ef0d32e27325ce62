"""The forecast's k: as given, from the latitude equations, or from the map at the nursery."""

import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from lobstergis.errors import InputError, LobsterGISWarning
from lobstergis.fishery.cohorts import k_at_latitude
from lobstergis.io.tables.table import parse_position
from lobstergis.progress import Progress
from lobstergis.species import LINF, SEXES

_SITE_LATITUDES = (41.5, 50.7)
_DEEPEST_NURSERY = 25


@dataclass(frozen=True)
class NurseryK:
    """k and its Linf by sex, where k came from in words, and any doubt about it."""

    k: dict[str, float]
    linf: dict[str, float]
    origin: str
    warnings: tuple[str, ...] = ()


def nursery_k(
    *,
    k: Sequence[float] | None,
    latitude: float | None,
    at: Sequence[float] | str | None,
    depth: float | None,
    run: str | os.PathLike | None,
    linf: Sequence[float] | None,
    progress: Progress,
) -> NurseryK:
    """k from the one source that is given."""
    if sum(source is not None for source in (k, latitude, at)) != 1:
        raise InputError(
            "Say where k comes from, with exactly one of --latitude 45.06 (the published "
            "equations), --at 45.06,-66.74 (the map at the nursery) and --k 0.053,0.044."
        )
    if at is not None:
        found = _from_map(at, depth, run, progress)
    elif run is not None or depth is not None:
        flag = "--depth" if run is None else "--run"
        raise InputError(f"{flag} needs --at LAT,LON, the nursery's position on the map.")
    elif k is not None:
        return NurseryK(_by_sex(k), _by_sex(linf or [LINF]), "as given")
    elif latitude is not None:
        found = _from_latitude(latitude)
    if linf and _by_sex(linf) != found.linf:
        raise InputError(
            f"--linf is {linf_in_words(_by_sex(linf))}, but this k was fitted with Linf at "
            f"{linf_in_words(found.linf)} and means nothing with another. Leave out --linf, or "
            "give your own --k with it."
        )
    return found


def linf_in_words(linf: Mapping[str, float]) -> str:
    male, female = (f"{linf[sex]:g} mm" for sex in SEXES)
    return male if male == female else f"{male} for males and {female} for females"


def _by_sex(values: Sequence[float]) -> dict[str, float]:
    return {"male": values[0], "female": values[-1]}


def _from_latitude(latitude: float) -> NurseryK:
    south, north = _SITE_LATITUDES
    doubt = f"The latitude equations rest on sites from {south} to {north} N, so this k"
    return NurseryK(
        k_at_latitude(latitude),
        _by_sex([LINF]),
        f"from the equations of Raper (2012) at {latitude:g} N",
        () if south <= latitude <= north else (f"{doubt} is an extrapolation.",),
    )


def _from_map(
    at: Sequence[float] | str,
    depth: float | None,
    run: str | os.PathLike | None,
    progress: Progress,
) -> NurseryK:
    # Imported here, so that a forecast that needs no map does not load the GIS libraries.
    from lobstergis.study.run import Run
    from lobstergis.workflows.predict import predict

    listed = pd.api.types.is_list_like(at)
    latitude, longitude = parse_position("; ".join(map(str, at)) if listed else str(at))
    nursery = pd.DataFrame({"latitude": [latitude], "longitude": [longitude]})
    if depth is not None:
        nursery["depth"] = depth
    with warnings.catch_warnings():
        # A point without an answer is an error here, below.
        warnings.filterwarnings("ignore", ".* points have no answer", LobsterGISWarning)
        point = predict(nursery, run=run, progress=progress).iloc[0]

    place = f"{latitude:g}, {longitude:g}"
    name = "map" if run is None else f"map in {os.fspath(run)}"
    if absent := [sex for sex in SEXES if f"k_{sex}" not in point]:
        raise InputError(
            f"The {name} has no k for {absent[0]}s, and the forecast grows both sexes. Map sites "
            "of both, or give --k."
        )
    # The advice after the first sentence is about options that only `predict` has.
    if reason := point["reason"].partition(". ")[0]:
        raise InputError(
            f"The {name} has no k at {place}: {reason}. Give --at a position in the "
            "mapped water as LAT,LON, with west negative, or use --latitude."
        )
    seabed = f"{point['depth']:.0f} m deep, {point['temperature']:.1f} C"
    bounds = " and ".join(
        f"{point[f'k_{sex}_lower']:.4f} to {point[f'k_{sex}_upper']:.4f}" for sex in SEXES
    )
    doubts = [f"{place} is {point['note']}."] if point["note"] else []
    if not all(point[f"applicable_{sex}"] for sex in SEXES):
        doubts.append(
            f"The seabed at {place} ({seabed}) is unlike the tagging sites', so k is extrapolated."
        )
    if depth is None and point["depth"] > _DEEPEST_NURSERY:
        doubts.append(
            f"The depth grid gives {point['depth']:.0f} m at {place}, which is deep for a nursery. "
            "If the survey was shallower, give its --depth."
        )
    return NurseryK(
        {sex: float(point[f"k_{sex}"]) for sex in SEXES},
        _by_sex([LINF]) if run is None else dict(Run(run).saved.predictor.linf),
        f"from the {name} at {place} ({seabed}; 95% bounds {bounds})",
        tuple(doubts),
    )
