"""Colours, labels and panels that all figures share. Nothing here touches pyplot or a backend."""

import math
import textwrap
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cwroc.errors import InputError
from cwroc.model.population import Population
from cwroc.statistics.registry import KINDS, kind_of
from cwroc.storage import outputs

FORMATS = (".pdf", ".png", ".svg")
MAX_PANELS = 36

# Safe for colour-blind readers: Okabe & Ito's palette, then Paul Tol's muted one.
_COLOURS = ["#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9", "#000000"]
_COLOURS += ["#882255", "#999933", "#332288", "#44AA99"]
_CUSTOM_COLOURS = ["#AA4499", "#117733", "#CC6677", "#777777"]
_MARKERS = "osD^vP*Xph<>"
DASHES: list[Any] = ["-", (0, (5, 2)), (0, (3, 1.5, 1, 1.5)), (0, (1, 1.5))]

SYMBOLS = {
    "rho": r"\rho",
    "h0": r"h_0\sqrt{T/\mathcal{S}}",
    "cosi": r"\cos\iota",
    "psi": r"\psi",
    "phi0": r"\phi_0",
}
P_FA, P_DET = r"$p_\mathrm{fa}$", r"$p_\mathrm{det}$"


def colour(statistic: str) -> str:
    """The same in every figure, whatever else is drawn."""
    kind = statistic.partition(":")[0]
    if kind in KINDS:
        return _COLOURS[list(KINDS).index(kind) % len(_COLOURS)]
    return _CUSTOM_COLOURS[zlib.crc32(statistic.encode()) % len(_CUSTOM_COLOURS)]


def line_style(statistic: str, position: int, count: int) -> dict[str, Any]:
    """Markers and dashes are staggered, so that coinciding curves all show."""
    spacing = max(0.16, 0.04 * count)
    return {
        "color": colour(statistic),
        "label": label(statistic),
        "linewidth": 1.2,
        "linestyle": "-" if position < 3 else (3 * position, (2, 7)),
        "marker": _MARKERS[position % len(_MARKERS)],
        "markersize": 4,
        "markevery": (spacing * (position + 0.5) / count, spacing),
    }


def literal(text: str) -> str:
    """Users' text, kept out of mathtext. Matplotlib hides a label that starts with _."""
    return ("\u200b" if text.startswith("_") else "") + text.replace("$", r"\$")


def label(statistic: str) -> str:
    if (kind := kind_of(statistic)) is None:
        return literal(statistic)
    parameters = statistic.partition(":")[2]
    parameters = (
        literal(parameters) if "POPULATION" in kind.parameters else parameters.replace(":", ", ")
    )
    return f"${kind.symbol}$" + (f" ({parameters})" if parameters else "")


def title(population: Population, with_amplitude: bool = True) -> str:
    settings = []
    for name, (low, high) in population.parameters.items():
        if with_amplitude or name != population.amplitude_name:
            value = f"= {low:.4g}" if low == high else rf"\in [{low:.3g}, {high:.3g}]"
            settings.append(f"${SYMBOLS[name]} {value}$")
    name = literal("\n".join(textwrap.wrap(population.name, 36)))
    joint = "\n" if len(population.name) + 9 * len(settings) > 40 else ": "
    return name + (joint + ", ".join(settings) if settings else "")


def panels(count: int, axes: Any, stacked: bool = False) -> tuple[Figure, list[Axes]]:
    """The user's axes, or those of a new figure."""
    if axes is not None:
        given = list(np.ravel(axes))
        if len(given) < count:
            raise InputError(
                f"this figure has {count} panels: pass that many axes, not {len(given)}"
            )
        return given[0].figure.figure, given[:count]
    if count > MAX_PANELS:
        raise InputError(f"{count} panels is past the limit of {MAX_PANELS}: choose --populations")
    columns = 1 if stacked else count if count < 4 else math.ceil(math.sqrt(count))
    rows = math.ceil(count / columns)
    figure = Figure((max(4.8, 3.7 * columns), 2.9 * rows + 0.6), layout="constrained")
    made = [figure.add_subplot(rows, columns, i + 1) for i in range(count)]
    for ax in made:
        ax.grid(color="0.9", linewidth=0.6)
        ax.set_axisbelow(True)
        ax.tick_params(which="both", direction="in", top=True, right=True, labelsize=9)
    return figure, made


def finish(figure: Figure, drawn: list[Axes], own: bool, notes: Sequence[str] = ()) -> Figure:
    """Add one legend, and the warnings that belong with the numbers."""
    entries = {
        name: handle
        for ax in drawn
        for handle, name in zip(*ax.get_legend_handles_labels(), strict=True)
    }
    note = literal("\n".join(textwrap.wrap("; ".join(notes), int(14 * figure.get_figwidth()))))
    if own:
        columns = min(len(entries), max(3, int(figure.get_figwidth() / 1.6)))
        figure.legend(
            entries.values(),
            entries,
            loc="outside lower center",
            ncols=columns,
            frameon=False,
            handlelength=3,
            fontsize=9,
        )
        if notes:
            figure.suptitle(note, fontsize=9, color="#882255")
    else:
        drawn[0].legend(entries.values(), entries, fontsize="small", title=note or None)
    return figure


def check_figure_output(output: outputs.PathLike, overwrite: bool) -> None:
    if Path(output).suffix.lower() not in FORMATS:
        raise InputError(f"cannot tell the format of {output}: end it in {', '.join(FORMATS)}")
    outputs.check_output(output, overwrite)


def save_figure(figure: Figure, output: outputs.PathLike, overwrite: bool) -> None:
    check_figure_output(output, overwrite)
    # Journals refuse the Type 3 fonts that Matplotlib embeds by default.
    with (
        outputs.new_file(output, overwrite) as temporary,
        matplotlib.rc_context({"pdf.fonttype": 42}),
    ):
        figure.savefig(temporary, format=Path(output).suffix[1:].lower(), dpi=200)
