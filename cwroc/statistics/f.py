"""The F-statistic: the log-likelihood ratio maximised over the four amplitudes."""

import numpy as np
from numpy.typing import ArrayLike

from cwroc.arrays import Array, over_vectors
from cwroc.jit import compiled
from cwroc.model.antenna import AntennaMatrix, dot, row, rows, whiten


def f_statistic(x: ArrayLike, antenna: AntennaMatrix) -> Array:
    """F = x.M^-1.x / 2 (not 2F), for data `x` of shape (..., 4)."""

    def evaluate(flat: Array) -> Array:
        F = np.empty(len(flat))
        _f_statistic(flat, antenna.cholesky, F)
        return F

    return over_vectors(evaluate, x)


@compiled("void(f8[:, ::1], f8[:, ::1], f8[::1])")
def _f_statistic(x: Array, cholesky: Array, F: Array) -> None:
    N = rows(cholesky)
    for i in range(len(x)):
        y = whiten(N, row(x, i))
        F[i] = dot(y, y) / 2
