"""The figures of Wette (2021) that need no draws. rho is in the paper's units."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cwroc.arrays import Array
from cwroc.errors import unknown
from cwroc.plots import style
from cwroc.statistics.lambdas import ln_lambda_exp, ln_lambda_peak, ln_lambda_rho, ln_lambda_unif
from cwroc.statistics.priors import prior_exp, prior_peak
from cwroc.statistics.registry import KINDS

_F = np.linspace(0, 10, 301)
_RHO = np.linspace(0, 10, 301)
_F_SYMBOL = KINDS["F"].symbol


def plot_analytic(name: str, *, axes: Any = None) -> Figure:
    """One of the paper's analytic figures; `axes` is as for `plot_roc`.

    "likelihood" is Lambda(rho, F) against F and against rho. "exp-prior" and "peak-prior" are
    those priors and their Lambdas. "prior-scale", the only one with a single panel, is Lambda
    at F = 2 against rho0 and rho_c.
    """
    if name not in FIGURES:
        raise unknown("figure", name, FIGURES)
    count, draw = FIGURES[name]
    figure, drawn = style.panels(count, axes, stacked=True)
    draw(*drawn)
    for ax in drawn:
        ax.margins(x=0)
        ax.legend(frameon=False, fontsize=9, handlelength=2.8)
    return figure


def _family(
    ax: Axes,
    x: Array,
    y: Callable[[float], Array],
    symbol: str,
    cases: Sequence[float],
    colour: str,
) -> None:
    for case, dashes in zip(cases, style.DASHES, strict=True):
        ax.plot(x, y(case), color=colour, linestyle=dashes, label=f"${symbol} = {case:g}$")


def _likelihood(top: Axes, bottom: Axes) -> None:
    ylabel = rf"$\Lambda(\rho, {_F_SYMBOL})$"
    _family(top, _F, lambda rho: np.exp(ln_lambda_rho(_F, rho)), r"\rho", (1, 2, 4, 6), "black")
    top.set(xlabel=f"${_F_SYMBOL}$", ylabel=ylabel, yscale="log")
    _family(
        bottom, _RHO, lambda F: np.exp(ln_lambda_rho(F, _RHO)), _F_SYMBOL, (1, 2, 3, 4), "black"
    )
    bottom.set(xlabel=r"$\rho$", ylabel=ylabel, ylim=(0, None))


def _prior(
    kind: str, density: Callable[[Array, float], Array], symbol: str, top: Axes, bottom: Axes
) -> None:
    scales, colour, ln_lambda = (1, 2, 3, 5), style.colour(kind), KINDS[kind].function
    _family(top, _RHO, lambda scale: density(_RHO, scale), symbol, scales, colour)
    top.set(xlabel=r"$\rho$", ylabel=r"$p(\rho)$", ylim=(0, None))
    uniform = np.exp(ln_lambda_unif(_F))
    bottom.plot(_F, uniform, color=style.colour("lambda_unif"), label=style.label("lambda_unif"))
    _family(bottom, _F, lambda scale: np.exp(ln_lambda(_F, scale)), symbol, scales, colour)
    bottom.set(xlabel=f"${_F_SYMBOL}$", ylabel=style.label(kind), yscale="log")


def _prior_scale(ax: Axes) -> None:
    scale = np.linspace(1e-3, 10, 301)
    for kind, ln_lambda, symbol, dashes in [
        ("lambda_exp", ln_lambda_exp, r"\rho_0", "-"),
        ("lambda_peak", ln_lambda_peak, r"\rho_c", "--"),
    ]:
        label = f"{style.label(kind)} against ${symbol}$"
        ax.plot(scale, np.exp(ln_lambda(2, scale)), dashes, color=style.colour(kind), label=label)
    ax.set(xlabel=r"$\rho_0$ or $\rho_c$", ylabel=rf"$\Lambda({_F_SYMBOL} = 2)$")
    ax.set(xlim=(0, 10), ylim=(0, 1.05))


FIGURES: dict[str, tuple[int, Callable[..., None]]] = {
    "likelihood": (2, _likelihood),
    "exp-prior": (2, partial(_prior, "lambda_exp", prior_exp, r"\rho_0")),
    "peak-prior": (2, partial(_prior, "lambda_peak", prior_peak, r"\rho_c")),
    "prior-scale": (1, _prior_scale),
}
