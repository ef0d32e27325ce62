"""Regional grids laid over a wider sea."""

from typing import Any

import numpy as np

from lobstergis.spatial.atlas import months_of
from lobstergis.spatial.seabed import SHORE_KM, Seabed
from lobstergis.spatial.water import Stencil


class LayeredSeabed(Seabed):
    """Wherever a grid has no data nearby, the sea `beneath` stands in, if it has that variable."""

    def __init__(self, beneath: Seabed, *grids: Any, **options: Any) -> None:
        super().__init__(*grids, **options)
        self.beneath = beneath

    def _read(
        self, name: str, stencil: Stencil, lon: np.ndarray, lat: np.ndarray, depth: np.ndarray,
        level: np.ndarray | None = None,
    ) -> tuple[np.ndarray, np.ndarray]:  # fmt: skip
        variable = self.variables[name]
        values, far = variable.at(stencil, lon, lat, depth if level is None else level)
        sea, open_ = self.beneath, far | np.isnan(values[:, 0])
        if name in sea.variables and open_.any():
            place = lon[open_], lat[open_], depth[open_]
            around = sea.network.stencil(sea.plane.xy(*place[:2]), SHORE_KM)
            wide, far[open_] = sea._read(name, around, *place)
            spans = map(months_of, variable.periods)
            columns = [wide[:, span].mean(axis=1) for span in [[0], *spans, [-1]]]
            values[open_] = np.column_stack(columns)
        for overlay in self.overlays[name]:
            overlay.add_to(values, stencil, depth)
        return values, far
