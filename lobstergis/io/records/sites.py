"""Tables of growth by site and sex, and plain lists of places."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np
import pandas as pd

from lobstergis.errors import InputError, warn
from lobstergis.io.tables.table import OptionsLike, Table, TableSource, read_table
from lobstergis.species import MAX_K

_DEEPEST_TAGGING = 700
_SAME_PLACE_KM = 15.0  # The sexes' mean release positions differ a little.

_PLACE_COLUMNS = {"site": (), "latitude": (), "longitude": ()}
_SITE_COLUMNS = {
    **_PLACE_COLUMNS,
    "sex": (),
    "k": ("growth_rate", "growth_coefficient", "vb_k", "taux_de_croissance"),
    "n": ("sample_size", "n_tags", "recaptures", "nombre", "effectif"),
    "k_se": ("se_k", "se", "standard_error", "erreur_type"),
    "k_se_robust": (),
    "tagging_depth": ("release_depth", "depth_at_release", "profondeur_de_marquage"),
    "region": (),
    "method": ("methode",),
    "linf": ("l_infinity", "l∞"),
    "min_increment": (),
    "status": (),
}


def read_sites(source: TableSource, *, options: OptionsLike = None) -> pd.DataFrame:
    """One row per site and sex: site, sex, latitude, longitude and k.

    n, k_se, k_se_robust, tagging_depth, region, method, linf, min_increment, status and depth
    follow where the table has them, and then its other columns, as numbers or as text. Failed fits
    are left out and named.
    """
    required = ("latitude", "longitude", "sex", "k")
    table = read_table(
        source,
        what="site table",
        columns=_SITE_COLUMNS,
        required=required,
        options=options,
        rows="animals",
    )
    positions = table.positions()
    sites = pd.DataFrame({"site": _names(table, positions), "sex": table.sexes(), **positions})
    readers: dict[str, Callable] = dict.fromkeys(
        ["k", "n", "k_se", "k_se_robust", "linf"], table.numbers
    )
    readers |= {"region": table.names, "tagging_depth": lambda _: read_tagging_depths(table)}
    for name in _SITE_COLUMNS:
        if name in table and name not in sites:
            sites[name] = readers.get(name, table.text)(name)
    sites = sites.assign(**own_depths(table))
    doubted = _is_doubted(sites)
    failed = doubted & ~sites["k"].between(0, MAX_K, inclusive="right")
    used = ~failed
    if "k_se" in sites:  # A few animals may happen to grow exactly alike.
        sites["k_se"] = sites["k_se"].mask(doubted & (sites["k_se"] < 1e-9))
    table.reject(used & sites["k"].isna(), "k", "is missing. Fill it in or remove the row")
    if not used.any():
        raise InputError(f"{table.label} has no usable k at all: {_statuses(sites)}.")
    _check_values(table, sites, used)
    _check_comparable(table, sites[used])
    repeated = sites[used].duplicated(["site", "sex"]).reindex(sites.index, fill_value=False)
    table.reject(
        repeated,
        "site" if "site" in table else "latitude",
        "appears twice for the same sex. Keep one k for each site and sex",
    )
    _check_one_place(table, sites[used])
    if failed.any():
        warn(f"{table.label}: left out for want of a usable k: {_statuses(sites[failed])}.")
    if (doubtful := used & doubted).any():
        warn(f"{table.label}: used, although the fit is doubtful: {_statuses(sites[doubtful])}.")
    others = [header for header in table.unused_headers() if header not in sites]
    sites = sites.assign(**{h: _numbers_or_text(table, h) for h in others})[used].reset_index(
        drop=True
    )
    # A column with nothing in it says no more than an absent one.
    blank = [name for name in ("n", "k_se", "region") if name in table and sites[name].isna().all()]
    return sites.drop(columns=blank)


def read_positions(source: TableSource, *, options: OptionsLike = None) -> pd.DataFrame:
    """One row per site: site, latitude and longitude. Unnamed sites are numbered."""
    table = read_table(
        source,
        what="site table",
        columns=_PLACE_COLUMNS,
        required=("latitude", "longitude"),
        options=options,
    )
    positions = table.positions()
    sites = pd.DataFrame({"site": _names(table, positions), **positions})
    _check_placed(table, sites, pd.Series(True, sites.index))
    _check_one_place(table, sites)
    return sites.drop_duplicates("site", ignore_index=True)


def read_tagging_depths(table: Table) -> pd.Series:
    """The depths at which animals were tagged, in metres; NaN where none is given."""
    depths = table.numbers("tagging_depth", missing=(-99, -999, -9999, 999, 9999))
    problem = f"is not a depth from 0 to {_DEEPEST_TAGGING} m. Correct it, or leave it empty"
    table.reject((depths < 0) | (depths > _DEEPEST_TAGGING), "tagging_depth", problem)
    return depths


def own_depths(table: Table) -> dict[str, pd.Series]:
    """`depth` in metres, if the table has such a column. No fault in it stops the table."""
    if not table.find("depth"):
        return {}
    try:
        depths = table.numbers("depth", strict=False, missing=(-99, -999, -9999, 999, 9999))
    except InputError as error:
        warn(f"{error} The column was not used.")
        del table.parts["depth"]
        return {}
    if (depths < 0).any() and not (depths > 0).any():
        warn(f"{table.label}: {table.header('depth')} is negative, so it was read as elevation.")
        depths = -depths
    depths = depths.where(depths.between(0, _DEEPEST_TAGGING))
    if (lost := depths.isna() & ~table.blank("depth")).any():
        warn(
            f"{table.label}: {table.header('depth')} is no depth from 0 to {_DEEPEST_TAGGING} m in "
            f"{lost.sum():,} row(s), first at {table.place(lost.idxmax())}, and counts as empty."
        )
    return {"depth": depths}


def _numbers_or_text(table: Table, header: str) -> pd.Series:
    """Numbers if the column holds nothing else. 007 is a name, and so is a number too long."""
    text = table.original[header]
    if not text.str.contains(r"^0\d|^\d{16}").any():
        with suppress(InputError):
            numbers = table.reading("other", header).numbers("other")
            if numbers.notna().any():
                return numbers.astype(int) if text.str.fullmatch(r"-?\d+").all() else numbers
    return text


def _names(table: Table, positions: pd.DataFrame) -> pd.Series:
    if "site" in table:
        return table.names("site")
    numbers = positions.groupby(["latitude", "longitude"], sort=False, dropna=False).ngroup() + 1
    return numbers.astype(str)


def _is_doubted(sites: pd.DataFrame) -> pd.Series:
    """The rows whose status, as `lobstergis growth` writes it, is anything but ok."""
    if "status" not in sites:
        return pd.Series(False, sites.index)
    return sites["status"].fillna("ok").astype(str).str.lower() != "ok"


def _statuses(sites: pd.DataFrame) -> str:
    """Every row by name, with each reason given once."""
    rows = sites[["site", "sex", "status"]].fillna("?").astype(str)
    groups = (rows["site"] + ", " + rows["sex"]).groupby(rows["status"], sort=False)
    return "; ".join(f"{'; '.join(names)} ({status})" for status, names in groups)


def _check_placed(table: Table, sites: pd.DataFrame, used: pd.Series) -> None:
    table.reject(used & sites["site"].isna(), "site", "is missing. Name the site on every row")
    table.reject(
        used & sites["latitude"].isna(), "latitude", "or its longitude is missing. Give both"
    )


def _check_values(table: Table, sites: pd.DataFrame, used: pd.Series) -> None:
    _check_placed(table, sites, used)
    table.reject(used & sites["sex"].isna(), "sex", "is not known. Each k needs a sex, M or F")
    table.reject(
        used & ((sites["k"] <= 0) | (sites["k"] > MAX_K)),
        "k",
        f"is not a growth coefficient, which lies above 0 and up to {MAX_K:g} per year "
        "(about 0.05 for American lobster). Correct it or remove the row",
    )
    for name in ("n", "k_se"):
        if name in sites:
            table.reject(used & (sites[name] <= 0), name, "must be above 0")
    if "n" in sites and sites["n"][used].notna().any():
        table.reject(used & (sites["n"] % 1 > 0), "n", "is not a whole number of animals")
        table.reject(
            used & sites["n"].isna(), "n", "is missing. It weights the fit, so give it on every row"
        )


def _check_comparable(table: Table, sites: pd.DataFrame) -> None:
    methods = sites["method"].dropna().astype(str).str.lower().unique() if "method" in sites else []
    if len(methods) > 1:
        raise InputError(
            f"{table.label} holds k from several methods ({', '.join(methods)}), which are not "
            "comparable. Keep the rows of one method."
        )
    if "min_increment" in sites and sites["min_increment"].nunique() > 1:
        warn(
            f"{table.label} mixes k fitted with different --min-increment "
            f"({', '.join(sites['min_increment'].dropna().unique())}). k is higher where animals "
            "that did not moult are left out, so fit every site in the same way."
        )
    for name in ("method", "linf"):
        if name in sites and 0 < (unstated := sites[name].isna().sum()) < len(sites):
            warn(
                f"{table.label}: {unstated} row(s) give no {name}, and are pooled with those that "
                "do. Values of k are comparable only if they were fitted in the same way."
            )
    if "linf" not in sites or sites["linf"].nunique() < 2:
        return
    spread = f"from {sites['linf'].min():g} to {sites['linf'].max():g}"
    if sites.groupby("sex")["linf"].nunique().max() < 2:
        warn(f"{table.label}: each sex has its own Linf ({spread}), so do not compare their k.")
        return
    if any("fixed" in method or method == "binned" for method in methods):
        raise InputError(
            f"{table.label} holds k fitted with different fixed Linf ({spread}), which are not "
            "comparable. Fit every site with the same --linf."
        )
    warn(
        f"{table.label}: Linf runs {spread}. k falls as Linf rises, so differences in k between "
        "these sites are not differences in growth alone. Fits with one fixed Linf are safer."
    )


def _check_one_place(table: Table, sites: pd.DataFrame) -> None:
    here = sites[["latitude", "longitude"]]
    offset = here - here.groupby(sites["site"]).transform("first")
    east = ((offset["longitude"] + 180) % 360 - 180) * np.cos(np.radians(here["latitude"]))
    km = 111.2 * np.hypot(east, offset["latitude"])
    if km.max() > _SAME_PLACE_KM:
        row = km.idxmax()
        first = sites.index[sites["site"] == sites["site"][row]][0]
        raise InputError(
            f"{table.label} puts {sites['site'][row]!r} at two places {km[row]:,.0f} km apart "
            f"({table.place(first)} and {table.place(row)}). Correct a position, or give the "
            "sites different names."
        )
