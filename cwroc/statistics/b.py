"""The B-statistic (Prix & Krishnan 2009), and its form for a half-Gaussian prior (Prix 2024)."""

from __future__ import annotations

import math

from numpy.typing import ArrayLike

from cwroc.arrays import Array, positive
from cwroc.errors import InputError
from cwroc.jit import compiled
from cwroc.model.matrices import Antenna, Matrices
from cwroc.statistics.orientation.average import has_tables, ln_average
from cwroc.statistics.orientation.circular import ln_b
from cwroc.statistics.orientation.eigenbasis import over_aligned
from cwroc.statistics.orientation.integrand import SIGNATURE, Integrand, i0e


def ln_b_statistic(x: ArrayLike, antenna: Antenna) -> Array:
    """ln B: the likelihood ratio integrated over h0 and averaged over cosi, psi and phi0.

    B = sqrt(pi/2) <exp(Xi) I0(Xi) / gamma>, with Xi = q^2 / (4 gamma^2).
    """
    if not has_tables(antenna):
        return over_aligned(ln_b, x, antenna)
    integrand = Integrand(_marginal_over_h0, 0.0, separable=True)
    return math.log(math.pi / 2) / 2 + ln_average(integrand, x, antenna)


def ln_b_half_gaussian(x: ArrayLike, antenna: Antenna, H: float) -> Array:
    """ln B for a half-Gaussian prior of scale `H` on h0 sqrt(T/S).

    B = <exp(T) I0(T) / sqrt(1 + H^2 gamma^2)>, with T = H^2 q^2 / (4 (1 + H^2 gamma^2)).
    """
    H = float(positive(H, "H"))
    check_half_gaussian(antenna, H)
    integrand = Integrand(_marginal_over_h0, H**-2, gain=_gain, flat_below=H**-2)
    return ln_average(integrand, x, antenna) - math.log(H)


def check_half_gaussian(antenna: Antenna, H: float) -> None:
    # A search's faintest segments add nothing to its sum, so only a lone matrix is refused.
    if not isinstance(antenna, Matrices) and H * math.sqrt(antenna.largest_eigenvalue) < 1e-4:
        raise InputError(f"at H = {H:g} the data are lost in rounding error; use beta, its limit")


def _gain(gamma2: Array, precision: float) -> Array:
    return gamma2 / (gamma2 + precision)


@compiled(SIGNATURE)
def _marginal_over_h0(
    t: Array, gamma2: Array, precision: float, exponent: Array, factor: Array
) -> None:
    """The prior on h0 has `precision` 1/H^2; B's uniform prior is its limit 0."""
    for i in range(len(t)):
        variance = 1 / (gamma2[i] + precision)
        T = t[i] / 2 * (gamma2[i] * variance)
        exponent[i] = 2 * T
        factor[i] = i0e(T) * math.sqrt(variance)
