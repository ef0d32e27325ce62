"""Whole jobs by the clock, with their peak memory, beside an earlier commit. Use an idle machine.

"First" starts from an empty cache and no compiled code. "Warm" starts from what a default map left.
The inputs beyond the bundled ones are simulated (made_up.py).
"""

import argparse
import shutil
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import made_up
from measure import Measured, measure

HERE = Path(__file__).resolve().parent
BAY = "--bounds -67.2,44.4,-66,45.2 --out {out}"
AREAS = "--areas {areas} --area-label name --out {out}"
JOBS = {
    "map": "map --out {out}",
    "months": "map --months 6-9 --out {out}",
    "predict": "predict --at 45.05,-66.8",
    "predict-run": "predict --at 45.05,-66.8 --run {run}",
    "observations": "seabed --at 43,-68 --observations {observations}",
    "sites": f"map --sites {{sites}} {BAY}",
    "depth": f"map --bathymetry {{depth}} --bathymetry bundled {BAY}",
    "transitions": f"transitions {AREAS}",
    "focus": "map --areas {area} --area-label name --focus 1 --out {out}",
    "layers": "map --resolution 1 --no-plots --out {out}",
}
NO_EARLIER_FORM = ("focus", "layers")
QUICK_FIRSTS = ("map", "predict", "predict-run")


@dataclass
class Tree:
    """A checkout, with a scratch `folder` that holds the `inputs`."""

    path: Path
    python: str
    folder: Path
    inputs: dict[str, Path]

    def __post_init__(self) -> None:
        self.warm, self.run = self._new(), self._new()
        self._first_map: Measured | None = self._measure("map", self.warm, self.run)

    def time(self, job: str, start: str) -> Measured:
        if (job, start) == ("map", "first") and (found := self._first_map):
            self._first_map = None
            return found
        state, out = self._new(), self._new()
        if start == "warm":
            shutil.copytree(self.warm, state, dirs_exist_ok=True)
        found = self._measure(job, state, out)
        for used in (state, out):
            shutil.rmtree(used)
        return found

    def _measure(self, job: str, state: Path, out: Path) -> Measured:
        words = [word.format(out=out, run=self.run, **self.inputs) for word in JOBS[job].split()]
        return measure(
            self.python, "-P", "-m", "lobstergis", *words, PYTHONPATH=self.path,
            LOBSTERGIS_CACHE=state / "cache", NUMBA_CACHE_DIR=state / "compiled",
        )  # fmt: skip

    def _new(self) -> Path:
        return Path(tempfile.mkdtemp(dir=self.folder))


def write_inputs(folder: Path) -> dict[str, Path]:
    made_up.observations(300).to_csv(observations := folder / "observations.csv", index=False)
    made_up.sites(500).to_csv(sites := folder / "sites.csv", index=False)
    return {
        "observations": observations,
        "sites": sites,
        "area": made_up.areas(2, folder / "four.gpkg"),
        "areas": made_up.areas(10, folder / "hundred.gpkg"),
        "depth": made_up.depth_grid(folder / "depth.nc"),
    }


def show(job: str, start: str, turns: list[list[Measured]]) -> None:
    """Each contestant's median turn. Taking turns evens out a machine's drift."""
    ours, *others = (
        sorted(runs, key=lambda run: run.seconds)[len(runs) // 2]
        for runs in zip(*turns, strict=True)
    )
    cells = [
        f"{one.seconds:8.1f}{one.cpu_seconds:7.1f}{one.peak_mb:6.0f}" for one in (ours, *others)
    ]
    ratios = [f"{other.seconds / ours.seconds:15.1f}" for other in others]
    print(f"{job:13}{start:6}", *cells, *ratios, sep="", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("earlier", nargs="?", type=Path, help="a checkout of an earlier commit")
    parser.add_argument("--python", default=sys.executable, help="one with that commit's libraries")
    parser.add_argument("--jobs", nargs="+", choices=JOBS, default=JOBS)
    parser.add_argument("--turns", type=int, default=1, help="give the median of this many")
    parser.add_argument(
        "--every-first", action="store_true",
        help=f"run the earlier commit from a first start on every job, not just {QUICK_FIRSTS}",
    )  # fmt: skip
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        inputs = write_inputs(folder)
        print(f"{'':19}{'this tree':>21}{'earlier (layers: a script)':>36}")
        print(f"{'':19}{'   clock  CPU s    MB' * 2}  times as fast", flush=True)
        trees = [Tree(HERE.parent, sys.executable, folder, inputs)]
        if given.earlier:
            trees.append(Tree(given.earlier.resolve(), given.python, folder, inputs))
        for job in given.jobs:
            for start in ("first", "warm"):
                raced = start == "warm" or job in QUICK_FIRSTS or given.every_first
                rivals = trees if raced and job not in NO_EARLIER_FORM else trees[:1]
                turns = []
                for _ in range(given.turns):
                    turns.append([tree.time(job, start) for tree in rivals])
                    if (job, start) == ("layers", "first"):
                        turns[-1].append(
                            measure(sys.executable, HERE / "scripted_recipe.py", folder, 1)
                        )
                show(job, start, turns)


if __name__ == "__main__":
    main()
