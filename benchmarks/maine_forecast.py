"""The forecast's out-of-sample error on Maine's series, as docs/forecast.md reports it.

Usage: python benchmarks/maine_forecast.py FOLDER, where FOLDER holds the files that page names.
"""

import sys
import warnings
from pathlib import Path
from typing import Any

import pandas as pd

import lobstergis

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
    "--at 43.8,-69.5 --depth 10": {"at": (43.8, -69.5), "depth": 10},
    "--at 43.8,-69.5 --depth 10 --same-year": {"at": (43.8, -69.5), "depth": 10, "same_year": True},
}


def state(folder: Path) -> None:
    for name, settings in STATE_SETTINGS.items():
        result = lobstergis.forecast_landings(
            folder / "maine_alsi_yoy.csv",
            folder / "maine_landings_state.csv",
            where={"stat_area": "511-513"},
            **settings,
        )
        k = ", ".join(f"{sex} {value:.4f}" for sex, value in result.k.items())
        print(f"{name} (k: {k})\n{result.validation.round(3).to_string(index=False)}\n")


def zones(folder: Path, *, same_year: bool) -> None:
    """Ours beside the peer's, on just the zones, starting years and years that both forecast."""
    ours = pd.concat(
        lobstergis.forecast_landings(
            folder / "maine_alsi_yoy.csv",
            folder / "maine_landings_zone.csv",
            where={"stat_area": area, "zone": zone},
            latitude=latitude,
            same_year=same_year,
        ).trials.assign(zone=zone)
        for zone, (area, latitude) in ZONES.items()
    )
    peer = pd.read_csv(folder / "maine_alsi_peer_forecasts.csv").query("run == 'forecast'")
    both = ours.merge(peer.rename(columns={"forecast_year": "origin"}))
    made = f"{len(both)} forecasts made in {both.origin.min()} to {both.origin.max()}"
    print(f"By zone{' with --same-year' if same_year else ''}, {made}:")
    for name, column in [
        ("lobstergis", "estimate"),
        ("peer", "median_lb"),
        ("carried forward", "carried_forward"),
    ]:
        print(f"{name}: {(both[column] / both['landings'] - 1).abs().mean():.1%}")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    warnings.simplefilter("ignore", lobstergis.LobsterGISWarning)
    state(Path(sys.argv[1]))
    zones(Path(sys.argv[1]), same_year=False)
    zones(Path(sys.argv[1]), same_year=True)
