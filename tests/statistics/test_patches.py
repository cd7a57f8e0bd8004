"""The tables of the half-Gaussian B and of the optimal statistic at fixed h0."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import cwroc
from cwroc.statistics.orientation import average, one_matrix, rays
from tests import oracle
from tests.support import PAPER

WITH_E = cwroc.AntennaMatrix(0.2, 0.15, 0.03, 0.04)
LOPSIDED = cwroc.AntennaMatrix(0.3, 0.003, 0.01)


def statistic(name, x, m, **population):
    return cwroc.load_study(statistics=name, **population).function(name)(x, m)


def data(m, size, largest_F=60):
    return oracle.data_with(np.random.default_rng(1), m, np.linspace(0, largest_F, size))


@pytest.fixture(autouse=True)
def fresh_tables():
    average._averages.cache_clear()


@pytest.mark.parametrize(
    ("name", "m", "largest_F", "population"),
    [
        ("B_half_gaussian:5", PAPER, 150, {"rho": 4}),
        ("B_half_gaussian:10", LOPSIDED, 40, {"rho": 4}),
        ("optimal:signal", PAPER, 300, {"h0": 20}),
        ("optimal:signal", WITH_E, 15, {"h0": 10}),
        ("optimal:signal", PAPER, 40, {"h0": 10, "cosi": (0, 0.5), "psi": (0.1, 0.4)}),
    ],
)
def test_patches_serve_the_draws_and_are_right(name, m, largest_F, population, monkeypatch):
    def counted(self, x):
        asked.append(len(x))
        return quadrature(self, x)

    x, asked, quadrature = data(m, 2000, largest_F), [], one_matrix.Average.by_quadrature
    statistic(name, x, m, **population)
    monkeypatch.setattr(one_matrix.Average, "by_quadrature", counted)
    found = statistic(name, x, m, **population)
    assert sum(asked) < 20

    if name == "optimal:signal":
        slow = [oracle.ln_optimal(one, m, **population) for one in x[1::701]]
    else:
        slow = [oracle.ln_b_half_gaussian(one, m, float(name[16:])) for one in x[1::701]]
    assert_allclose(found[1::701], slow, rtol=0, atol=3e-6)

    average._averages.cache_clear()
    monkeypatch.setattr(one_matrix, "PATCHED_SHELLS", ())
    assert_allclose(found, statistic(name, x, m, **population), rtol=0, atol=3e-6)
    assert sum(asked) >= len(x)


def test_values_do_not_depend_on_order_company_or_threads():
    def half_gaussian(x):
        return cwroc.statistic("B_half_gaussian:5", x, PAPER)

    x = data(PAPER, 300, 30)
    together = half_gaussian(x)
    average._averages.cache_clear()
    with ThreadPoolExecutor(3) as pool:
        assert_array_equal(list(pool.map(half_gaussian, x[::-1])), together[::-1])


def test_a_wrong_patch_is_not_used(monkeypatch):
    def spoilt(self, radii, directions):
        return right(self, radii, directions) + 1e-4 * (len(radii) > 1)

    right = rays.Rays.ln_averages
    monkeypatch.setattr(rays.Rays, "ln_averages", spoilt)
    x = np.array([0.5, -1, 0.2, 0.7])
    expected = oracle.ln_b_half_gaussian(x, PAPER, 5)
    assert cwroc.statistic("B_half_gaussian:5", x, PAPER) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("name", ["B_half_gaussian:0.001", "optimal:signal"])
def test_the_weakest_priors_still_rank_draws_as_beta_does(name):
    """The whole spread of these values is below the tables' tolerance."""
    x = data(PAPER, 500, 100)
    found = statistic(name, x, PAPER, h0=0.001)
    assert_allclose(found - found[0], 1e-7 * (x**2).sum(axis=1), rtol=1e-3)
