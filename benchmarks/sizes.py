"""How time and memory grow with the input, which is simulated (made_up.py).

python benchmarks/sizes.py [fine] [globe] [tenfold] [bootstrap]

`bootstrap` needs LOBSTERGIS_REFERENCE_DATA, for the bonito tags of the R package fishmethods.
"""

import os
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import made_up
import numpy as np
import pandas as pd
from measure import measure

import lobstergis


def show_map(label: str, folder: Path, *options: object) -> None:
    command = [sys.executable, "-m", "lobstergis", "map", "--out", folder / "run", *options]
    found = measure(*command, LOBSTERGIS_CACHE=tempfile.mkdtemp(dir=folder))
    print(
        f"{label}: {found.seconds:.0f} s, {found.cpu_seconds:.0f} s of CPU, {found.peak_mb:.0f} MB"
    )


def cpu_seconds(job: Callable[[], object]) -> float:
    start = time.process_time()
    job()
    return time.process_time() - start


def fine(folder: Path) -> None:
    for workers in (2, 8):
        show_map(f"0.5 km, {workers} workers", folder, "--resolution", 0.5, "--workers", workers)


def globe(folder: Path) -> None:
    show_map("Grids of global size", folder, *made_up.global_grids(folder))


def tenfold(folder: Path) -> None:
    os.environ["LOBSTERGIS_CACHE"] = str(folder)
    growth = lobstergis.fit_map()
    example = pd.read_csv(Path(__file__).parents[1] / "data" / "example_tags_simulated.csv")

    def points(count: int) -> None:
        growth.predict(made_up.places(count))

    def tags(count: int) -> None:
        drawn = example.sample(count, replace=True, random_state=0, ignore_index=True)
        drawn["recapture_length"] += np.random.default_rng(0).normal(0, 0.5, count).round(1)
        lobstergis.estimate_growth(drawn.assign(tag=drawn.index))

    def observations(count: int) -> None:
        lobstergis.seabed(at=(43, -68), observations=made_up.observations(count))

    for job, count in ((points, 50_000), (tags, 10_000), (observations, 300)):
        # The first call loads what the job needs.
        _, few, many = (cpu_seconds(partial(job, n)) for n in (count // 10, count, 10 * count))
        print(f"{count:,} {job.__name__}: {few:.1f} s of CPU; ten times as many: {many:.1f} s")


def bootstrap(_: Path) -> None:
    if not (reference := os.environ.get("LOBSTERGIS_REFERENCE_DATA")):
        print("bootstrap is left out: LOBSTERGIS_REFERENCE_DATA is unset.")
        return
    francis = partial(
        lobstergis.estimate_growth, Path(reference, "tags", "bonito.csv"), method="francis",
        time_unit="years", reference_lengths=(35, 55), terms="nu,m,p,season",
    )  # fmt: skip
    failed = francis(bootstrap=1000).table["failed_refits"].item()
    plain, refitted = cpu_seconds(francis), cpu_seconds(partial(francis, bootstrap=1000))
    print(f"Francis: {plain:.1f} s of CPU; with 1,000 refits {refitted:.1f} s, and {failed} fail")


if __name__ == "__main__":
    warnings.simplefilter("ignore", lobstergis.LobsterGISWarning)
    parts = {part.__name__: part for part in (fine, globe, tenfold, bootstrap)}
    if not set(sys.argv[1:]) <= set(parts):
        sys.exit(__doc__)
    for name in sys.argv[1:] or parts:
        with tempfile.TemporaryDirectory() as scratch:
            parts[name](Path(scratch))
