"""The result of the main job: a folder, opened for Python."""

import base64
import html
import json
import math
import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import pandas as pd
import shapely
import xarray as xr

from lobstergis.io.netcdf_files import netcdf_dataset
from lobstergis.io.sources import user_path
from lobstergis.models.model import GrowthModel
from lobstergis.spatial.plane import wrap
from lobstergis.study.predictor import SavedModel

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from lobstergis.report.sheet import Sheet


class Run(os.PathLike):
    """What `map_growth` wrote. It stands for its folder wherever a run is wanted.

    Args:
        folder: The `out` of that job.

    >>> from lobstergis import map_growth
    >>> _ = map_growth("fundy", bounds=(-68, 44, -64, 46), resolution=5)
    >>> len(Run("fundy").zones)
    53
    """

    def __init__(self, folder: str | os.PathLike) -> None:
        self.folder = user_path(folder).resolve()
        self.model: GrowthModel = SavedModel.read(self.folder).predictor.model

    def __fspath__(self) -> str:
        return str(self.folder)

    @property
    def layers(self) -> xr.Dataset:
        """layers.nc, read into memory. For a very fine grid, open that file lazily instead."""
        path = self.folder / "layers.nc"
        with netcdf_dataset(path, decode_coords="all", decode_timedelta=False) as layers:
            return layers.load().copy()  # The copy has no tie to the file, which is then closed.

    @property
    def sites(self) -> gpd.GeoDataFrame:
        """Each site and sex with its environment, fitted k and residual."""
        return gpd.read_file(self.folder / "sites.gpkg", layer="sites")

    @property
    def zones(self) -> gpd.GeoDataFrame:
        return gpd.read_file(self.folder / "sites.gpkg", layer="zones")

    @property
    def areas(self) -> gpd.GeoDataFrame | None:
        """The summaries by area, if the run has any."""
        path = self.folder / "areas.gpkg"
        return gpd.read_file(path, layer="areas") if path.exists() else None

    @property
    def coefficients(self) -> pd.DataFrame:
        return pd.read_csv(self.folder / "coefficients.csv")

    @property
    def validation(self) -> pd.DataFrame:
        return pd.read_csv(self.folder / "validation.csv")

    @property
    def warnings(self) -> list[str]:
        return self._summary["warnings"]

    def plot(self) -> "Figure":
        """The map of k, as a Matplotlib figure."""
        from lobstergis.report.maps import growth_map

        with self.sheet(self.areas) as sheet:
            return growth_map(sheet)

    @contextmanager
    def sheet(self, areas: gpd.GeoDataFrame | None) -> Iterator["Sheet"]:
        from lobstergis.report.sheet import Sheet

        land = gpd.read_file(self.folder / "basemap.gpkg", layer="land").to_crs(4326).geometry
        land = shapely.multipolygons(shapely.transform(land.values, self._unwrapped))
        told = {name: self._summary[name] for name in ("credits", "model", "months")}
        with netcdf_dataset(self.folder / "layers.nc", decode_timedelta=False) as layers:
            yield Sheet(layers, land, self.sites, areas=areas, **told)

    def _unwrapped(self, lonlat: Any) -> Any:
        lonlat[:, 0] = wrap(lonlat[:, 0], SavedModel.read(self.folder).grid.centre)
        return lonlat

    @property
    def _summary(self) -> dict[str, Any]:
        return json.loads((self.folder / "summary.json").read_text(encoding="utf-8"))

    def __repr__(self) -> str:
        summary = self._summary
        errors = self.validation.query("scheme == 'region'").set_index("model")["weighted_rmse"]
        shares = [f"{summary['applicable_share'][s]:.0%} for {s}s" for s in self.model.sexes]
        why = summary.get("why_no_habitat")
        habitat = f"There is no habitat layer: {why}.\n" if why else ""
        return (
            f"Mapped k over {summary['mapped_km2']:,.0f} km2 from {len(self.zones)} sites, with "
            f"{self.model.formula}.\n"
            f"Error in a left-out region: {errors[self.model.name]:.4f} per year; latitude alone "
            f"gives {errors.get('latitude', math.nan):.4f}, and a plain mean "
            f"{errors.get('mean', math.nan):.4f}.\n"
            f"Share of the map with conditions like the sites': {', '.join(shares)}.\n"
            f"{habitat}Open {self.folder / 'report.html'}"
        )

    def _repr_html_(self) -> str:
        picture = base64.b64encode((self.folder / "map.png").read_bytes()).decode()
        return (
            f'<img src="data:image/png;base64,{picture}" alt="Map of k" style="max-width:100%">'
            f"<pre>{html.escape(repr(self))}</pre>"
        )
