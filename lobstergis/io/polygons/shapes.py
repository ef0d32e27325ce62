"""Polygons: exclusive economic zones, coastlines and management areas."""

import re
from collections.abc import Sequence
from contextlib import AbstractContextManager, ExitStack
from typing import Any

import geopandas as gpd
import pandas as pd
import shapely

from lobstergis.errors import InputError
from lobstergis.io import bundled
from lobstergis.io.grids.windows import name_bounds
from lobstergis.io.polygons.files import Layer, open_layer
from lobstergis.io.tables.options import OptionsLike
from lobstergis.io.tables.values import listed, words
from lobstergis.spatial.plane import Bounds

LOBSTER_ZONES = {"can": "8493", "usa": "8456", "spm": "8494"}
"""The MRGIDs of Canada, the United States and Saint-Pierre and Miquelon."""
MARINE_REGIONS = "Flanders Marine Institute, Maritime Boundaries Geodatabase (marineregions.org)"

# Columns of the Marine Regions releases. A sovereign counts only where no territory matches, so
# that Denmark does not bring Greenland with it.
_NAMES = ("geoname", "marregion", "eez", "name", "territory1", "country")
_TERRITORY = rf"(eez_)?mrgid(_eez)?|iso_ter\d|iso_3digit|territory\d|{'|'.join(_NAMES)}"
_SOVEREIGN = r"iso_sov\d|sovereign\d?"


def read_polygons(
    source: Any, *, what: str, bounds: Bounds | None = None, options: OptionsLike = None
) -> gpd.GeoDataFrame:
    """Valid polygons in EPSG:4326 with their attributes; `what` names them in messages.

    With `bounds`, only what lies inside is read, with longitudes in the frame of the bounds.
    """
    with open_polygons(source, what, options) as layer:
        frame = layer.polygons(bounds).reset_index(drop=True)
        frame.attrs["credit"] = _credit(source, layer, frame)
    if not bundled.is_bundled(source):
        layer.tell(what, frame)
    return frame


def read_eez(
    sources: Sequence[Any],
    *,
    zones: Sequence[str] | None,
    bounds: Bounds,
    options: OptionsLike = None,
) -> gpd.GeoDataFrame:
    """The zones inside `bounds`, with a column `zone` and the attribute `credit`.

    `zones` are MRGIDs, three-letter ISO codes or names. Without them every zone is kept, except
    that in the northwest Atlantic a file is cut down to the three lobster nations, if it has any.
    """
    with ExitStack() as stack:
        layers = [stack.enter_context(open_polygons(s, "EEZ", options)) for s in sources]
        tables = [_identifiers(layer.attributes()) for layer in layers]
        found = [layer.polygons(bounds) for layer in layers]
    names = [_zone_names(frame) for frame in found]
    at_hand = ", ".join(sorted({name for column in names for name in column if name})[:30])
    at_hand = f" The zones in the study area are: {at_hand}." if at_hand else ""

    for zone in zones or ():
        if not any(_matching(table, zone).any() for table in tables):
            raise InputError(
                f"--eez-zone {zone} is not an MRGID, three-letter ISO code or name in the --eez "
                f"files.{at_hand or ' Give a Marine Regions file with --eez.'}"
            )
    kept, credits = [], []
    for source, layer, table, frame, name in zip(
        sources, layers, tables, found, names, strict=True
    ):
        chosen = _chosen(table, zones, bounds)[frame.index].to_numpy()
        kept.append(frame[["geometry"]].assign(zone=name)[chosen])
        if not bundled.is_bundled(source):
            layer.tell("EEZ", frame[chosen], zones=listed(filter(None, kept[-1]["zone"].unique())))
        if chosen.any():
            credits.append(_credit(source, layer, frame))
    if not credits:
        ours = all(map(bundled.is_bundled, sources))
        asked = f"--eez-zone {', '.join(map(str, zones))}" if zones else "the --eez files"
        raise InputError(
            f"No part of {'the bundled sea mask' if ours else asked} lies in the study area "
            f"({name_bounds(bounds)}).{bundled.ELSEWHERE if ours else at_hand}"
        )
    result = gpd.GeoDataFrame(pd.concat(kept, ignore_index=True), crs=4326)
    result.attrs["credit"] = "; ".join(dict.fromkeys(credits))
    return result


def in_lobster_range(bounds: Bounds) -> bool:
    """Whether a study is centred in the northwest Atlantic."""
    lon, lat = (bounds[0] + bounds[2]) / 2, (bounds[1] + bounds[3]) / 2
    return bool(shapely.contains_xy(shapely.box(*bundled.BOUNDS), (lon + 180) % 360 - 180, lat))


def open_polygons(source: Any, what: str, options: OptionsLike) -> AbstractContextManager[Layer]:
    return open_layer(bundled.sea_mask() if bundled.is_bundled(source) else source, what, options)


def _credit(source: Any, layer: Layer, frame: pd.DataFrame) -> str:
    if bundled.is_bundled(source):
        return bundled.CREDITS["mask"]
    if any("mrgid" in str(column).lower() for column in frame.columns):
        return MARINE_REGIONS
    return layer.source.name or "polygons of the user's own"


def _plain(value: Any) -> str:
    """A name or code without case, accents or punctuation; 8493.0 is 8493."""
    return " ".join(words("" if pd.isna(value) else str(value).removesuffix(".0")))


def _identifiers(table: pd.DataFrame) -> pd.DataFrame:
    table = table.rename(columns=lambda column: str(column).lower())
    table = table.filter(regex=f"^({_TERRITORY}|{_SOVEREIGN})$").astype(object).map(_plain)
    if {"iso_ter1", "iso_sov1"} <= set(table.columns):  # Alaska has no code of its own.
        table["iso_ter1"] = table["iso_ter1"].where(table["iso_ter1"] != "", table["iso_sov1"])
    return table


def _matching(table: pd.DataFrame, zone: str) -> pd.Series:
    wanted = {_plain(zone), LOBSTER_ZONES.get(_plain(zone), "")} - {""}
    for pattern in (_TERRITORY, _SOVEREIGN):
        columns = [column for column in table.columns if re.fullmatch(pattern, column)]
        if (rows := table[columns].isin(wanted).any(axis=1)).any():
            break
    return rows


def _chosen(table: pd.DataFrame, zones: Sequence[str] | None, bounds: Bounds) -> pd.Series:
    every = pd.Series(True, index=table.index)
    if table.columns.empty or not (zones or in_lobster_range(bounds)):
        return every
    # By ISO code, which takes in the waters that two of them claim.
    rows = pd.concat([_matching(table, z) for z in zones or LOBSTER_ZONES], axis=1).any(axis=1)
    return rows if zones or rows.any() else every


def _zone_names(frame: pd.DataFrame) -> list[str]:
    columns = {str(column).lower(): column for column in frame.columns}
    name = next((columns[name] for name in _NAMES if name in columns), None)
    names = frame[name].fillna("").astype(str).tolist() if name else [""] * len(frame)
    if "mrgid" not in columns:
        return names
    return [f"{n} ({_plain(code)})" for n, code in zip(names, frame[columns["mrgid"]], strict=True)]
