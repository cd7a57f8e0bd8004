"""The Neyman-Pearson statistic: the likelihood ratio averaged over the population itself."""

import math

from numpy.typing import ArrayLike

from cwroc.arrays import Array
from cwroc.errors import InputError
from cwroc.jit import compiled, inlined
from cwroc.model.antenna import AntennaMatrix
from cwroc.model.population import Population
from cwroc.statistics.orientation.average import ln_average
from cwroc.statistics.orientation.integrand import SIGNATURE, Integrand, i0e

MAX_RHO = 100


def ln_optimal(x: ArrayLike, antenna: AntennaMatrix, population: Population) -> Array:
    """ln <exp(-rho^2/2) I0(rho q/gamma)> over the population, where rho = h0 gamma at fixed h0."""
    check_population(antenna, population)
    amplitude = population.amplitude.low
    if population.rho:
        integrand = Integrand(_fixed_rho, amplitude, separable=True)
    else:
        integrand = Integrand(_fixed_h0, amplitude, gain=_rho_squared)
    return ln_average(integrand, x, antenna, population.cosi, population.psi)


def check_population(antenna: AntennaMatrix, population: Population) -> None:
    """Refuse a population for which the formula is not the likelihood ratio."""
    turns = population.phi0.width / (2 * math.pi)
    if population.amplitude.width or not population.amplitude.low:
        need = "one fixed rho or h0 above 0"
    elif turns < 0.5 or abs(turns - round(turns)) > 1e-4:
        need = "a random phase, so leave phi0 out"
    elif population.signal_only:
        need = "noise, so leave signal_only out"
    elif population.largest_rho(antenna) > MAX_RHO:
        need = f"rho of at most {MAX_RHO}"
    else:
        return
    raise InputError(f"the optimal statistic needs a population with {need}")


def _rho_squared(gamma2: Array, h0: float) -> Array:
    return h0 * h0 * gamma2


@inlined
def _marginal_over_phase(t: float, rho: float) -> tuple[float, float]:
    z = rho * math.sqrt(2 * t)
    return z - rho * rho / 2, i0e(z)


@compiled(SIGNATURE)
def _fixed_rho(t: Array, gamma2: Array, rho: float, exponent: Array, factor: Array) -> None:
    for i in range(len(t)):
        exponent[i], factor[i] = _marginal_over_phase(t[i], rho)


@compiled(SIGNATURE)
def _fixed_h0(t: Array, gamma2: Array, h0: float, exponent: Array, factor: Array) -> None:
    for i in range(len(t)):
        exponent[i], factor[i] = _marginal_over_phase(t[i], h0 * math.sqrt(gamma2[i]))
