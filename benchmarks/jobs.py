"""The targets of speed and memory, as ratios in one run. Use an idle machine.

Every job is a whole process, with its compiled code warm and no cached layers.
"""

import argparse
import shutil
import sys
import tempfile
from collections.abc import Callable
from functools import cached_property, partial
from pathlib import Path

from measure import Measured, measure

HERE = Path(__file__).parent
PARTS = ("map", "predict", "layers", "mortality", "memory", "scaling")
ROUNDS = 5
POINT = "45.05,-66.8"
LAYERS_ONLY = """
import os, sys, lobstergis
def stop_at_the_report(step, share):
    if step.startswith("Drawing the maps"):
        os._exit(0)
out, km, scheduler = sys.argv[1:]
lobstergis.map_growth(out, resolution=km, scheduler=scheduler or None, progress=stop_at_the_report)
"""


def show(label: str, found: Measured, beside: Measured | None = None) -> Measured:
    line = f"{label:50}{found.seconds:7.1f} s{found.cpu_seconds:7.1f} s CPU{found.peak_mb:6.0f} MB"
    if beside:
        wall, cpu = beside.seconds / found.seconds, beside.cpu_seconds / found.cpu_seconds
        line += f"  {wall:.1f} times as fast ({cpu:.1f} in CPU)"
    print(line, flush=True)
    return found


def in_turn(contestants: dict[str, Callable[[], Measured]]) -> None:
    """Show each one's median run, beside the first's. Taking turns evens out a machine's drift."""
    rounds = [[run() for run in contestants.values()] for _ in range(ROUNDS)]
    first = None
    for label, runs in zip(contestants, zip(*rounds, strict=True), strict=True):
        median = show(label, sorted(runs, key=lambda run: run.seconds)[ROUNDS // 2], first)
        first = first or median


class Race:
    """A method for each part. `release` is a Python that has f481c01 installed."""

    def __init__(self, folder: Path, release: str, lengths: Path) -> None:
        self.folder, self.release, self.lengths = folder, release, lengths
        for python in (release, sys.executable):  # Both compile first.
            self._map(python, self._new())

    def map(self) -> None:
        """The default map with its report. Target: twice as fast."""
        in_turn({
            "The release": lambda: self._map(self.release, self._new()),
            "With the coast's network cached": lambda: self._map(sys.executable, self._coast()),
            "With an empty cache": lambda: self._map(sys.executable, self._new()),
        })  # fmt: skip

    def predict(self) -> None:
        """predict --run at a point. Target: four times as fast."""

        def at_a_point(python: str) -> Callable[[], Measured]:
            cache, run = self._finished_run(python)
            return lambda: self._job(python, cache, "predict", "--run", run, "--at", POINT)

        in_turn({"The release": at_a_point(self.release), "Now": at_a_point(sys.executable)})

    def layers(self) -> None:
        """The layers at 1 km. Target: three times as fast as the script."""
        script = (sys.executable, HERE / "scripted_recipe.py")
        in_turn({
            "A script that kriges only the layer it needs":
                lambda: measure(*script, self._new(), 1, "needed"),
            "With the coast's network cached": lambda: self._layers(1),
        })  # fmt: skip

    def mortality(self) -> None:
        """mortality. Target: three times as fast."""
        in_turn({
            label: partial(self._job, python, self._new(), "mortality", self.lengths)
            for label, python in [("The release", self.release), ("Now", sys.executable)]
        })  # fmt: skip

    def memory(self) -> None:
        """The whole range at 0.5 km, with its report. Target: under 1,500 MB."""
        for workers in (2, 8):
            options = ["--out", self._new(), "--resolution", 0.5, "--workers", workers]
            show(f"{workers} workers", self._job(sys.executable, self._coast(), "map", *options))

    def scaling(self) -> None:
        """Ten times the input, without start-up. Target: at most twelve times the time."""
        cache, run = self._finished_run(sys.executable)
        found = measure(sys.executable, HERE / "scaling.py", run, LOBSTERGIS_CACHE=cache)
        print(found.output, end="", flush=True)

    def dask(self) -> None:
        """The layers at 0.5 km. The CPU time is that which the cluster does not take over."""
        from distributed import LocalCluster

        alone = show("No cluster", self._layers(0.5))
        for workers in (1, 2):
            with LocalCluster(
                n_workers=workers, threads_per_worker=1, dashboard_address=None, host="127.0.0.1"
            ) as cluster:
                found = self._layers(0.5, cluster.scheduler_address)
            show(f"Worker processes: {workers}", found, alone)

    def _new(self) -> Path:
        return Path(tempfile.mkdtemp(dir=self.folder))

    def _job(self, python: str, cache: Path, *arguments: object) -> Measured:
        return measure(python, "-P", "-m", "lobstergis", *arguments, LOBSTERGIS_CACHE=cache)

    def _map(self, python: str, cache: Path) -> Measured:
        return self._job(python, cache, "map", "--out", self._new())

    def _finished_run(self, python: str) -> tuple[Path, Path]:
        """The cache that a default map leaves, and its folder."""
        self._job(python, cache := self._new(), "map", "--out", run := self._new())
        return cache, run

    def _layers(self, km: float, scheduler: str = "") -> Measured:
        """With the one BLAS thread that the command line takes."""
        command = [sys.executable, "-c", LAYERS_ONLY, self._new() / "run", km, scheduler]
        return measure(*command, LOBSTERGIS_CACHE=self._coast(), OPENBLAS_NUM_THREADS=1)

    def _coast(self) -> Path:
        """A cache as any earlier job on the bundled coast leaves it, with no layers."""
        return shutil.copytree(self._warmed, self._new(), dirs_exist_ok=True)

    @cached_property
    def _warmed(self) -> Path:
        self._job(sys.executable, cache := self._new(), "seabed", "--at", POINT)
        return cache


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("release", help="a Python that has commit f481c01 installed")
    parser.add_argument("--parts", nargs="+", choices=[*PARTS, "dask"], default=PARTS)
    lengths = HERE.parent / "data" / "simulated_lengths.csv"
    parser.add_argument("--lengths", type=Path, default=lengths, help="a table for mortality")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        race = Race(Path(folder), given.release, given.lengths)
        for part in (getattr(race, name) for name in given.parts):
            print(f"\n{part.__doc__}", flush=True)
            part()


if __name__ == "__main__":
    main()
