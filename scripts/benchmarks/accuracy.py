"""Each statistic's error against the slow methods of tests/oracle.py, and its cost."""

import runpy
import statistics
from collections.abc import Callable
from types import SimpleNamespace

from benchmarks.timing import SCRIPTS, Bench, Rows, duration, use_cores

POINTS = 60


def truths(oracle: SimpleNamespace) -> dict[str, Callable]:
    def of_f(prior: Callable) -> Callable:
        return lambda x, m: oracle.ln_lambda(oracle.f_statistic(x, m), prior)

    return {
        "F": oracle.f_statistic,
        "B": oracle.ln_b,
        "B_lal": oracle.b_lal,
        "lambda_unif": of_f(lambda rho: 1),
        "lambda_exp:2": of_f(oracle.exponential_prior(2)),
        "lambda_peak:4": of_f(oracle.peaked_prior(4)),
        "lambda_fermi_dirac:5:1": of_f(oracle.fermi_dirac_prior(5, 1)),
        "beta": lambda x, m: x @ x,
        "bero_whelan": oracle.ln_bero_whelan,
        "optimal:isotropic": lambda x, m: oracle.ln_optimal(x, m, rho=4),
        "optimal:fixed_h0": lambda x, m: oracle.ln_optimal(x, m, h0=10),
        "B_half_gaussian:5": lambda x, m: oracle.ln_b_half_gaussian(x, m, 5),
    }


def rows(bench: Bench) -> Rows:
    use_cores(1)
    import numpy as np

    import cwroc

    oracle = SimpleNamespace(**runpy.run_path(str(SCRIPTS.parent / "tests" / "oracle.py")))
    study = cwroc.load_study("paper", statistics=list(truths(oracle)))
    m, rng = study.antenna, np.random.default_rng(0)
    typical = cwroc.simulate(None, "run.h5", rho=4, seed=1, draws=32768).column("signal", "data")
    checked = oracle.data_with(rng, m, np.geomspace(0.1, 1500, bench.size(POINTS)))
    loud = oracle.data_with(rng, m, np.full(2000, 5000))

    def cost(function: Callable, x: np.ndarray) -> str:
        return duration(statistics.median(bench.call(function, x, m) for _ in range(3)) / len(x))

    yield "Statistic", "Largest error", "A draw, rho = 4", "A draw, rho = 100"
    for name, truth in truths(oracle).items():
        function = study.function(name)
        error = np.abs(function(checked, m) - [truth(x, m) for x in checked]).max()
        yield f"`{name}`", f"{error:.0e}", cost(function, typical), cost(function, loud)
