"""The laws of 2F, each 2F_X and BSGL against lalpulsar_synthesizeLVStats."""

import math
from functools import cache

import numpy as np
import pytest
from scipy import stats

import cwroc

START, DURATION, DRAWS = 1238166018, 8 * 3600, 30_000
STATISTICS = ["F", "F_detector:H1", "F_detector:L1", "BSGL:8:0.5:0.05"]
TO_LALSUITE = np.array([2, 2, 2, 1 / math.log(10)])[:, None]
SIGNIFICANCE = 1e-4  # there are about 40 comparisons

# Each case as cwroc and as LALSuite name it. With unequal detectors and a third of a day, the
# matrices differ much between detectors and across the sky.
PLACES = {
    "one position": ({"alpha": 2, "delta": -0.5}, {"Alpha": 2, "Delta": -0.5}),
    "whole sky": ({"sky": "all"}, {}),
}
POPULATIONS = {
    "noise": ({}, {"fixedSNR": 0}),
    "line": ({"rho": 6, "line": "L1"}, {"fixedSNR": 6, "lineIFO": "L1"}),
    # LALSuite's h0Nat lacks the factor sqrt(T).
    "signal": ({"h0": 15}, {"fixedh0Nat": 15 / math.sqrt(2 * DURATION)}),
}


@pytest.fixture(scope="module")
def theirs(program):
    @cache
    def draw(place, population):
        program(
            "synthesizeLVStats",
            **{"IFOs": "H1,L1", "sqrtSX": "1,1.5", "Fstar0": 8, "oLGX": "0.5,0.05"},
            **{"dataStartGPS": START, "dataDuration": DURATION},
            **{"numDraws": DRAWS, "randSeed": 1, "outputStats": "stats.txt"},
            **PLACES[place][1],
            **POPULATIONS[population][1],
        )
        return np.loadtxt("stats.txt", comments="%", usecols=range(4, 8), unpack=True)

    return draw


def ours(place, population, antenna=(), **changes):
    data = {"detectors": "H1,L1", "sqrt_psd": [1, 1.5], "start": START, "duration": DURATION}
    config = {
        "antenna": data | PLACES[place][0] | dict(antenna),
        "populations": {population: POPULATIONS[population][0] | changes},
    }
    run = cwroc.simulate(config, "run.h5", statistics=STATISTICS, draws=2 * DRAWS, seed=1)
    return TO_LALSUITE * [run.column(population, name) for name in STATISTICS]


def least_p_value(*samples):
    """Of the four statistics, and of two differences that show how they vary together."""
    views = ([*one, one[0] - one[1], one[0] - one[1] - one[2]] for one in samples)
    return min(stats.ks_2samp(*pair, method="asymp").pvalue for pair in zip(*views, strict=True))


@pytest.mark.parametrize("population", POPULATIONS)
@pytest.mark.parametrize("place", PLACES)
def test_the_laws_agree(theirs, place, population):
    assert least_p_value(ours(place, population), theirs(place, population)) > SIGNIFICANCE


@pytest.mark.parametrize(
    ("place", "population", "mistake"),
    [
        ("whole sky", "noise", {"antenna": {"sqrt_psd": [1, 1.3]}}),
        ("whole sky", "line", {"rho": 6.1}),
        ("whole sky", "line", {"line": "any"}),
        ("whole sky", "signal", {"h0": 15.5}),
        ("one position", "signal", {"antenna": {"alpha": 2.5}}),
    ],
    ids=str,
)
def test_a_wrong_law_is_rejected(theirs, place, population, mistake):
    wrong = ours(place, population, **mistake)
    assert least_p_value(wrong, theirs(place, population)) < SIGNIFICANCE
