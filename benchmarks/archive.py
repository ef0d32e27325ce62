"""The time and memory of reducing a made-up daily, three-dimensional archive (Linux, macOS).

python benchmarks/archive.py FOLDER [--years 20] [--parts memory workers]

It is written in FOLDER, and deleted afterwards.
A year is one compressed file of 0.26 GB. `memory` reads all the years, and a tenth of them.
`workers` reads them on one Dask worker and on two, of one thread each.
"""

import argparse
import shutil
import sys
import tempfile
import time
from pathlib import Path

import netCDF4
import numpy as np
from measure import measure

BOUNDS = (-72.0, 40.0, -60.0, 48.0)
LON, LAT = np.arange(-73, -59, 1 / 12), np.arange(39, 49, 1 / 12)
DEPTHS = np.array([1, 5, 10, 20, 30, 50, 75, 100, 125, 150, 200, 250, 300, 400, 500, 600])
FIRST_YEAR, WARMING_A_YEAR = 2000, 0.05


def write_first_year(path: Path) -> None:
    """A shelf that deepens southwards. The noise keeps the file as hard to unpack as a real one."""
    random = np.random.default_rng(0)
    seabed = np.interp(LAT, (39, 42, 49), (2000, 400, 0))[:, None] + 0 * LON
    sea = np.where(DEPTHS[:, None, None] > seabed, np.nan, 8).astype("f4")
    days = np.arange(365) + 0.5
    with netCDF4.Dataset(path, "w") as file:
        axes = {"time": days, "depth": DEPTHS, "latitude": LAT, "longitude": LON}
        for name, values in axes.items():
            file.createDimension(name, len(values))
            file.createVariable(name, "f8", name)[:] = values
        file["time"].calendar, file["depth"].units = "noleap", "m"
        chunks = (1, 1, len(LAT), len(LON))
        thetao = file.createVariable(
            "thetao", "f4", tuple(axes), "zlib", complevel=1, chunksizes=chunks
        )
        thetao.units = "degrees_C"
        for day in range(len(days)):
            thetao[day] = sea + random.random(sea.shape, "f4") - 0.5


def write_archive(folder: Path, years: int) -> None:
    """Each year is a copy of the first, with other dates and a warmer offset."""
    write_first_year(folder / "first")
    for number in range(years):
        path = folder / f"{'tenth' if number < years / 10 else 'rest'}_{FIRST_YEAR + number}.nc"
        with netCDF4.Dataset(shutil.copyfile(folder / "first", path), "a") as file:
            file["time"].units = f"days since {FIRST_YEAR + number}-01-01"
            file["thetao"].add_offset = WARMING_A_YEAR * number


def reduce(pattern: str, workers: int) -> None:
    """Print the seconds that the reading took, once its result has been held against the truth."""
    from contextlib import nullcontext

    from distributed import LocalCluster

    from lobstergis.study.history import read_history

    options = {"threads_per_worker": 1, "dashboard_address": None, "host": "127.0.0.1"}
    with LocalCluster(n_workers=workers, **options) if workers else nullcontext() as cluster:
        start = time.perf_counter()
        history = read_history([pattern], BOUNDS, scheduler=cluster and cluster.scheduler_address)
        seconds = time.perf_counter() - start
    truth = 8 + WARMING_A_YEAR * (history["year"] - FIRST_YEAR)
    if not abs(history.mean(["lat", "lon"]) - truth).max() < 0.001:
        sys.exit("The yearly means are wrong.")
    print(seconds)


def run(pattern: Path, workers: int = 0) -> float:
    files = list(pattern.parent.glob(pattern.name))
    size = sum(file.stat().st_size for file in files) / 1e9
    with tempfile.TemporaryDirectory() as cache:
        found = measure(
            sys.executable, __file__, "reduce", pattern, workers, LOBSTERGIS_CACHE=cache
        )
    seconds = float(found.output)
    where = f"{workers} worker(s)" if workers else "no cluster"
    print(
        f"{len(files):3} years {size:5.2f} GB  {where:12}{seconds:7.1f} s"
        f"{found.cpu_seconds:7.1f} s CPU{found.peak_mb:7.0f} MB in the largest process"
    )
    return seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--years", type=int, default=20)
    parser.add_argument("--parts", nargs="+", choices=("memory", "workers"))
    given = parser.parse_args()
    parts = given.parts or ("memory", "workers")
    with tempfile.TemporaryDirectory(dir=given.folder) as folder:
        write_archive(archive := Path(folder), given.years)
        if "memory" in parts:
            run(archive / "tenth_*.nc")
            run(archive / "*.nc")
        if "workers" in parts:
            one, two = (run(archive / "*.nc", workers) for workers in (1, 2))
            print(f"Two workers are {one / two:.2f} times as fast as one.")


if __name__ == "__main__":
    if sys.argv[1:2] == ["reduce"]:
        reduce(sys.argv[2], int(sys.argv[3]))
    else:
        main()
