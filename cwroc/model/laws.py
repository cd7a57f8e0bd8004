"""The exact distributions of F and kappa."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from cwroc.arrays import Array, finite, non_negative
from cwroc.errors import InputError
from cwroc.model.nodes import amplitude_nodes, orientation_nodes, sky_nodes, unit_rho2
from cwroc.model.observation import Observation
from cwroc.model.population import Population


def noise_f_density(F: Array) -> Array:
    """In noise 2F is chi-squared with four degrees of freedom."""
    return F * np.exp(-F)


def f_threshold(p_fa: ArrayLike) -> Array:
    """The F that noise exceeds with probability `p_fa`."""
    from scipy import special

    return special.gammainccinv(2, p_fa)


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


def summed_kappa_density(kappa: Array, rho: Array, segments: int) -> Array:
    """The same law for the d = 4 x segments dimensions of a whole draw.

    p ~ (1 - kappa^2)^((d - 3)/2) Int_0^inf r^(d - 1) exp(-(r^2 - 2 r rho kappa + rho^2)/2) dr
    """
    if segments == 1:
        return kappa_density(kappa, rho)
    d, mean = 4 * segments, rho * kappa
    peak = (mean + np.sqrt(mean**2 + 4 * d)) / 2
    width = 1 / np.sqrt(peak**2 + d)  # in ln r
    ln_norm = math.lgamma((d - 1) / 2) + (d / 2 - 1) * math.log(2) + math.log(math.pi) / 2
    ln_rest = (d - 3) / 2 * np.log(np.maximum(1 - kappa**2, 1e-300)) - rho**2 / 2 - ln_norm
    radii = (peak * np.exp(step * width) for step in range(-9, 7))
    return width * sum(np.exp(d * np.log(r) - r * r / 2 + r * mean + ln_rest) for r in radii)


def rho_distribution(population: Population, observation: Observation) -> tuple[Array, Array]:
    """Values of the rho that the template sees, and their probabilities."""
    rho, weights = amplitude_nodes(population, 96)
    if population.h0 is None:
        return _pooled(rho, weights)
    sky, sky_weights = sky_nodes(8, 16) if observation.is_all_sky else (None, np.ones(1))
    # Enough that neighbouring values of rho are closer than the noise's scatter.
    cosis = int(np.clip(population.largest_rho(observation.typical), 96, 512))
    terms, shares = orientation_nodes(
        population, cosis, 8 if sky else 48, not observation.typical.E
    )
    gamma = np.sqrt(unit_rho2(terms, observation.summed(sky)))
    gamma, shares = _pooled(gamma, np.outer(sky_weights, shares))
    return _pooled(np.outer(rho, gamma), np.outer(weights, shares))


def _pooled(values: Array, weights: Array) -> tuple[Array, Array]:
    """Near-equal values at their mean, so that an average needs few terms."""
    values, weights = values.ravel(), weights.ravel()
    pool = (1000 * np.sqrt(values / (values.max() or 1))).astype(int)
    pooled = np.bincount(pool, weights).astype(float)
    used = pooled > 0
    return np.bincount(pool, weights * values)[used] / pooled[used], pooled[used]
