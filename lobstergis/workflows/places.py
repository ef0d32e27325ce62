"""What a map says of growth at a point, or in each of some areas."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from lobstergis.errors import InputError, noting_warnings, warn
from lobstergis.growth.maturity import FAR_KM, nearest_published
from lobstergis.growth.transitions import MALE_TO_FEMALE, pace_of, pacing
from lobstergis.io.tables.positions import parse_position
from lobstergis.io.tables.selection import listed
from lobstergis.options.declare import Job
from lobstergis.progress import Progress
from lobstergis.species import LEGAL_SIZE, SITE_DEPTH
from lobstergis.study.ages import centres, maturity_of
from lobstergis.study.growth_map import GrowthMap
from lobstergis.study.keywords import Asked
from lobstergis.study.predictor import ENDS
from lobstergis.workflows.fit_map import map_of

NO_AGES = {"legal_size": LEGAL_SIZE}
"""Options that spare the areas any column of legal sizes that the run's had."""
_POOR_HABITAT = 0.1
_HALF = 0.5


@dataclass(frozen=True)
class Growth:
    """By sex, `k` with its lower and upper bound: today, or in the changed `sea` of that name."""

    k: Mapping[str, np.ndarray]
    linf: Mapping[str, float]
    sea: str = ""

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


def checked_options(job: Job, arguments: Mapping[str, Any]) -> dict[str, Any]:
    """From its function's `locals()`, every option of a job in its standard form or its default."""
    given = {name: arguments.get(name) for name in [*job.parameters, "table_options"]}
    given |= arguments.get("options", {})
    tables = given.pop("table_options")
    return job.check(**given) | {"table_options": tables}


def map_asked(options: Mapping[str, Any], progress: Progress) -> GrowthMap:
    """The run's map or the default one, with a job's areas, sizes and change of sea."""
    if all(options[name] is None for name in ("at", "areas", "run")):
        raise InputError("Give a position (--at 43.8,-69.5), --areas, or a --run that has areas.")
    asked = {name: options.get(name) for name in ["areas", *Asked.__annotations__]}
    asked["focus"] = options["focus"] or None  # An empty one would lift the run's.
    for name in ("areas", "focus"):
        if options["at"] is not None and asked[name] is not None:
            raise InputError(f"Give --at or --{name}, not both.")
    return map_of(options["run"], progress).asking(**asked)


def places_on_map(options: Mapping[str, Any], progress: Progress) -> tuple[GrowthMap, list[Place]]:
    """The map, and the point or the areas that the options name."""
    mapped = map_asked({**options, "age_model": "moults"}, progress)
    if "male" not in mapped.model.sexes:
        warn(
            f"The map has no males, so the pace is that of {MALE_TO_FEMALE:g} times the females' k."
        )
    with mapped.settings.reading_tables():
        if options["at"] is not None:
            return mapped, [place_of(mapped, point_at(mapped, options["at"], options["depth"]))]
        areas = mapped.chosen_areas()
    return mapped, list(_over_areas(mapped, areas))


def point_at(mapped: GrowthMap, at: Any, depth: float | None) -> pd.Series:
    """Its row of `predict`, with its position, `area` and `basis`. One with no k is refused."""
    latitude, longitude = parse_position(at)
    name = f"{latitude:.7g}, {longitude:.7g}"
    with noting_warnings() as heard:
        point = _point(mapped, latitude, longitude, depth, f"There is no k at {name}")
    for note in filter(None, point["note"].split("; ")):
        if note.lower() not in " ".join(heard).lower():
            warn(f"At {name}: {note}.")
    if point.get("habitat", 1) < _POOR_HABITAT:
        warn(f"Lobsters are scarce at {name}: its habitat index is {point['habitat']:.2f}.")
    seabed = f"{point['depth']:.0f} m deep, {point['temperature']:.1f} C"
    if not all(point[f"applicable_{sex}"] for sex in mapped.model.sexes):
        warn(f"The seabed at {name} ({seabed}) is unlike the tagging sites', so k is extrapolated.")
    elif not point.filter(regex="applicable.*projected").dropna().all():
        warn(f"In the changed sea, k is extrapolated: the water at {name} is unlike the sites'.")
    basis = seabed if depth is not None else f"{seabed}, by the depth grid"
    return pd.Series(dict(point, latitude=latitude, longitude=longitude, area=name, basis=basis))


def place_of(mapped: GrowthMap, point: pd.Series) -> Place:
    """What `point_at` gave, with its legal size and size at maturity."""
    lon, lat = np.array([point["longitude"]]), np.array([point["latitude"]])
    point["legal_size"] = mapped.ages.legal_size_at(lon, lat)[0]
    point["maturity"] = mapped.ages.maturity_at(lon, lat)[0]
    return _place(mapped, point, "")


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


def _over_areas(mapped: GrowthMap, areas: gpd.GeoDataFrame) -> Iterator[Place]:
    means = mapped.over(areas)
    weighted = "habitat_km2" in means and bool((means["habitat_km2"] > 0).any())
    by, basis = ("_habitat", "weighted by habitat") if weighted else ("", "weighted by area")
    if not weighted:
        warn("This map has no habitat in these areas, so all their seabed counts alike.")
    applicable = means[[f"applicable_{sex}{by}" for sex in mapped.model.sexes]]
    if len(unlike := means["area"][(applicable < _HALF).any(axis=1)]):
        warn(f"k is extrapolated, as most of the water is unlike the sites': {listed(unlike)}.")
    longitude, latitude = centres(areas)
    no_k = f"no k in its {'habitat' if weighted else 'sea'}"
    means = means.assign(
        basis=basis, longitude=longitude, latitude=latitude, maturity=maturity_of(areas),
        reason=np.where(means["sea_km2"] > 0, no_k, "no mapped sea"),
    )  # fmt: skip
    return (_place(mapped, row, by) for _, row in means.iterrows())


def _place(mapped: GrowthMap, row: pd.Series, by: str) -> Place:
    """`by` ends the names of the row's columns that are weighted as wanted."""
    growths, given = _growths(mapped, row, by), mapped.settings.maturity
    study, km = nearest_published(row["longitude"], row["latitude"])
    source = f"published for {study.place}: {study.source}"
    # Outside the areas, a column of sizes leaves the published one.
    if given is not None and not (isinstance(given, str) and row["maturity"] == study.length):
        source, km = "as given", 0
    return Place(
        area=row["area"],
        basis=row["basis"],
        growths=growths,
        reason="" if growths else row["reason"],
        applicable={sex: float(row[f"applicable_{sex}{by}"]) for sex in mapped.model.sexes},
        legal_size=float(row["legal_size"]),
        maturity=float(row["maturity"]),
        maturity_source=source,
        maturity_km=km,
    )


def _growths(mapped: GrowthMap, row: pd.Series, by: str) -> tuple[Growth, ...]:
    """Those that the row has a k for."""

    def read(ending: str) -> dict[str, np.ndarray]:
        names = {sex: [f"k_{sex}{by}{ending}{end}" for end in ENDS] for sex in mapped.model.sexes}
        return {sex: row.reindex(own).to_numpy(float) for sex, own in names.items()}

    linf = mapped.predictor.linf
    growths = Growth(read(""), linf), Growth(read("_projected"), linf, mapped.change_name)
    return tuple(growth for growth in growths if growth.pacing_k[0] > 0)
