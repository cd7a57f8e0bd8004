"""The analytic approximation to the B-statistic by Bero & Whelan (2019)."""

import numpy as np
from numpy.typing import ArrayLike

from cwroc.arrays import Array, over_vectors
from cwroc.model.antenna import AntennaMatrix, best_amplitudes
from cwroc.statistics.beta import check_long_wavelength
from cwroc.statistics.kummer import ln_hyp1f1


def ln_bero_whelan(x: ArrayLike, antenna: AntennaMatrix) -> Array:
    """ln B(x)/B(0), to first order in A - B and C, from the circular amplitudes R and L."""
    check_long_wavelength(antenna)
    A, B, C = antenna.A, antenna.B, antenna.C

    def evaluate(rows: Array) -> Array:
        h1, h2, h3, h4 = best_amplitudes(rows, antenna).T
        right, left = ((h1 + h4) + 1j * (h2 - h3)) / 2, ((h1 - h4) - 1j * (h2 + h3)) / 2
        z = (A + B) * np.abs([right, left]) ** 2 / 2
        ln_f = ln_hyp1f1(0.25, 1, z)
        g_right, g_left = np.exp(ln_hyp1f1(1.25, 2, z) - ln_f) / 4
        product = right * left.conj()
        coupling = 2 * C * product.imag + (A - B) * product.real
        return ln_f.sum(axis=0) + coupling * (g_right + g_left - g_right * g_left)

    return over_vectors(evaluate, x)
