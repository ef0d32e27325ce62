"""A table of points, kept as the user gave it, and the environment at each."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import shapely

from lobstergis.accounts import Account
from lobstergis.errors import InputError, warn, worded
from lobstergis.io.results.outputs import staged_files, write_csv
from lobstergis.io.tables.columns.numbers import stated_units
from lobstergis.io.tables.table import PLACE, Column, OptionsLike, Schema, parse_position
from lobstergis.models.sites import numbers
from lobstergis.spatial.plane import KM_PER_DEGREE, areal, clipped, inside, wrap
from lobstergis.spatial.seabed import FAR, VARIABLES
from lobstergis.study.geography import likely_slip
from lobstergis.study.study import Study

if TYPE_CHECKING:
    from lobstergis.study.growth_map import GrowthMap

IDLE_AREAS = "--areas was not used: at points it has an effect only with --legal-size COLUMN."
_POINTS = Schema("point table", "points", PLACE | {"depth": Column()})
_ON_THE_SHORE_KM = 0.02
_HARBOUR_KM = 5
"""A harbour's position may lie this far inland of a coarse coastline."""


@dataclass(frozen=True)
class Points:
    """`given` is the user's table; `places` has longitude, latitude, depth and reason."""

    given: pd.DataFrame
    places: pd.DataFrame
    depth_column: str | None

    @classmethod
    def read(cls, source: Any, at: Any, options: OptionsLike) -> "Points":
        if (source is None) == (at is None):
            raise InputError("Give a table of points, or one position: --at 44.5,-66.25.")
        if at is not None:
            text = ",".join(map(str, at)) if isinstance(at, tuple | list) else str(at)
            source = pd.DataFrame([parse_position(text)], columns=["latitude", "longitude"])
            source.attrs["ours"] = True
        table = _POINTS.read(source, options)
        places = table.positions(strict=False).assign(depth=np.nan, reason="")
        if places["latitude"].isna().all():
            table.positions()  # This names the first cell that cannot be read.
            raise InputError(f"{table.label} has no row with both a latitude and a longitude.")
        if "depth" in table:
            places["depth"] = table.numbers("depth", strict=False)
            unusable = ~table.blank("depth") & ~(places["depth"] >= 0)
            problem = "is not a number of metres, positive down"
            table.reject(unusable & unusable.all(), "depth", problem)
            places.loc[unusable, "reason"] = f"the depth {problem}"
        places.loc[places["latitude"].isna(), "reason"] = "the position is missing or unreadable"
        table.tell(_POINTS.what)
        given = source.iloc[table.lines - 1] if isinstance(source, pd.DataFrame) else table.original
        if "depth" not in table:
            return cls(given, places, None)
        header, units = table.header("depth"), set(stated_units(table, "depth")) - {""}
        if units <= {"metres"}:
            return cls(given, places, header)
        if table.units.get(header):  # The row of units is not written out again.
            given = given.rename(columns={header: f"{header} ({table.units[header]})"})
        return cls(given, places, None)

    def joined(self, results: pd.DataFrame) -> pd.DataFrame:
        """The user's rows and columns, and then the results."""
        given, results = self.given, results.set_axis(self.given.index)
        if self.depth_column == "depth":
            blank = self.places["depth"].isna().to_numpy() & results["depth"].notna()
            own = given["depth"]
            if own.dtype.kind not in "fiu":
                own = own.astype(object)
            given = given.assign(depth=own.where(~blank, results.pop("depth")))
        return set_aside(given, list(results)).assign(**{n: c.array for n, c in results.items()})


def set_aside(table: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    """Keep the user's columns that share a name with a result, as NAME_input."""
    taken = {name.lower() for name in names}
    renamed: dict[str, str] = {}
    for name in (name for name in table if str(name).lower() in taken):
        renamed[name] = f"{name}_input"
        while renamed[name] in table:
            renamed[name] += "_"
    if renamed:
        warn(
            f"The table's own {', '.join(renamed)} did not enter the result, and is kept as "
            f"{', '.join(renamed.values())}."
        )
    return table.rename(columns=renamed)


def environment_at(study: Study, places: pd.DataFrame) -> pd.DataFrame:
    """The places with their covariates, a `note`, and a `reason` where they have none."""
    geography = study.geography
    found = places.assign(longitude=wrap(places["longitude"], geography.plane.centre), note="")
    lon, lat = found["longitude"].to_numpy(), found["latitude"].to_numpy()

    def refuse(rows: Any, reason: str) -> None:
        found.loc[rows & (found["reason"] == ""), "reason"] = reason

    for row in np.flatnonzero(~inside(geography.extent.core, lon, lat) & (found["reason"] == "")):
        slip = likely_slip(geography.extent.core, lon[row], lat[row])
        found.loc[row, "reason"] = f"outside the study area. {slip or 'Widen it with --bounds'}"
    adrift = ~shapely.intersects_xy(geography.sea, lon, lat) & (found["reason"] == "")
    for row in np.flatnonzero(adrift):
        ashore = shapely.intersects_xy(geography.land, lon[row], lat[row])
        if (km := _km_to(geography.sea, lon[row], lat[row])) < _ON_THE_SHORE_KM:
            continue
        if ashore and km <= _HARBOUR_KM:
            note = f"{km:.1f} km inland of the coastline: the nearest water is used"
            found.loc[row, "note"] = note
        else:
            found.loc[row, "reason"] = "on land" if ashore else "outside the mask (--eez)"

    wanted = (found["reason"] == "") & found["depth"].isna()
    found.loc[wanted, "depth"] = geography.bathymetry.depth(lon[wanted], lat[wanted])
    refuse(found["depth"].isna(), "the depth grid has no value here")
    limit = study.settings.max_depth
    refuse(found["depth"] > limit, f"deeper than {limit:g} m (--max-depth)")
    good = (found["reason"] == "").to_numpy()
    depth = found["depth"].to_numpy()
    for name, values in study.environment.at(lon[good], lat[good], depth[good]).items():
        found[name] = pd.Series(values, found.index[good])
    for name in study.atlases:
        refuse(found[name].isna(), f"the {name} grid does not reach this water")
    for name in study.watched:
        far = (found[FAR[name]] == 1) & (found["reason"] == "")
        add_note(found, far, f"the {name} grid has no data nearby, so its value is extrapolated")
    return study.worded(found.drop(columns=list(FAR.values())))


def add_note(places: pd.DataFrame, rows: pd.Series, note: str) -> None:
    if rows.any():
        places.loc[rows, "note"] = (places["note"][rows] + f"; {note}").str.removeprefix("; ")
        which = f"For {rows.sum()} of the {len(rows)} points" if len(rows) > 1 else "Here"
        warn(f"{which}, {note}.")


def answers_at(growth: "GrowthMap", points: Points) -> pd.DataFrame:
    """The environment and the growth of each point, or the `reason` that it has none."""
    study, model = growth.study, growth.model
    places = environment_at(study, points.places)
    for name in (name for name in model.covariates if name not in places):
        if name not in points.given:
            raise InputError(
                f"The model uses {name!r}, which came as a column of the sites. Give the points "
                f"that column too, or a raster or polygons of it: --covariate {name}=FILE."
            )
        own = points.given[name].replace("", None).set_axis(places.index)
        places[name] = own if name in model.specification.labels else numbers(own.to_frame(), name)
    answers = pd.DataFrame(growth.answer(places))
    answers.loc[places["reason"] != ""] = np.nan

    reason = places["reason"].copy()
    for name in model.covariates:
        reason[(reason == "") & places[name].isna()] = f"the {name} grid has no value here"
    for sex in model.sexes:
        reason[(reason == "") & answers[f"k_{sex}"].isna()] = f"for {sex}s, {study.why_no_k}"
    if study.change:
        unknown = (reason == "") & answers["warming"].isna()
        add_note(places, unknown, f"{study.change.lack}, so there is no projection")
    flags = [name for name in answers if name.startswith("applicable_")]
    answers[flags] = answers[flags].astype("boolean")
    others = [name for name in model.covariates if name in study.covariates[2:]]
    shown = list(dict.fromkeys(["depth", *VARIABLES, *others]))
    return places[shown].join(answers).assign(reason=reason, note=places["note"])


def finish(points: Points, results: pd.DataFrame, accounts: Sequence[Account] = ()) -> pd.DataFrame:
    """Join the results to the user's table, and say how many are blank."""
    if len(reasons := results["reason"][results["reason"] != ""]):
        counts = "; ".join(f"{count}: {reason}" for reason, count in reasons.value_counts().items())
        warn(f"{len(reasons)} of the {len(results)} points have no answer ({counts}).")
        results = results.replace({"reason": {each: worded(each) for each in set(reasons)}})
    table = points.joined(results)
    table.attrs["inputs"] = list(map(str, accounts))
    return table


def write_points(table: pd.DataFrame, out: Any, inputs: list, overwrite: bool) -> None:
    if out is not None:
        if Path(out).suffix.lower() != ".csv":
            raise InputError(f"--out is {os.fspath(out)}. Give a name that ends in .csv.")
        with staged_files([out], inputs=inputs, overwrite=overwrite) as (path,):
            write_csv(table, path)


def _km_to(sea: shapely.Geometry, longitude: float, latitude: float) -> float:
    scale = KM_PER_DEGREE * np.array([np.cos(np.radians(latitude)), 1])
    here, reach = np.array([longitude, latitude]), _HARBOUR_KM / scale
    nearby = areal(clipped(sea, (*(here - reach), *(here + reach))))
    return shapely.transform(nearby, lambda xy: (xy - here) * scale).distance(shapely.Point(0, 0))
