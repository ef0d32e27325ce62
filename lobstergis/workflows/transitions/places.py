"""What a map says of the places for which matrices are wanted."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from lobstergis.errors import InputError, warn
from lobstergis.io.sources import user_path
from lobstergis.io.tables.table import parse_position
from lobstergis.progress import Progress
from lobstergis.species import SITE_DEPTH
from lobstergis.study.growth_map import GrowthMap
from lobstergis.workflows.fit_map import map_of

_POOR_HABITAT = 0.1
_HALF = 0.5


@dataclass(frozen=True)
class MappedGrowth:
    """A finished run or, without one, the default map.

    Its answers have a row for each place and sex: area, sex, k, k_lower, k_upper, k_projected,
    applicable, basis (how k was arrived at) and reason (why there is none).
    """

    run: Path | None
    growth: GrowthMap
    linf: dict[str, float]
    age_model: str
    site_depth: float

    @classmethod
    def open(cls, run: str | os.PathLike | None, progress: Progress) -> "MappedGrowth":
        folder, growth = None if run is None else user_path(run), map_of(run, progress)
        settings = growth.settings
        depth = SITE_DEPTH if isinstance(settings.site_depth, str) else settings.site_depth
        return cls(folder, growth, dict(growth.predictor.linf), settings.age_model, depth)

    def at(self, position: Any, depth: float | None) -> pd.DataFrame:
        text = ",".join(map(str, position)) if isinstance(position, tuple | list) else str(position)
        latitude, longitude = parse_position(text)
        name = f"{latitude:.7g}, {longitude:.7g}"
        point = self.point(latitude, longitude, depth, f"There is no k at {name}")
        if point.get("habitat", 1) < _POOR_HABITAT:
            warn(f"Lobsters are scarce at {name}: its habitat index is {point['habitat']:.2f}.")
        if not point.filter(regex="applicable.*projected").all():
            warn(f"With warming, k is extrapolated: the water at {name} is unlike the sites'.")
        basis = f"at {point['depth']:.0f} m" + ("" if depth is not None else " (the depth grid's)")
        return self._rows(point.to_frame().T.assign(area=name, basis=basis), "")

    def point(self, latitude: float, longitude: float, depth: float | None, lack: str) -> pd.Series:
        """The row of `predict`. If it has no answer, `lack` begins the error."""
        point = self.growth.point(latitude, longitude, depth)
        if point["reason"]:
            raise InputError(f"{lack}: {point['reason'].replace(' with --bounds', ' in a run')}.")
        return point

    def over(self, areas: gpd.GeoDataFrame) -> pd.DataFrame:
        polygons = areas.assign(legal_size=np.nan)  # No age is wanted.
        means = self.growth.over(polygons)
        if "warming_share" in means and len(part := means["area"][means["warming_share"] < 0.95]):
            warn(
                f"The run's warming does not cover all of: {listed(part)}. Their projections take "
                "the change in the part that it covers, and without any there is none."
            )
        weighted = "habitat_km2" in means and bool((means["habitat_km2"] > 0).any())
        if not weighted:
            warn("This map has no habitat in these areas, so all their seabed counts alike.")
        means["basis"] = "weighted by habitat" if weighted else "weighted by area"
        means["reason"] = np.where(means["sea_km2"] > 0, "", "no mapped sea")
        return self._rows(means, "_habitat" if weighted else "")

    def _rows(self, wide: pd.DataFrame, weighting: str) -> pd.DataFrame:
        rows = []
        for _, place in wide.iterrows():
            for sex in self.linf:
                name = f"k_{sex}{weighting}"
                k, reason = place[name], place["reason"]
                if not reason and pd.isna(k):
                    reason = "no k in its habitat" if weighting else "no k in its mapped sea"
                rows.append(
                    {
                        "area": place["area"],
                        "sex": sex,
                        **{f"k{end}": place[name + end] for end in ("", "_lower", "_upper")},
                        "k_projected": k + place.get(f"{name}_change", np.nan),
                        "applicable": float(place[f"applicable_{sex}"]),
                        "basis": place["basis"],
                        "reason": reason,
                    }
                )
        table = pd.DataFrame(rows)
        if len(unlike := table["area"][table["applicable"] < _HALF].unique()):
            warn(f"k is extrapolated, as most of the water is unlike the sites': {listed(unlike)}.")
        return table


def listed(names: Any) -> str:
    names = list(dict.fromkeys(names))
    return "; ".join(names[:8]) + (f"; and {len(names) - 8} more" if len(names) > 8 else "")
