"""Do 95% intervals hold the truth 95% of the time?"""

import numpy as np
import pytest
from scipy import special, stats

import cwroc
from cwroc.analysis import detection
from cwroc.analysis.ranks import Distribution
from cwroc.model.draws import draw_block
from tests.support import PAPER, reference

TRIALS = 400  # a coverage of 0.95 then scatters by 0.011
Z = stats.norm.isf(0.025)


def trial(seed, study, p_fa):
    """F's p_det, B's lead over F, and what the binomial error alone would say."""
    noise, signal = (draw_block(p, PAPER, seed, 0, study.min_pfa) for p in study.populations)

    def stream(draws, name):
        chunk = cwroc.statistic(name, draws["data"], PAPER), draws.get("weight")
        return lambda: iter([chunk])

    noises, signals = ([stream(draws, name) for name in "BF"] for draws in (noise, signal))
    thresholds = [detection.find_thresholds(Distribution(draws), p_fa, Z) for draws in noises]
    found = list(map(detection.count_detections, signals, thresholds))
    differ = [detection.disagreement(draws, thresholds) for draws in (noises, signals)]
    p_det = found[1].estimate(Z)
    error = Z * np.sqrt(p_det.value * (1 - p_det.value) / found[1].draws)
    binomial = p_det.value, p_det.value - error, p_det.value + error
    return p_det, detection.paired_difference(thresholds, found, *differ, Z), binomial


@pytest.mark.parametrize(
    ("name", "rho", "p_fa", "min_pfa"),
    [("isotropic", 4, [0.1, 0.01, 0.001], None), ("isotropic_rho7", 7, [1e-6, 1e-10], 1e-10)],
    ids=["plain", "weighted"],
)
def test_coverage(name, rho, p_fa, min_pfa):
    study, p_fa = cwroc.load_study(rho=rho, draws=10_000, min_pfa=min_pfa), np.array(p_fa)
    p_det, lead, binomial = np.transpose(
        [trial(seed, study, p_fa) for seed in range(TRIALS)], (1, 2, 0, 3)
    )
    true_f = stats.ncx2.sf(2 * special.gammainccinv(2, p_fa), 4, rho**2)
    rows = [r for r in reference("roc.csv") if (r["population"], r["statistic"]) == (name, "B")]
    true_b = np.array([row["p_det"] for row in rows if row["p_fa"] in p_fa])

    def coverage(estimates, truth):
        return ((estimates[1] <= truth) & (truth <= estimates[2])).mean(axis=0)

    assert coverage(p_det, true_f) == pytest.approx(0.95, abs=0.03)
    if not min_pfa:  # with weights the threshold is precise, and matters less
        assert coverage(binomial, true_f)[-1] < 0.5
    assert (coverage(lead, true_b - true_f) > 0.92).all()
    # Not honest merely by being wide, and narrower than ignoring the pairing would make it.
    half_width = (lead[2] - lead[1]).mean(axis=0) / 2
    assert (half_width < 1.5 * Z * lead[0].std(axis=0)).all()
    assert (half_width < np.sqrt(2) * (p_det[2] - p_det[1]).mean(axis=0) / 2).all()


@pytest.mark.parametrize("draws", [600, 2000, 10_000, 30_000])
def test_a_tail_that_few_heavy_draws_carry_is_covered_or_refused(draws):
    """One component of x: its tail is a narrow cone, which stretched noise seldom hits."""
    noise = cwroc.load_study(rho=7, draws=draws).populations[0]
    p_fa = np.array([0.1, 1e-3, 1e-10, 1e-15])
    truth, answered, wrong = stats.norm.isf(p_fa) * np.sqrt(PAPER.A), 0, 0
    for seed in range(100):
        block = draw_block(noise, PAPER, seed, 0, min_pfa=1e-15)
        chunk = block["data"][:, 0], block["weight"]
        found = detection.find_thresholds(Distribution(lambda c=chunk: iter([c])), p_fa, Z)
        answered += found.resolved.sum()
        wrong += (
            found.resolved & ((truth < found.estimate.low) | (truth > found.estimate.high))
        ).sum()
    assert answered >= 100
    assert wrong < 0.1 * answered
