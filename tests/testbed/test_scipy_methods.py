import numpy as np
import pytest
from scipy import stats

import cutangle
from cutangle_testbed.scipy_methods import METHODS, cube_to_simplex, simplex_to_cube

CENTRE = np.array([0.1, 0.2, 0.3, 0.4])
every_method = pytest.mark.parametrize("method", METHODS, ids=lambda method: method.name)


def bowl(x):
    return float(((x - CENTRE) ** 2).sum())


def visited(method, **keywords):
    points = []
    cutangle.minimize(lambda x: points.append(x) or bowl(x), 4, method=method, **keywords)
    return np.array(points)


@pytest.mark.parametrize("n", [2, 3, 7])
def test_the_map_takes_uniform_points_to_uniform_points(n):
    weights = np.array([cube_to_simplex(u) for u in np.random.default_rng(0).random((2000, n - 1))])
    assert weights.min() >= 0
    np.testing.assert_allclose(weights.sum(1), 1, atol=1e-15)
    assert all(stats.kstest(share, stats.beta(1, n - 1).cdf).pvalue > 1e-3 for share in weights.T)


@pytest.mark.parametrize("weights", [CENTRE, [1, 0, 0, 0], [0, 0, 0, 1], [0.5, 0, 0.5, 0]])
def test_the_map_is_undone_on_faces_too(weights):
    u = simplex_to_cube(np.array(weights, dtype=float))
    np.testing.assert_allclose(cube_to_simplex(u), weights, atol=1e-14)


@every_method
def test_the_whole_budget_is_spent_and_the_minimum_found(method):
    result = cutangle.minimize(bowl, 4, method=method, maxfev=1500)
    assert (result.nfev, result.status, result.lower_bound) == (1500, "maxfev", -np.inf)
    assert result.fun < 1e-6


@every_method
def test_a_longer_run_begins_as_the_shorter_one(method):
    np.testing.assert_array_equal(visited(method, maxfev=300)[:120], visited(method, maxfev=120))


@pytest.mark.parametrize("method", METHODS[1:], ids=lambda method: method.name)
def test_the_seed_changes_the_run(method):
    assert not np.allclose(visited(method, maxfev=20), visited(method, maxfev=20, seed=1))


@every_method
def test_x0_comes_first(method):
    np.testing.assert_allclose(visited(method, maxfev=1, x0=CENTRE)[0], CENTRE, atol=1e-12)


@every_method
def test_a_region_without_values_is_survived(method):
    result = cutangle.minimize(lambda x: bowl(x) if x[0] < 0.2 else np.nan, 4, method=method)
    assert result.n_nonfinite > 0
    assert result.fun < 1e-5


@every_method
def test_scipy_does_not_rewrite_the_objectives_exception(method):
    def faulty(x):
        raise ValueError("mine")

    with pytest.raises(ValueError, match="^mine"):
        cutangle.minimize(faulty, 3, method=method)


@every_method
def test_one_component_takes_one_evaluation(method):
    assert cutangle.minimize(lambda x: x[0], 1, method=method).nfev == 1


def test_slsqp_uses_a_given_gradient():
    plain = cutangle.minimize(bowl, 4, method=METHODS[3], maxfev=5)
    guided = cutangle.minimize(bowl, 4, method=METHODS[3], maxfev=5, jac=lambda x: 2 * (x - CENTRE))
    assert guided.fun < plain.fun / 100
