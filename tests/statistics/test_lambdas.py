import math

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate

import cwroc
from cwroc.statistics.kummer import ln_hyp1f1
from tests import oracle
from tests.support import PAPER, reference


def test_reference_values():
    for row in reference("lambda.csv"):
        arguments = filter(None, [row["parameter"]])
        found = getattr(cwroc, f"ln_{row['statistic']}")(row["F"], *arguments)
        assert found == pytest.approx(row["ln_value"], rel=1e-10, abs=1e-10)


@pytest.mark.parametrize(("a", "b"), [(0.5, 2), (1, 2), (1.5, 3), (0.25, 1), (1.25, 2)])
def test_kummers_function_against_mpmath(a, b):
    z = np.concatenate([np.geomspace(1e-12, 1e25, 150), np.linspace(0.01, 130, 300)])
    with mpmath.workdps(50):
        expected = [float(mpmath.log(mpmath.hyp1f1(a, b, one))) for one in z]
    assert_allclose(ln_hyp1f1(a, b, z), expected, rtol=1e-12)


@pytest.mark.parametrize(("F", "rho"), [(0, 2), (3, 0), (2, 1), (30, 9)])
def test_lambda_of_rho_is_the_average_over_kappa(F, rho):
    def integrand(kappa):
        return cwroc.kappa_density(kappa) * np.exp(rho * kappa * np.sqrt(F) - rho**2 / 4)

    expected = np.log(integrate.quad(integrand, -1, 1, epsabs=0, epsrel=1e-11)[0])
    assert cwroc.ln_lambda_rho(F, rho) == pytest.approx(expected, abs=1e-9)


def test_any_prior_gives_the_closed_forms():
    F = np.array([0, 0.3, 2, 17, 140])
    for prior, closed in [
        (cwroc.prior_unif, cwroc.ln_lambda_unif(F)),
        (lambda rho: 1, cwroc.ln_lambda_unif(F)),
        (lambda rho: cwroc.prior_exp(rho, 0.02), cwroc.ln_lambda_exp(F, 0.02)),
        (lambda rho: cwroc.prior_exp(rho, 2), cwroc.ln_lambda_exp(F, 2)),
        (lambda rho: cwroc.prior_peak(rho, 4), cwroc.ln_lambda_peak(F, 4)),
    ]:
        assert_allclose(cwroc.ln_lambda_prior(F, prior), closed, rtol=1e-8, atol=1e-8)


@pytest.mark.parametrize(
    ("prior", "steps"),
    [
        (lambda rho: 1 if 2.345 < rho < 7.001 else 0, [2.345, 7.001]),
        (lambda rho: math.exp(-((rho - 5) ** 2) / 8e-4) + 1e-9, np.linspace(4.8, 5.2, 9)),
        (lambda rho: 1 if rho < 1 or 29 < rho < 30 else 0, [1, 29, 30]),
    ],
    ids=["step", "spike", "two modes"],
)
def test_awkward_priors_written_for_one_number(prior, steps):
    F = [0.5, 9, 57]
    expected = [oracle.ln_lambda(one, prior, steps) for one in F]
    assert_allclose(cwroc.ln_lambda_prior(F, prior), expected, rtol=1e-7, atol=1e-7)


def test_fermi_dirac():
    assert integrate.quad(cwroc.prior_fermi_dirac, 0, 99, args=(5, 1))[0] == pytest.approx(1)
    x = oracle.data_with(np.random.default_rng(1), PAPER, F := np.array([0.1, 8, 900]))
    expected = [oracle.ln_lambda(one, oracle.fermi_dirac_prior(5, 1)) for one in F]
    assert_allclose(cwroc.statistic("lambda_fermi_dirac:5:1", x, PAPER), expected, rtol=1e-8)


def test_a_prior_that_underflows_is_refused_but_its_logarithm_works():
    with pytest.raises(cwroc.InputError, match="log=True"):
        cwroc.ln_lambda_prior(1e4, lambda rho: cwroc.prior_exp(rho, 2))
    found = cwroc.ln_lambda_prior(1e4, lambda rho: -(rho**2) / 4 - np.log(np.pi) / 2, log=True)
    assert found == pytest.approx(cwroc.ln_lambda_exp(1e4, 2), rel=1e-9)


@pytest.mark.parametrize(
    "call",
    [
        lambda: cwroc.ln_lambda_unif(-1),
        lambda: cwroc.ln_lambda_unif(np.nan),
        lambda: cwroc.ln_lambda_exp(1, 0),
        lambda: cwroc.ln_lambda_prior(1, lambda rho: -rho),
        lambda: cwroc.ln_lambda_prior(1, lambda rho: 0 * rho),
        lambda: cwroc.ln_lambda_prior(1, lambda rho: 1 / rho),
        lambda: cwroc.ln_lambda_prior(1, lambda rho: {}[0]),
    ],
)
def test_outside_the_domain(call):
    with pytest.raises(cwroc.InputError):
        call()
