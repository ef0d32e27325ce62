"""Positions that are not plain degrees: point geometries, projected pairs and typed places."""

import re
from contextlib import suppress
from typing import Any

import numpy as np

from lobstergis.errors import InputError
from lobstergis.io.tables.values import parse_degrees

_BEFORE, _AFTER = r"([A-Za-z]*\s*[-+−–]?)", r"\s*([A-Za-z]*)"
_PACKED = re.compile(
    _BEFORE + r"(\d{1,7})([.,]\d*)?(?:(?<=\d{4})['′’]\s*([\d.,]+))?\s*['′’\"″]{0,2}" + _AFTER
)
_DOTTED = re.compile(_BEFORE + r"(\d{1,3})\.(\d\d)\.(\d\d(?:[.,]\d+)?)" + _AFTER)
_LETTER_INSIDE = re.compile(r"(\d{1,3})\s*([NSEWO])\s*(\d[\d\s.,'′\"″]*)")


def parse_position(at: Any) -> tuple[float, float]:
    """Read a place, latitude first, from text, a tuple or a list, as (latitude, longitude).

    >>> parse_position([44.5, -66.25]), parse_position("44°30'N 66°15'W")
    ((44.5, -66.25), (44.5, -66.25))
    """
    text = "; ".join(map(str, at)) if isinstance(at, tuple | list | np.ndarray) else str(at)
    inner = text.strip().strip("()[]")
    for separator in (";", r",\s", ",", r"(?<=[NSns])[\s,]+", r"\s+(?=[-EWO])", r"\s+"):
        halves = re.split(separator, inner.strip())
        if len(halves) != 2:
            continue
        if separator == "," and re.fullmatch(r"[+-]?\d+,\d+\s+[\d.]+", inner.strip()):
            break  # "44,5 30" could be 44.5 and 30, or 44 and 5° 30′.
        with suppress(ValueError):
            latitude = parse_degrees(halves[0], "latitude")
            longitude = parse_degrees(halves[1], "longitude")
            if on_earth(latitude, longitude):
                return latitude, float(wrapped(longitude))
    raise InputError(
        f"{at!r} is not a position. Give the latitude (-90 to 90) and then the longitude, "
        "west negative, such as 44.5,-66.25."
    )


def on_earth(latitude: Any, longitude: Any) -> Any:
    """Whether these are degrees, with longitudes from -180 or from 0."""
    return (abs(latitude) <= 90) & (longitude >= -180) & (longitude <= 360)


def wrapped(longitude: Any) -> np.ndarray:
    """Longitudes from 0 to 360 as -180 to 180, without the subtraction's rounding error."""
    return np.where(longitude > 180, np.round(longitude - 360, 12), longitude)


def unpacked(text: str, last: str) -> str:
    """A packed angle with its parts set apart. `last` is minutes, seconds or hundredths.

    >>> unpacked("4530.50N", "minutes"), unpacked("-0660530", "seconds")
    ('45 30.50 N', '-66 05 30')
    >>> unpacked("453075", "hundredths"), unpacked("45.30.15 N", "minutes")
    ('45 30.75', '45 30 15 N')
    """
    if match := _DOTTED.fullmatch(text):
        return "{}{} {} {} {}".format(*match.groups()).strip()
    if match := _LETTER_INSIDE.fullmatch(text):
        return "{0} {2} {1}".format(*match.groups())
    if not (match := _PACKED.fullmatch(_ungrouped(text))):
        return text
    before, digits, fraction, seconds, after = match.groups(default="")
    digits = digits.zfill(7)
    if last == "minutes" or seconds:
        parts = f"{int(digits[:-2])} {digits[-2:]}{fraction} {seconds}"
    elif last == "seconds":
        parts = f"{int(digits[:-4])} {digits[-4:-2]} {digits[-2:]}{fraction}"
    else:
        parts = f"{int(digits[:-4])} {digits[-4:-2]}.{digits[-2:]}{fraction[1:]}"
    return f"{before}{parts.strip()} {after}".strip()


def packed_number(text: str) -> int | None:
    """The whole part of an angle that is written as one number."""
    match = _PACKED.fullmatch(_ungrouped(text))
    return int(match[2]) if match else None


def _ungrouped(text: str) -> str:
    """4,530.50 and 4 530,50 without their mark for thousands."""
    return re.sub(r"(?<=\d)[,\s](?=\d{3}[.,]\d)", "", text)


def parse_crs(crs: Any) -> Any:
    """The pyproj CRS that the user named."""
    import pyproj

    try:
        parsed = pyproj.CRS.from_user_input(crs)
        if parsed.is_projected or parsed.is_geographic:
            return parsed
    except pyproj.exceptions.CRSError:
        pass
    raise InputError(
        f"{str(crs)[:60]!r} is not a CRS that places points on the Earth. "
        "Give --points-crs a code such as EPSG:32620."
    )


def to_degrees(x: np.ndarray, y: np.ndarray, crs: Any) -> tuple[np.ndarray, np.ndarray]:
    """WGS 84 longitudes and latitudes of points in another CRS."""
    import pyproj

    transformer = pyproj.Transformer.from_crs(parse_crs(crs), "EPSG:4326", always_xy=True)
    longitude, latitude = transformer.transform(x.tolist(), y.tolist())
    return np.array(longitude), np.array(latitude)


def point_coordinates(geometry: Any, label: str) -> tuple[np.ndarray, np.ndarray]:
    """The x and y of a GeoSeries of points; NaN where a feature has no geometry."""
    import shapely

    shapes = geometry.to_numpy()
    coordinates, owner = shapely.get_coordinates(shapes, return_index=True)
    if len(several := owner[1:][np.diff(owner) == 0]):
        raise InputError(
            f"{label}: feature {several[0] + 1} is a {shapes[several[0]].geom_type}, not a single "
            "point. Give a point layer, such as the centroids."
        )
    x, y = np.full((2, len(shapes)), np.nan)
    x[owner], y[owner] = coordinates.T
    return x, y
