"""Which sites are left out together."""

import math

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from lobstergis.errors import InputError
from lobstergis.models.sites import positions_km, require_columns

SCHEMES = ("site", "region")
BLOCKS = 5
JOINING_KM = 100  # a site with no region joins that of a site this near


def split_sites(sites: pd.DataFrame, scheme: str = "region") -> list[tuple[np.ndarray, np.ndarray]]:
    """The folds that lobstergis validates on, as scikit-learn takes them for `cv`.

    Args:
        sites: A row for each site and sex, with latitude, longitude and, if known, region.
        scheme: Leave out each "site", or each "region". Default: "region".

    Returns:
        For each fold, the positions of the rows to fit to, and of the rows left out.

    >>> from lobstergis import published_sites
    >>> len(split_sites(published_sites(), "site"))
    53
    """
    labels = folds(sites, scheme).to_numpy(dtype=str)
    return [(np.flatnonzero(labels != f), np.flatnonzero(labels == f)) for f in np.unique(labels)]


def folds(sites: pd.DataFrame, scheme: str) -> pd.Series:
    """Each row's fold. A site's rows always share one.

    "region" follows the region column. With none, or only one, the folds are compact blocks of
    neighbouring sites.
    """
    if scheme not in SCHEMES:
        raise InputError(f"Unknown validation scheme {scheme!r}. Choose from site, region.")
    require_columns(sites, ["site"] if scheme == "site" else ["site", "latitude", "longitude"])
    names = sites["site"].astype(str)
    if scheme == "site":
        return names.rename("fold")

    table = sites.reindex(columns=["latitude", "longitude", "region"])
    table["region"] = table["region"].astype("string").str.strip().replace("", pd.NA)
    places = table.groupby(names.to_numpy()).first()
    xyz = positions_km(places)
    if unplaced := places.index[np.isnan(xyz).any(axis=1)].tolist():
        raise InputError(f"Site {unplaced[0]!r} has no position. Give it one or remove it.")
    labels = places["region"].to_numpy(dtype=object, copy=True)
    named = places["region"].notna().to_numpy()
    if places["region"].nunique() < 2:
        labels[:] = _blocks(xyz, BLOCKS)
    elif not named.all():
        distance, nearest = KDTree(xyz[named]).query(xyz)
        labels = np.where(named, labels, labels[named][nearest])
        if (far := distance > JOINING_KM).any():
            labels[far] = _blocks(xyz[far], math.ceil(BLOCKS * far.mean()))
    return names.map(dict(zip(places.index, labels, strict=True))).rename("fold")


def _blocks(xyz: np.ndarray, count: int) -> list[str]:
    from scipy.cluster.hierarchy import fcluster, ward

    numbers = fcluster(ward(xyz), count, criterion="maxclust") if len(xyz) > 1 else [1]
    return [f"block {number}" for number in numbers]
