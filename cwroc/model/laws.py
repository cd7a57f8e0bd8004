"""The exact distributions of F and kappa."""

import numpy as np
from numpy.typing import ArrayLike

from cwroc.arrays import Array, finite, non_negative
from cwroc.errors import InputError
from cwroc.model.amplitudes import amplitudes
from cwroc.model.antenna import AntennaMatrix, b_vector
from cwroc.model.population import Population, Range


def noise_f_density(F: Array) -> Array:
    """In noise 2F is chi-squared with four degrees of freedom."""
    return F * np.exp(-F)


def f_threshold(p_fa: ArrayLike) -> Array:
    """The F that noise exceeds with probability `p_fa`."""
    from scipy import special

    return special.gammainccinv(2, p_fa)


def f_detection_probability(p_fa: Array, population: Population, antenna: AntennaMatrix) -> Array:
    """F's ROC curve: the noncentral chi-squared tail, averaged over the population's rho."""
    from scipy import stats

    rho, weights = rho_distribution(population, antenna)
    # Far above the threshold the tail is 1, and SciPy's series for it is slow.
    centrality = np.minimum(rho, 50) ** 2
    tails = stats.ncx2.sf(2 * f_threshold(p_fa)[:, None], 4, centrality)
    return (tails * weights).sum(axis=1)


def kappa_density(kappa: ArrayLike, rho: ArrayLike = 0.0) -> Array:
    """The density of kappa for signals of optimal SNR `rho`; at rho = 0, the paper's prior.

    p = sqrt(1 - kappa^2)/pi Int_0^inf r^3 exp(-(r^2 - 2 r rho kappa + rho^2)/2) dr
    """
    from scipy import special

    kappa, rho = finite(kappa, "kappa"), non_negative(rho, "rho")
    if (np.abs(kappa) > 1).any():
        raise InputError("kappa is a cosine: keep it within [-1, 1]")
    mean, sine_squared = rho * kappa, 1 - kappa**2
    gaussian = np.sqrt(2 * np.pi) * special.ndtr(mean) * np.exp(-(rho**2) * sine_squared / 2)
    radial = (mean**2 + 2) * np.exp(-(rho**2) / 2) + mean * (mean**2 + 3) * gaussian
    return np.sqrt(sine_squared) / np.pi * np.maximum(radial, 0)


def rho_distribution(population: Population, antenna: AntennaMatrix) -> tuple[Array, Array]:
    """Values of rho and their probabilities, for averages over a population."""
    rho, weights = _nodes(population.amplitude)
    if population.h0 is None:
        return rho, weights
    (cosi, cosi_weights), (psi, psi_weights) = _nodes(population.cosi), _nodes(population.psi)
    gamma = np.linalg.norm(b_vector(amplitudes(1, cosi[:, None], psi, 0), antenna), axis=-1)
    rho = np.multiply.outer(rho, gamma).ravel()
    weights = np.multiply.outer(weights, np.outer(cosi_weights, psi_weights)).ravel()
    # Pool near-equal values at their mean, so that an average needs few terms.
    pool = (1000 * np.sqrt(rho / (rho.max() or 1))).astype(int)
    pooled = np.bincount(pool, weights).astype(float)
    used = pooled > 0
    return np.bincount(pool, weights * rho)[used] / pooled[used], pooled[used]


def _nodes(limits: Range) -> tuple[Array, Array]:
    nodes, weights = np.polynomial.legendre.leggauss(96 if limits.width else 1)
    return limits.low + limits.width * (nodes + 1) / 2, weights / 2
