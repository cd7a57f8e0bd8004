"""The number that LALSuite's lalpulsar_synthesizeBstatMC prints as Bstat."""

import math

from numpy.typing import ArrayLike

from cwroc.arrays import Array
from cwroc.jit import compiled
from cwroc.model.matrices import Antenna
from cwroc.statistics.orientation.average import ln_average
from cwroc.statistics.orientation.integrand import SIGNATURE, Integrand


def b_lal_statistic(x: ArrayLike, antenna: Antenna) -> Array:
    """B_lal = 2 ln Int dcosi Int dpsi exp(Xi). It lacks the B-statistic's I0(Xi)/gamma."""
    return 2 * (math.log(math.pi) + ln_average(Integrand(_exp_xi, separable=True), x, antenna))


@compiled(SIGNATURE)
def _exp_xi(t: Array, gamma2: Array, _: float, exponent: Array, factor: Array) -> None:
    for i in range(len(t)):
        exponent[i], factor[i] = t[i] / 2, 1.0
