"""The site table as checked arrays, which are quick to subset for each left-out fold."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from lobstergis.errors import InputError, warn
from lobstergis.models.design import SEX_LEVELS, Covariates
from lobstergis.species import SEXES

EARTH_RADIUS_KM = 6371
_ALWAYS_KNOWN = ("latitude", "longitude", "depth", "temperature", "salinity")
Labels = Mapping[str, Sequence[str]]


def by_site(sites: pd.DataFrame) -> pd.DataFrame:
    """One row for each site, with k_male, n_female and so on; `by_sex` undoes it."""
    own = [name for name in ("k", "n", "k_se") if name in sites]
    wide = sites.pivot(index="site", columns="sex", values=own)
    wide.columns = [f"{name}_{sex}" for name, sex in wide.columns]
    shared = sites.drop(columns=["sex", *own]).groupby("site", sort=False).first()
    measured = sites.select_dtypes("float").drop(columns=own, errors="ignore")
    shared.update(measured.groupby(sites["site"]).mean())
    return shared.join(wide).reset_index()


def by_sex(sites: pd.DataFrame) -> pd.DataFrame:
    """A row for each site and sex, also from a table that has k_male and k_female."""
    sexes = [sex for sex in SEXES if f"k_{sex}" in sites]
    if "k" in sites or not sexes:
        return sites
    parts = [
        sites.rename(columns=lambda name, s=sex: str(name).removesuffix(f"_{s}")).assign(sex=sex)
        for sex in sexes
    ]
    return pd.concat(parts, join="inner", ignore_index=True).dropna(subset="k", ignore_index=True)


def covered(
    sites: pd.DataFrame, covariates: Sequence[str], *, quietly: bool = False
) -> pd.DataFrame:
    """The rows that have a value of each of the user's own covariates."""
    own = [name for name in covariates if name in sites and name not in _ALWAYS_KNOWN]
    kept = sites.dropna(subset=own)
    if len(kept) < len(sites) and "site" in sites:
        lacking = " and ".join(name for name in own if sites[name].isna().any())
        if kept.empty:
            raise InputError(f"No site has a value of {lacking}. Check its extent and its CRS.")
        if not quietly:
            warn(
                f"Only {kept['site'].nunique()} of the {sites['site'].nunique()} sites have a "
                f"value of {lacking}, so a model with it is fitted to those alone."
            )
    return kept


def labels_in(sites: pd.DataFrame, covariates: Sequence[str]) -> Labels:
    """The classes of each covariate that holds words."""
    labels = {}
    for name in (name for name in covariates if name in sites and name not in _ALWAYS_KNOWN):
        values = sites[name].dropna()
        if isinstance(values.dtype, pd.CategoricalDtype):
            labels[name] = list(map(str, values.cat.categories))
        elif pd.to_numeric(values, errors="coerce").isna().all():
            labels[name] = sorted(set(map(str, values)))
    return labels


def coded(frame: pd.DataFrame, labels: Labels) -> pd.DataFrame:
    """With each class's code in place of its name."""
    for name, own in labels.items():
        if name in frame and frame[name].dtype.kind != "f":
            codes = {label: float(code) for code, label in enumerate(own, 1)}
            frame = frame.assign(**{name: frame[name].astype(str).map(codes).astype(float)})
    return frame


def site_columns(sites: pd.DataFrame, covariates: Sequence[str]) -> Covariates:
    """Site, sex code, k, n, k_se (NaN where not given) and the covariates.

    A blank n becomes the median of the others, and 1 where the table gives none.
    """
    require_columns(sites, ["site", "sex", "k", *covariates])
    if sites.empty:
        raise InputError("The site table has no rows.")
    names = sites["site"].to_numpy(dtype=str)
    if unknown := sites.loc[~sites["sex"].isin(SEXES), "sex"].tolist():
        raise InputError(f"The site table has the sex {unknown[0]!r}; use 'male' or 'female'.")
    columns = {"site": names, "sex": (sites["sex"] == SEX_LEVELS[1]).to_numpy(dtype=float)}
    for name in ["k", "n", "k_se", *covariates]:
        values = numbers(sites, name) if name in sites else np.full(len(sites), np.nan)
        usable = np.isfinite(values) & ((values > 0) | (name in covariates))
        if name in ("n", "k_se"):
            usable |= np.isnan(values)
        if not usable.all():
            row = usable.argmin()
            needed = "a number" if name in covariates else "a number above zero"
            raise InputError(
                f"Site {str(names[row])!r} has {name} = {values[row]:g}; it must be {needed}. "
                "Correct it or remove the row."
            )
        columns[name] = values
    blank = np.isnan(columns["n"])
    columns["n"] = np.where(blank, 1 if blank.all() else np.nanmedian(columns["n"]), columns["n"])
    return columns


def place_columns(frame: pd.DataFrame, covariates: Sequence[str], sex: str) -> Covariates:
    """The covariates of new places, for one sex."""
    require_columns(frame, covariates)
    code = np.full(len(frame), float(SEX_LEVELS.index(sex)))
    return {"sex": code} | {name: numbers(frame, name) for name in covariates}


def positions_km(sites: pd.DataFrame) -> np.ndarray:
    """Points in space, so that neither 180 degrees nor high latitudes distort distances."""
    lon, lat = np.radians(sites[["longitude", "latitude"]].to_numpy(dtype=float)).T
    unit = [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
    return EARTH_RADIUS_KM * np.column_stack(unit)


def rows_by_sex(columns: Covariates) -> dict[str, np.ndarray]:
    """A row mask for each sex that is present."""
    masks = {sex: columns["sex"] == SEX_LEVELS.index(sex) for sex in SEXES}
    return {sex: mask for sex, mask in masks.items() if mask.any()}


def take(columns: Covariates, rows: np.ndarray) -> Covariates:
    return {name: values[rows] for name, values in columns.items()}


def require_columns(frame: pd.DataFrame, names: Sequence[str]) -> None:
    if missing := [name for name in names if name not in frame]:
        raise InputError(
            f"The model needs {', '.join(missing)}, but the columns at hand are "
            f"{', '.join(map(str, frame.columns))}. Supply what is missing or change the formula."
        )


def numbers(frame: pd.DataFrame, name: str) -> np.ndarray:
    try:
        return frame[name].to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(f"The column {name} must hold numbers: {error}.") from None
