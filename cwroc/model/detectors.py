"""Ground-based interferometers, and the antenna matrix of an observation with them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cwroc.arrays import Array
from cwroc.model.antenna import AntennaMatrix
from cwroc.model.sidereal import sidereal_angle


class Site(NamedTuple):
    """Radians: geodetic latitude, east longitude, arm azimuths east of north, and arm tilts."""

    latitude: float
    longitude: float
    x_azimuth: float
    y_azimuth: float
    x_altitude: float = 0.0
    y_altitude: float = 0.0

    def tensor(self) -> Array:
        """The response (x x - y y)/2 of the two arms, in Earth-fixed coordinates."""
        up, east, north = _local_axes(self.longitude, self.latitude)

        def arm(azimuth: float, altitude: float) -> Array:
            level = np.sin(azimuth) * east + np.cos(azimuth) * north
            return np.cos(altitude) * level + np.sin(altitude) * up

        x, y = arm(self.x_azimuth, self.x_altitude), arm(self.y_azimuth, self.y_altitude)
        return (np.outer(x, x) - np.outer(y, y)) / 2


# The observatories' surveyed positions, as LALSuite 8.0.2 reports them.
SITES = {
    "H1": Site(0.81079526, -2.08405677, 5.6548772, 4.0840807, -6.195e-4, 1.25e-5),
    "L1": Site(0.53342314, -1.58430937, 4.4031777, 2.8323815, -3.121e-4, -6.107e-4),
    "V1": Site(0.76151184, 0.18333805, 0.3391629, 5.0515518),
    "K1": Site(0.63550685, 2.39644102, 1.0541130, -0.5166798, 3.1414e-3, -3.627e-3),
    "G1": Site(0.91184983, 0.17116780, 1.1936010, 5.8303928),
}


class Data(NamedTuple):
    """One detector's data, in blocks."""

    site: Site
    sqrt_psd: float
    middles: Array  # GPS seconds
    lengths: Array  # seconds


def response(site: Site, alpha: float, delta: float, gps: Array) -> tuple[Array, Array]:
    """The functions a(t) and b(t) of Jaranowski, Krolak & Schutz (1998)."""
    _, east, north = _local_axes(alpha - sidereal_angle(gps), delta)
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


def _local_axes(longitude: Array | float, latitude: float) -> tuple[Array, Array, Array]:
    """The unit vectors up, east and north at a point on a sphere."""
    outward = np.array([np.cos(longitude), np.sin(longitude), 0 * longitude])
    east = np.array([-np.sin(longitude), np.cos(longitude), 0 * longitude])
    pole = np.cross(outward, east, axis=0)
    cosine, sine = np.cos(latitude), np.sin(latitude)
    return cosine * outward + sine * pole, east, cosine * pole - sine * outward
