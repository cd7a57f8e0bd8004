"""The distribution of kappa in a population, beside its prior and its exact law."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from cwroc.analysis.thresholds.ranks import stored_draws
from cwroc.arrays import Array
from cwroc.config import values
from cwroc.errors import InputError
from cwroc.model.laws import rho_distribution, summed_kappa_density
from cwroc.storage.run import RunLike, open_run

_FINE_BINS = 2000


@dataclass(frozen=True)
class KappaHistogram:
    """`density` in the bins between `edges`; `prior` and `exact` are densities at `kappa`."""

    edges: Array
    density: Array
    kappa: Array
    prior: Array
    exact: Array | None  # None for lines, and for noise-free signals, whose kappa is 1
    distance_from_prior: float  # Kolmogorov's: the largest gap between cumulative fractions


def kappa_histogram(
    run: RunLike, population: str, *, bins: int | str = 80, smooth: float | str = 0.0
) -> KappaHistogram:
    """Histogram kappa, using any weights.

    With `smooth` above 0, the bins are fine and are blurred with a Gaussian of that width.
    """
    run = open_run(run)
    population, _ = run.locate(population, "kappa")
    count = values.integer("bins", bins, 1, _FINE_BINS)
    width = values.number("smooth", smooth, 0, 1)
    if not run.draws(population):
        raise InputError(f"these shards hold no draws of {population}: add more shards")
    settings, observation = run.header.extents[population].population, run.study.observation
    rho, probability = rho_distribution(settings, observation)
    # Among the dimensions of many segments, kappa stays close to 0.
    reach = min(1.0, (rho.max() + 6) / math.sqrt(4 * observation.segments))
    reach = 1.0 if settings.signal_only else reach
    per_bin = -(-_FINE_BINS // count)
    edges = np.linspace(-reach, reach, count * per_bin + 1)
    fine = np.zeros(count * per_bin)
    for kappa, weights in stored_draws(run, population, "kappa")():
        index = ((kappa / reach + 1) * (len(fine) / 2)).astype(np.intp)
        fine += np.bincount(index.clip(0, len(fine) - 1), weights, len(fine))
    fine /= fine.sum()
    law = partial(summed_kappa_density, segments=observation.segments)
    prior_fractions = law((edges[1:] + edges[:-1]) / 2, np.zeros(1)) * np.diff(edges)
    distance = float(np.abs(np.cumsum(fine - prior_fractions)).max())

    if width:
        fractions = blur(fine, width)
    else:
        fractions, edges = fine.reshape(count, per_bin).sum(axis=1), edges[::per_bin]

    kappa = -reach * np.cos(np.linspace(0, np.pi, 801))  # dense at the ends, where laws are steep
    exact = None
    if not settings.signal_only and not settings.line:
        exact = (law(kappa[:, None], rho) * probability).sum(axis=1)
    density = fractions / np.diff(edges)
    return KappaHistogram(edges, density, kappa, law(kappa, np.zeros(1)), exact, distance)


def blur(bins: Array, width: float) -> Array:
    """Equal bins that span kappa's range, smoothed by a Gaussian that is reflected at the ends."""
    from scipy.ndimage import gaussian_filter1d

    return gaussian_filter1d(bins, max(0.1, width * len(bins) / 2), mode="reflect")
