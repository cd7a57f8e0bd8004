"""Data as a point on the sphere of polarisations.

The complex pair (x1 - i x3, x2 - i x4), whitened with the Cholesky factor of
[[A, C + iE], [C - iE, B]], has a Stokes vector of length 2F and direction n. A template has a
direction m in the same way, and captures t = F (1 + n.m)/2.
"""

import math
from typing import NamedTuple

import numpy as np

from cwroc.arrays import Array
from cwroc.jit import compiled
from cwroc.model.antenna import AntennaMatrix


class Points(NamedTuple):
    radius: Array  # sqrt(F)
    theta: Array
    phi: Array


def locate(x: Array, antenna: AntennaMatrix) -> Points:
    radius, n1, n2, n3 = (np.empty(len(x)) for _ in range(4))
    _stokes(x, antenna.A, antenna.C, antenna.E, antenna.determinant, radius, n1, n2, n3)
    return Points(radius, np.arccos(n3, out=n3), np.arctan2(n2, n1, out=n1))


@compiled(f"void(f8[:, ::1], f8, f8, f8, f8, {'f8[::1], ' * 4})")
def _stokes(
    x: Array, A: float, C: float, E: float, D: float, radius: Array, n1: Array, n2: Array, n3: Array
) -> None:
    scale1, scale2, mixing = 1 / math.sqrt(A), math.sqrt(A / D), complex(C / A, -E / A)
    for i in range(len(x)):
        z1, z2 = complex(x[i, 0], -x[i, 2]), complex(x[i, 1], -x[i, 3])
        w1, w2 = z1 * scale1, (z2 - mixing * z1) * scale2
        power1, power2 = w1.real**2 + w1.imag**2, w2.real**2 + w2.imag**2
        cross = w1.conjugate() * w2
        radius[i] = math.sqrt((power1 + power2) / 2)
        n1[i], n2[i] = cross.real, cross.imag  # only their ratio is used
        n3[i] = min(1.0, max(-1.0, (power1 - power2) / (power1 + power2 + 1e-300)))
