"""Tables of growth by site and sex, and plain lists of places."""

import numpy as np
import pandas as pd

from lobstergis.errors import InputError, warn
from lobstergis.io.records.observations import positive_down
from lobstergis.io.tables.columns.numbers import numbers_in
from lobstergis.io.tables.options import OptionsLike
from lobstergis.io.tables.table import PLACE, Column, Schema, Table, TableSource
from lobstergis.species import MAX_K

_DEEPEST_TAGGING = 700
_SAME_PLACE_KM = 15.0  # The sexes' mean release positions differ a little.

TAGGING_DEPTH = Column(
    spellings="release_depth, depth_at_release, profondeur_de_marquage",
    missing=(-99, -999, -9999, 999, 9999),
    within=(0, _DEEPEST_TAGGING),
    wanted=f"a depth from 0 to {_DEEPEST_TAGGING} m. Correct it, or leave it empty",
)
PLACES = Schema("site table", "sites", {"site": Column("names"), **PLACE})
SITES = Schema(
    "site table",
    "sites",
    {
        "site": Column("names"),
        "sex": Column("sexes", required=True),
        **PLACE,
        "k": Column(
            spellings="growth_rate, growth_coefficient, vb_k, taux_de_croissance", required=True
        ),
        "n": Column(spellings="sample_size, n_tags, recaptures, nombre, effectif"),
        "k_se": Column(spellings="se_k, se, standard_error, erreur_type"),
        "k_se_robust": Column(),
        "tagging_depth": TAGGING_DEPTH,
        "region": Column("names"),
        "method": Column("text", "methode"),
        "linf": Column(spellings="l_infinity, l∞"),
        "min_increment": Column("text"),
        "status": Column("text"),
    },
    rows="animals",
)


def read_sites(source: TableSource, *, options: OptionsLike = None) -> pd.DataFrame:
    """One row per site and sex: site, sex, latitude, longitude and k.

    n, k_se, k_se_robust, tagging_depth, region, method, linf, min_increment, status and depth
    follow where the table has them, and then its other columns, as numbers or as text. Failed fits
    are left out and named.
    """
    with SITES.open(source, options) as table:
        sites = _named(table).assign(**own_depths(table))
        sites = _without_failed_fits(table, sites)
        _check_values(table, sites)
        _check_comparable(table, sites)
        _check_places(table, sites)
    others = {h: _numbers_or_text(table, h) for h in table.unused_headers() if h not in sites}
    # A column with nothing in it says no more than an absent one.
    blank = [name for name in ("n", "k_se", "region") if name in table and sites[name].isna().all()]
    return sites.drop(columns=blank).join(pd.DataFrame(others))


def _without_failed_fits(table: Table, sites: pd.DataFrame) -> pd.DataFrame:
    """`lobstergis growth` writes a status, which is ok unless the fit failed or is doubtful."""
    if "status" not in sites:
        return sites
    doubted = sites["status"].fillna("ok").astype(str).str.lower() != "ok"
    failed = doubted & ~sites["k"].between(0, MAX_K, inclusive="right")
    if failed.all():
        raise InputError(f"{table.label} has no usable k at all: {_statuses(sites)}.")
    if failed.any():
        table.warn(f"left out for want of a usable k: {_statuses(sites[failed])}.")
    if (doubtful := doubted & ~failed).any():
        table.warn(f"used, although the fit is doubtful: {_statuses(sites[doubtful])}.")
    if "k_se" in sites:  # A few animals may happen to grow exactly alike.
        sites["k_se"] = sites["k_se"].mask(doubted & (sites["k_se"] < 1e-9))
    table.leave_out(failed, "with no usable k")
    return sites[~failed].reset_index(drop=True)


def read_positions(source: TableSource, *, options: OptionsLike = None) -> pd.DataFrame:
    """One row per site: site, latitude and longitude. Unnamed sites are numbered."""
    with PLACES.open(source, options) as table:
        sites = _named(table)
        _check_places(table, sites)
    return sites.drop_duplicates("site", ignore_index=True)


def own_depths(table: Table) -> dict[str, pd.Series]:
    """`depth` in metres, if the table has such a column. No fault in it stops the table."""
    try:
        if not table.find("depth"):
            return {}
        depths = table.numbers("depth", strict=False, missing=TAGGING_DEPTH.missing)
    except InputError as error:
        warn(f"No depth was read. {error}")
        table.parts.pop("depth", None)
        return {}
    depths = positive_down(table, depths)
    depths = depths.where(depths.between(0, _DEEPEST_TAGGING))
    if (lost := depths.isna() & ~table.blank("depth")).any():
        table.warn(
            f"{table.header('depth')} is no depth from 0 to {_DEEPEST_TAGGING} m in "
            f"{lost.sum():,} row(s), {table.first(lost)}, and counts as empty."
        )
    return {"depth": depths}


def _numbers_or_text(table: Table, header: str) -> pd.Series:
    """Numbers if the column holds nothing else. 007 is a name, and so is a number too long."""
    own = table.data[header]
    if own.dtype.kind != "O" or own.str.match(r"0\d|\d{16}").any():
        return own
    if (numbers := numbers_in(table, header)) is None:
        return own
    return numbers.astype(int) if own.str.fullmatch(r"-?\d+").all() else numbers


def _named(table: Table) -> pd.DataFrame:
    """The typed table, in which unnamed sites are numbered."""
    sites = table.typed()
    if "site" not in sites:
        numbers = sites.groupby(list(PLACE), sort=False, dropna=False).ngroup() + 1
        sites.insert(0, "site", numbers.astype(str))
    return sites


def _statuses(sites: pd.DataFrame) -> str:
    """Every row by name, with each reason given once."""
    rows = sites[["site", "sex", "status"]].fillna("?").astype(str)
    groups = (rows["site"] + ", " + rows["sex"]).groupby(rows["status"], sort=False)
    return "; ".join(f"{'; '.join(names)} ({status})" for status, names in groups)


def _check_values(table: Table, sites: pd.DataFrame) -> None:
    table.reject(sites["k"].isna(), "k", "is missing. Fill it in or remove the row")
    table.reject(sites["sex"].isna(), "sex", "is not known. Each k needs a sex, M or F")
    table.reject(
        ~sites["k"].between(0, MAX_K, inclusive="right"),
        "k",
        f"is not a growth coefficient, which lies above 0 and up to {MAX_K:g} per year "
        "(about 0.05 for American lobster). Correct it or remove the row",
    )
    for name in filter(table.__contains__, ("n", "k_se")):
        table.reject(sites[name] <= 0, name, "must be above 0")
    if "n" in sites and (n := sites["n"]).notna().any():
        table.reject(n % 1 > 0, "n", "is not a whole number of animals")
        table.reject(n.isna(), "n", "is missing. It weights the fit, so give it on every row")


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
            table.warn(
                f"{unstated} row(s) give no {name}, and are pooled with those that "
                "do. Values of k are comparable only if they were fitted in the same way."
            )
    if "linf" not in sites or sites["linf"].nunique() < 2:
        return
    spread = f"from {sites['linf'].min():g} to {sites['linf'].max():g}"
    if sites.groupby("sex")["linf"].nunique().max() < 2:
        table.warn(f"each sex has its own Linf ({spread}), so do not compare their k.")
        return
    if any("fixed" in method or method == "binned" for method in methods):
        raise InputError(
            f"{table.label} holds k fitted with different fixed Linf ({spread}), which are not "
            "comparable. Fit every site with the same --linf."
        )
    table.warn(
        f"Linf runs {spread}. k falls as Linf rises, so differences in k between "
        "these sites are not differences in growth alone. Fits with one fixed Linf are safer."
    )


def _check_places(table: Table, sites: pd.DataFrame) -> None:
    table.reject(sites["site"].isna(), "site", "is missing. Name the site on every row")
    table.reject(sites["latitude"].isna(), "latitude", "or its longitude is missing. Give both")
    if "sex" in sites:
        problem = "appears twice for the same sex. Keep one k for each site and sex"
        name = "site" if "site" in table else "latitude"
        table.reject(sites.duplicated(["site", "sex"]), name, problem)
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
