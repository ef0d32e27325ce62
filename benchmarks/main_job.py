"""The main job on the bundled data. Every time is a whole process's, from its start."""

import sys
import tempfile
from pathlib import Path

import numpy as np
import rasterio
from measure import Measured, measure

LAYERS_ONLY = """
import os, sys, lobstergis
def stop_at_the_report(step, share):
    if step.startswith("Drawing the maps"):
        os._exit(0)
lobstergis.map_growth(sys.argv[1], resolution=1, method=sys.argv[2], progress=stop_at_the_report)
"""


def show(label: str, found: Measured, note: str = "") -> Measured:
    print(f"{label:58}{found.seconds:7.1f} s{found.peak_mb:7.0f} MB  {note}", flush=True)
    return found


def cells_in(run: Path) -> int:
    with rasterio.open(run / "k_male.tif") as raster:
        return int(np.isfinite(raster.read(1)).sum())


def whole_runs(folder: Path) -> None:
    def run(label: str, cache: str, *options: object, **variables: object) -> Measured:
        command = [sys.executable, "-m", "lobstergis", "map", "--out", folder / "run", *options]
        found = measure(*command, LOBSTERGIS_CACHE=folder / cache, **variables)
        return show(label, found, f"{cells_in(folder / 'run'):,} cells")

    run("First run ever, compiling the kernels", "first", NUMBA_CACHE_DIR=folder / "kernels")
    measure(sys.executable, "-m", "lobstergis", "seabed", "--at", "43,-68")  # compile for the rest
    run("Default run, 2 km", "default")
    run("Another model, with the seabed layers cached", "default", "--model", "latitude")
    coarse = run("1.58 km", "coarse", "--resolution", 0.5 * 10**0.5)
    fine = run("0.5 km", "fine", "--resolution", 0.5)
    print(f"Ten times the cells took {fine.seconds / coarse.seconds:.1f} times as long.")


def against_the_recipe(folder: Path) -> None:
    ours = {}
    for method in ("published", "land-aware"):
        (folder / method).mkdir()
        command = [sys.executable, "-c", LAYERS_ONLY, folder / method / "run", method]
        found = measure(*command, LOBSTERGIS_CACHE=folder / "cache")
        ours[method] = show(f"Layers at 1 km, --method {method}", found).seconds
    script = Path(__file__).with_name("scripted_recipe.py")
    for kriged in ("every", "needed"):
        found = measure(sys.executable, script, folder, 1, kriged)
        ratios = ", ".join(f"{found.seconds / own:.1f} x {name}" for name, own in ours.items())
        show(f"Scripted with PyKrige and rasterstats, {kriged} layer", found, ratios)

    with rasterio.open(next((folder / "published").rglob("k_male.tif"))) as raster:
        rows, columns = (index[::200] for index in np.nonzero(np.isfinite(raster.read(1))))
        k, places = raster.read(1)[rows, columns], zip(*raster.xy(rows, columns), strict=True)
    with rasterio.open(folder / "k_male.tif") as raster:
        gap = np.nanmedian(np.abs(np.ravel(list(raster.sample(places))) / k - 1))
    print(f"The script's k differs from --method published by a median {gap:.1%}.")
    if not gap < 0.05:
        sys.exit("That is too much for one recipe.")


if __name__ == "__main__":
    print(__doc__)
    for part in (whole_runs, against_the_recipe):
        with tempfile.TemporaryDirectory() as name:
            part(Path(name))
