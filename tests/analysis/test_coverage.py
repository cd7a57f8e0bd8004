"""Do 95% intervals hold the truth 95% of the time?"""

import numpy as np
import pytest
from scipy import special, stats

import cwroc
from tests.analysis.trials import coverage, estimates, trials, width
from tests.support import reference


def f_p_det(threshold, rho):
    return stats.ncx2.sf(2 * threshold, 4, rho**2)


def f_threshold(p_fa):
    return special.gammainccinv(2, p_fa)


@pytest.mark.parametrize(
    ("name", "rho", "p_fa", "min_pfa"),
    [("isotropic", 4, [0.1, 0.01, 0.001], None), ("isotropic_rho7", 7, [1e-6, 1e-10], 1e-10)],
    ids=["plain", "weighted"],
)
def test_coverage(name, rho, p_fa, min_pfa):
    populations = {"noise": {"draws": 10_000}, "signal": {"rho": rho, "draws": 10_000}}
    runs = trials(400, populations, statistics="F,B", min_pfa=min_pfa)
    tables = [cwroc.roc(run, p_fa, versus="F") for run in runs]
    p_det, threshold = (estimates(tables, c, statistic="F") for c in ("p_det", "threshold"))
    lead = estimates(tables, "difference", statistic="B")
    true_f = f_p_det(f_threshold(p_fa), rho)
    rows = [r for r in reference("roc.csv") if (r["population"], r["statistic"]) == (name, "B")]
    true_b = np.array([row["p_det"] for row in rows if row["p_fa"] in p_fa])

    assert (coverage(p_det, true_f) > 0.92).all()
    assert (coverage(threshold, f_threshold(p_fa)) > 0.92).all()
    assert (coverage(lead, true_b - true_f) > 0.92).all()
    # Not honest merely by being wide, and narrower than ignoring the pairing would make it.
    assert (width(p_det) < np.where(np.equal(p_fa, 0.001), 1.5, 1.15)).all()  # ten draws beyond
    assert (width(lead) < 1.5).all()
    assert (
        np.ptp(lead, axis=0).mean(axis=0) < np.sqrt(2) * np.ptp(p_det, axis=0).mean(axis=0)
    ).all()
