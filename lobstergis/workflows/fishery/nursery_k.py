"""The forecast's growth: k as given, from the latitude equations, or from the map."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from lobstergis.errors import InputError, warn
from lobstergis.fishery.cohorts import k_at_latitude
from lobstergis.progress import Progress
from lobstergis.species import LINF, SEXES, linf_in_words

_SITE_LATITUDES = (41.5, 50.7)
_DEEPEST_NURSERY = 25


@dataclass(frozen=True)
class NurseryK:
    """k and its Linf by sex, and where k came from. With a `maturity`, growth is by moults."""

    k: dict[str, float]
    linf: dict[str, float]
    origin: str
    maturity: float | None = None
    maturity_source: str = "as given"


def nursery_k(options: Mapping[str, Any], progress: Progress) -> NurseryK:
    """k from the one source that is given."""
    k, linf, model = options["k"], options["linf"], options["age_model"]
    if sum(options[name] is not None for name in ("k", "latitude", "at")) != 1:
        raise InputError(
            "Say where k comes from, with exactly one of --latitude 45.06 (the published "
            "equations), --at 45.06,-66.74 (the map at the nursery) and --k 0.053,0.044."
        )
    if options["at"] is not None:
        found = _from_map(options, progress)
    elif options["run"] is not None or options["depth"] is not None:
        flag = "--depth" if options["run"] is None else "--run"
        raise InputError(f"{flag} needs --at LAT,LON, the nursery's position on the map.")
    else:
        found = (
            NurseryK(_by_sex(k), _by_sex(linf or [LINF]), "as given")
            if k
            else _from_latitude(options["latitude"])
        )
        if model == "moults" and options["maturity"] is None:
            raise InputError(
                "--age-model moults needs --maturity, or the nursery's position as --at."
            )
        found = replace(found, maturity=None if model == "curve" else options["maturity"])
    if linf and _by_sex(linf) != found.linf:
        raise InputError(
            f"--linf is {linf_in_words(_by_sex(linf))}, but this k was fitted with Linf at "
            f"{linf_in_words(found.linf)} and means nothing with another. Leave out --linf, or "
            "give your own --k with it."
        )
    return found


def _by_sex(values: Sequence[float]) -> dict[str, float]:
    return {"male": values[0], "female": values[-1]}


def _from_latitude(latitude: float) -> NurseryK:
    south, north = _SITE_LATITUDES
    if not south <= latitude <= north:
        warn(
            f"The latitude equations rest on sites from {south} to {north} N, so this k is an "
            "extrapolation."
        )
    origin = f"from the equations of Raper (2012) at {latitude:g} N"
    return NurseryK(k_at_latitude(latitude), _by_sex([LINF]), origin)


def _from_map(options: Mapping[str, Any], progress: Progress) -> NurseryK:
    # Imported here, so that a forecast that needs no map does not load the GIS libraries.
    from lobstergis.workflows.fit_map import map_of
    from lobstergis.workflows.places import doubt_maturity, place_of, point_at

    run, depth = options["run"], options["depth"]
    mapped = map_of(run, progress)
    usual = "moults" if options["maturity"] else mapped.settings.age_model
    if by_moults := (options["age_model"] or usual) == "moults":
        mapped = mapped.asking(age_model="moults", maturity=options["maturity"])
    name = f"map in {os.fspath(run)}" if isinstance(run, str | os.PathLike) else "map"
    if absent := [sex for sex in SEXES if sex not in mapped.model.sexes]:
        raise InputError(
            f"The {name} has no k for {absent[0]}s, and the forecast grows both sexes. Map sites "
            "of both, or give --k."
        )
    if flag := mapped.settings.change_flag:
        warn(f"The run's {flag} was not used: the cohorts grow in the usual sea.")
    point = point_at(mapped, options["at"], depth)
    place = place_of(mapped, point)
    if depth is None and point["depth"] > _DEEPEST_NURSERY:
        warn(
            f"The depth grid gives {point['depth']:.0f} m at {place.area}, which is deep for a "
            "nursery. If the survey was shallower, give its --depth."
        )
    k = place.growths[0].k
    bounds = " and ".join("{:.4f} to {:.4f}".format(*k[sex][1:]) for sex in SEXES)
    if by_moults:
        doubt_maturity([place])
    return NurseryK(
        {sex: float(k[sex][0]) for sex in SEXES},
        dict(mapped.predictor.linf),
        f"from the {name} at {place.area} ({place.basis}; 95% bounds {bounds})",
        place.maturity if by_moults else None,
        place.maturity_source,
    )
