"""The schedule of moults that holds for each place and sex."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from lobstergis.errors import InputError, warn
from lobstergis.growth.age import AGE_MODELS
from lobstergis.growth.maturity import Maturity
from lobstergis.growth.schedule import MoultSchedule
from lobstergis.growth.transitions import GULF_OF_MAINE, Matrix, local_schedule
from lobstergis.io.tables.selection import listed
from lobstergis.species import SEXES
from lobstergis.study.growth_map import GrowthMap
from lobstergis.study.predictor import ENDS
from lobstergis.workflows.places import Growth, Place, pace_at


@dataclass(frozen=True)
class Stock:
    """The animals of one sex in one place. With no `matrices`, the `facts` have the reason."""

    facts: dict
    matrices: tuple[Matrix, ...] = ()


def from_map(
    places: Sequence[Place], mapped: GrowthMap, fits: pd.DataFrame | None, edges: np.ndarray
) -> Iterator[Stock]:
    """The local moults, or the user's at the pace that each place's k gives them."""
    own = None if fits is None else _own_schedules(fits, mapped)
    first = edges[:2].mean()
    for place in places:
        for sex in SEXES:
            facts: dict = {"area": place.area, "sex": sex}
            facts |= {"basis": place.basis, "reason": place.reason}
            if own is not None and sex not in own:
                facts["reason"] = place.reason or f"the moult fit has no result for {sex}s"
            if facts["reason"]:
                yield Stock(facts)
                continue
            maturity = Maturity(place.maturity) if sex == "female" else None
            schedule, usual = own[sex] if own else (local_schedule(1, maturity), 1)
            if schedule.maturity:
                facts |= {"maturity": place.maturity, "maturity_source": place.maturity_source}
            matrices = []
            for growth in place.growths:
                facts |= _facts(growth, sex, usual)
                paced = replace(schedule, pace=growth.paces[0] / usual)
                ages = AGE_MODELS["moults"].of_sex(
                    sex, growth.k, first, growth.linf, place.maturity
                )
                matrices.append(Matrix(place.area, sex, growth.sea, paced, edges, ages[0]))
            yield Stock(facts | {"applicable": place.applicable.get(sex)}, tuple(matrices))


def from_fits(fits: pd.DataFrame, edges: np.ndarray) -> Iterator[Stock]:
    """Each fit as it stands."""
    for sex, fit, schedule in _each_fit(fits):
        area = "Tags" if pd.isna(fit["site"]) else fit["site"]
        facts = {"area": area, "sex": sex, "basis": "the moult fit"}
        if schedule is None:
            yield Stock(facts | {"reason": "no fit" if pd.isna(fit["status"]) else fit["status"]})
        else:
            matrix = Matrix(area, sex, "", schedule, edges, np.nan)
            yield Stock(facts | {"pace": 1.0, "reason": ""}, (matrix,))


def _facts(growth: Growth, sex: str, usual: float) -> dict:
    k, paces = growth.k.get(sex, [np.nan] * 3), growth.paces / usual
    if growth.sea:
        return {"k_projected": k[0], "pace_projected": paces[0], "projected": f"for {growth.sea}"}
    facts = {"linf": growth.linf.get(sex, np.nan)}
    for end, rate, pace in zip(ENDS, k, paces, strict=True):
        facts |= {f"k{end}": rate, f"pace{end}": pace}
    return facts


def _own_schedules(fits: pd.DataFrame, mapped: GrowthMap) -> dict[str, tuple[MoultSchedule, float]]:
    """By sex, the fitted schedule and the map's pace where the tags were released."""
    if fits["site"].nunique() > 1:
        raise InputError(
            f"The moult fit has several sites ({listed(fits['site'].dropna().unique())}), and a "
            "map scales one. Choose with --where site=NAME, or fit them together: growth --by sex."
        )
    found = {}
    for sex, fit, schedule in _each_fit(fits):
        if schedule is None:
            continue
        if np.isnan([fit["latitude"], fit["longitude"]]).any():
            raise InputError(
                "The moult fit has no position, so the map cannot scale it to other places. Add "
                "the columns latitude and longitude, or give --moults without --at and --areas."
            )
        found[sex] = schedule, pace_at(mapped, fit["latitude"], fit["longitude"])
    return found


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
        warn(f"The moult fit has doubts: {listed(doubted['status'].unique())}.")
    for fit in fits.to_dict("records"):
        schedule = None
        if not np.isnan(fit["increment_sd"]):
            schedule = MoultSchedule.from_columns(fit).continued_by(GULF_OF_MAINE[fit["sex"]])
        yield fit["sex"], fit, schedule
