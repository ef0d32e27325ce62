"""Splitting records into groups, and what each group is given: a place and a fixed Linf."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from lobstergis.errors import InputError, warn
from lobstergis.growth.screening import reasons

_WIDE_SITE_KM = 50


@dataclass(frozen=True)
class Group:
    """The records that are fitted together."""

    labels: dict[str, str]
    records: pd.DataFrame
    """The sound records, which may be none."""
    place: dict[str, float | str]
    """Latitude, longitude and region, where the table has them."""

    @property
    def name(self) -> str:
        """The group as it is called in messages and plots."""
        return ", ".join(self.labels.values()) or "All records"


def split(tags: pd.DataFrame, by: Sequence[str]) -> list[Group]:
    """The groups in order of name. Both sexes of a site share the median place of release."""
    # Sorting keeps the order of the file's rows out of the sums and the bootstrap's draws.
    tags = tags.sort_values(["release_length", "recapture_length", "years", "release_time"])
    where = [name for name in by if name != "sex"]
    places = {key: _place(rows, key) for key, rows in _grouped(tags, where)}
    groups = []
    for key, rows in _grouped(tags, by):
        labels = dict(zip(by, key, strict=True))
        place = places[tuple(labels[name] for name in where)]
        place = {name: value for name, value in place.items() if name not in labels}
        groups.append(Group(labels, rows[rows["reason"] == ""], place))
    return groups


def _grouped(tags: pd.DataFrame, by: Sequence[str]) -> list[tuple[tuple, pd.DataFrame]]:
    return list(tags.groupby(list(by))) if by else [((), tags)]


def _place(rows: pd.DataFrame, key: tuple) -> dict[str, float | str]:
    place: dict[str, float | str] = {}
    if "latitude" in rows:
        place["latitude"] = latitude = round(rows["latitude"].median(), 6)
    if "longitude" in rows:
        # Counting from the mean direction keeps a site that straddles 180 degrees in one piece.
        middle = np.round(np.angle(np.exp(1j * np.radians(rows["longitude"])).mean(), deg=True))
        east = (rows["longitude"] - middle + 180) % 360 - 180
        place["longitude"] = round((east.median() + middle + 180) % 360 - 180, 6)
        across = (east - east.median()) * np.cos(np.radians(latitude))
        km = 111.2 * np.hypot(across, rows["latitude"] - latitude).max()
        if km > _WIDE_SITE_KM and (key or "site" not in rows):
            warn(
                f"The releases of {', '.join(key) or 'the tag table'} lie up to {km:,.0f} km from "
                "their median position, which stands for them all. Check them, or name more sites."
            )
    for name in ("depth", "tagging_depth"):
        # A depth that forms the groups is their label, as text.
        if name in rows and rows[name].dtype.kind == "f":
            place[name] = round(rows[name].mean(), 1)
    if "region" in rows:
        place["region"] = next(iter(rows["region"].mode()), np.nan)
    return place


def asymptotes(groups: Sequence[Group], rule: float | str, min_increment: float | None) -> list:
    """Each group's fixed Linf: one length for all, its largest animal, or that by latitude."""
    if not isinstance(rule, str):
        return [rule] * len(groups)
    lengths = ["release_length", "recapture_length"]
    largest = np.array([group.records[lengths].max().max() for group in groups], float)
    if rule == "largest":
        return largest.tolist()

    n = np.array([(reasons(g.records, "fixed-linf", min_increment) == "").sum() for g in groups])
    latitude = np.array([group.place.get("latitude", np.nan) for group in groups], float)
    sex = np.array([group.labels.get("sex", "") for group in groups])
    linf = np.full(len(groups), np.nan)
    for own in (sex == name for name in set(sex)):
        used = own & (n > 0) & ~np.isnan(latitude)
        if len(set(latitude[used])) >= 3:
            line = np.polyfit(latitude[used], largest[used], 1, w=np.sqrt(n[used]))
            linf[own] = np.polyval(line, latitude[own])
    if np.isnan(linf).all():
        raise InputError(
            "--linf latitude needs sites at three latitudes or more. Add the columns site and "
            "latitude, or give --linf a length."
        )
    return linf.tolist()
