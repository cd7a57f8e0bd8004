"""The figures of Wette (2021) that need no draws. rho is in the paper's units."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cwroc.arrays import Array
from cwroc.errors import unknown
from cwroc.plots import labels, looks, style
from cwroc.statistics.lambdas import ln_lambda_exp, ln_lambda_peak, ln_lambda_rho, ln_lambda_unif
from cwroc.statistics.priors import prior_exp, prior_peak
from cwroc.statistics.registry import KINDS

_Scaled = Callable[[Array, float], Array]  # a function with a prior's scale

_F = np.linspace(0, 10, 301)
_RHO = np.linspace(0, 10, 301)
_F_SYMBOL = KINDS["F"].symbol
_RHO_AXIS = rf"$\rho$ ({labels.PAPER_RHO})"


def plot_analytic(name: str, *, axes: Any = None) -> Figure:
    """One of the paper's analytic figures; `axes` is as for `plot_roc`.

    "likelihood" is Lambda(rho, F) against F and against rho. "exp-prior" and "peak-prior" are
    those priors and their Lambdas. "prior-scale", the only one with a single panel, is Lambda
    at F = 2 against rho0 and rho_c.
    """
    if name not in FIGURES:
        raise unknown("figure", name, FIGURES)
    count, draw = FIGURES[name]
    figure, drawn = style.panels(count, axes, columns=1)
    draw(*drawn)
    for ax in drawn:
        ax.margins(x=0)
        ax.legend(frameon=False, fontsize=9, handlelength=3.6)
    return figure


def _curve(ax: Axes, x: Array, y: Array, look: looks.Look, label: str) -> None:
    ax.plot(x, y, label=label, markevery=(0.1, 0.2), **look.line)


def _family(
    ax: Axes, x: Array, y: Callable[[float], Array], symbol: str, cases: Sequence[float]
) -> None:
    patterns = (looks.SOLID, looks.DASHED, looks.DASH_DOT, looks.DOTTED)
    for case, dashes in zip(cases, patterns, strict=True):
        _curve(ax, x, y(case), looks.Look("black", "none", dashes), f"${symbol} = {case:g}$")


def _likelihood(top: Axes, bottom: Axes) -> None:
    ylabel = rf"$\Lambda(\rho, {_F_SYMBOL})$"
    _family(top, _F, lambda rho: np.exp(ln_lambda_rho(_F, rho)), r"\rho", (1, 2, 4, 6))
    top.set(xlabel=f"${_F_SYMBOL}$", ylabel=ylabel, yscale="log")
    _family(bottom, _RHO, lambda F: np.exp(ln_lambda_rho(F, _RHO)), _F_SYMBOL, (1, 2, 3, 4))
    bottom.set(xlabel=_RHO_AXIS, ylabel=ylabel, ylim=(0, None))


def _prior(
    kind: str, density: _Scaled, ln_lambda: _Scaled, symbol: str, top: Axes, bottom: Axes
) -> None:
    uniform = "lambda_unif"
    _curve(bottom, _F, np.exp(ln_lambda_unif(_F)), looks.of(uniform), labels.statistic(uniform))
    for scale in (1, 2, 3, 5):
        name = f"{kind}:{scale}"
        look = looks.of(name)
        _curve(top, _RHO, density(_RHO, scale), look, f"${symbol} = {scale}$")
        _curve(bottom, _F, np.exp(ln_lambda(_F, scale)), look, labels.statistic(name))
    top.set(xlabel=_RHO_AXIS, ylabel=r"prior density $p(\rho)$", ylim=(0, None))
    bottom.set(xlabel=f"${_F_SYMBOL}$", ylabel=r"likelihood ratio $\Lambda$", yscale="log")


def _prior_scale(ax: Axes) -> None:
    scale = np.linspace(1e-3, 10, 301)
    for kind, ln_lambda, symbol in [
        ("lambda_exp", ln_lambda_exp, r"\rho_0"),
        ("lambda_peak", ln_lambda_peak, r"\rho_c"),
    ]:
        label = f"{labels.statistic(kind)} against ${symbol}$"
        _curve(ax, scale, np.exp(ln_lambda(2, scale)), looks.of(kind), label)
    ax.set_xlabel(rf"$\rho_0$ or $\rho_c$ ({labels.PAPER_RHO})")
    ax.set_ylabel(rf"$\Lambda({_F_SYMBOL} = 2)$")
    ax.set(xlim=(0, 10), ylim=(0, 1.05))


FIGURES: dict[str, tuple[int, Callable[..., None]]] = {
    "likelihood": (2, _likelihood),
    "exp-prior": (2, partial(_prior, "lambda_exp", prior_exp, ln_lambda_exp, r"\rho_0")),
    "peak-prior": (2, partial(_prior, "lambda_peak", prior_peak, ln_lambda_peak, r"\rho_c")),
    "prior-scale": (1, _prior_scale),
}
