"""The posterior of a prior's scale."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from cwroc.analysis.infer import Posterior
from cwroc.errors import InputError
from cwroc.plots import labels, style

_SCALES = {"rho0": (r"\rho_0", "exponential"), "rho_c": (r"\rho_c", "peaked")}
_COLOUR = "#0072B2"


def plot_posterior(posterior: Posterior, *, axes: Any = None) -> Figure:
    """The result of `infer`, with its interval or upper limit. `axes` is as for `plot_roc`."""
    if not isinstance(posterior, Posterior) or not posterior.rows:
        raise InputError("plot_posterior draws the result of infer: pass that")
    row = posterior.rows[0]
    low, median, high = row["low"], row["median"], row["high"]
    symbol, prior = _SCALES[row["parameter"]]
    figure, (ax,) = style.panels(1, axes)

    # As many digits as show the width of the interval.
    digits = max(3, 2 + int(np.ceil(np.log10(high / (high - low)))))
    start, middle, end = (labels.number(value, digits) for value in (low, median, high))
    found = rf"${start} < {symbol} < {end}$" if low else rf"${symbol} < {end}$"
    inside = np.unique(np.clip(posterior.scale, low, high))
    ax.plot(posterior.scale, posterior.density, color=_COLOUR, linewidth=1.4, label="posterior")
    ax.fill_between(
        inside,
        np.interp(inside, posterior.scale, posterior.density),
        color=_COLOUR,
        alpha=0.25,
        linewidth=0,
        label=f"{100 * row['confidence']:g}% {row['result']}: {found}",
    )
    if low:
        ax.axvline(median, color="black", linestyle="--", linewidth=1, label=f"median: ${middle}$")
    margin = (high - low) / 2
    ax.set_xlim(max(0, low - margin), min(high + margin, posterior.scale[-1]))
    ax.set_ylim(0, 1.1 * posterior.density.max())
    ax.set(xlabel=f"scale ${symbol}$ ({labels.PAPER_RHO})", ylabel="probability density")
    title = f"The {prior} prior on $\\rho$,\nfor independent templates in Gaussian noise"
    ax.set_title(title, fontsize=10)
    return style.finish(figure, [ax], axes is None, posterior.warnings)
