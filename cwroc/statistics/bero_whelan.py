"""The analytic approximation to the B-statistic by Bero & Whelan (2019)."""

import numpy as np
from numpy.typing import ArrayLike

from cwroc.arrays import Array, over_vectors
from cwroc.model.antenna import best_amplitudes
from cwroc.model.matrices import Antenna
from cwroc.statistics.beta import check_long_wavelength
from cwroc.statistics.kummer import ln_hyp1f1, ln_scaled_hyp1f1
from cwroc.statistics.orientation.average import has_tables
from cwroc.statistics.orientation.circular import circular_powers
from cwroc.statistics.orientation.eigenbasis import Aligned, over_aligned


def ln_bero_whelan(x: ArrayLike, antenna: Antenna) -> Array:
    """ln B(x)/B(0), to first order in A - B and C, from the circular amplitudes R and L."""
    check_long_wavelength(antenna)
    if not has_tables(antenna):
        return over_aligned(_beside_f, x, antenna)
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


def _beside_f(data: Aligned) -> Array:
    """The same with F = z_R + z_L + coupling taken out, as those grow with the condition number."""
    first, second, cross = circular_powers(data.y.T, data.faint, data.bright)
    variance = (data.faint + data.bright) ** 2 / (4 * data.faint * data.bright)
    z = variance * np.maximum(0, [first + second + cross, first + second - cross])
    ln_f = ln_scaled_hyp1f1(0.25, 1, z)
    one_minus_g = 0.75 * np.exp(ln_scaled_hyp1f1(0.25, 2, z) - ln_f)
    coupling = data.F - z.sum(axis=0)
    return data.F + ln_f.sum(axis=0) - coupling * one_minus_g.prod(axis=0)
