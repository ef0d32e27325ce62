"""The environment of the sites: over their zones for the fit, and at their positions to test it."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd

from lobstergis.errors import InputError, warn
from lobstergis.spatial.seabed import FAR
from lobstergis.study.geography import name_sites
from lobstergis.study.settings import Settings
from lobstergis.study.study import Study


def site_places(sites: pd.DataFrame) -> pd.DataFrame:
    """One position for each site, whose sexes may have been released a little apart."""
    return sites.groupby("site", sort=False)[["latitude", "longitude"]].mean().reset_index()


def with_own_depths(sites: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """A site's `depth` is its tagging depth, unless the user or an older study says otherwise."""
    # In a run's own sites.csv, `depth` is a result.
    if "depth" not in sites or "zone_depth" in sites or sites["depth"].isna().all():
        return sites
    if settings.old_rules or settings.site_depth == "zone" or "site_depth" in settings.given:
        why = "--rules 0.1" if settings.old_rules else "--site-depth"
        warn(f"The sites' depth was not used, because of {why}. To use it, name it tagging_depth.")
        return sites.rename(columns={"depth": "depth_input"})
    stated = sites.get("tagging_depth", sites["depth"]).fillna(sites["depth"])
    return sites.drop(columns="depth").assign(tagging_depth=stated)


@dataclass(frozen=True)
class SiteWater:
    """`zones` have their mean `depth`. `tagging_depth` is each zone's own, or NaN."""

    study: Study
    zones: gpd.GeoDataFrame
    cells: pd.DataFrame
    tagging_depth: pd.Series

    @classmethod
    def around(cls, study: Study, sites: pd.DataFrame) -> "SiteWater":
        study.progress("Drawing the site zones", 0)
        return cls.of(study, *study.geography.zones(site_places(sites)), sites)

    @classmethod
    def of(
        cls, study: Study, zones: gpd.GeoDataFrame, cells: pd.DataFrame, sites: pd.DataFrame
    ) -> "SiteWater":
        stated = sites.get("tagging_depth", pd.Series(np.nan, sites.index))
        own = zones["site"].map(pd.to_numeric(stated).groupby(sites["site"]).mean())
        if own.notna().any():
            if study.settings.site_depth == "zone":
                warn("The sites' tagging_depth was not used: the site depth is the zone's mean.")
                own[:] = np.nan
            elif own.notna().all() and "site_depth" in study.settings.given:
                warn("--site-depth was not used: every site has its own tagging_depth.")
        return cls(study, zones, cells, own)

    def read_at(self, site_depth: float | str) -> pd.DataFrame:
        """Each zone's covariates, with `site_depth` where a site has no depth of its own.

        `depth` stays the best that is known of the seabed, so that a model can still use it.
        """
        zone_depth, own = self.zones["depth"], self.tagging_depth
        depth = own.fillna(zone_depth if site_depth == "zone" else site_depth)
        found = self.study.in_zones(self.cells, depth.to_numpy(float))
        return found.assign(depth=own.fillna(zone_depth), site_depth=depth, zone_depth=zone_depth)

    def described(self) -> gpd.GeoDataFrame:
        """The zones with the study's covariates. None may lack those of an atlas."""
        study = self.study
        zones = self.zones.assign(**self.read_at(study.settings.site_depth))
        for name in study.atlases:
            if (blank := zones[name].isna()).any():
                raise InputError(
                    f"--{name} has no value for {name_sites(zones[blank])}. Give a grid that "
                    f"covers that water, add --{name} bundled to fill it, or remove the site."
                )
        for name in study.watched:
            if len(far := zones[zones[FAR[name]] > 0.5]):
                warn(
                    f"The {name} grid has no data near {name_sites(far)}. Values carried in from "
                    "afar can bend the whole model: give a wider grid, or remove such sites."
                )
        return zones.drop(columns=list(FAR.values()), errors="ignore")

    def at_positions(self, described: pd.DataFrame) -> pd.DataFrame:
        """What `predict` reads at each site, by name: at the site depth, or else at the grid's.

        Where a position has no value, as a harbour's may not, its zone's stands in.
        """
        points = pd.DataFrame(described[["longitude", "latitude"]])
        depth = described["site_depth"]
        if self.study.settings.site_depth == "zone":
            on_grid = self.study.geography.bathymetry.depth(*points.to_numpy().T)
            depth = pd.Series(on_grid).fillna(depth)
        found = self.study.in_zones(points.assign(zone=points.index, weight=1.0), depth.to_numpy())
        found = found[found.columns.intersection(described.columns)]
        return found.fillna(pd.DataFrame(described[found.columns])).set_axis(described["site"])
