"""The marginalised likelihood ratios of Wette (2021) that have closed forms, as logarithms.

rho, rho0 and rho_c are in the paper's units here: sqrt(2) times the optimal SNR.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from cwroc.arrays import Array, non_negative, positive
from cwroc.statistics.kummer import ln_hyp1f1


def ln_lambda_rho(F: ArrayLike, rho: ArrayLike) -> Array:
    """ln Lambda(rho, F) = ln[2 I1(rho sqrt F) / (rho sqrt F)] - rho^2/4."""
    rho = non_negative(rho, "rho")
    z = rho * np.sqrt(non_negative(F, "F"))
    return ln_hyp1f1(1.5, 3, 2 * z) - z - rho**2 / 4  # 2 I1(z)/z = exp(-z) 1F1(3/2; 3; 2z)


def ln_lambda_unif(F: ArrayLike) -> Array:
    """ln Lambda for the uniform prior on rho: Lambda = sqrt(pi) 1F1(1/2; 2; F)."""
    return math.log(math.pi) / 2 + ln_hyp1f1(0.5, 2, non_negative(F, "F"))


def ln_lambda_exp(F: ArrayLike, rho0: ArrayLike) -> Array:
    """ln Lambda for the exponential prior on rho.

    Lambda = 2/sqrt(4 + rho0^2) 1F1(1/2; 2; rho0^2 F/(4 + rho0^2))
    """
    s = positive(rho0, "rho0") ** 2 / 4
    return ln_hyp1f1(0.5, 2, s / (1 + s) * non_negative(F, "F")) - np.log1p(s) / 2


def ln_lambda_peak(F: ArrayLike, rho_c: ArrayLike) -> Array:
    """ln Lambda for the peaked prior on rho.

    Lambda = 2/(2 + rho_c^2) 1F1(1; 2; rho_c^2 F/(2 + rho_c^2))
    """
    s = positive(rho_c, "rho_c") ** 2 / 2
    return ln_hyp1f1(1, 2, s / (1 + s) * non_negative(F, "F")) - np.log1p(s)
