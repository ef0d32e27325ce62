"""The result of the main job: a folder, opened for Python."""

import base64
import html
import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import pandas as pd
import shapely
import xarray as xr

from lobstergis.errors import InputError, LobsterGISError
from lobstergis.formats import GEOPACKAGE
from lobstergis.io.netcdf_files import lazy_dataset, netcdf_file
from lobstergis.io.results.netcdf import read_tiles
from lobstergis.io.results.outputs import write_csv
from lobstergis.io.sources import user_path
from lobstergis.models.model import GrowthModel
from lobstergis.spatial.atlas import name_months
from lobstergis.spatial.plane import LONLAT, wrap
from lobstergis.study.fitting import Fit, Tables
from lobstergis.study.precedence import CHANGE
from lobstergis.study.predictor import ENDS
from lobstergis.study.saved import SavedModel, edited
from lobstergis.study.settings import Settings
from lobstergis.study.tiles import Tiles

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from lobstergis.report.sheet import Sheet
    from lobstergis.study.growth_map import GrowthMap

_OF_THE_LAYERS = {"focus", "bounds", "resolution", "crs", *CHANGE}


class Run(os.PathLike):
    """What `map_growth` wrote. It stands for its folder wherever a run is wanted.

    Args:
        folder: The `out` of that job.

    >>> from lobstergis import map_growth
    >>> _ = map_growth("fundy", bounds=(-68, 44, -64, 46), resolution=5, plots=False)
    >>> len(Run("fundy").zones)
    53
    """

    def __init__(self, folder: str | os.PathLike) -> None:
        if not isinstance(folder, str | os.PathLike):
            raise InputError(
                f"--run is a {type(folder).__name__}, which holds no fitted model. Give the folder "
                "that `map_growth` wrote, or the GrowthMap of `fit_map`."
            )
        self.folder = user_path(folder).resolve()
        self.saved = SavedModel.read(self.folder)
        self.model: GrowthModel = self.saved.predictor.model

    def __fspath__(self) -> str:
        return str(self.folder)

    @cached_property
    def growth_map(self) -> "GrowthMap":
        """The fitted map, to ask about other places and other seas."""
        from lobstergis.study.growth_map import GrowthMap

        return GrowthMap.load(self.folder)

    @property
    def layers(self) -> xr.Dataset:
        """layers.nc, read into memory. For a very fine grid, open that file lazily instead."""
        with self._reading("layers.nc") as path, open_layers(path) as layers:
            return layers.load().copy()  # The copy has no tie to the file, which is then closed.

    @property
    def sites(self) -> gpd.GeoDataFrame:
        """Each site and sex with its environment, fitted k and residual."""
        return self._shapes("sites.gpkg", "sites")

    @property
    def zones(self) -> gpd.GeoDataFrame:
        return self._shapes("sites.gpkg", "zones")

    @property
    def areas(self) -> gpd.GeoDataFrame | None:
        """The summaries by area, if the run has any."""
        return self._shapes("areas.gpkg", "areas") if self._has("areas.gpkg") else None

    @property
    def coefficients(self) -> pd.DataFrame:
        return self._table("coefficients.csv")

    @property
    def validation(self) -> pd.DataFrame:
        return self._table("validation.csv")

    @property
    def warnings(self) -> list[str]:
        return self._summary["warnings"]

    @property
    def inputs(self) -> list[str]:
        """How each of the run's files was read."""
        return self._summary.get("inputs", [])

    def plot(self, *arguments: Any, language: str = "en", **keywords: Any) -> "Figure":
        """A map from the stored layers. It takes the layer, sex and so on of `GrowthMap.plot`."""
        from lobstergis.report.maps import growth_map, plot

        if not self._has("summary.json"):  # A saved fit has no layers.
            return self.growth_map.plot(*arguments, language=language, **keywords)
        with self.sheet(self.areas, language) as sheet:
            if arguments or keywords:
                return plot(sheet, *arguments, **keywords)
            return growth_map(sheet)

    def __repr__(self) -> str:
        if not self._has("summary.json"):
            return f"A saved fit of {self.model.formula}, in {self.folder}"
        summary, sites = self._summary, self.zones
        errors = self.validation.query("scheme == 'region'").set_index("model")["weighted_rmse"]
        depths = set(sites.get("site_depth", []))
        at = f"at {min(depths):g} m" if len(depths) == 1 else "at the sites' depths"
        sea = summary.get("change", "")
        change = f", and projected it for {sea}" if sea else ""
        count = f"{len(sites)} sites" if len(sites) > 1 else "one site"
        lines = [
            f"Mapped k over {summary['mapped_km2']:,.0f} km2 from {count}, with "
            f"{self.model.formula}{change}."
        ]
        if pd.notna(own := errors[self.model.name]) and not self.model.specification.loan:
            rivals = {"latitude_unweighted": "latitude alone", "mean": "a plain mean"}
            others = [f"{rivals[n]} {errors[n]:.4f}" for n in rivals if n in errors.dropna()]
            listed = "; ".join([f"{own:.4f} per year", *others])
            lines.append(f"Error in a left-out region, {at}: {listed}.")
        shares = [f"{summary['applicable_share'][s]:.0%} for {s}s" for s in self.model.sexes]
        lines.append(f"Share of the map with conditions like the sites': {', '.join(shares)}.")
        if self.settings.focus and (areas := self.areas) is not None:
            lines += [self._area_in_words(area, sea) for _, area in areas.head(8).iterrows()]
        if why := summary.get("why_no_habitat"):
            lines.append(f"There is no habitat layer: {why}.")
        page = self.folder / "report.html"
        return "\n".join([*lines, f"Open {page}" if page.exists() else f"Wrote {self.folder}"])

    def _repr_html_(self) -> str:
        text = f"<pre>{html.escape(repr(self))}</pre>"
        if not self._has("map.png"):
            return text
        picture = base64.b64encode((self.folder / "map.png").read_bytes()).decode()
        source = f"data:image/png;base64,{picture}"
        return f'<img src="{source}" alt="Map of k" style="max-width:100%">{text}'

    def _area_in_words(self, area: pd.Series, change: str) -> str:
        by, weighted = ("_habitat", ", weighted by habitat") if "habitat_km2" in area else ("", "")

        def rates(when: str) -> str:
            each = []
            for sex in self.model.sexes:
                k, lower, upper = (area[f"k_{sex}{by}{when}{end}"] for end in ENDS)
                each.append(f"{k:.3f} ({lower:.3f} to {upper:.3f}) for {sex}s")
            return ", ".join(each)

        words = f"Mean k in {area['area']}{weighted}: {rates('')}."
        if pd.notna(area.get(f"k_{self.model.sexes[0]}{by}_projected")):
            words += f" That is in the usual sea; for {change}: {rates('_projected')}."
        return words

    # The rest serves the jobs, and is no part of the promised interface.

    @cached_property
    def settings(self) -> Settings:
        path = self.folder / "study.toml"
        settings = Settings.of({}, path)
        self.saved.check_settings(settings, path)
        if not self.saved.fitted_with:  # Before format 3, only the summary tells of the fit.
            if not settings.old_rules:
                raise edited(path, "rules", settings.rules, "0.1")
            months = name_months(settings.months)
            then = self._summary.get("months", months) if self._has("summary.json") else months
            if months != then:
                raise edited(path, "months", months, then)
        return settings

    @property
    def tables(self) -> Tables:
        return {}

    def has_layers_for(self, settings: Settings) -> bool:
        """Those of a focus hold only slivers of other areas."""
        if self.settings.focus and not settings.given.isdisjoint({"areas", "area_label"}):
            return False
        return self._has("layers.nc") and settings.given.isdisjoint(_OF_THE_LAYERS)

    def tiles(self) -> Tiles:
        each = read_tiles(self.folder / "layers.nc", self.saved.grid)
        # In layers.nc, the name may be a user's raster's.
        return Tiles(self.saved.grid, each, self._has("habitat.tif"))

    @contextmanager
    def sheet(self, areas: gpd.GeoDataFrame | None, language: str) -> Iterator["Sheet"]:
        """From the folder alone, so that a run can be drawn without its inputs."""
        from lobstergis.report.sheet import Sheet

        land, summary = self._shapes("basemap.gpkg", "land").to_crs(LONLAT), self._summary
        shore = shapely.multipolygons(shapely.transform(land.geometry.values, self._near_the_grid))
        focus = self.areas if self.settings.focus else None
        with self._reading("layers.nc") as path:
            opened = open_layers(path)
        with opened as layers:
            yield Sheet(
                layers, shore, self.sites, self.zones, areas, focus, summary.get("change", ""),
                language, summary["credits"], self.model.name, summary["months"],
            )  # fmt: skip

    def _near_the_grid(self, lonlat: Any) -> Any:
        lonlat[:, 0] = wrap(lonlat[:, 0], self.saved.grid.centre)
        return lonlat

    @property
    def _summary(self) -> dict[str, Any]:
        with self._reading("summary.json") as path:
            summary = json.loads(path.read_text(encoding="utf-8"))
            return {"mapped_km2": summary["mapped_km2"], "warnings": summary["warnings"]} | summary

    def _has(self, name: str) -> bool:
        return (self.folder / name).exists()

    def _table(self, name: str) -> pd.DataFrame:
        with self._reading(name) as path:
            if not path.read_bytes().endswith(b"\n"):
                raise ValueError("its last line is not whole")
            return pd.read_csv(path)

    def _shapes(self, name: str, layer: str) -> gpd.GeoDataFrame:
        with self._reading(name) as path:
            with path.open("rb") as file:  # GDAL would follow a text file to any other.
                if file.read(15) != b"SQLite format 3":
                    raise ValueError("it is no GeoPackage")
            return gpd.read_file(path, layer=layer)

    @contextmanager
    def _reading(self, name: str) -> Iterator[Path]:
        path = self.folder / name
        try:
            yield path
        except LobsterGISError:
            raise
        except (OSError, ValueError, LookupError, TypeError, RuntimeError) as error:
            state = "is damaged or cut short" if path.exists() else "is missing"
            raise InputError(
                f"{path} {state}. Copy the run's folder again, or repeat the run from its "
                "study.toml with --config."
            ) from error


@contextmanager
def open_layers(path: Path) -> Iterator[Any]:
    with netcdf_file(path) as file:
        for variable in file.variables.values():
            variable.set_var_chunk_cache(2**20)  # By default each layer keeps up to 64 MB.
        yield lazy_dataset(file, decode_coords="all", decode_timedelta=False)


def write_tables(fit: Fit | Run, folder: Path) -> None:
    sites = fit.sites
    tables = {
        "sites.csv": pd.DataFrame(sites.drop(columns=sites.geometry.name)),
        "coefficients.csv": fit.coefficients,
        "validation.csv": fit.validation,
    }
    for name, table in (tables | fit.tables).items():
        write_csv(table, folder / name)
    # A GeoPackage keeps these names for itself, and tells no name from another by case.
    names = tables["sites.csv"].columns.astype(str)
    clash = names.str.lower().isin(["fid", "geom"]) | names.str.lower().duplicated()
    renamed = {name: f"{name}_{i}" for i, name in enumerate(names) if clash[i]}
    sites.rename(columns=renamed).to_file(folder / "sites.gpkg", layer="sites", **GEOPACKAGE)
    fit.zones.to_file(folder / "sites.gpkg", layer="zones", **GEOPACKAGE)
