"""The antenna matrix of an observation with ground-based interferometers."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cwroc.arrays import Array
from cwroc.model.antenna import AntennaMatrix
from cwroc.model.sidereal import sidereal_angle
from cwroc.model.sites import Site, local_axes


class Data(NamedTuple):
    """One detector's data, in blocks."""

    site: Site
    sqrt_psd: float
    middles: Array  # GPS seconds
    lengths: Array  # seconds


def response(site: Site, alpha: float, delta: float, gps: Array) -> tuple[Array, Array]:
    """The functions a(t) and b(t) of Jaranowski, Krolak & Schutz (1998)."""
    _, east, north = local_axes(alpha - sidereal_angle(gps), delta)
    tensor = site.tensor()

    def contract(u: Array, v: Array) -> Array:
        return np.einsum("i...,ij,j...->...", u, tensor, v)

    return contract(east, east) - contract(north, north), -2 * contract(east, north)


def observed_matrix(network: Sequence[Data], alpha: float, delta: float) -> AntennaMatrix:
    """A, B and C: the means of a^2, b^2 and a b, weighting each block by its length over S."""
    sums = np.zeros(4)
    for data in network:
        a, b = response(data.site, alpha, delta, data.middles)
        weight = data.lengths / data.sqrt_psd**2
        sums += [np.sum(weight * product) for product in (a * a, b * b, a * b, 1)]
    # Rounded, so that jobs on different processors agree on the study.
    return AntennaMatrix(*np.round(sums[:3] / sums[3], 10).tolist())
