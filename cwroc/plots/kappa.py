"""Histograms of kappa."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from cwroc.analysis.kappa import KappaHistogram, blur, kappa_histogram
from cwroc.arguments import Names
from cwroc.arrays import Array
from cwroc.config import values
from cwroc.plots import labels, style
from cwroc.storage.run import RunLike, open_run


def plot_kappa(
    run: RunLike,
    *,
    populations: Names | None = None,
    bins: int | str = 80,
    smooth: float | str = 0.0,
    axes: Any = None,
) -> Figure:
    """kappa in each signal population, or in those named, against the prior and the exact law.

    `bins` and `smooth` are as for `kappa_histogram`, and `axes` as for `plot_roc`. The laws are
    smoothed as the draws are.
    """
    run = open_run(run)
    if populations is None:
        populations = [population.name for population in run.study.signals] or None
    names = values.select("population", populations, run.populations)
    width = values.number("smooth", smooth, 0, 1)
    figure, drawn = style.panels(len(names), axes)
    for ax, name in zip(drawn, names, strict=True):
        found = kappa_histogram(run, name, bins=bins, smooth=width)
        ax.stairs(found.density, found.edges, fill=True, color="0.75", label="Monte Carlo")
        if found.exact is not None:
            ax.plot(*_law(found, found.exact, width), color="black", lw=1.2, label="exact law")
        ax.plot(*_law(found, found.prior, width), color="#882255", ls="--", label="prior")
        distance = f"Kolmogorov distance from prior: {found.distance_from_prior:.2f}"
        ax.text(0.04, 0.95, distance, transform=ax.transAxes, va="top", fontsize=9)
        ax.set(xlabel=r"$\kappa$", ylabel=r"probability density $p(\kappa)$")
        ax.set(xlim=found.edges[[0, -1]], ylim=(0, 1.12 * ax.get_ylim()[1]))
        ax.locator_params("x", nbins=5, steps=[1, 2, 5])
        ax.set_title(labels.title(run.header.extents[name].population), fontsize=10)
    smoothing = f"draws and laws are all smoothed by a Gaussian of width {width:g}"
    smoothing += " of the half-range" * (run.study.observation.segments > 1)
    notes, heading = [smoothing] * bool(width) + [*run.notes], [labels.search(run.study)]
    return style.finish(figure, drawn, axes is None, notes, heading=heading)


def _law(found: KappaHistogram, density: Array, width: float) -> tuple[Array, Array]:
    """The points of a density, binned and blurred as the draws were if there is a `width`."""
    if not width:
        return found.kappa, density
    from scipy.integrate import cumulative_trapezoid

    below = cumulative_trapezoid(density, found.kappa, initial=0)
    fractions = np.diff(np.interp(found.edges, found.kappa, below / below[-1]))
    return (found.edges[1:] + found.edges[:-1]) / 2, blur(fractions, width) / np.diff(found.edges)
