import subprocess
import sys

import lobstergis


def run_cli(*arguments, **options):
    """Run the real command line in a child process."""
    command = [sys.executable, "-m", "lobstergis", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, encoding="utf-8", check=False, **options)


def map_undrawn(out, **options):
    """Figures and the report are most of a small run's time."""
    return lobstergis.map_growth(out, plots=False, **options)
