"""Kriging by distance through water."""

import numpy as np
import pytest
import shapely
from scipy.sparse.csgraph import dijkstra

from lobstergis import Kriging
from lobstergis.io import bundled
from lobstergis.spatial.field import Field
from lobstergis.spatial.plane import Plane, areal, clipped, equal_area_crs
from lobstergis.spatial.variogram import LayerFits, Variogram
from lobstergis.spatial.water import WaterNetwork
from tests.spatial.test_kriging import scattered, simulated

OPEN_SEA = shapely.box(0, 0, 500, 500)
ROUGH = Variogram("exponential", 2, 70, 0.1)


def kriged(water, places, values, targets, spacing=5, variogram=ROUGH):
    network = WaterNetwork(water, spacing)
    near = network.nearest(places, np.ones(len(places)), 16, 600, ashore=1)
    fits = LayerFits([variogram], [], {})
    field = Field(
        network.centres, near, places, values.reshape(len(places), 1, -1), np.zeros(1), fits
    )
    return field.at(network.stencil(targets, 1), np.zeros(len(targets))).T


def km_by_water(network, start, end):
    near = network.nearest(start, np.ones(1), 1, 3000, ashore=3)
    found = near.select(network.locate(end, 3))
    return found.paths[0, 0] if found.places[0, 0] == 0 else np.inf


@pytest.mark.parametrize(("count", "reach"), [(3, 2000), (8, 120)])
def test_both_searches_match_scipys_from_each_place_alone(count, reach):
    islands = shapely.union_all(shapely.buffer(shapely.points(scattered(60, 2)), 22))
    network, places = WaterNetwork(OPEN_SEA - islands, 12), scattered(90)
    depths, homes = np.random.default_rng(0).integers(1, 5, 90), network.locate(places, 3)
    lead = np.rint(np.hypot(*(places - network.positions[homes]).T) / 0.24)
    km = 0.24 * (dijkstra(network.links, indices=homes).T + np.where(homes < 0, np.inf, lead))
    km[km > reach + 1e-9] = np.inf
    near = network.nearest(places, depths, count, reach, ashore=3)
    for level in range(4):
        found = near.select(np.arange(len(km)), level)
        paths = np.where(found.places < 0, np.inf, found.paths).T
        np.testing.assert_allclose(paths, np.sort(km[:, depths > level])[:, :count])
        own = np.take_along_axis(km, found.places.T, axis=1)
        np.testing.assert_allclose(own[np.isfinite(paths)], paths[np.isfinite(paths)])
    nodes, _, paths = network.nearest_few(places, count, reach, ashore=3)
    assert nodes.tolist() == np.flatnonzero(np.isfinite(km).any(axis=1)).tolist()
    np.testing.assert_allclose(paths, np.sort(km[nodes])[:, :count])


@pytest.mark.parametrize("spacing", [3, 8, 25])
def test_nothing_leaks_through_a_thin_slanting_wall(spacing):
    wall = shapely.LineString([(200, -1), (301, 501)])
    places = scattered(200)
    warm = places[:, 0] > 200 + (places[:, 1] + 1) * 101 / 502
    shore = shapely.get_coordinates(wall.segmentize(1))[5:-5]
    targets = np.vstack([shore - (0.1, 0), shore + np.array([0.1, 0])])
    values = np.where(warm, 12.0, 2.0)
    estimate, _ = kriged(OPEN_SEA - wall.buffer(0.025), places, values, targets, spacing)
    np.testing.assert_allclose(estimate, np.repeat([2, 12], len(shore)), atol=1e-9)
    assert np.ptp(kriged(OPEN_SEA, places, values, targets, spacing)[0][: len(shore)]) > 3


def test_a_strait_far_narrower_than_the_network_stays_open():
    land = shapely.box(248, 0, 252, 500) - shapely.box(0, 100, 500, 100.05)
    start, end = np.array([[200.0, 400]]), np.array([[300.0, 400]])
    km = km_by_water(WaterNetwork(OPEN_SEA - land, 10), start, end)
    assert km == pytest.approx(2 * np.hypot(50, 300), rel=0.09)


def test_a_basin_without_data_gets_none():
    places = scattered(50) * (0.4, 1)
    water = OPEN_SEA - shapely.box(249, 0, 251, 500)
    estimate, _ = kriged(water, places, places[:, 1], np.array([[240.0, 250], [260, 250]]))
    assert np.isfinite(estimate).tolist() == [True, False]


@pytest.fixture(scope="module")
def real_coast():
    window = (-73, 40, -51, 53)
    plane = Plane(equal_area_crs(window), -62)
    water = areal(shapely.box(*window) - areal(clipped(bundled.land(), window)))
    return plane, WaterNetwork(plane.flatten(water), 8)


@pytest.mark.parametrize(
    ("start", "end", "shortest", "longest"),
    [
        pytest.param((-64.55, 45.7), (-63.9, 46.0), 700, 1400, id="Chignecto is closed"),
        pytest.param((-54.05, 47.7), (-53.75, 47.75), 300, 600, id="Avalon is closed"),
        pytest.param((-70.45, 41.82), (-70.72, 41.62), 130, 260, id="Cape Cod is closed"),
        pytest.param((-57.6, 51.2), (-55.5, 51.9), 150, 190, id="Belle Isle is open"),
        pytest.param((-64.3, 46.4), (-63.3, 46.0), 85, 115, id="Northumberland is open"),
        pytest.param((-65.7, 44.63), (-65.8, 44.75), 10, 35, id="Digby Gut is open"),
    ],
)
def test_real_isthmuses_and_straits(real_coast, start, end, shortest, longest):
    plane, network = real_coast
    ends = plane.xy(*np.array([start, end]).T)
    assert shortest < km_by_water(network, ends[:1], ends[1:]) < longest


def test_no_seam_where_the_neighbours_change():
    """A trend makes every change of neighbours show as a step, unless they fade in and out."""
    places, variogram = scattered(80) / 2, Variogram("exponential", 1, 15, 1)
    line = np.column_stack([np.arange(50, 200, 0.125), np.full(1200, 125.5)])
    ours = kriged(shapely.box(0, 0, 250, 250), places, places[:, 0], line, 1, variogram)[0]
    plain = Kriging(variogram, 16).fit(places, places[:, 0]).predict(line)
    assert np.abs(np.diff(ours)).max() < np.abs(np.diff(plain)).max() / 8


def test_the_sd_is_calibrated_on_simulated_fields():
    xy = scattered(700)
    z = np.array([simulated(ROUGH, xy, seed) for seed in range(12)])
    *estimates, sd = kriged(OPEN_SEA, xy[:300], z[:, :300].T, xy[300:])
    scores = (estimates - z[:, 300:]) / sd
    assert np.std(scores) == pytest.approx(1, abs=0.06)
    assert np.mean(np.abs(scores) < 1.96) == pytest.approx(0.95, abs=0.015)
