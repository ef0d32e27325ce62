"""Buffers, masks and mean depths."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr
from pyproj import Geod

import lobstergis
from lobstergis.spatial.bathymetry import Bathymetry
from lobstergis.spatial.mask import merge_zones
from lobstergis.spatial.zones import in_blocks, masked_zones, zone_cells, zone_means


def site(longitude, latitude):
    return pd.DataFrame({"site": ["A"], "longitude": [longitude], "latitude": [latitude]})


@pytest.mark.parametrize("place", [(-65, 45), (20, 78), (179.95, -50)])
def test_a_buffer_has_its_true_radius_anywhere(place):
    circle = lobstergis.buffer_sites(site(*place), buffer=15).geometry[0]
    lon, lat = shapely.get_coordinates(circle).T
    metres = Geod(ellps="WGS84").inv(*np.broadcast_arrays(*place, lon, lat))[2]
    np.testing.assert_allclose(metres, 15_000, atol=0.01)
    assert np.ptp(lon) < 2


def test_a_zone_keeps_only_the_water_that_connects_within_it():
    sea = shapely.box(-1, -1, 1, 1) - shapely.box(0, -0.5, 0.01, 0.5)
    own = masked_zones(site(0.002, 0), sea, 15).iloc[0]
    both = masked_zones(site(0.002, 0), sea, 15, connected=False).iloc[0]
    assert own.geometry.bounds[2] == 0
    assert own["area_km2"] == pytest.approx(np.pi * 15**2 / 2 - 0.2226 * 30, rel=0.001)
    assert both["area_km2"] == pytest.approx(np.pi * 15**2 - 1.113 * 30, rel=0.003)


def test_partial_cells_count_by_their_area():
    """The centroid of a half disc lies 4 r / 3 pi from its edge."""
    zones = masked_zones(site(0, 0), shapely.box(0, -1, 1, 1), 15)
    cells = zone_cells(zones.geometry.to_numpy())
    km_offshore = cells["longitude"].to_numpy() * 111.3195
    assert zone_means(cells, km_offshore)[0] == pytest.approx(4 * 15 / (3 * np.pi), rel=0.001)


@pytest.mark.parametrize("seed", range(4))
def test_cells_have_the_areas_and_centroids_that_geos_gives(seed):
    """With holes, several parts, long edges, and edges that lie along the cells' own."""
    rng = np.random.default_rng(seed)
    blobs = shapely.buffer(shapely.points(rng.uniform(0, 1, (12, 2))), rng.uniform(0.01, 0.2, 12))
    zone = shapely.box(0, 0, 1, 1) - shapely.union_all([*blobs, shapely.box(0.5, 0, 0.525, 1)])
    south, west = np.mgrid[:40, :40].reshape(2, -1)
    parts = shapely.intersection(
        shapely.box(*np.divide([west, south, west + 1, south + 1], 40)), zone
    )
    parts = parts[shapely.area(parts) > 1e-9 / 1600]
    centroids = shapely.get_coordinates(shapely.centroid(parts))
    weight = shapely.area(parts) * np.cos(np.radians(centroids[:, 1]))
    cells = zone_cells(np.array([zone]))
    np.testing.assert_allclose(cells[["longitude", "latitude"]], centroids, atol=1e-7)
    np.testing.assert_allclose(cells["weight"], weight / weight.sum(), atol=1e-14)


def test_blocks_of_fine_cells_are_the_coarse_cells():
    zones = masked_zones(site(0, 0), shapely.box(0, -1, 1, 1), 15).geometry.to_numpy().repeat(2)
    fine, coarse = zone_cells(zones, 0.1), zone_cells(zones)
    assert len(fine) > 20 * len(coarse)
    np.testing.assert_allclose(in_blocks(fine)[coarse.columns[:4]], coarse.iloc[:, :4], atol=1e-7)


def test_a_hill_does_not_make_the_sea_shallower():
    def depth_beside(height):
        grid = xr.DataArray([[-height, 40.0]] * 2, {"y": [0.0, 1], "x": [0.0, 1]})
        return Bathymetry([grid]).depth(np.array([0.75]), np.array([0.5]))

    assert depth_beside(900) == depth_beside(0) == 30


def test_merging_closes_slivers_repairs_rings_and_keeps_islands():
    island = shapely.box(0.4, 0.4, 0.405, 0.405)
    bow_tie = shapely.Polygon([(3, 0), (4, 1), (4, 0), (3, 1)])
    zones = [shapely.box(0, 0, 1, 1) - island, shapely.box(1.002, 0, 2, 1), bow_tie]
    merged = merge_zones(np.array(zones))
    assert merged.is_valid
    inside = shapely.intersects_xy(merged, [1.001, 0.402, 3.1, 3.9], [0.5, 0.402, 0.5, 0.5])
    assert inside.tolist() == [True, False, True, True]


def test_the_mask_leaves_out_land_and_the_high_seas():
    lon, lat = [-66.5, -63.5, -50.0], [45.0, 45.0, 38.0]  # Fundy, Nova Scotia, mid-ocean
    mask = lobstergis.sea_mask().geometry[0]
    assert shapely.intersects_xy(mask, lon, lat).tolist() == [True, False, False]
    own = lobstergis.sea_mask(gpd.GeoSeries([shapely.box(-64, 37, -49, 46)], crs=4326)).geometry[0]
    assert shapely.intersects_xy(own, lon, lat).tolist() == [False, False, True]


def test_site_zones_are_written_with_their_depths(tmp_path):
    lobstergis.site_zones(out=tmp_path / "zones.gpkg")
    zones = gpd.read_file(tmp_path / "zones.gpkg").set_index("site")
    assert len(zones) == 53
    assert zones["depth"]["Alma"] == pytest.approx(24, abs=3)  # by a 30-arc-second grid
