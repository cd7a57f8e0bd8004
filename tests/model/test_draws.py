import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

import cwroc
from tests import oracle


def kappa_cdf(rho):
    grid = -np.cos(np.linspace(0, np.pi, 4001))
    cumulative = integrate.cumulative_trapezoid(cwroc.kappa_density(grid, rho), grid, initial=0)
    return lambda kappa: np.interp(kappa, grid, cumulative)


@pytest.mark.parametrize(("name", "rho"), [("noise", 0), ("edge_on", 4), ("isotropic", 4)])
def test_f_and_kappa_follow_their_laws_and_not_others(paper_run, name, rho):
    two_f, kappa = 2 * paper_run.column(name, "F"), paper_run.column(name, "kappa")
    law = stats.ncx2(4, rho**2) if rho else stats.chi2(4)
    assert stats.kstest(two_f, law.cdf).pvalue > 1e-3
    assert stats.kstest(kappa, kappa_cdf(rho)).pvalue > 1e-3
    assert stats.kstest(two_f, stats.ncx2(4, rho**2 + 0.3).cdf).pvalue < 1e-6
    assert stats.kstest(kappa, kappa_cdf(rho + 0.1)).pvalue < 1e-6


@pytest.mark.parametrize("rho", [0, 1, 4])
@pytest.mark.parametrize("kappa", [-0.7, 0.2, 0.97])
def test_kappa_density_is_its_integral(kappa, rho):
    def integrand(r):
        return r**3 * np.exp(-(r * r - 2 * r * rho * kappa + rho**2) / 2)

    expected = np.sqrt(1 - kappa**2) / np.pi * integrate.quad(integrand, 0, 30, epsabs=0)[0]
    assert cwroc.kappa_density(kappa, rho) == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("amplitude", ["rho", "h0"])
def test_every_column_fits_the_model(amplitude):
    ranges = {amplitude: [2, 9], "cosi": [-0.2, 0.6], "psi": [0.1, 2]}
    run = cwroc.simulate(None, "run.h5", seed=1, A=0.3, B=0.05, C=0.04, E=0.06, **ranges)
    column = {name: run.column("signal", name) for name in run.study.keep}
    for name, (low, high) in (ranges | {"phi0": [0, 2 * np.pi]}).items():
        assert stats.kstest(column[name], stats.uniform(low, high - low).cdf).pvalue > 1e-3
    M, x = oracle.matrix(run.study.antenna), column["data"]
    a = oracle.amplitudes(*(column[name] for name in ("h0", "cosi", "psi", "phi0")))
    rho, ax = np.sqrt((a @ M * a).sum(1)), (a * x).sum(1)
    assert_allclose(column["rho"], rho, rtol=1e-12)
    assert_allclose(column["ln_likelihood"], ax - rho**2 / 2, atol=1e-11)
    assert_allclose(column["kappa"], ax / rho / np.sqrt(2 * column["F"]), atol=1e-11)
    noise = np.linalg.solve(np.linalg.cholesky(M), (x - a @ M).T)
    assert_allclose(noise @ noise.T / len(x), np.eye(4), atol=0.02)


def test_noise_free_signals():
    run = cwroc.simulate(None, "run.h5", rho=4, signal_only=True, draws=1000, seed=1)
    for name, value in {"F": 8, "ln_likelihood": 8, "kappa": 1}.items():
        assert_allclose(run.column("signal", name), value)
    assert run.column("noise", "F").std() > 1
