"""A table's positions: degrees in any notation, packed or projected pairs, or a layer's points."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from lobstergis.errors import warn
from lobstergis.io.tables import positions as places
from lobstergis.io.tables import values
from lobstergis.io.tables.columns.numbers import as_written
from lobstergis.io.tables.frame import Frame, parse_each
from lobstergis.io.tables.options import note_used
from lobstergis.io.tables.parts import AXES

_Pair = tuple[np.ndarray, np.ndarray]
_LARGEST_IN_MINUTES = 9000
_TOO_MANY_FOR_SLIPS = 0.15  # Of hundredths, 40% reach 60.


def read_positions(table: Frame, *, strict: bool = True) -> pd.DataFrame:
    """Latitude and longitude in degrees, from -180 to 180; NaN in both if either is missing."""
    if table.geometry is not None:
        longitude, latitude = _geometry_degrees(table)
    else:
        longitude, latitude = _column_degrees(table, strict)
    known = ~np.isnan(latitude) & ~np.isnan(longitude)
    good = places.on_earth(latitude, longitude)
    if strict or not good.any():  # With no good row, the fault lies in the whole table.
        advice = (
            "If the positions are projected, name their CRS with --points-crs; "
            "if 4530.50 means 45° 30.50′, or 453030 means 45° 30′ 30″, add --points-crs ddmm"
        )
        if crs := table.options.points_crs:
            advice = f"It was read as {crs}: check that against the table"
        table.reject(known & (abs(latitude) > 360), "latitude", "is not in degrees. " + advice)
        swapped = "is beyond 90 degrees. Check that latitude and longitude are not swapped"
        table.reject(known & (abs(latitude) > 90), "latitude", swapped)
        table.reject(known & ~good, "longitude", "is not between -180 and 360. " + advice)
    longitude = places.wrapped(np.where(good, longitude, np.nan))
    if table.options.longitudes:
        note_used("longitudes")
    if table.options.longitudes == "west":
        longitude = -abs(longitude)
    found = {"latitude": np.where(good, latitude, np.nan), "longitude": longitude}
    unit = "degrees" if table.geometry is None else "degrees, of the points"
    return pd.DataFrame({axis: table.note(axis, pd.Series(found[axis]), unit) for axis in AXES})


def warn_of_lost_positions(table: Frame, latitudes: pd.Series) -> None:
    written = [~table.blank(axis) for axis in AXES if axis in table]
    if (lost := latitudes.isna() & np.all(written, axis=0)).any():
        table.warn(
            f"the position cannot be read in {lost.sum():,} row(s), {table.first(lost)}. "
            "Their growth counts, but not their position."
        )


def add_geometry_columns(table: Frame) -> None:
    """Give a layer position columns if it has none, and say if those it has are overruled."""
    for axis, degrees in zip(AXES, _geometry_degrees(table)[::-1], strict=True):
        if axis not in table:
            table.add_column(axis, degrees)
            continue
        written = _angles(table, axis, False)
        apart = (abs(written) <= 360) & (abs((written - degrees + 180) % 360 - 180) > 0.01)
        if apart.any():
            table.warn(
                f"the points disagree with the column {table.header(axis)!r}, "
                f"{table.first(apart)}. The points were used."
            )


def _geometry_degrees(table: Frame) -> _Pair:
    x, y = places.point_coordinates(table.geometry, table.label)
    if table.options.points_crs and not table.geometry.crs:
        note_used("points_crs")
    crs = table.geometry.crs or table.options.points_crs
    return places.to_degrees(x, y, crs) if crs else (x, y)


def _column_degrees(table: Frame, strict: bool) -> _Pair:
    crs = table.options.points_crs
    if crs is None:
        return _both_angles(table, strict)
    note_used("points_crs")
    packed = str(crs).lower() in ("ddmm", "ddmmss")
    if not packed and places.parse_crs(crs).is_geographic:
        return places.to_degrees(*_both_angles(table, strict), crs)
    # The option serves every table of a run, and this one may be in degrees already.
    x, y = _both_angles(table, False)
    if places.on_earth(y, x).any() and not (abs(y) > 90).any():
        if not packed or any(places.packed_number(cell) for cell in table.cells("latitude")):
            warn(f"{table.label} holds degrees, so --points-crs {crs} was not applied to it.")
        return _both_angles(table, strict)
    if packed:
        return _unpacked(table, strict)
    y, x = (as_written(table, axis, strict).to_numpy() for axis in AXES)
    return places.to_degrees(x, y, crs)


def _unpacked(table: Frame, strict: bool) -> _Pair:
    """The latitudes show how far the digits go: a longitude of 12030 alone could not."""
    y, x = (table.cells(axis).map(places.packed_number).astype(float) for axis in AXES)
    last = "seconds" if (y > _LARGEST_IN_MINUTES).sum() > y.count() / 2 else "minutes"
    endings = pd.concat([y, x]).dropna() % 100
    if last == "seconds" and (endings >= 60).sum() > max(1, _TOO_MANY_FOR_SLIPS * len(endings)):
        last = "hundredths"
        table.warn(
            "many positions end in 60 or more, so their last two digits were read "
            "as hundredths of a minute, not as seconds."
        )
    longitude, latitude = _both_angles(table, strict, partial(places.unpacked, last=last))
    # Among packed positions, 45.5 is a slip or in degrees; 0045.5 is 45.5′ from the equator.
    stray = (y <= 90) & (y.median() > 500) & ~table.cells("latitude").str.match(r"\D*\d{3}")
    table.reject(strict & stray, "latitude", "is not packed as the others are. Write them alike")
    return longitude, np.where(stray, np.nan, latitude)


def _both_angles(table: Frame, strict: bool, spell: Callable[[str], str] = str) -> _Pair:
    return _angles(table, "longitude", strict, spell), _angles(table, "latitude", strict, spell)


def _angles(table: Frame, axis: str, strict: bool, spell: Callable[[str], str] = str) -> np.ndarray:
    unsigned, stored = _unsigned(table, axis), table.stored(axis)
    if stored is not None and spell is str:
        angles = as_written(table, axis, False)
        angles = angles.mask(angles.between(0, 180), unsigned * angles)
    else:
        cells = table.cells(axis)
        parse = partial(values.parse_degrees, axis=axis, unsigned=unsigned)
        angles = cells.map(parse_each(cells, lambda cell: parse(spell(cell)))).astype(float)
    if strict:
        side = "N or S" if axis == "latitude" else "W" if unsigned < 0 else "E or W"
        problem = (
            f"is not a {axis}. Write decimal degrees, or degrees and minutes (under 60) with "
            f"{side}; check that latitude and longitude are not swapped"
        )
        table.reject(angles.isna() & ~table.blank(axis), axis, problem)
    return angles.to_numpy()


def _unsigned(table: Frame, axis: str) -> int:
    if axis == "longitude" and table.options.longitudes == "west":
        return -1
    ending = ["", *values.words(table.unit_text(axis))[1:]][-1]
    return values.hemisphere_sign(ending.removeprefix("degrees").removeprefix("deg"), axis) or 1
