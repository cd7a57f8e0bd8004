"""beta: the half-Gaussian B-statistic in the limit of weak signals (Prix 2024)."""

from numpy.typing import ArrayLike

from cwroc.arrays import Array, over_vectors
from cwroc.errors import InputError
from cwroc.model.antenna import AntennaMatrix


def beta_statistic(x: ArrayLike, antenna: AntennaMatrix) -> Array:
    """beta = x1^2 + x2^2 + x3^2 + x4^2, up to a scale and offset that no ROC curve sees."""
    check_long_wavelength(antenna)
    return over_vectors(lambda rows: (rows**2).sum(axis=1), x)


def check_long_wavelength(antenna: AntennaMatrix) -> None:
    if antenna.E:
        raise InputError(f"defined only for E = 0, but E = {antenna.E:g}; use B instead")
