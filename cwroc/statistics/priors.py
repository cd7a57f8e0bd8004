"""Prior densities for rho, in the paper's units. The prior on kappa is `kappa_density`."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from cwroc.arrays import Array, non_negative, positive


def prior_unif(rho: ArrayLike) -> Array:
    """The improper uniform prior, p = 1."""
    return np.ones_like(non_negative(rho, "rho"))[()]


def prior_exp(rho: ArrayLike, rho0: ArrayLike) -> Array:
    """p = 2/(rho0 sqrt(pi)) exp(-(rho/rho0)^2)."""
    rho, rho0 = non_negative(rho, "rho"), positive(rho0, "rho0")
    return 2 / (rho0 * np.sqrt(np.pi)) * np.exp(-((rho / rho0) ** 2))


def prior_peak(rho: ArrayLike, rho_c: ArrayLike) -> Array:
    """p = rho/rho_c^2 exp(-(rho/rho_c)^2 / 2)."""
    rho, rho_c = non_negative(rho, "rho"), positive(rho_c, "rho_c")
    return rho / rho_c**2 * np.exp(-((rho / rho_c) ** 2) / 2)


def prior_fermi_dirac(rho: ArrayLike, mu: float, sigma: float) -> Array:
    """p = 1/(sigma ln(1 + exp(mu/sigma)) (exp((rho - mu)/sigma) + 1)) (Pitkin et al. 2017)."""
    return np.exp(ln_prior_fermi_dirac(rho, mu, sigma))


def ln_prior_fermi_dirac(rho: ArrayLike, mu: ArrayLike, sigma: ArrayLike) -> Array:
    rho, mu, sigma = non_negative(rho, "rho"), non_negative(mu, "mu"), positive(sigma, "sigma")
    return -np.log(sigma * np.logaddexp(0, mu / sigma)) - np.logaddexp(0, (rho - mu) / sigma)
