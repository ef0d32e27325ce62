import numpy as np
import pytest
from pykrige import OrdinaryKriging
from scipy.spatial.distance import cdist
from scipy.special import gamma, kv
from sklearn.model_selection import cross_val_score

from lobstergis import InputError, Kriging, Variogram, empirical_variogram, fit_variogram
from lobstergis.spatial.solver import kriging_weights


def simulated(variogram, xy, seed):
    """A Gaussian random field with this variogram."""
    covariance = variogram.partial_sill + variogram.nugget - variogram(cdist(xy, xy))
    return np.linalg.cholesky(covariance) @ np.random.default_rng(seed).normal(size=len(xy))


def scattered(count, seed=0):
    return np.random.default_rng(seed).uniform(0, 500, (count, 2))


# PyKrige's range is the distance at which a model has nearly levelled off.
@pytest.mark.parametrize(
    ("model", "their_range"), [("spherical", 80), ("exponential", 240), ("gaussian", 140)]
)
@pytest.mark.parametrize("neighbors", [3, 24, 200])
def test_estimates_and_variances_match_pykrige(model, their_range, neighbors):
    variogram, xy, targets = Variogram(model, 2, 80, 0.1), scattered(200), scattered(300, 1)
    z, targets = simulated(variogram, xy, 0), np.vstack([targets, xy[:3]])
    ours, sd = Kriging(variogram, neighbors).fit(xy, z).predict(targets, return_std=True)
    parameters = {"psill": 2, "range": their_range, "nugget": 0.1}
    theirs, variance = OrdinaryKriging(*xy.T, z, model, parameters).execute(
        "points", *targets.T, backend="loop", n_closest_points=neighbors
    )
    np.testing.assert_allclose(ours, theirs, rtol=0, atol=1e-8)
    np.testing.assert_allclose(sd**2, variance, rtol=0, atol=1e-8)


def test_the_maps_solver_matches_pykrige_with_members_left_out():
    xy, targets, values = scattered(20), scattered(70, 1), np.random.default_rng(0).normal(size=20)
    extra = np.zeros((20, 70))
    extra[[0, 7]] = extra[:, -1] = np.inf
    covariance = Variogram("exponential", 2, 80, 0.1).covariance
    members = np.repeat(xy.T[..., None], 70, axis=2)
    weights, variance = kriging_weights(covariance, 2.1, members, targets.T[:, None], extra)
    ours = np.array([values @ weights[:, 0], variance[0]])
    np.testing.assert_equal(ours[:, -1], [np.nan, np.inf])
    kept, parameters = extra[:, 0] == 0, {"psill": 2, "range": 240, "nugget": 0.1}
    peer = OrdinaryKriging(*xy[kept].T, values[kept], "exponential", parameters)
    theirs = peer.execute("points", *targets[:-1].T)
    np.testing.assert_allclose(ours[:, :-1], theirs, rtol=0, atol=1e-8)


@pytest.mark.parametrize("smoothness", [0.5, 1.5, 2.5])
def test_matern_matches_its_bessel_form(smoothness):
    lag = np.linspace(0.01, 8, 50)
    alike = 2 ** (1 - smoothness) / gamma(smoothness) * lag**smoothness * kv(smoothness, lag)
    np.testing.assert_allclose(Variogram("matern", 1, 10, 0, smoothness)(10 * lag), 1 - alike)


def test_a_fine_grid_that_shares_neighbour_sets_matches_pykrige():
    variogram, xy = Variogram("exponential", 1, 100, 0.01), scattered(150)
    z = simulated(variogram, xy, 0)
    grid = np.stack(np.meshgrid(*[np.arange(-20, 520, 4.0)] * 2), -1).reshape(-1, 2)
    ours = Kriging(variogram, 12).fit(xy, z).predict(grid, return_std=True)
    peer = OrdinaryKriging(*xy.T, z, "exponential", {"psill": 1, "range": 300, "nugget": 0.01})
    theirs = peer.execute("points", *grid.T, backend="C", n_closest_points=12)
    np.testing.assert_allclose([ours[0], ours[1] ** 2], theirs, rtol=0, atol=1e-8)


def test_ties_order_and_workers_change_nothing():
    xy = np.stack(np.meshgrid(*[np.arange(0, 200, 10.0)] * 2), -1).reshape(-1, 2)
    z = np.random.default_rng(0).normal(size=len(xy))
    grid = np.stack(np.meshgrid(*[np.arange(0, 200, 1.25)] * 2), -1).reshape(-1, 2)
    order, variogram = (
        np.random.default_rng(1).permutation(len(grid)),
        Variogram("spherical", 1, 90),
    )
    one = Kriging(variogram, 10, workers=1).fit(xy, z).predict(grid)
    three = Kriging(variogram, 10, workers=3).fit(xy[::-1], z[::-1]).predict(grid[order])
    np.testing.assert_allclose(one[order], three, rtol=0, atol=1e-12)


def test_coincident_points_are_merged_into_their_mean():
    kriging = Kriging(Variogram("gaussian", 1, 50)).fit([[0, 0], [0, 0], [60, 0]], [1, 3, 9])
    assert kriging.predict([[0, 0]]) == pytest.approx(2)


def test_the_empirical_variogram_is_the_mean_over_pairs():
    xy, z = scattered(60), np.random.default_rng(0).normal(size=60)
    first, second = np.triu_indices(60, 1)
    distance, halves = cdist(xy, xy)[first, second], (z[first] - z[second]) ** 2 / 2
    expected = [halves[distance // 50 == number].mean() for number in range(4)]
    found = empirical_variogram(xy, z, max_distance=200, bins=4)
    np.testing.assert_allclose(found["semivariance"], expected)


@pytest.mark.parametrize(
    ("truth", "alike"),
    [
        (Variogram("exponential", 1, 60, 0.01), {"exponential", "spherical"}),
        (Variogram("gaussian", 1, 60, 1e-4), {"gaussian", "matern"}),
    ],
)
def test_cross_validation_tells_rough_fields_from_smooth(truth, alike):
    xy = scattered(600)
    fits = [fit_variogram(xy, simulated(truth, xy, seed)) for seed in range(5)]
    assert {fit.model for fit in fits} <= alike
    assert np.median([fit(40) for fit in fits]) == pytest.approx(truth(40), rel=0.25)


def test_the_sd_from_a_fitted_variogram_is_calibrated():
    xy, scores = scattered(700), []
    for seed in range(12):
        z = simulated(Variogram("exponential", 2, 70, 0.1), xy, seed)
        estimate, sd = Kriging().fit(xy[:400], z[:400]).predict(xy[400:], return_std=True)
        scores.extend((estimate - z[400:]) / sd)
    assert np.std(scores) == pytest.approx(1, abs=0.1)
    assert np.mean(np.abs(scores) < 1.96) == pytest.approx(0.95, abs=0.025)


def test_it_works_with_scikit_learn():
    variogram, xy = Variogram("exponential", 1, 200, 0.01), scattered(300)
    assert cross_val_score(Kriging(variogram), xy, simulated(variogram, xy, 0)).mean() > 0.6


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: Variogram("linear", 1, 1), "no variogram model 'linear'"),
        (lambda: Variogram("spherical", 1, 0), "positive range"),
        (lambda: Kriging().fit([[0, 0], [1, 1]], [1, np.nan]), "index 1"),
        (lambda: Kriging().fit([[0, 0], [1, 1]], [1]), "one value for each"),
        (lambda: Kriging().fit([[0, 0], [1, 1]], [1, 2]), "from 2 distinct points"),
        (lambda: Kriging(neighbors=0).fit([[0, 0]], [1]), "neighbors is 0"),
        (
            lambda: (
                Kriging(Variogram("gaussian", 1, 1e5))
                .fit(scattered(50), np.arange(50))
                .predict([[1, 1]])
            ),
            "small nugget",
        ),
    ],
)
def test_refusals(attempt, message):
    with pytest.raises(InputError, match=message):
        attempt()
