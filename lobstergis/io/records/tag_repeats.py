"""Rows that share a tag: one animal caught again, a row entered twice, or a tag used twice.

With "successive", each interval from one capture to the next is a record, so no growth counts
twice. With "longest", an animal gives one record, from its first capture to its last.
"""

from itertools import pairwise

import pandas as pd

from lobstergis.errors import warn
from lobstergis.io.records.tag_columns import DAYS_PER_YEAR, Faults

REPEATS = ("successive", "longest")

_MOST_SHRINKAGE = 0.15  # More than a whole moult's growth: this is another animal.
_MEASURING_ERROR = 0.05
_TOO_MANY_FOR_SLIPS = 0.2
_SHORTER = "a shorter interval of an animal caught again"


def link_captures(rows: pd.DataFrame, faults: Faults, repeats: str) -> pd.DataFrame:
    """Turn captures into intervals. A capture that only opens an interval has no row of its own."""
    if "site" in rows and _numbers_restart(rows[faults.sound]):
        sites = _sites(rows)
        faults.add(sites.isna(), "site not known", "its tag number is used at several sites")
        rows = rows.assign(animal=sites + "/" + rows["animal"])
    same = [name for name in ("animal", "day", "length", "site", "sex") if name in rows]
    # A release goes first, so that a recapture on the same day is measured against it.
    order = ["animal", "day", "released", "line"]
    captures = rows[faults.sound].sort_values(order, ascending=[True, True, False, True])
    faults.add(captures.duplicated([*same, "released"]), "duplicate row")
    captures = captures[faults.sound[captures.index]]
    _check_histories(captures, faults)

    captures = captures[faults.sound[captures.index]]
    faults.add(~captures.duplicated("animal", keep=False), "never recaptured")
    later = captures.duplicated("animal")
    if repeats == "longest":
        faults.add(later & captures.duplicated("animal", keep="last"), _SHORTER)
    captures = captures[faults.sound[captures.index]]
    animals = captures.groupby("animal")
    before = animals[["line", "length", "day", "release_time"]].shift()
    # The animal belongs to the place where it was tagged, wherever it was caught later.
    own = ["animal", "line", "release_line", "length", "day", "release_time", "released"]
    intervals = animals[list(captures.columns.drop(own))].transform("first")
    intervals = intervals.assign(
        line=captures["line"],
        release_line=before["line"],
        release_length=before["length"],
        recapture_length=captures["length"],
        years=(captures["day"] - before["day"]) / DAYS_PER_YEAR,
        release_time=before["release_time"],
    )[before["line"].notna()]
    unused = rows[~faults.sound].rename(columns={"length": "release_length"})
    linked = pd.concat([intervals, unused.reindex(columns=intervals.columns)])
    return linked.astype({"release_line": int}).sort_index()


def _numbers_restart(captures: pd.DataFrame) -> bool:
    """Whether the tags seen at several sites are, too often for slips, plainly several animals."""
    captures = captures.sort_values(["day", "line"])
    shared = captures[captures.groupby("animal")["site"].transform("nunique") > 1]
    animal, animals = shared["animal"], shared.groupby("animal")
    signs = animals["day"].diff().eq(0) | (animals["released"].transform("sum") > 1)
    signs |= shared["length"] < (1 - _MEASURING_ERROR) * animals["length"].shift()
    if "sex" in shared:
        signs |= animals["sex"].transform("nunique") > 1
    caught_again = shared["site"].where(shared.duplicated(["animal", "site"]))
    signs |= caught_again.groupby(animal).transform("nunique") > 1
    if animal[signs].nunique() < max(2, _TOO_MANY_FOR_SLIPS * animal.nunique()):
        return False
    warn(
        f"Tag numbers start again at each site ({animal.nunique():,} occur at more than one), so "
        "a tag counts as a different animal at each."
    )
    return True


def _sites(rows: pd.DataFrame) -> pd.Series:
    """A capture that names no site belongs to its tag's, if the tag has only one."""
    sites = rows.groupby("animal")["site"]
    only = sites.transform("first").where(sites.transform("nunique") == 1)
    return rows["site"].fillna(only)


def _check_histories(captures: pd.DataFrame, faults: Faults) -> None:
    animal = captures["animal"]
    animals, later = captures.groupby("animal"), animal.duplicated()
    same_day = animals["day"].diff() == 0

    def condemn(rows: pd.Series, reason: str, detail: str = "") -> None:
        faults.add(animal.isin(animal[rows]), reason, detail)

    new_release = captures["released"] & later
    first_release = new_release & (animals["released"].cumsum() == 1)
    condemn(new_release & ~first_release, "reused tag", "it was released twice")
    condemn(first_release, "recapture before release")
    if "sex" in captures:
        condemn(animals["sex"].transform("nunique") > 1, "sex changed")
    shrank = captures["length"] < (1 - _MOST_SHRINKAGE) * animals["length"].shift()
    condemn(shrank, "reused tag", f"the length falls by over {_MOST_SHRINKAGE:.0%}")
    grew = captures["length"] > (1 + _MOST_SHRINKAGE) * animals["length"].shift()
    condemn(same_day & grew, "reused tag", "it has two lengths on one day")
    if "site" in captures:
        before = animals["site"].shift()
        moved = (captures["site"] != before) & captures["site"].notna() & before.notna()
        condemn(moved & same_day, "reused tag", "it was at two sites on one day")
        if count := animal[moved & faults.sound[captures.index]].nunique():
            warn(
                f"{count:,} tags were seen at more than one site, and count for the first. If tag "
                "numbers start again at each site, name both columns, as in --column tag=SITE+TAG."
            )


def link_pairs(rows: pd.DataFrame, faults: Faults, repeats: str) -> pd.DataFrame:
    """Check the paired rows that share a tag and a site, and make their intervals follow on."""
    rows = rows.copy()
    who = [name for name in ("site", "animal") if name in rows]
    tagged = rows[faults.sound & rows["animal"].notna()]
    if "site" in rows and (count := (tagged.groupby("animal")["site"].nunique() > 1).sum()):
        warn(
            f"{count:,} tags occur at more than one site, and count as a different animal at each."
        )
    same = [*who, "day", "years", "release_length", "recapture_length", *{"sex"} & {*rows}]
    faults.add(tagged.duplicated(same), "duplicate row")
    tagged = tagged[faults.sound[tagged.index]]
    repeated = tagged[tagged.duplicated(who, keep=False)]
    repeated = repeated.sort_values(["day", "release_length", "years", "recapture_length"])

    animals: dict[tuple, list[dict]] = {}
    for index, row in zip(repeated.index, repeated.to_dict("records"), strict=True):
        animals.setdefault(tuple(str(row[name]) for name in who), []).append(row | {"row": index})
    changed: dict[int, dict] = {}
    dropped: dict[int, tuple[str, str]] = {}
    for pairs in animals.values():
        if fault := _conflict(pairs):
            dropped |= {pair["row"]: fault for pair in pairs}
            continue
        linked = [pairs[0], *map(_follow_on, pairs, pairs[1:])]
        if repeats == "longest":
            dropped |= {pair["row"]: (_SHORTER, "") for pair in pairs[:-1]}
            linked = [_whole_span(linked)]
        changed |= {pair["row"]: pair for pair in linked}
    for fault in set(dropped.values()):
        faults.add(pd.Series({row: own == fault for row, own in dropped.items()}), *fault)
    for name in ("release_line", "release_length", "release_time", "years") if changed else ():
        rows.loc[list(changed), name] = [pair[name] for pair in changed.values()]
    return rows


def _same_release(first: dict, second: dict) -> bool:
    if first["release_length"] != second["release_length"]:
        return False
    if pd.notna(first["day"]) and pd.notna(second["day"]):
        return first["day"] == second["day"]
    # With no dates, an animal that had not grown may have been released again: take it as written.
    return first["recapture_length"] != first["release_length"]


def _conflict(pairs: list[dict]) -> tuple[str, str] | None:
    """Why these rows, in order of release, cannot be one animal."""
    lines = "lines " + ", ".join(map(str, sorted(pair["line"] for pair in pairs)[:5]))
    if len({pair["sex"] for pair in pairs if pd.notna(pair.get("sex"))}) > 1:
        return "sex changed", lines
    for first, second in pairwise(pairs):
        if _same_release(first, second):
            fits = second["recapture_length"] >= (1 - _MOST_SHRINKAGE) * first["recapture_length"]
        else:
            overlap = first["day"] + first["years"] * DAYS_PER_YEAR - second["day"] > 1
            fall = 1 - second["release_length"] / first["recapture_length"]
            fits = not overlap and fall <= _MEASURING_ERROR
        if not fits:
            return "reused tag", f"{lines} cannot be one animal"
    return None


def _follow_on(first: dict, second: dict) -> dict:
    """The second row, begun at the first one's recapture if both count from the same release."""
    if not _same_release(first, second):
        return second
    return second | {
        "release_line": first["line"],
        "release_length": first["recapture_length"],
        "release_time": (first["release_time"] + first["years"]) % 1,
        "day": first["day"] + first["years"] * DAYS_PER_YEAR,
        "years": second["years"] - first["years"],
    }


def _whole_span(pairs: list[dict]) -> dict:
    first, last = pairs[0], pairs[-1]
    years = (last["day"] - first["day"]) / DAYS_PER_YEAR + last["years"]
    start = {name: first[name] for name in ("release_line", "release_length", "release_time")}
    return last | start | {"years": years if pd.notna(years) else sum(p["years"] for p in pairs)}
