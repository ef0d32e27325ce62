"""Polygons from a table with a row for each vertex, as PBSmapping and regulations list them."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from lobstergis.errors import InputError, warn
from lobstergis.io.tables.columns.numbers import as_written
from lobstergis.io.tables.options import TableOptions
from lobstergis.io.tables.positions import parse_crs
from lobstergis.io.tables.table import PLACE, Column, Schema, Table, TableSource
from lobstergis.io.tables.values import key

USUAL_LABELS = ("area", "label", "name", "lfa", "zone", "nom", "id", "code")
"""Columns that name an area, the likeliest first."""
FISHERY_COLUMNS = ("fishery", "species", "stock", "spcscd", "espece", "pecherie")
"""Columns that tell apart areas with one label."""

_COLUMNS = {
    "polygon": Column("text", "pid, poly, polygon_id, poly_id, polygone"),
    "part": Column("text", "sid, ring, piece"),
    "order": Column("numbers", "pos, vertex, vertex_index, sequence, seq, ordre, sommet"),
    **PLACE,
}
_NAMES = (*USUAL_LABELS, "group", "l2", "l3")
_CORNERS = 3
_INSIDE = 0.9
"""A ring with this much of its area in a larger one is a hole in it."""


def read_vertices(source: TableSource, what: str, options: TableOptions) -> gpd.GeoDataFrame:
    """A row for each polygon, with the columns that hold one value throughout it, as text."""
    with Schema(f"{what} table", what, _COLUMNS).open(source, options) as table:
        frame = _polygons(table)
        # Back in the table's own plane, in which its edges are straight.
        return frame.to_crs(options.points_crs) if _is_projected(table, options) else frame


def _polygons(table: Table) -> gpd.GeoDataFrame:
    points = table.positions()
    for axis, other in [("latitude", "longitude"), ("longitude", "latitude")]:
        table.reject(table.blank(axis) & ~table.blank(other), axis, "is missing. Fill it in")
    given = points["latitude"].notna()
    if not given.any():
        raise InputError(f"{table.label} holds no polygons: no row has a position.")
    cells = table.original[given].replace("\N{NO-BREAK SPACE}", " ", regex=True)
    names, parts = _grouping_columns(table, cells)
    table.heeded |= dict.fromkeys(parts, "rings") | dict.fromkeys(names, "polygons")
    points = points[given].assign(
        polygon=_numbered(cells[names]), part=_numbered(cells[parts]), stretch=_breaks(table, given)
    )
    if "order" in table:
        points = _in_order(table, points)
    shapes = [
        _nested([_checked(table, ring) for ring in _rings(vertices)])
        for _, vertices in points.groupby("polygon")
    ]
    places = [h for name, parts in table.parts.items() if name != "polygon" for h in parts]
    values = cells.drop(columns=places).replace("", np.nan).groupby(points["polygon"])
    attributes = values.first().loc[:, values.nunique().max() <= 1].reset_index(drop=True)
    return gpd.GeoDataFrame(attributes, geometry=shapes, crs=4326)


def _grouping_columns(table: Table, cells: pd.DataFrame) -> tuple[list[str], list[str]]:
    """The columns that tell polygons apart, and those that tell a polygon's rings apart."""
    spare = {key(header): header for header in table.unused_headers()}
    # As R writes them: ggplot2's hole and group, and sf's levels, of which the last is the feature.
    of_rings = {"hole": True, "l1": "l2" in spare, "l2": "l3" in spare, "group": "part" in table}
    parts = [spare.pop(name) for name, holds in of_rings.items() if holds and name in spare]
    if "part" in table:
        parts.append(table.header("part"))
    names = [spare[name] for name in FISHERY_COLUMNS if name in spare]
    if "polygon" in table:
        names += table.parts["polygon"]
    else:
        others = [name for name in spare.values() if name not in names]
        for name in sorted(others, key=lambda name: key(name) not in _NAMES):
            runs = (cells[name] != cells[name].shift()).cumsum()
            finer = _numbered(cells[[*names, name]]).max() > _numbered(cells[names]).max()
            # An id or a name may as well be each vertex's own. Numbered rows may be in any order.
            groups = cells[name].nunique() if "order" in table else runs.max()
            if key(name) in _NAMES and 2 * groups < len(cells):
                names.append(name)
            elif finer and cells[name].ne("").all() and runs.value_counts().min() >= _CORNERS:
                names.append(name)
                warn(
                    f"{table.label}: each value of {name!r} was taken for a polygon of its own. "
                    "If that is wrong, remove the column, or name the right one with --column "
                    "polygon=NAME."
                )
    for name in names:
        if (blank := cells[name] == "").any() and not blank.all():
            raise InputError(
                f"{table.label}, {table.place(blank.idxmax())}: {name} is empty. Give it on every "
                "row, so that each vertex has its polygon."
            )
    return names, parts


def _numbered(columns: pd.DataFrame) -> pd.Series:
    """A number for each combination of values, in the order in which they come."""
    if columns.columns.empty:
        return pd.Series(0, columns.index)
    return columns.groupby(list(columns), sort=False).ngroup()


def _breaks(table: Table, given: pd.Series) -> pd.Series:
    """Counts the rows with no position, and the empty lines, that end a ring."""
    stretches = (table.lines.diff() > 1).cumsum()
    # Otherwise the empty lines are only spacing.
    ends_rings = stretches[given].value_counts().min() >= _CORNERS
    return (~given).cumsum() + (stretches if ends_rings else 0)


def _in_order(table: Table, points: pd.DataFrame) -> pd.DataFrame:
    points = points.assign(order=table.numbers("order"))
    rows = table.lines.index
    table.reject(rows.isin(points.index[points["order"].isna()]), "order", "is missing. Fill it in")
    place = ["polygon", "part", "order"]
    if points.duplicated(place).any():
        place.append("stretch")
    else:
        points["stretch"] = 0
    points = points.drop_duplicates([*place, "latitude", "longitude"])
    problem = (
        "comes twice in one polygon. Name the column that tells the polygons apart with "
        "--column polygon=NAME, or add one called polygon"
    )
    table.reject(rows.isin(points.index[points.duplicated(place)]), "order", problem)
    return points.sort_values("order", kind="stable")


def _rings(vertices: pd.DataFrame) -> list[pd.DataFrame]:
    """A polygon's rings. One also ends where it comes back to its first vertex."""
    rings = []
    for _, rest in vertices.groupby(["part", "stretch"]):
        xy = rest[["longitude", "latitude"]].to_numpy()
        moves = np.append(True, np.diff(xy, axis=0).any(axis=1))
        rest, spots = rest[moves], xy[moves].tolist()
        start = 0
        for end, spot in enumerate(spots):
            closes = end - start >= _CORNERS and spot == spots[start]
            if end == len(spots) - 1 or (closes and len(spots) - end > _CORNERS):
                rings.append(rest.iloc[start : end + 1])
                start = end + 1
    return rings


def _checked(table: Table, ring: pd.DataFrame) -> shapely.Geometry:
    """The ring's area. One that crosses itself is likely to have its vertices out of order."""
    where = f"{table.label}: the outline that starts at {table.place(ring.index.min())}"
    longitude = np.unwrap(ring["longitude"], discont=270, period=360)
    xy = np.column_stack([longitude, ring["latitude"]])
    if len(xy) < _CORNERS or not shapely.multipoints(xy).convex_hull.area:
        raise InputError(f"{where} encloses no area. Give it three or more corners, or remove it.")
    drawn = shapely.Polygon(xy)
    shape = shapely.make_valid(drawn, method="structure", keep_collapsed=False)
    # A lobe that runs the other way round counts against the area as drawn. Slips are let pass.
    if abs(shape.area - drawn.area) > 0.01 * shape.area:
        problem = f"{where} crosses itself. List the vertices in order round each polygon"
        if "order" not in table:
            raise InputError(
                f"{problem}, or name the column that numbers them with --column order=NAME. If "
                "there are several polygons, name their column with --column polygon=NAME."
            )
        warn(f"{problem}. As it is, each of its loops counts as inside.")
    return shape


def _nested(rings: list[shapely.Geometry]) -> shapely.Geometry:
    """A ring inside another is a hole, and a ring inside a hole is an island."""
    if len(rings) == 1:
        return rings[0]
    shapes = np.array(rings, dtype=object)
    areas = shapely.area(shapes)
    outer, inner = shapely.STRtree(shapes).query(shapes, predicate="intersects")
    outer, inner = (side[areas[outer] > 1.000001 * areas[inner]] for side in (outer, inner))
    inside = shapely.area(shapes[outer] & shapes[inner]) > _INSIDE * areas[inner]
    depths = np.bincount(inner[inside], minlength=len(shapes))
    shape = shapely.Polygon()
    for depth in np.unique(depths):
        level = shapely.union_all(shapes[depths == depth])
        shape = shape - level if depth % 2 else shape | level
    return shape


def _is_projected(table: Table, options: TableOptions) -> bool:
    crs = options.points_crs
    if crs is None or str(crs).lower().startswith("ddmm") or not parse_crs(crs).is_projected:
        return False
    return bool(as_written(table, "latitude", False).abs().max() > 90)
