"""The figure of a scan: curves against one setting, or maps against two."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cwroc.analysis.scan import Scan
from cwroc.analysis.table import Table
from cwroc.arrays import Array
from cwroc.errors import InputError
from cwroc.plots import labels, maps, style
from cwroc.statistics.names import NUMERIC_PARAMETERS, kind_name

_TIMES = ("coherence_time", "duration", "tsft")


class _Axis(NamedTuple):
    key: str
    owner: str  # the one population whose setting it is, or ""
    setting: str
    label: str
    unit: float  # of the axis, in the column's
    logarithmic: bool


@dataclass(frozen=True)
class _Quantity:
    """A column to show, for one population at one p_fa."""

    rows: Table
    column: str
    label: str
    title: str

    @property
    def is_comparison(self) -> bool:
        return self.column in ("difference", "gain")


def plot_scan(result: Scan, axes: Any = None) -> Figure:
    """The result of `scan`: curves with bands for one key, and for two a map of each statistic.

    It shows p_det, or else the strain where the noise level varies, the depth where that is
    known, or the amplitude. Each population and p_fa has its own panels, and `versus` adds more.
    `axes` is as for `plot_roc`.
    """
    if not isinstance(result, Scan) or not result:
        raise InputError("there is no scan to draw: pass a result of cwroc.scan that has rows")
    keys = result.keys
    varied = [_axis(result, *pair) for pair in zip(keys, result.logarithmic, strict=True)]
    factors = {axis.key: 1 / axis.unit for axis in varied} | {"gain": 100}
    quantities = _quantities(style.scaled(result, factors), varied)
    statistics = result.distinct("statistic")
    if len(keys) == 1:
        columns = 2 if quantities[-1].is_comparison else None
        figure, drawn = style.panels(len(quantities), axes, columns)
    else:
        projection = maps.SKY_PROJECTION if maps.covers_sky(result, keys) else None
        count = len(quantities) * len(statistics)
        figure, drawn = style.panels(count, axes, len(statistics), projection)
    rectangular = [ax for ax in drawn if ax.name != maps.SKY_PROJECTION]
    for ax in rectangular:
        for name, axis in zip("xy", varied, strict=False):
            scale = {f"{name}scale": "log"} if axis.logarithmic else {}
            ax.set(**{f"{name}label": axis.label}, **scale)

    for position, quantity in enumerate(quantities):
        if len(keys) == 1:
            _draw_curves(drawn[position], quantity, keys[0])
        else:
            _draw_maps(drawn[position * len(statistics) :][: len(statistics)], quantity, keys)
    for ax in rectangular:
        style.label_logarithmic(ax)
    confidence = result.rows[0].get("confidence") if len(keys) == 1 else None
    heading = [labels.search(result.study, without=keys)]
    return style.finish(figure, drawn, axes is None, result.notes, confidence, heading)


def _axis(result: Table, key: str, logarithmic: bool) -> _Axis:
    owner, _, setting = key.rpartition(".")
    # A statistic's parameter can be typed in many ways; it stands by its name in the statistic's.
    typed = re.split("[.:]", key)[-1].replace("_", "").upper()
    for name in result.distinct("statistic"):
        kind, *parameters = name.split(":")
        for parameter in NUMERIC_PARAMETERS:
            if parameter in parameters and (typed == parameter or kind_name(key) == kind):
                owner, setting = "", parameter
    points = np.unique(result[key])
    unit, size = labels.time_unit(points[-1]) if setting in _TIMES else ("", 1)
    label = f"{labels.literal(owner)}: " * bool(owner) + labels.axis(setting, unit)
    logarithmic = logarithmic or setting == "frequency" or _is_geometric(points)
    return _Axis(key, owner, setting, label, size, logarithmic)


def _is_geometric(points: Array) -> bool:
    """Whether a list, such as 1, 3, 10, 30, is spaced more evenly on a logarithmic axis."""
    if len(points) < 3 or not 0 < 10 * points[0] <= points[-1]:
        return False
    return bool(np.median(points) < (np.sqrt(points[0] * points[-1]) + points[[0, -1]].mean()) / 2)


def _quantities(result: Table, varied: list[_Axis]) -> list[_Quantity]:
    solved = "amplitude" in result
    fixed = ("population", "p_fa", "p_det") if solved else ("population", "p_fa")
    populations = {population.name: population for population in result.study.populations}
    quantities = []
    for case in dict.fromkeys(tuple(row[column] for column in fixed) for row in result):
        rows = result.where(**dict(zip(fixed, case, strict=True)))
        first = rows.rows[0]
        settings = {axis.setting for axis in varied if axis.owner in ("", case[0])}
        title = labels.title(populations[case[0]], {*settings, first.get("parameter", "")})
        title += "\nat " + ", ".join(labels.setting(name, first[name]) for name in fixed[1:])
        preferred = ["strain"] * bool(labels.NOISE_KEYS & settings) + ["depth", "amplitude"]
        column = next(c for c in preferred if first.get(c) is not None) if solved else "p_det"
        label = labels.axis(first["parameter"] if column == "amplitude" else column)
        quantities.append(_Quantity(rows, column, label, title))
        if (compared := "gain" if solved else "difference") in result:
            label = labels.comparison(compared, first["versus"], result.study)
            quantities.append(_Quantity(rows, compared, label, title))
    return quantities


def _draw_curves(ax: Axes, quantity: _Quantity, key: str) -> None:
    if quantity.column == "strain":
        ax.set_yscale("log")
    if quantity.is_comparison:
        ax.axhline(0, color="0.4", linewidth=0.8)
    style.draw_curves(ax, quantity.rows, key, quantity.column)
    ax.margins(x=0.02)
    ax.set_ylabel(quantity.label)
    ax.set_title(quantity.title, fontsize=10)


def _draw_maps(row: list[Axes], quantity: _Quantity, keys: tuple[str, ...]) -> None:
    """A map for each statistic, on one colour scale."""
    table, column = quantity.rows, quantity.column
    scale = maps.colour_scale(
        table[column].astype(float), quantity.is_comparison, column == "strain"
    )
    for ax, name in zip(row, table.distinct("statistic"), strict=False):
        # The reference's own difference is 0 everywhere.
        ax.set_visible(not (quantity.is_comparison and name == table.rows[0]["versus"]))
        mesh = maps.draw_map(ax, table.where(statistic=name), keys, column, scale)
        heading = "" if quantity.is_comparison else f"{quantity.title}\n"
        ax.set_title(heading + labels.statistic(name, table.study), fontsize=10)
    bar = row[0].figure.colorbar(mesh, ax=row, label=quantity.label, pad=0.02)
    bar.ax.tick_params(labelsize=9)
