"""The optimal statistic, half-Gaussian B, beta and Bero-Whelan."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import cwroc
from tests import oracle
from tests.support import PAPER

SKEWED = cwroc.AntennaMatrix(*oracle.random_elements(np.random.default_rng(8), 500))


def data(m, largest=300):
    return oracle.data_with(np.random.default_rng(9), m, np.geomspace(0.1, largest, 10))


@pytest.mark.parametrize("m", [PAPER, SKEWED])
@pytest.mark.parametrize(
    "population",
    [
        {"rho": 4},
        {"rho": 15},
        {"h0": 20},
        {"rho": 4, "cosi": (0, 0), "psi": (0, 0)},
        {"h0": 10, "cosi": (0.3, 0.3)},
        {"h0": 10, "cosi": (-0.2, 0.9), "psi": (0.1, 1.2)},
    ],
    ids=str,
)
def test_optimal_against_the_slow_integral(population, m):
    optimal = cwroc.load_study(statistics="optimal:signal", **population).function("optimal:signal")
    expected = [oracle.ln_optimal(x, m, panels=48, **population) for x in data(m)]
    assert_allclose(optimal(data(m), m), expected, rtol=0, atol=1e-5)


def test_nothing_beats_the_optimal_statistic():
    populations = {"rho": {"rho": 4}, "h0": {"h0": 10}, "edge": {"rho": 4, "cosi": 0, "psi": 0}}
    rivals = ["F", "B", "B_lal", "beta", "bero_whelan", "B_half_gaussian:8"]
    run = cwroc.simulate(
        {"populations": {"noise": {}, **populations}},
        "run.h5",
        seed=1,
        draws=40_000,
        statistics=rivals + [f"optimal:{name}" for name in populations],
    )
    for name in populations:
        table = cwroc.roc(
            run, [0.1, 0.01], populations=name, versus=f"optimal:{name}", confidence=0.999
        )
        assert (table["difference_low"] <= 0).all()
        assert table.where(statistic="F", p_fa=0.01)["difference_high"] < 0


@pytest.mark.parametrize("m", [PAPER, SKEWED])
def test_half_gaussian_against_the_slow_integral(m):
    expected = [oracle.ln_b_half_gaussian(x, m, 3) for x in data(m, 1e5)]
    found = cwroc.statistic("B_half_gaussian:3", data(m, 1e5), m)
    assert_allclose(found, expected, rtol=0, atol=1e-6)


def test_half_gaussian_has_b_and_beta_as_its_limits():
    x = np.vstack([np.zeros(4), data(PAPER, 20)])
    wide = cwroc.statistic("B_half_gaussian:1e4", x, PAPER) + np.log(1e4 * np.sqrt(np.pi / 2))
    assert_allclose(wide, cwroc.ln_b_statistic(x, PAPER), atol=2e-5)
    narrow = cwroc.statistic("B_half_gaussian:0.01", x, PAPER)
    # <a a> is H^2/5 times the unit matrix, and the likelihood's expansion halves it.
    assert_allclose(narrow - narrow[0], 0.01**2 / 10 * cwroc.statistic("beta", x, PAPER), rtol=1e-3)


def test_bero_whelan():
    x = data(PAPER, 1e4)
    expected = [oracle.ln_bero_whelan(one, PAPER) for one in x]
    assert_allclose(cwroc.statistic("bero_whelan", x, PAPER), expected, rtol=1e-10)

    def rms_gap(m):
        noise = np.random.default_rng(1).standard_normal((5000, 4)) @ m.cholesky.T
        exact = cwroc.ln_b_statistic(noise, m) - cwroc.ln_b_statistic(np.zeros(4), m)
        return np.sqrt(np.mean((cwroc.statistic("bero_whelan", noise, m) - exact) ** 2))

    assert rms_gap(cwroc.AntennaMatrix(0.2, 0.2, 0)) < 1e-5  # exact where A = B and C = 0
    assert rms_gap(cwroc.AntennaMatrix(0.201, 0.199, 0.001)) < 1e-4  # and right to first order
    assert rms_gap(PAPER) < 0.05


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--rho 4 --A .2 --B .2 --C 0 --E .01 --statistics beta", "E = 0"),
        ("--rho 4 --A .2 --B .2 --C 0 --E .01 --statistics bero_whelan", "E = 0"),
        ("--rho [1,4] --statistics optimal:signal", "one fixed rho or h0"),
        ("--rho 4 --statistics optimal:noise", "one fixed rho or h0"),
        ("--rho 4 --phi0 0 --statistics optimal:signal", "phi0"),
        ("--rho 4 --statistics optimal:signl", "did you mean 'signal'"),
        ("--rho 4 --statistics lambda_exp", "lambda_exp:RHO0"),
        ("--rho 4 --statistics lambda_peak:-1", "RHOC"),
        ("--rho 4 --statistics B_half_gaussian:nan", "H must"),
        ("--rho 4 --statistics F:2", "write it as F"),
    ],
)
def test_outside_the_domain(refused, options, words):
    refused(f"simulate {options} -o run.h5", words)
