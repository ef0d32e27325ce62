import subprocess
import sys

import geopandas as gpd
import shapely

import lobstergis


def run_cli(*arguments, **options):
    """Run the real command line in a child process."""
    command = [sys.executable, "-m", "lobstergis", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, encoding="utf-8", check=False, **options)


def boxes(named):
    """Areas from a dictionary of (west, south, east, north) by name."""
    shapes = [shapely.box(*box) for box in named.values()]
    return gpd.GeoDataFrame({"name": list(named)}, geometry=shapes, crs=4326)


def map_undrawn(out, **options):
    """Figures and the report are most of a small run's time."""
    return lobstergis.map_growth(out, plots=False, **options)
