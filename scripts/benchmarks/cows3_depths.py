"""Prints the depths that cows3 gives for the search of benchmarks/depth.py. Needs only cows3."""

import numpy as np
from cows3.detectorstates import MultiDetectorStates
from cows3.sensitivity import pfd_Fstatistic
from cows3.snr import SignalToNoiseRatio
from scipy import optimize, stats

SEGMENTS, SPAN, MISMATCH, SOURCES = 20, 20 * 30 * 3600, 0.1, 10_000

starts = 1238166018 + np.arange(0, SPAN, 1800)
states = MultiDetectorStates(timestamps={"H1": starts, "L1": starts}, T_sft=1800).Series
snr = SignalToNoiseRatio(states, assumeSqrtSX=1)
sources = np.random.default_rng(1).uniform(-1, 1, (SOURCES, 4))
rho2 = [
    snr.compute_snr2(np.pi * (1 + u), np.arcsin(v), np.pi / 4 * w, 0, (1 + cosi**2) / 2, cosi)
    for u, v, w, cosi in sources
]
# Narrow bins, since the weakest sources, in the first of them, decide the depth.
density, edges = np.histogram((1 - MISMATCH) * np.array(rho2), 2000, density=True)
centres = (edges[1:] + edges[:-1]) / 2


def excess_dismissal(depth: float, threshold: float) -> float:
    return pfd_Fstatistic(threshold, depth, SEGMENTS, centres, density) - 0.1


for p_fa in (1e-14, 1e-12, 1e-10):
    print(optimize.brentq(excess_dismissal, 10, 200, (stats.chi2.isf(p_fa, 4 * SEGMENTS),)))
