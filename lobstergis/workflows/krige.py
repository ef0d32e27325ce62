"""Kriging a user's own measurements over the sea."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import shapely
import xarray as xr

from lobstergis.errors import InputError, warn
from lobstergis.io import bundled
from lobstergis.io.polygons.shapes import read_polygons
from lobstergis.io.records.observations import read_measurements
from lobstergis.io.results.geotiff import geotiffs
from lobstergis.io.results.netcdf import on_grid
from lobstergis.io.results.outputs import staged_files
from lobstergis.io.results.study_file import protected
from lobstergis.io.tables.options import reading_tables
from lobstergis.io.tables.table import OptionsLike
from lobstergis.options import KRIGE
from lobstergis.progress import Progress, silent
from lobstergis.spatial import plane
from lobstergis.spatial.field import Field
from lobstergis.spatial.grid import TILE, Grid
from lobstergis.spatial.kriging import Kriging
from lobstergis.spatial.seabed import SHORE_KM
from lobstergis.spatial.variogram import LayerFits, enough_points, fit_layers
from lobstergis.spatial.water import WaterNetwork
from lobstergis.study.geography import likely_slip
from lobstergis.study.settings import Settings
from lobstergis.version import __version__

_MOST_CELLS = 50_000_000
_MOST_SQUARES = 100_000
_STEP = "Kriging"
Interpolator = Callable[[np.ndarray], np.ndarray]
"""From (x, y) rows in km to rows of estimate and SD."""


@KRIGE.documents
def krige(
    points: Any,
    *,
    value: str,
    out: str | os.PathLike | None = None,
    variogram: str = "auto",
    neighbors: int = 24,
    straight_line: bool = False,
    resolution: float | None = None,
    bounds: Any = None,
    crs: Any = None,
    coastline: Any = None,
    table_options: OptionsLike = None,
    overwrite: bool = False,
    progress: Progress = silent,
) -> xr.Dataset:
    """Grids of `estimate` and `sd` for the column `value` of a table of points.

    The variogram is fitted to the points, and neighbours are chosen by distance through water.

    Returns:
        A Dataset of `estimate` and `sd`, in the unit of `value`, each with its CRS.

    >>> import pandas as pd
    >>> lon, lat = np.meshgrid([-69.5, -69, -68.5], [42.5, 43, 43.5])
    >>> casts = pd.DataFrame({"longitude": lon.ravel(), "latitude": lat.ravel(), "t": range(9)})
    >>> round(float(krige(casts, value="t", resolution=10)["estimate"].mean()))
    4
    """
    options = KRIGE.check(
        value=value, out=out, overwrite=overwrite, variogram=variogram, neighbors=neighbors,
        straight_line=straight_line,
    )  # fmt: skip
    settings = Settings.of(
        {"resolution": resolution, "bounds": bounds, "crs": crs, "coastline": coastline}, job=KRIGE
    )
    count, straight_line = round(options["neighbors"]), options["straight_line"]
    if out is not None and Path(out).suffix.lower() not in (".tif", ".tiff"):
        raise InputError(f"--out is {os.fspath(out)}. Give a name that ends in .tif.")
    with reading_tables(table_options):
        lon, lat, values = _read(points, value, table_options)
        mapped, window = _extents(lon, lat, settings.bounds)
        flat = plane.Plane(plane.equal_area_crs(window), plane.centre_of(window)[0])
        places, means = enough_points(flat.xy(lon, lat), values)
        sea = _sea(settings.coastline, window, (lon, lat), straight_line, table_options)
    resolution = settings.resolution or 2.0
    grid = Grid.over(mapped, settings.crs or plane.equal_area_crs(mapped), resolution, _MOST_CELLS)

    progress(_STEP, 0)
    fits = fit_layers(places, means[:, None], options["variogram"], None)
    if straight_line:
        at = _by_straight_line(places, means, fits, count)
    else:
        at = _by_water(flat.flatten(sea), places, means, fits, count, resolution)
    layers = np.full((2, grid.height, grid.width), np.nan, np.float32)
    water = grid.project(plane.areal(plane.clipped(sea, mapped)))
    for tile, wet in grid.tiles_in(water, TILE, shore=False):
        progress(_STEP, tile.row / grid.height)
        found = at(flat.xy(*grid.lonlat(wet.x, wet.y)))
        layers[:, tile.rows, tile.columns] = [tile.filled(wet.cells, band) for band in found.T]
    if np.isnan(layers).all():
        raise InputError("No cell lies in the points' sea. Check --bounds and --resolution.")

    tags = {"source": f"lobstergis {__version__}", "variogram": repr(fits.variograms[0])}
    if out is not None:
        inputs = [points, *protected({"coastline": coastline})]
        with staged_files([out], inputs=inputs, overwrite=overwrite) as (path,):
            _write(path, grid, layers, tags)
    bands: dict = {"estimate": (layers[0], {}), "sd": (layers[1], {})}
    return on_grid(grid, bands, {"crs": grid.crs, "value": value, **tags})


def _extents(
    lon: np.ndarray, lat: np.ndarray, bounds: plane.Bounds | None
) -> tuple[plane.Bounds, plane.Bounds]:
    """What is mapped, and the window around both that and the points."""
    spread = plane.extent_of(lon, lat)
    margin = max(0.05 * max(spread[2] - spread[0], spread[3] - spread[1]), 0.01)
    mapped = bounds or plane.padded(spread, margin, margin)
    window = plane.padded(plane.enclosing(mapped, spread), 4 * margin, 4 * margin)
    if window[2] - window[0] > 170:
        raise InputError(
            f"The points and the map span {window[2] - window[0]:.0f} degrees of longitude, too "
            "wide for one projection. Check the positions: western longitudes are negative."
        )
    return mapped, window


def _read(source: Any, value: str, options: OptionsLike) -> tuple[np.ndarray, ...]:
    found = read_measurements(source, value, options)
    if blank := int(found.isna().any(axis=1).sum()):
        warn(
            f"{blank:,} of the {len(found):,} points are not used: they lack a position or {value}."
        )
    if blank == len(found):
        raise InputError(f"No point has both a position and a {value}. Choose another --value.")
    return tuple(found.dropna()[["longitude", "latitude", "measured"]].to_numpy(float).T)


def _sea(
    coastline: Any,
    window: plane.Bounds,
    lonlat: tuple[np.ndarray, np.ndarray],
    straight: bool,
    options: OptionsLike,
) -> shapely.MultiPolygon:
    outside = ~plane.inside(bundled.BOUNDS, *lonlat)
    if coastline is not None:
        land = plane.areal(
            read_polygons(coastline, what="coastline", bounds=window, options=options).union_all()
        )
    elif not outside.any():
        land, window = bundled.land(), plane.overlap(window, bundled.BOUNDS)
    elif straight:
        land = shapely.MultiPolygon()
    else:
        lon, lat = (axis[outside][0] for axis in lonlat)
        fix = likely_slip(bundled.BOUNDS, lon, lat) or "Give --coastline, or --straight-line"
        raise InputError(
            f"The point at latitude {lat:g}, longitude {lon:g} lies outside the bundled "
            f"coastline. {fix}."
        )
    sea = plane.areal(shapely.box(*window).difference(land))
    if sea.is_empty:
        raise InputError("There is no sea around the points. Check their positions.")
    return sea


def _by_straight_line(
    places: np.ndarray, values: np.ndarray, fits: LayerFits, count: int
) -> Interpolator:
    kriging = Kriging(fits.variograms[0], count).fit(places, values)
    return lambda xy: np.column_stack(kriging.predict(xy, return_std=True))


def _by_water(
    water: shapely.Geometry,
    places: np.ndarray,
    values: np.ndarray,
    fits: LayerFits,
    count: int,
    resolution: float,
) -> Interpolator:
    area = water.envelope.area
    network = WaterNetwork(
        water, max(min(resolution, area**0.5 / 50), (area / _MOST_SQUARES) ** 0.5)
    )
    inland = int((network.locate(places, SHORE_KM) < 0).sum())
    if inland == len(places):
        raise InputError("Every point lies on land. Check their positions, or --coastline.")
    if inland:
        warn(f"{inland:,} points are not used: they lie more than {SHORE_KM} km inland.")
    reach = water.envelope.length / 2
    near = network.nearest(places, np.ones(len(places)), count, reach, ashore=SHORE_KM)
    field = Field(network.centres, near, places, values.reshape(-1, 1, 1), np.zeros(1), fits)
    return lambda xy: field.at(network.stencil(xy, network.spacing), np.zeros(len(xy)))


def _write(path: Path, grid: Grid, layers: np.ndarray, tags: dict[str, str]) -> None:
    names = ("estimate", "sd")
    with geotiffs({path: {name: (name, "") for name in names}}, grid, tags) as file:
        for tile in grid.tiles(TILE):
            blocks = layers[:, tile.rows, tile.columns].reshape(2, -1)
            file.write(tile, np.arange(blocks.shape[1]), dict(zip(names, blocks, strict=True)))
