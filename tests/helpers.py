import subprocess
import sys

import geopandas as gpd
import shapely
from click.testing import CliRunner

import lobstergis
from lobstergis.cli import build_app


def run_cli(*arguments, **options):
    """Run the real command line in a child process."""
    command = [sys.executable, "-m", "lobstergis", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, encoding="utf-8", check=False, **options)


def printed_by(*arguments):
    """Run a command in this process, which is spared the imports. Its errors are raised."""
    done = CliRunner().invoke(build_app(), list(map(str, arguments)), catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done.stdout


def boxes(named):
    """Areas from a dictionary of (west, south, east, north) by name."""
    shapes = [shapely.box(*box) for box in named.values()]
    return gpd.GeoDataFrame({"name": list(named)}, geometry=shapes, crs=4326)


def map_undrawn(out, **options):
    """Figures and the report are most of a small run's time."""
    return lobstergis.map_growth(out, plots=False, **options)
