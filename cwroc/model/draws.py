"""Random draws of a population, in blocks that each have a random stream of their own."""

import hashlib
import math

import numpy as np

from cwroc.arrays import Array
from cwroc.jit import compiled
from cwroc.model.amplitudes import double_angle, unit_amplitudes
from cwroc.model.antenna import AntennaMatrix, dot, rows, times
from cwroc.model.importance import stretch_noise
from cwroc.model.population import PRIORS, Population, Range

# Part of the file format: another size would give other numbers for the same seed.
BLOCK = 32768

Columns = dict[str, Array]


def block_count(draws: int) -> int:
    return -(-draws // BLOCK)


def random_stream(seed: int, population_name: str, block: int) -> np.random.Generator:
    name = np.frombuffer(hashlib.sha256(population_name.encode()).digest()[:16], "<u4")
    sequence = np.random.SeedSequence(seed, spawn_key=(*name.tolist(), block))
    return np.random.Generator(np.random.PCG64DXSM(sequence))


def draw_block(
    population: Population,
    antenna: AntennaMatrix,
    seed: int,
    block: int,
    min_pfa: float | None = None,
) -> Columns:
    """One block of draws. With `min_pfa`, a noise population is importance-sampled."""
    rng = random_stream(seed, population.name, block)
    # Whole blocks are always drawn, so that a short run is the start of a longer one.
    size = min(BLOCK, population.draws - block * BLOCK)
    noise = rng.standard_normal((BLOCK, 4))[:size]

    def uniform(limits: Range) -> Array:
        if limits.width:
            return rng.uniform(limits.low, limits.high, BLOCK)[:size]
        return np.full(size, float(limits.low))

    angles = {name: uniform(getattr(population, name)) for name in PRIORS}
    amplitude = uniform(population.amplitude)
    weights = {}
    if population.signal_only:
        noise[:] = 0
    elif population.is_noise and min_pfa is not None:
        weights["weight"] = stretch_noise(noise, uniform(Range(0, 1)), min_pfa)
    return inject(antenna, population.amplitude_name, amplitude, angles, noise) | weights


def inject(
    antenna: AntennaMatrix, amplitude_name: str, amplitude: Array, angles: Columns, noise: Array
) -> Columns:
    """Add signals of the given "rho" or "h0" to whitened noise of shape (n, 4), in place."""
    # The loop overwrites its inputs: with few arrays it is vectorised, and stays in the cache.
    rho, h0 = amplitude.copy(), np.empty(len(noise))
    kappa, ln_likelihood = np.tan(angles["psi"]), np.tan(angles["phi0"] / 2)
    given_rho = amplitude_name == "rho"
    _inject(antenna.cholesky, given_rho, angles["cosi"], noise, rho, h0, kappa, ln_likelihood)
    derived = {"rho": rho, "h0": h0, "kappa": kappa, "ln_likelihood": ln_likelihood}
    return {"data": noise} | derived | angles


@compiled(f"void(f8[:, ::1], b1, f8[::1], f8[:, ::1], {'f8[::1], ' * 4})")
def _inject(
    cholesky: Array,
    given_rho: bool,
    cosi: Array,
    data: Array,
    rho: Array,
    h0: Array,
    kappa: Array,
    ln_likelihood: Array,
) -> None:
    N, transpose = rows(cholesky), rows(cholesky.T)
    flat = data.reshape(data.size)
    for i in range(len(cosi)):
        amplitude, tan_psi, tan_half_phi0 = rho[i], kappa[i], ln_likelihood[i]
        a = unit_amplitudes(cosi[i], double_angle(tan_psi), double_angle(tan_half_phi0))
        b = times(transpose, a)  # at h0 = 1, so that kappa has a direction in noise too
        gamma = math.sqrt(dot(b, b))
        h = amplitude / gamma if given_rho else amplitude
        snr = amplitude if given_rho else amplitude * gamma
        n = flat[4 * i], flat[4 * i + 1], flat[4 * i + 2], flat[4 * i + 3]
        y = (h * b[0] + n[0], h * b[1] + n[1], h * b[2] + n[2], h * b[3] + n[3])
        flat[4 * i], flat[4 * i + 1], flat[4 * i + 2], flat[4 * i + 3] = times(N, y)
        rho[i], h0[i] = snr, h
        kappa[i] = min(1.0, max(-1.0, dot(b, y) / (gamma * math.sqrt(dot(y, y)))))
        ln_likelihood[i] = h * dot(b, y) - snr * snr / 2
