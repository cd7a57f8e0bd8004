"""Histograms of kappa."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from cwroc.analysis.kappa import kappa_histogram
from cwroc.config import values
from cwroc.plots import style
from cwroc.storage.run import RunLike, open_run


def plot_kappa(
    run: RunLike,
    *,
    populations: Any = None,
    bins: int | str = 80,
    smooth: float | str = 0.0,
    axes: Any = None,
) -> Figure:
    """kappa in each signal population, or in those named, against the prior and the exact law.

    `bins` and `smooth` are as for `kappa_histogram`, and `axes` as for `plot_roc`.
    """
    run = open_run(run)
    if populations is None:
        populations = [population.name for population in run.study.signals] or None
    names = values.select("population", populations, run.populations)
    figure, drawn = style.panels(len(names), axes)
    for ax, name in zip(drawn, names, strict=True):
        found = kappa_histogram(run, name, bins=bins, smooth=smooth)
        simulated = "Monte Carlo" + ", smoothed" * (values.number("smooth", smooth) > 0)
        ax.stairs(found.density, found.edges, fill=True, color="0.75", label=simulated)
        if found.exact is not None:
            ax.plot(found.kappa, found.exact, color="black", linewidth=1.2, label="exact law")
        ax.plot(found.kappa, found.prior, color="#882255", linestyle="--", label="prior")
        distance = f"distance from prior: {found.distance_from_prior:.2f}"
        ax.text(0.04, 0.95, distance, transform=ax.transAxes, va="top", fontsize=9)
        ax.set(
            xlabel=r"$\kappa$", ylabel=r"$p(\kappa)$", xlim=(-1, 1), xticks=np.linspace(-1, 1, 5)
        )
        ax.set_ylim(0, 1.1 * ax.get_ylim()[1])
        ax.set_title(style.title(run.header.extents[name].population), fontsize=10)
    return style.finish(figure, drawn, axes is None, run.notes)
