"""Draws in segments, over the sky, and in single detectors."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

import cwroc
from tests import oracle
from tests.search_oracle import SEARCH, START, matrices

FIXED = SEARCH | {"alpha": 2.0, "delta": -0.5}


def watched(**settings):
    """A run, and the data of its signals as a function of whole draws sees them."""
    seen = []

    def watch(draws):
        seen.append(draws)
        return draws.x[:, 0, 0]

    run = cwroc.simulate(None, "run.h5", seed=1, custom_statistics=[watch], workers=1, **settings)
    return run, seen[-1]


@pytest.mark.parametrize("amplitude", ["rho", "h0"])
def test_every_column_fits_the_model_over_the_sky(amplitude):
    settings = {
        amplitude: [2, 9],
        "mismatch": [0.1, 0.5],
        "phi0": 0.7,
        "asd": [4e-24, 3.2e-24, 8e-24],
    }
    search = {key: value for key, value in SEARCH.items() if key != "sqrt_psd"}
    run = cwroc.simulate(
        None, "run.h5", seed=1, draws=1500, sky="all", statistics="F", **search, **settings,
        keep="parameters,kappa,ln_likelihood,data",
    )  # fmt: skip
    column = {name: run.column("signal", name) for name in run.study.keep}
    assert stats.kstest(column["alpha"], stats.uniform(0, 2 * np.pi).cdf).pvalue > 1e-3
    assert stats.kstest(np.sin(column["delta"]), stats.uniform(-1, 2).cdf).pvalue > 1e-3
    assert stats.kstest(column["mismatch"], stats.uniform(0.1, 0.4).cdf).pvalue > 1e-3
    assert stats.kstest(column[amplitude], stats.uniform(2, 7).cdf).pvalue > 1e-3
    exposure = 5 * 3600 * np.sum(1 / np.square(settings["asd"]))
    assert_allclose(column["strain"], column["h0"] / np.sqrt(exposure), rtol=1e-12)

    sky = zip(column["alpha"], column["delta"], strict=True)
    M = np.array([[oracle.matrix(m) for m in matrices(*position)] for position in sky])
    a = oracle.amplitudes(*(column[name] for name in ("h0", "cosi", "psi", "phi0")))
    assert_allclose(column["rho"] ** 2, np.einsum("ni,nlij,nj->n", a, M, a), rtol=1e-9)
    a, x = a * np.sqrt(1 - column["mismatch"])[:, None], column["data"]
    rho, ax = column["rho"] * np.sqrt(1 - column["mismatch"]), np.einsum("ni,nli->n", a, x)
    assert_allclose(column["ln_likelihood"], ax - rho**2 / 2, atol=1e-7)
    assert_allclose(column["kappa"], ax / rho / np.sqrt(2 * column["F"]), atol=1e-7)
    residual = x - np.einsum("nlij,nj->nli", M, a)
    noise = np.linalg.solve(np.linalg.cholesky(M), residual[..., None]).reshape(len(x), 12)
    assert_allclose(noise.T @ noise / len(x), np.eye(12), atol=0.12)


def test_each_segment_has_a_phase_of_its_own():
    run = cwroc.simulate(
        None, "run.h5", seed=1, draws=2000, A=1, B=1, C=0, segments=2, h0=1, cosi=0, psi=0,
        signal_only=True, statistics="F", keep="data,phi0",
    )  # fmt: skip
    x = run.column("signal", "data")
    first, second = np.angle(x[..., 0] - 1j * x[..., 2]).T
    assert_allclose(np.exp(1j * first), np.exp(1j * run.column("signal", "phi0")), atol=1e-9)
    assert (
        stats.kstest((second - first) % (2 * np.pi), stats.uniform(0, 2 * np.pi).cdf).pvalue > 1e-3
    )
    assert_allclose(run.column("signal", "F"), 1 / 8)


@pytest.mark.parametrize("line", [None, "L1"])
def test_detectors_have_independent_noise_and_their_own_signal(line):
    signal = {"h0": 9, "cosi": 0.4, "psi": 0.3, "phi0": 1.0}
    run, draws = watched(draws=20_000, statistics="F", line=line, **FIXED, **signal)
    assert_allclose(sum(part.x for part in draws.detectors.values()), draws.x, atol=1e-10)
    a, whitened, rho2 = oracle.amplitudes(*signal.values()), [], 0
    for name, part in draws.detectors.items():
        M = np.array([oracle.matrix(m) for m in matrices(2.0, -0.5, name)])
        assert_allclose(part.antenna.A[5], M[:, 0, 0], rtol=1e-9)
        mean = M @ a * (line in (None, name))
        rho2 += mean.sum(axis=0) @ a
        whitened.append(
            np.einsum("lij,nlj->nli", np.linalg.inv(np.linalg.cholesky(M)), part.x - mean)
        )
    noise = np.hstack(whitened).reshape(20_000, 36)
    assert_allclose(noise.T @ noise / len(noise), np.eye(36), atol=0.04)
    assert_allclose(run.column(run.populations[1], "rho") ** 2, rho2, rtol=1e-9)


def test_any_detector_may_have_the_line():
    _, draws = watched(draws=3000, sky="all", rho=6, line="any", signal_only=True, **SEARCH)
    F = np.array([cwroc.f_statistic(d.x, d.antenna).sum(axis=1) for d in draws.detectors.values()])
    assert_allclose(np.sort(F, axis=0).T, np.broadcast_to([0, 0, 18], (3000, 3)), atol=1e-6)
    assert stats.chisquare(np.bincount(F.argmax(axis=0))).pvalue > 1e-3


@pytest.mark.parametrize("segments", [{}, {"coherence_time": "5h"}])
def test_single_detectors_and_lines_change_no_other_number(segments):
    config = {"seed": 3, "draws": 500, "min_pfa": 1e-6, "antenna": FIXED | segments}
    populations = {"noise": {}, "signal": {"rho": 4}}
    before = cwroc.simulate(config | {"populations": populations}, "a.h5", statistics="F,B")
    after = cwroc.simulate(
        config | {"populations": populations | {"line": {"rho": 5, "line": "any"}}},
        "b.h5",
        statistics="F,B,F_detector:L1,BSGL:9:0.1",
    )
    for name, extent in before.header.extents.items():
        for column in extent.columns:
            assert np.array_equal(before.column(name, column), after.column(name, column))


def test_no_draw_fails_for_a_nearly_singular_matrix():
    run = cwroc.simulate(
        None, "run.h5", seed=1, draws=30_000, detectors="H1", start=START, duration=240, tsft=60,
        coherence_time=120, sky="all", rho=5, statistics="F,B,beta,F_AB",
    )  # fmt: skip
    assert np.isfinite(run.column("signal", "B")).all()
    assert stats.kstest(2 * run.column("noise", "F"), stats.chi2(8).cdf).pvalue > 1e-3
    assert stats.kstest(2 * run.column("signal", "F"), stats.ncx2(8, 25).cdf).pvalue > 1e-3


def test_emission_at_the_rotation_frequency():
    for output, segments in [("one.h5", 1), ("two.h5", 2)]:
        run = cwroc.simulate(
            None, output, seed=1, draws=50, h0=3, phi0=0, emission="rotation", signal_only=True,
            segments=segments, statistics="F", keep="data,parameters",
        )  # fmt: skip
        cosi, psi = run.column("signal", "cosi"), run.column("signal", "psi")
        plus, cross = 3 * np.sqrt(1 - cosi**2) * np.array([cosi, 1 + 0 * cosi])
        c, s = np.cos(2 * psi), np.sin(2 * psi)
        a = np.stack([plus * c, plus * s, -cross * s, cross * c], axis=1)
        x = run.column("signal", "data").reshape(50, -1, 4).sum(axis=1)
        assert_allclose(x, a @ oracle.matrix(run.study.antenna), atol=1e-12)


@pytest.mark.parametrize(
    ("prior", "density"),
    [
        ("exp:2", oracle.exponential_prior(2)),
        ("peak:4", oracle.peaked_prior(4)),
        ("fermi_dirac:5:1", oracle.fermi_dirac_prior(5, 1)),
    ],
)
def test_rho_follows_its_prior_in_the_papers_units(prior, density):
    run = cwroc.simulate(None, "run.h5", seed=1, draws=20_000, rho_prior=prior, statistics="F")
    grid = np.linspace(0, 25, 1000)
    below = integrate.cumulative_trapezoid([float(density(rho)) for rho in grid], grid, initial=0)
    rho = np.sqrt(2) * run.column("signal", "rho")
    assert stats.kstest(rho, lambda value: np.interp(value, grid, below)).pvalue > 1e-3
    assert (
        cwroc.open_run("run.h5").study.populations
        == cwroc.load_study(draws=20_000, rho_prior=prior).populations
    )


def test_a_range_of_depths_is_uniform_in_depth():
    run = cwroc.simulate(None, "run.h5", seed=1, depth=[10, 40], duration=90_000, statistics="F")
    assert stats.kstest(300 / run.column("signal", "h0"), stats.uniform(10, 30).cdf).pvalue > 1e-3


@pytest.mark.parametrize("population", ["noise", "signal"])
def test_kappa_follows_its_law_in_many_segments(population):
    settings = SEARCH | {"duration": "2d", "coherence_time": "30min", "sky": "all"}
    run = cwroc.simulate(None, "run.h5", seed=1, draws=5000, h0=12, statistics="F", **settings)
    found = cwroc.kappa_histogram(run, population)
    below = integrate.cumulative_trapezoid(found.exact, found.kappa, initial=0)
    assert found.edges[-1] < 1
    assert below[-1] == pytest.approx(1, abs=1e-3)
    kappa = run.column(population, "kappa")
    assert stats.kstest(kappa, lambda value: np.interp(value, found.kappa, below)).pvalue > 1e-3
    assert (found.distance_from_prior < 0.03) == (population == "noise")
