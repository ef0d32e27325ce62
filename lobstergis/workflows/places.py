"""What a map says of growth at a point, or in each of some areas."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from lobstergis.errors import InputError, warn
from lobstergis.growth.maturity import FAR_KM, nearest_published
from lobstergis.growth.transitions import MALE_TO_FEMALE, pace_of, pacing
from lobstergis.io.tables.positions import parse_position
from lobstergis.io.tables.selection import listed
from lobstergis.io.tables.table import OptionsLike
from lobstergis.options.declare import Job
from lobstergis.options.places import ASKED_OF_THE_MAP
from lobstergis.progress import Progress
from lobstergis.species import SITE_DEPTH
from lobstergis.study.ages import centres, maturity_of
from lobstergis.study.growth_map import GrowthMap
from lobstergis.study.predictor import ENDS
from lobstergis.workflows.fit_map import map_of

_POOR_HABITAT = 0.1
_HALF = 0.5


@dataclass(frozen=True)
class Growth:
    """By sex, `k` with its lower and upper bound: today, or `projected` in a changed sea."""

    k: Mapping[str, np.ndarray]
    linf: Mapping[str, float]
    projected: bool = False

    @property
    def pacing_k(self) -> np.ndarray:
        return pacing(self.k, self.linf)[0]

    @property
    def paces(self) -> np.ndarray:
        return pace_of(*pacing(self.k, self.linf))


@dataclass(frozen=True)
class Place:
    """`basis` says how k was arrived at. With no `growths`, there is a `reason`."""

    area: str
    basis: str
    growths: tuple[Growth, ...]
    reason: str
    applicable: Mapping[str, float]
    legal_size: float
    maturity: float
    maturity_source: str
    maturity_km: float
    """How far away that was measured."""


def checked_options(job: Job, given: Mapping[str, Any]) -> dict[str, Any]:
    """Every option of the job in its standard form, with the defaults of those not given."""
    return job.check(**dict.fromkeys(job.parameters) | dict(given))


def places_on_map(
    options: Mapping[str, Any], table_options: OptionsLike, progress: Progress
) -> tuple[GrowthMap, list[Place]]:
    """The map, and the places that the options `at` or `areas` name."""
    if (options["at"] is None) == (options["areas"] is None):
        raise InputError("Give a position (--at 43.8,-69.5) or --areas, and not both.")
    asked = {name: options.get(name) for name in ASKED_OF_THE_MAP}
    mapped = map_of(options["run"], progress).asking(
        table_options=table_options, age_model="moults", **asked
    )
    if "male" not in mapped.model.sexes:
        warn(
            f"The map has no males, so the pace is that of {MALE_TO_FEMALE:g} times the females' k."
        )
    if options["at"] is None:
        return mapped, list(_over_areas(mapped))
    with mapped.settings.reading_tables():
        return mapped, [place_at(mapped, options["at"], options["depth"])[0]]


def place_at(mapped: GrowthMap, at: Any, depth: float | None) -> tuple[Place, pd.Series]:
    """A point, with its row of `predict`. One that has no k is refused."""
    latitude, longitude = parse_position(at)
    name = f"{latitude:.7g}, {longitude:.7g}"
    point = _point(mapped, latitude, longitude, depth, f"There is no k at {name}")
    if point["note"]:
        warn(f"At {name}: {point['note']}.")
    if point.get("habitat", 1) < _POOR_HABITAT:
        warn(f"Lobsters are scarce at {name}: its habitat index is {point['habitat']:.2f}.")
    seabed = f"{point['depth']:.0f} m deep, {point['temperature']:.1f} C"
    applicable = {sex: float(point[f"applicable_{sex}"]) for sex in mapped.model.sexes}
    if not all(applicable.values()):
        warn(f"The seabed at {name} ({seabed}) is unlike the tagging sites', so k is extrapolated.")
    elif not point.filter(regex="applicable.*projected").dropna().all():
        warn(f"In the changed sea, k is extrapolated: the water at {name} is unlike the sites'.")
    position = np.array([[longitude], [latitude]])
    maturity = float(mapped.ages.maturity_at(*position)[0])
    place = Place(
        name,
        seabed + ("" if depth is not None else ", by the depth grid"),
        _growths(mapped, point, ""),
        "",
        applicable,
        float(mapped.ages.legal_size_at(*position)[0]),
        maturity,
        *_source(mapped, maturity, longitude, latitude),
    )
    return place, point


def pace_at(mapped: GrowthMap, latitude: float, longitude: float) -> float:
    """Where tags were released, at the depth at which the map reads its sites."""
    depth = mapped.settings.site_depth
    lack = f"The map has no k where the tags were released ({latitude:g}, {longitude:g})"
    point = _point(
        mapped, latitude, longitude, SITE_DEPTH if isinstance(depth, str) else depth, lack
    )
    return float(_growths(mapped, point, "")[0].paces[0])


def doubt_maturity(places: Sequence[Place]) -> None:
    if far := [place.area for place in places if place.growths and place.maturity_km > FAR_KM]:
        warn(
            f"Over {FAR_KM} km from any published size at maturity, the nearest was taken: "
            f"{listed(far)}. Give --maturity."
        )


def chosen_area(area: object, areas: Sequence[str]) -> str:
    """The area that a result is asked for. Of one alone, it need not be named."""
    if area is None and len(areas) == 1:
        return areas[0]
    if str(area) not in areas:
        raise InputError(f"The area is {area!r}. Name one of: {listed(areas, 60)}.")
    return str(area)


def _point(
    mapped: GrowthMap, latitude: float, longitude: float, depth: float | None, lack: str
) -> pd.Series:
    point = mapped.point(latitude, longitude, depth)
    if point["reason"]:
        # The advice after the first sentence is about options that only `predict` has.
        raise InputError(
            f"{lack}: {point['reason'].partition('. ')[0]}. Give a position in the mapped water as "
            "LAT,LON, with west negative."
        )
    return point


def _over_areas(mapped: GrowthMap) -> Iterator[Place]:
    with mapped.settings.reading_tables():
        areas = mapped.chosen_areas()
    means = mapped.over(areas)
    weighted = "habitat_km2" in means and bool((means["habitat_km2"] > 0).any())
    by, basis = ("_habitat", "weighted by habitat") if weighted else ("", "weighted by area")
    if not weighted:
        warn("This map has no habitat in these areas, so all their seabed counts alike.")
    applicable = {sex: means[f"applicable_{sex}{by}"] for sex in mapped.model.sexes}
    if len(unlike := means["area"][(pd.DataFrame(applicable) < _HALF).any(axis=1)]):
        warn(f"k is extrapolated, as most of the water is unlike the sites': {listed(unlike)}.")
    each = zip(means.iterrows(), maturity_of(areas), *centres(areas), strict=True)
    for (number, row), maturity, longitude, latitude in each:
        growths = _growths(mapped, row, by)
        reason = (
            f"no k in its {'habitat' if weighted else 'sea'}" if row["sea_km2"] else "no mapped sea"
        )
        yield Place(
            row["area"],
            basis,
            growths,
            "" if growths else reason,
            {sex: shares[number] for sex, shares in applicable.items()},
            row["legal_size"],
            float(maturity),
            *_source(mapped, maturity, longitude, latitude),
        )


def _growths(mapped: GrowthMap, row: pd.Series, by: str) -> tuple[Growth, ...]:
    """Those that the row has a k for."""

    def read(ending: str) -> dict[str, np.ndarray]:
        names = {sex: [f"k_{sex}{by}{ending}{end}" for end in ENDS] for sex in mapped.model.sexes}
        return {sex: row.reindex(own).to_numpy(float) for sex, own in names.items()}

    linf = mapped.predictor.linf
    growths = Growth(read(""), linf), Growth(read("_projected"), linf, projected=True)
    return tuple(growth for growth in growths if growth.pacing_k[0] > 0)


def _source(
    mapped: GrowthMap, maturity: float, longitude: float, latitude: float
) -> tuple[str, float]:
    study, km = nearest_published(longitude, latitude)
    given = mapped.settings.maturity
    if given is not None and not (isinstance(given, str) and maturity == study.length):
        return "as given", 0
    return f"published for {study.place}: {study.source}", km
