"""The average of a separable integrand as a convolution on the sphere.

    average(F, n) = Sum_l c_l(F) Sum_k w_lk Y_lk(n)

The c_l are the Legendre coefficients of the integrand's dependence on t, and the w_lk are the
harmonic moments of the prior times its dependence on gamma2.
"""

import math
from collections.abc import Iterator

import numpy as np

from cwroc.arrays import Array
from cwroc.jit import compiled, inlined
from cwroc.model.antenna import AntennaMatrix
from cwroc.model.population import PRIORS
from cwroc.statistics.orientation.integrand import Integrand
from cwroc.statistics.orientation.mesh import ORDER, graded_cells, templates


def sharpness(integrand: Integrand, F: float) -> float:
    """The s for which the integrand falls as exp(-s angle^2/4) away from the data."""
    below, peak = integrand.ln(F * np.array([0.999, 1.0]), 1.0)
    return max(4.0, float(peak - below) / 0.001)


class Convolution:
    """The harmonic expansion for one integrand and antenna matrix, for F up to `max_F`."""

    def __init__(self, integrand: Integrand, antenna: AntennaMatrix, max_F: float) -> None:
        width = 1 / math.sqrt(sharpness(integrand, max_F))
        self._integrand = integrand
        self._degree = int(5.8 / width) + 6  # c_l falls as exp(-l^2/s), to rounding error
        cells = graded_cells(antenna, PRIORS["cosi"], PRIORS["psi"], min(2.0, 8.5 * width))
        (_, theta, phi), gamma2, weight = templates(cells, antenna)
        weight = weight * np.exp(integrand.ln(0.0, gamma2) - integrand.ln(0.0, 1.0))
        self._moments = np.zeros((self._degree + 1, self._degree + 1), complex)
        _add_moments(theta.ravel(), phi.ravel(), weight.ravel(), self._moments)

    def ln_averages(self, radii: Array, theta: Array, phi_steps: int) -> Iterator[Array]:
        """For each sqrt(F), ln of the average at `theta` and at phi = -pi + 2 pi j/phi_steps."""
        ln_peaks, coefficients = self._legendre_coefficients(radii**2)
        orders = self._degree + 1
        rings = np.zeros((len(radii), len(theta), orders), complex)
        _synthesise(coefficients, self._moments, theta, rings)
        rings[:, :, 1::2] *= -1  # phi starts from -pi
        stride = -(-2 * orders // phi_steps)  # a coarse grid would alias the high orders
        for ln_peak, ring in zip(ln_peaks, rings, strict=True):
            values = np.fft.irfft(ring, phi_steps * stride, norm="forward")[:, ::stride]
            yield ln_peak + np.log(np.maximum(values, 1e-300))

    def _legendre_coefficients(self, F: Array) -> tuple[Array, Array]:
        """The integrand's peak for each F, and c_l relative to it."""
        cosine, weights = _gauss_legendre(self._degree + 8)
        ln_peaks = self._integrand.ln(F, 1.0)
        ln_kernel = self._integrand.ln(np.outer(F, (1 + cosine) / 2), 1.0) - ln_peaks[:, None]
        legendre = np.polynomial.legendre.legvander(cosine, self._degree)
        coefficients = 2 * np.pi * np.einsum("fn,nl->fl", np.exp(ln_kernel) * weights, legendre)
        return ln_peaks, np.ascontiguousarray(coefficients)


def _gauss_legendre(count: int) -> tuple[Array, Array]:
    """Nodes and weights by Newton's method.

    The weights from NumPy and SciPy lose digits at high order, and the faintest parts of the
    sphere are 1e7 times below the brightest.
    """
    x = np.cos(np.pi * (np.arange(count) + 0.75) / (count + 0.5))
    for _ in range(5):
        *_, previous, last = np.polynomial.legendre.legvander(x, count).T
        slope = count * (previous - x * last) / ((1 - x) * (1 + x))
        x = x - last / slope
    return x, 2 / ((1 - x) * (1 + x) * slope**2)


@inlined
def _next_order(k: int, cosine: Array, sine: Array, legendre: Array) -> None:
    """Turn rows l >= k of `legendre` from order k - 1 into the normalised P_lk(theta)."""
    if k == 0:
        for i in range(len(cosine)):
            legendre[0, i] = 1 / math.sqrt(4 * math.pi)
    else:
        growth = math.sqrt((2 * k + 1) / (2 * k))
        for i in range(len(cosine)):
            value = growth * sine[i] * legendre[k - 1, i]
            legendre[k, i] = value if abs(value) > 1e-150 else 0.0  # subnormals are slow
    for l in range(k + 1, len(legendre)):
        a = math.sqrt((4 * l * l - 1) / (l * l - k * k))
        b = math.sqrt(((l - 1) ** 2 - k * k) / abs(4 * (l - 1) ** 2 - 1))
        new, last, before = legendre[l], legendre[l - 1], legendre[max(k, l - 2)]
        for i in range(len(cosine)):
            new[i] = a * (cosine[i] * last[i] - b * before[i])


@compiled("void(f8[::1], f8[::1], f8[::1], c16[:, ::1])", reorder_sums=True)
def _add_moments(theta: Array, phi: Array, weight: Array, moments: np.ndarray) -> None:
    """moments[k, l] = Sum weight conj(Y_lk), a cell at a time."""
    batch = ORDER * ORDER
    legendre = np.empty((len(moments), batch))
    scratch = np.empty((6, batch))
    cosine, sine, cos_phi, sin_phi = scratch[0], scratch[1], scratch[2], scratch[3]
    real, imaginary = scratch[4], scratch[5]
    for start in range(0, len(theta), batch):
        for i in range(batch):
            cosine[i], sine[i] = math.cos(theta[start + i]), math.sin(theta[start + i])
            cos_phi[i], sin_phi[i] = math.cos(phi[start + i]), math.sin(phi[start + i])
            real[i], imaginary[i] = weight[start + i], 0.0
        for k in range(len(moments)):
            _next_order(k, cosine, sine, legendre)
            for l in range(k, len(moments)):
                sum_real = sum_imaginary = 0.0
                for i in range(len(real)):
                    sum_real += legendre[l, i] * real[i]
                    sum_imaginary += legendre[l, i] * imaginary[i]
                moments[k, l] += complex(sum_real, sum_imaginary)
            for i in range(len(real)):
                real[i], imaginary[i] = (
                    real[i] * cos_phi[i] + imaginary[i] * sin_phi[i],
                    imaginary[i] * cos_phi[i] - real[i] * sin_phi[i],
                )


@compiled("void(f8[:, ::1], c16[:, ::1], f8[::1], c16[:, :, ::1])")
def _synthesise(coefficients: Array, moments: np.ndarray, theta: Array, rings: np.ndarray) -> None:
    """rings[f, i, k] = Sum_l coefficients[f, l] moments[k, l] P_lk(theta[i])."""
    legendre = np.empty((len(moments), len(theta)))
    scratch = np.empty((4, len(theta)))
    cosine, sine, real, imaginary = scratch[0], scratch[1], scratch[2], scratch[3]
    for i in range(len(theta)):
        cosine[i], sine[i] = math.cos(theta[i]), math.sin(theta[i])
    for k in range(len(moments)):
        _next_order(k, cosine, sine, legendre)
        for f in range(len(coefficients)):
            for i in range(len(theta)):
                real[i] = imaginary[i] = 0.0
            for l in range(k, len(moments)):
                term = coefficients[f, l] * moments[k, l]
                for i in range(len(theta)):
                    real[i] += term.real * legendre[l, i]
                    imaginary[i] += term.imag * legendre[l, i]
            for i in range(len(theta)):
                rings[f, i, k] = complex(real[i], imaginary[i])
