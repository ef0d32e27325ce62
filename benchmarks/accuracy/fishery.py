"""The forecast against Maine's landings, and the limits of abundance against exact chances."""

import warnings
from functools import cache
from itertools import combinations_with_replacement
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import hypergeom

import lobstergis
from lobstergis.fishery.abundance import petersen, summed_limits

# A model-estimated pairing of each lobster zone with a statistical area, and its rough latitude.
ZONES = {
    "A": (511, 44.5),
    "B": (512, 44.2),
    "C": (512, 44.1),
    "D": (512, 43.9),
    "E": (513, 43.8),
    "F": (513, 43.7),
    "G": (513, 43.3),
}
STATE_SETTINGS: dict[str, dict[str, Any]] = {
    "--latitude 44": {"latitude": 44},
    "--latitude 44 --same-year": {"latitude": 44, "same_year": True},
    **{f"--k {k}": {"k": k} for k in (0.04, 0.05, 0.06, 0.07)},
}
FITS = ("anchored", "best")
SAMPLES = [(150, 150), (100, 1500), (350, 3500), (2000, 300), (5000, 5000)]
"""Animals marked and examined."""
EXPECTED = np.arange(6, 60.01, 0.1)
EXPECTED_OF_EACH_SEX = [3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 25, 30, 40, 50, 60]


def state(folder: Path, fit: str) -> None:
    for name, settings in STATE_SETTINGS.items():
        trials = lobstergis.forecast_landings(
            folder / "maine_alsi_yoy.csv",
            folder / "maine_landings_state.csv",
            where={"stat_area": "511-513"},
            fit=fit,
            **settings,
        ).trials
        report(f"State, {name}", trials)
        if name == "--latitude 44":
            for horizon in (1, 6):
                report(f"  {horizon} ahead", trials[trials["horizon"] == horizon])


def zones(folder: Path, fit: str) -> None:
    """Then beside the peer, on just the zones, starting years and years that both forecast."""
    ours = pd.concat(
        lobstergis.forecast_landings(
            folder / "maine_alsi_yoy.csv",
            folder / "maine_landings_zone.csv",
            where={"stat_area": area, "zone": zone},
            latitude=latitude,
            fit=fit,
        ).trials.assign(zone=zone)
        for zone, (area, latitude) in ZONES.items()
    )
    report("Zones", ours)
    for zone, trials in ours.groupby("zone"):
        report(f"  {zone}", trials)
    peer = pd.read_csv(folder / "maine_alsi_peer_forecasts.csv").query("run == 'forecast'")
    both = ours.merge(peer.rename(columns={"forecast_year": "origin"}))
    report(f"Zones, made in {both.origin.min()} to {both.origin.max()}", both)
    print(f"  the peer: {error(both, 'median_lb'):.1%}")


def report(name: str, trials: pd.DataFrame) -> None:
    held = trials["landings"].between(trials["lower"], trials["upper"]).mean()
    print(
        f"{name}: {len(trials)} forecasts, error {error(trials, 'estimate'):.1%}, carried forward "
        f"{error(trials, 'carried_forward'):.1%}, within limits {held:.0%}, median upper limit "
        f"{(trials['upper'] / trials['estimate']).median():.2f} times the estimate"
    )


def error(trials: pd.DataFrame, column: str) -> float:
    return (trials[column] / trials["landings"] - 1).abs().mean()


def maine_forecast(folder: str) -> None:
    """The forecast's out-of-sample error on the files that docs/evidence.md names."""
    warnings.simplefilter("ignore", lobstergis.LobsterGISWarning)
    for form in FITS:
        print(f"--fit {form}")
        state(Path(folder), form)
        zones(Path(folder), form)


@cache
def outcomes(marked: int, examined: int, exact: bool) -> np.ndarray:
    """The estimate and its limits for 0, 1, 2... recaptures."""
    recaptured = np.arange(min(marked, examined, 130) + 1)
    samples = pd.DataFrame({"marked": marked, "examined": examined, "recaptured": recaptured})
    return petersen(samples, exact=exact)[["estimate", "lower", "upper"]].to_numpy()


def coverage(sexes: list[tuple[int, int, float]], *, exact: bool) -> float:
    """For one sex or the sum of two, each given as marked, examined and expected recaptures."""
    tables = [outcomes(marked, examined, exact) for marked, examined, _ in sexes]
    recaptures = np.meshgrid(*(np.arange(len(table)) for table in tables), sparse=True)
    stock, chance, parts = 0, np.ones(1), []
    for (marked, examined, expected), table, found in zip(sexes, tables, recaptures, strict=True):
        own = round(marked * examined / expected)
        stock += own
        chance = chance * chances(own, marked, examined, len(table))[found]
        parts.append(table[found])
    lower, upper = summed_limits(*np.moveaxis(np.stack(np.broadcast_arrays(*parts)), -1, 0))
    return chance[(lower <= stock) & (stock <= upper)].sum()


@cache
def chances(stock: int, marked: int, examined: int, outcomes: int) -> np.ndarray:
    return np.exp(hypergeom.logpmf(np.arange(outcomes), stock, marked, examined))


def petersen_coverage() -> None:
    """How often the limits of `abundance` hold the stock, by adding up the chances of outcomes."""
    one = [[(*sample, expected)] for sample in SAMPLES for expected in EXPECTED]
    each = [(*sample, expected) for sample in SAMPLES for expected in EXPECTED_OF_EACH_SEX]
    two = [list(pair) for pair in combinations_with_replacement(each, 2)]
    for name, cases in [("one sex", one), ("sum of the sexes", two)]:
        for exact in (True, False):
            held = np.array([coverage(case, exact=exact) for case in cases])
            print(
                f"{name}, {'exact' if exact else 'normal'} limits, {len(held):,} cases: least "
                f"{held.min():.1%} at {cases[held.argmin()]}, mean {held.mean():.1%}"
            )
