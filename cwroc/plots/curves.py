"""ROC curves, their differences, and efficiency curves."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cwroc.analysis.curves import as_curves
from cwroc.analysis.sensitivity import Sensitivity
from cwroc.analysis.table import Table
from cwroc.errors import InputError
from cwroc.model.laws import f_detection_probability
from cwroc.plots import style
from cwroc.storage.run import RunLike


def plot_roc(
    source: Table | RunLike,
    *,
    statistics: Any = None,
    populations: Any = None,
    versus: str | None = None,
    axes: Any = None,
) -> Figure:
    """One panel of ROC curves for each population, with confidence bands.

    `source` is a run, its files, the result of `roc_curves`, or a saved curves file. With
    `versus`, each curve is drawn as its difference from that statistic's. `axes` is one Axes
    for each panel, to draw on instead of a new figure.
    """
    curves = as_curves(source, statistics, populations, versus)
    names = curves.distinct("population")
    figure, drawn = style.panels(len(names), axes)
    settings = {population.name: population for population in curves.study.populations}
    for ax, name in zip(drawn, names, strict=True):
        ours, population = curves.where(population=name), settings[name]
        p_fa = np.unique(ours["p_fa"])
        if versus:
            reference = style.label(ours.rows[0]["versus"])
            ax.axhline(0, color="0.4", linewidth=0.8)
            ax.set_ylabel(f"{style.P_DET} $-$ {style.P_DET} of {reference}")
        else:
            if not population.signal_only:
                exact = f_detection_probability(p_fa, population, curves.study.antenna)
                analytic = f"{style.label('F')}, analytic"
                ax.plot(p_fa, exact, color="0.25", linewidth=0.6, label=analytic, zorder=3)
            ax.set(ylabel=style.P_DET, ylim=(0, 1.02))
        _draw(ax, ours, "p_fa", "difference" if versus else "p_det")
        ax.set(xscale="log", xlim=(p_fa[0], 1), xlabel=style.P_FA)
        ax.set_title(style.title(population), fontsize=10)
    return style.finish(figure, drawn, axes is None, curves.notes)


def plot_efficiency(result: Sensitivity, *, axes: Any = None) -> Figure:
    """p_det against amplitude, from `sensitivity(..., curves=True)`.

    There is one panel for each population and p_fa; `axes` is as for `plot_roc`.
    """
    if (curves := result.curves) is None:
        raise InputError("this result has no curves: call sensitivity with curves=True")
    settings = {population.name: population for population in curves.study.populations}
    cases = [(name, p) for name in curves.distinct("population") for p in curves.distinct("p_fa")]
    figure, drawn = style.panels(len(cases), axes)
    for ax, (name, p_fa) in zip(drawn, cases, strict=True):
        population = settings[name]
        for target in result.distinct("p_det"):
            ax.axhline(target, color="0.4", linewidth=0.8, linestyle=":")
        _draw(ax, curves.where(population=name, p_fa=p_fa), "amplitude", "p_det")
        ax.set(xlabel=f"${style.SYMBOLS[population.amplitude_name]}$", ylim=(0, 1.02))
        ax.set_ylabel(f"{style.P_DET} at {style.P_FA} = {p_fa:g}")
        ax.set_title(style.title(population, with_amplitude=False), fontsize=10)
        ax.margins(x=0)
    return style.finish(figure, drawn, axes is None, result.notes)


def _draw(ax: Axes, table: Table, x: str, y: str) -> None:
    statistics = table.distinct("statistic")
    bands: list[np.ndarray] = []
    for position, statistic in enumerate(statistics):
        curve = table.where(statistic=statistic)
        order = np.argsort(curve[x])
        along, value, low, high = (curve[name][order] for name in (x, y, f"{y}_low", f"{y}_high"))
        # Bands that coincide would blend into a colour that is nobody's.
        if not any(np.array_equal(value, drawn) for drawn in bands):
            bands.append(value)
            ax.fill_between(along, low, high, color=style.colour(statistic), alpha=0.17, lw=0)
        ax.plot(along, value, **style.line_style(statistic, position, len(statistics)))
