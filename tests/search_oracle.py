"""Segments, detectors and the sky, one block and one draw at a time."""

from types import SimpleNamespace

import numpy as np

from cwroc.model.sidereal import sidereal_angle
from cwroc.model.sites import SITES

START = 1238166018
# Three unequal detectors, and a last segment that is short.
SEARCH = {
    "detectors": "H1,L1,V1",
    "sqrt_psd": [1, 0.8, 2],
    "start": START,
    "duration": "5h",
    "coherence_time": "2h",
}
BLOCKS = START + 900 + 1800 * np.arange(10)
SEGMENT_OF_BLOCK = np.arange(10) // 4


def responses(detector, alpha, delta, gps):
    """a and b, from the two directions on the sky in Earth-fixed coordinates."""
    longitude = alpha - sidereal_angle(gps)
    east = np.array([-np.sin(longitude), np.cos(longitude), 0 * longitude])
    north = np.array([*-np.sin(delta) * np.array([east[1], -east[0]]), np.cos(delta) + 0 * gps])
    d = SITES[detector].tensor()
    return (east * (d @ east) - north * (d @ north)).sum(0), -2 * (east * (d @ north)).sum(0)


def matrices(alpha, delta, detector=None):
    """Of each segment of SEARCH, for the network or one detector."""
    weights = dict(zip(("H1", "L1", "V1"), 1 / np.square(SEARCH["sqrt_psd"]), strict=True))
    sums = np.zeros((3, 3))
    for name in [detector] if detector else weights:
        a, b = responses(name, alpha, delta, BLOCKS)
        share = weights[name] / sum(weights.values()) / len(BLOCKS)
        sums += [np.bincount(SEGMENT_OF_BLOCK, share * one) for one in (a * a, b * b, a * b)]
    return [SimpleNamespace(A=A, B=B, C=C, E=0) for A, B, C in sums.T]
