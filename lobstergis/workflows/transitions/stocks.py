"""The schedule of moults that holds for each place and sex."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from lobstergis.errors import InputError, warn
from lobstergis.growth.schedule import MoultSchedule
from lobstergis.growth.transitions import GULF_OF_MAINE, TAGGED_LENGTH, pace_of
from lobstergis.species import SEXES
from lobstergis.workflows.transitions.places import MappedGrowth, listed

_K_COLUMNS = {"": "k", "_lower": "k_lower", "_upper": "k_upper", "_projected": "k_projected"}


@dataclass(frozen=True)
class Stock:
    """The animals of one sex in one place. Without a `schedule`, `facts` has the reason."""

    area: str
    sex: str
    facts: dict
    schedule: MoultSchedule | None
    projected: MoultSchedule | None = None


def from_map(places: pd.DataFrame, mapped: MappedGrowth, fits: pd.DataFrame | None) -> list[Stock]:
    """The assessment's moults, or the user's, at the pace that each place's k gives them."""
    if min(mapped.linf.values()) <= TAGGED_LENGTH:
        raise InputError(
            f"The run's Linf is {min(mapped.linf.values()):g} mm, but its k is read at "
            f"{TAGGED_LENGTH:g} mm, a usual length of American lobster. For another species, give "
            "--moults alone."
        )
    schedules, usual = dict(GULF_OF_MAINE), dict.fromkeys(SEXES, 1.0)
    if fits is not None:
        schedules, usual = _own_schedules(fits, mapped)
    stocks = []
    for facts in places.to_dict("records"):
        area, sex = facts.pop("area"), facts.pop("sex")
        if sex not in schedules:
            facts["reason"] = facts["reason"] or f"the moult fit has no result for {sex}s"
        if facts["reason"]:
            stocks.append(Stock(area, sex, facts, None))
            continue
        for end, name in _K_COLUMNS.items():
            pace = pace_of(facts[name], mapped.linf[sex]) / usual[sex]
            facts[f"pace{end}"] = pace
        now, later = (replace(schedules[sex], pace=facts[n]) for n in ("pace", "pace_projected"))
        stocks.append(Stock(area, sex, facts, now, later if later.pace > 0 else None))
    return stocks


def from_fits(fits: pd.DataFrame) -> list[Stock]:
    """Each fit as it stands."""
    stocks = []
    for sex, fit, schedule in _each_fit(fits):
        area = "Tags" if pd.isna(fit["site"]) else fit["site"]
        failure = "no fit" if pd.isna(fit["status"]) else fit["status"]
        facts = {"basis": "the moult fit", "reason": "" if schedule else failure}
        stocks.append(Stock(area, sex, facts | {"pace": 1.0 if schedule else np.nan}, schedule))
    return stocks


def _own_schedules(
    fits: pd.DataFrame, mapped: MappedGrowth
) -> tuple[dict[str, MoultSchedule], dict[str, float]]:
    """By sex, the fitted schedule and the map's pace where the tags were released."""
    if fits["site"].nunique() > 1:
        raise InputError(
            f"The moult fit has several sites ({listed(fits['site'].dropna())}), and a map scales "
            "one. Choose with --where site=NAME, or fit them together: growth --by sex."
        )
    schedules, paces, points = {}, {}, {}
    for sex, fit, schedule in _each_fit(fits):
        if schedule is None or sex not in mapped.linf:
            continue
        place = fit["latitude"], fit["longitude"]
        if np.isnan(place).any():
            raise InputError(
                "The moult fit has no position, so the map cannot scale it to other places. Add "
                "the columns latitude and longitude, or give --moults without --at and --areas."
            )
        if place not in points:
            lack = "The map has no k where the tags were released ({:g}, {:g})".format(*place)
            points[place] = mapped.point(*place, mapped.site_depth, lack)
        schedules[sex] = schedule
        paces[sex] = pace_of(points[place][f"k_{sex}"], mapped.linf[sex])
    return schedules, paces


def _each_fit(fits: pd.DataFrame) -> Iterator[tuple[str, dict, MoultSchedule | None]]:
    """Each fit's schedule, carried beyond its tags' lengths as the assessment's runs."""
    if fits["sex"].isna().any():
        warn("A moult fit that is not split by sex serves for both sexes.")
    fits = fits.assign(sex=[SEXES if pd.isna(sex) else [sex] for sex in fits["sex"]]).explode("sex")
    if fits.duplicated(["site", "sex"]).any():
        raise InputError(
            "The moult fit has several rows for one site and sex. Keep one with --where "
            "COLUMN=VALUE, or fit again: growth --by site,sex."
        )
    fitted = fits[fits["increment_sd"].notna()]
    if len(doubted := fitted[fitted["status"].notna() & (fitted["status"] != "ok")]):
        warn(f"The moult fit has doubts: {listed(doubted['status'])}.")
    for fit in fits.to_dict("records"):
        schedule = None
        if not np.isnan(fit["increment_sd"]):
            schedule = MoultSchedule.from_columns(fit).continued_by(GULF_OF_MAINE[fit["sex"]])
        yield fit["sex"], fit, schedule
