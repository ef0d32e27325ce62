"""Kriging with variances beside gstat and PyKrige, and the map beside a script of its recipe."""

import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from measure import measure

NEIGHBOURS, REPEATS = 24, 3


def simulated() -> tuple[np.ndarray, np.ndarray, list[float]]:
    """4,489 simulated points, as on a quarter-degree grid, to 200,000 cells of 1 km."""
    random = np.random.default_rng(0)
    # Jitter keeps neighbours from tying, which each program would settle its own way.
    xy = lattice(np.arange(67) * 25.0, np.arange(67) * 25.0) + random.uniform(-3, 3, (67**2, 2))
    z = np.sin(xy[:, 0] / 150) + np.cos(xy[:, 1] / 200) + random.normal(0, 0.1, len(xy))
    cells = lattice(np.arange(500) + 500.5, np.arange(400) + 600.5)
    return np.column_stack([xy, z]), cells, [1, 100, 0.01]


def dense() -> tuple[np.ndarray, np.ndarray, list[float]]:
    """The same numbers, but every point lies among the cells, so few cells share neighbours."""
    random = np.random.default_rng(0)
    xy = random.uniform(0, (500, 400), (67**2, 2))
    z = np.sin(xy[:, 0] / 50) + np.cos(xy[:, 1] / 70) + random.normal(0, 0.1, len(xy))
    cells = lattice(np.arange(500) + 0.5, np.arange(400) + 0.5)
    return np.column_stack([xy, z]), cells, [1, 100, 0.01]


def atlas() -> tuple[np.ndarray, np.ndarray, list[float]]:
    """The bundled atlas's mean temperature at 50 m, to 200,000 cells of 1 km off Nova Scotia."""
    import lobstergis
    from lobstergis.io import bundled
    from lobstergis.io.grids.atlas import read_atlas
    from lobstergis.spatial.plane import Plane, equal_area_crs

    layer = read_atlas(["bundled"], "temperature", bundled.BOUNDS, max_depth=700)
    layer = layer.sel(depth=50).mean("period").to_series().dropna().reset_index()
    xy = Plane(equal_area_crs((-68, 41, -60, 45)), -64).xy(layer["lon"], layer["lat"])
    z = layer.iloc[:, -1].to_numpy(float)
    fitted = lobstergis.fit_variogram(xy, z, model="exponential", max_distance=500)
    # Off the central meridian, about which the atlas's cells would tie.
    cells = lattice(np.arange(500) - 250.37, np.arange(400) - 200.0)
    return np.column_stack([xy, z]), cells, [fitted.partial_sill, fitted.range, fitted.nugget]


def lattice(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    return np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)


def compete(name: str, folder: Path) -> None:
    """Print the CPU time of each call, from the points to estimates and variances."""
    points, cells = read(folder)
    sill, scale, nugget, _ = np.fromfile(folder / "variogram")
    if name == "lobstergis":
        from lobstergis import Kriging, Variogram
    else:
        from pykrige import OrdinaryKriging

    for _ in range(REPEATS):
        start = time.process_time()
        if name == "lobstergis":
            kriging = Kriging(Variogram("exponential", sill, scale, nugget), NEIGHBOURS)
            estimate, sd = kriging.fit(points[:, :2], points[:, 2]).predict(cells, return_std=True)
            variance = sd**2
        else:
            parameters = {"psill": sill, "range": 3 * scale, "nugget": nugget}
            peer = OrdinaryKriging(*points.T, "exponential", parameters)
            start = time.process_time()  # its set-up fits a variogram that this job does not need
            estimate, variance = peer.execute(
                "points", *cells.T, backend="C", n_closest_points=NEIGHBOURS
            )
        print(time.process_time() - start)
    np.array([estimate, variance]).tofile(folder / name)


def main() -> None:
    print("Kriging: the median CPU time of three calls.")
    for case in (simulated, atlas, dense):
        with tempfile.TemporaryDirectory() as name:
            folder, (points, cells, variogram) = Path(name), case()
            points.tofile(folder / "points")
            cells.tofile(folder / "cells")
            np.array([*variogram, NEIGHBOURS], dtype=float).tofile(folder / "variogram")
            print(f"\n{case.__doc__}")
            race(folder)
    with tempfile.TemporaryDirectory() as name:
        check_the_script(Path(name))


def check_the_script(folder: Path) -> None:
    """jobs.py races the script, which is fair only if it maps what --method published does."""
    import rasterio

    measure(sys.executable, Path(__file__).with_name("scripted_recipe.py"), folder, 1)
    options = ["--method", "published", "--resolution", 1, "--no-plots", "--out", folder / "run"]
    measure(sys.executable, "-m", "lobstergis", "map", *options)
    with rasterio.open(folder / "run" / "k_male.tif") as raster:
        rows, columns = (index[::200] for index in np.nonzero(np.isfinite(raster.read(1))))
        k, places = raster.read(1)[rows, columns], zip(*raster.xy(rows, columns), strict=True)
    with rasterio.open(folder / "k_male.tif") as raster:
        gap = np.nanmedian(np.abs(np.ravel(list(raster.sample(places))) / k - 1))
    print(f"\nThe script's k differs from --method published by a median {gap:.1%}.")
    if not gap < 0.05:
        sys.exit("That is too much for one recipe.")


def race(folder: Path) -> None:
    commands = {
        name: [sys.executable, __file__, name, folder] for name in ("lobstergis", "PyKrige")
    }
    probe = ["Rscript", "-e", "library(gstat)"]
    if shutil.which("Rscript") and not subprocess.run(probe, capture_output=True).returncode:
        script = Path(__file__).with_name("kriging_gstat.R")
        commands["gstat"] = ["Rscript", script, folder, REPEATS]
    else:
        print("gstat is left out: install R and gstat (Debian: r-cran-gstat).")
    print(f"{'':12}{'seconds':>9}{'x ours':>8}{'first call':>12}{'peak MB':>9}{'difference':>12}")
    seconds, compared = {}, untied(folder)
    for name, command in commands.items():
        found = measure(*command)
        times = list(map(float, found.output.split()))
        seconds[name] = np.median(times)
        theirs, ours = (np.fromfile(folder / who).reshape(2, -1) for who in (name, "lobstergis"))
        gap = np.abs(theirs - ours)[:, compared].max()
        print(
            f"{name:12}{seconds[name]:9.3f}{seconds[name] / seconds['lobstergis']:8.1f}"
            f"{times[0]:12.2f}{found.peak_mb:9.0f}{gap:12.0e}"
        )
        if not gap < 1e-8:
            sys.exit(f"{name} and lobstergis disagree.")
    print(f"Cells not compared, as two points tie for last neighbour: {(~compared).sum()}")


def untied(folder: Path) -> np.ndarray:
    """gstat ranks neighbours in single precision, so it may settle a near tie the other way."""
    from scipy.spatial import KDTree

    points, cells = read(folder)
    last, following = KDTree(points[:, :2]).query(cells, [NEIGHBOURS, NEIGHBOURS + 1])[0].T
    return following > last * (1 + 2e-7)


def read(folder: Path) -> tuple[np.ndarray, np.ndarray]:
    return np.fromfile(folder / "points").reshape(-1, 3), np.fromfile(folder / "cells").reshape(
        -1, 2
    )


if __name__ == "__main__":
    compete(sys.argv[1], Path(sys.argv[2])) if sys.argv[1:] else main()
