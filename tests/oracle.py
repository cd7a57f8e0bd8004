"""Slow, direct versions of the formulas. Nothing here uses cwroc's code."""

from types import SimpleNamespace

import mpmath
import numpy as np
from scipy import special


def matrix(m):
    A, B, C, E = m.A, m.B, m.C, m.E
    return np.array([[A, C, 0, E], [C, B, -E, 0], [0, -E, A, C], [E, 0, C, B]])


def amplitudes(h0, cosi, psi, phi0):
    plus, cross = h0 * (1 + cosi**2) / 2, h0 * cosi
    c, s, cp, sp = np.cos(2 * psi), np.sin(2 * psi), np.cos(phi0), np.sin(phi0)
    parts = [
        plus * c * cp - cross * s * sp,
        plus * s * cp + cross * c * sp,
        -plus * c * sp - cross * s * cp,
        -plus * s * sp + cross * c * cp,
    ]
    return np.stack(parts, axis=-1)


def orientation_of(a):
    """The (cosi, psi) of amplitudes `a`, from their circular parts."""
    right = complex(a[0] + a[3], a[1] - a[2])
    left = complex(a[0] - a[3], -a[1] - a[2])
    r, l = np.sqrt(abs(right)), np.sqrt(abs(left))
    return (r - l) / (r + l + 1e-300), np.angle(right * left.conjugate()) / 4


def rule(edges, order=8):
    """Composite Gauss-Legendre nodes, and weights that add up to 1."""
    if edges[0] == edges[-1]:
        return np.array(edges[:1]), np.ones(1)
    nodes, weights = np.polynomial.legendre.leggauss(order)
    widths = np.diff(edges)[:, None]
    points = np.asarray(edges)[:-1, None] + widths * (nodes + 1) / 2
    return points.ravel(), (widths * weights / 2).ravel() / widths.sum()


def ln_average(ln_integrand, x, m, cosi=(-1, 1), psi=(-np.pi / 4, np.pi / 4), panels=24, passes=1):
    """ln <integrand(q^2, gamma^2)>, on a mesh graded to the peak and the faintest polarisation."""
    M = matrix(m)
    special_points = [np.linalg.solve(M, x), np.linalg.eigh(M)[1][:, 0]]
    centres = np.array([orientation_of(a) for a in special_points])
    depth = np.sqrt((10 + x @ special_points[0]) * np.linalg.cond(M))
    offsets = 2.0 ** -np.arange(3, np.log2(depth) + 4)

    def graded(limits, centres):
        edges = np.add.outer(centres, [*offsets, 0, *-offsets]).ravel()
        edges = np.concatenate([np.linspace(*limits, panels), edges])
        return rule(np.unique(np.clip(edges, *limits)))

    for _ in range(passes):
        cosis, cosi_weights = graded(cosi, centres[:, 0])
        psis, psi_weights = graded(psi, np.add.outer(centres[:, 1], np.pi / 2 * np.arange(-2, 3)))
        u, v = (amplitudes(1, cosis[:, None], psis, phi0) for phi0 in (0, np.pi / 2))
        values = ln_integrand((u @ x) ** 2 + (v @ x) ** 2, ((u @ M) * u).sum(axis=-1))
        # Some priors move the peak away from that of the likelihood.
        i, j = np.unravel_index(values.argmax(), values.shape)
        centres[0] = cosis[i], psis[j]
    return special.logsumexp(values, b=np.outer(cosi_weights, psi_weights))


def ln_i0(z):
    return np.log(special.i0e(z)) + z


def ln_b(x, m):
    def integrand(q2, gamma2):
        xi = q2 / (4 * gamma2)
        return xi + ln_i0(xi) - np.log(gamma2) / 2

    return np.log(np.pi / np.sqrt(2 * np.pi)) + ln_average(integrand, x, m)


def b_lal(x, m):
    return 2 * (np.log(np.pi) + ln_average(lambda q2, gamma2: q2 / (4 * gamma2), x, m))


def ln_b_half_gaussian(x, m, H):
    def integrand(q2, gamma2):
        T = H**2 * q2 / (4 * (1 + H**2 * gamma2))
        return T + ln_i0(T) - np.log1p(H**2 * gamma2) / 2

    return ln_average(integrand, x, m, passes=3)


def ln_optimal(x, m, rho=None, h0=None, **limits):
    def integrand(q2, gamma2):
        h = h0 or rho / np.sqrt(gamma2)
        return ln_i0(h * np.sqrt(q2)) - h**2 * gamma2 / 2

    return ln_average(integrand, x, m, passes=2 if h0 else 1, **limits)


def ln_likelihood_integral(x, m, h0_nodes, h0_weights):
    """The likelihood ratio summed over h0 and averaged over all three angles, by brute force."""
    cosi, cosi_weights = rule([-1, 0, 1], 20)
    psi = (np.arange(32) + 0.5) * np.pi / 64 - np.pi / 4
    phi0 = np.arange(48) * 2 * np.pi / 48
    a = amplitudes(1, cosi[:, None, None], psi[:, None], phi0)
    ax, ama = a @ x, ((a @ matrix(m)) * a).sum(axis=-1)
    means = [np.exp(h0 * ax - h0**2 * ama / 2).mean(axis=(1, 2)) @ cosi_weights for h0 in h0_nodes]
    return np.log(np.dot(means, h0_weights))


def random_elements(rng, condition_number):
    """A, B, C, E with the given condition number and a random faintest polarisation."""
    axis = rng.standard_normal(3)
    axis *= (condition_number - 1) / (condition_number + 1) / np.linalg.norm(axis)
    return 0.2 * np.array([1 + axis[0], 1 - axis[0], axis[1], axis[2]])


def data_with(rng, m, F):
    """Data of the given F: half isotropic when whitened, half shaped like real signals."""
    N = np.linalg.cholesky(matrix(m))
    n = len(F)
    a = amplitudes(1, *rng.uniform([-1, -1, 0], [1, 1, 7], (n, 3)).T)
    y = np.where(np.arange(n)[:, None] % 2, a @ N, rng.standard_normal((n, 4)))
    return (y * (np.sqrt(2 * F) / np.linalg.norm(y, axis=1))[:, None]) @ N.T


def f_statistic(x, m):
    return x @ np.linalg.solve(matrix(m), x) / 2


def ln_lambda(F, prior, points=()):
    """ln Int prior(rho) Lambda(rho, F) drho, from the paper's Bessel form, in mpmath."""

    def integrand(rho):
        z = rho * mpmath.sqrt(F)
        return (
            prior(rho) * (2 * mpmath.besseli(1, z) / z if z else 1) * mpmath.exp(-(rho**2) / 4 - F)
        )

    with mpmath.workdps(25):
        edges = sorted({*np.linspace(0, 2 * np.sqrt(F) + 24, 13), *points})
        # Scaled to its peak, because mpmath's tolerance is absolute.
        peak = max(integrand(mpmath.mpf(rho)) for rho in np.linspace(0.01, edges[-1], 40))
        integral = mpmath.quad(lambda rho: integrand(rho) / peak, edges, method="gauss-legendre")
        return float(mpmath.log(integral * peak) + F)


def exponential_prior(rho0):
    return lambda rho: 2 / (rho0 * mpmath.sqrt(mpmath.pi)) * mpmath.exp(-((rho / rho0) ** 2))


def peaked_prior(rho_c):
    return lambda rho: rho / rho_c**2 * mpmath.exp(-((rho / rho_c) ** 2) / 2)


def fermi_dirac_prior(mu, sigma):
    norm = sigma * mpmath.log(1 + mpmath.exp(mu / sigma))
    return lambda rho: 1 / (norm * (mpmath.exp((rho - mu) / sigma) + 1))


def ln_bero_whelan(x, m):
    h1, h2, h3, h4 = mpmath.lu_solve(matrix(m).tolist(), list(x))
    R, L = mpmath.mpc(h1 + h4, h2 - h3) / 2, mpmath.mpc(h1 - h4, -h2 - h3) / 2
    z = [(m.A + m.B) * abs(amplitude) ** 2 / 2 for amplitude in (R, L)]
    f = [mpmath.hyp1f1(0.25, 1, one) for one in z]
    g = [mpmath.hyp1f1(1.25, 2, one) / (4 * f_one) for one, f_one in zip(z, f, strict=True)]
    coupling = 2 * m.C * (R * L.conjugate()).imag + (m.A - m.B) * (R * L.conjugate()).real
    return float(mpmath.log(f[0] * f[1]) + coupling * (g[0] + g[1] - g[0] * g[1]))


def diagonal(faint, bright):
    return SimpleNamespace(A=faint, B=bright, C=0.0, E=0.0)


def turned(x, m, angle):
    """Data, and A, B, C and determinant, of a diagonal matrix with psi measured from elsewhere."""
    c, s = np.cos(angle), np.sin(angle)
    x1, x2, x3, x4 = np.transpose(x)
    x = np.stack([c * x1 - s * x2, s * x1 + c * x2, c * x3 - s * x4, s * x3 + c * x4], axis=-1)
    return x, (c * c * m.A + s * s * m.B, s * s * m.A + c * c * m.B, c * s * (m.A - m.B), m.A * m.B)


def exact_matrix(A, C, determinant):
    """In mpmath's numbers, with the B that gives this very determinant."""
    A, C = mpmath.mpf(A), mpmath.mpf(C)
    return SimpleNamespace(A=A, B=(determinant + C * C) / A, C=C, E=0)
