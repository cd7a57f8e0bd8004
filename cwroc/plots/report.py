"""A run's standard tables and figures, in one folder."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from cwroc.analysis.curves import save_curves
from cwroc.analysis.roc import roc, roc_curves
from cwroc.errors import DamagedFile, InputError
from cwroc.plots.curves import plot_roc
from cwroc.plots.kappa import plot_kappa
from cwroc.plots.style import save_figure
from cwroc.storage import outputs
from cwroc.storage.run import RunLike, open_run

_log = logging.getLogger(__name__)
_FIGURES = [f"{name}.{kind}" for name in ("roc", "difference", "kappa") for kind in ("pdf", "png")]


def report(run: RunLike, folder: outputs.PathLike, *, overwrite: bool = False) -> None:
    """Write the ROC table and curves, and the ROC, difference and kappa figures.

    What the run cannot give, such as a figure of a column that was not kept, is skipped with
    a warning.
    """
    run = open_run(run)
    folder = outputs.make_folder(folder)
    for name in ("roc.txt", "roc.csv", "curves.h5", *_FIGURES):
        outputs.check_output(folder / name, overwrite, run.paths)
    versus = "F" if "F" in run.statistics and len(run.statistics) > 1 else None
    figures, table = {}, None
    with _skipping("the ROC results"):
        table = roc(run, versus=versus)
        outputs.write_text(folder / "roc.txt", table.format(), overwrite)
        outputs.write_text(folder / "roc.csv", table.format("csv"), overwrite)
        curves = roc_curves(run, versus=versus)
        save_curves(curves, folder / "curves.h5", overwrite=overwrite)
        figures["roc"] = plot_roc(curves)
        if versus:
            figures["difference"] = plot_roc(curves, versus=versus)
    with _skipping("the kappa figure"):
        figures["kappa"] = plot_kappa(run)
    if not figures and table is None:
        raise InputError("this run gives no table or figure: mend what the warnings name")
    for name in _FIGURES:
        if figure := figures.get(name.partition(".")[0]):
            save_figure(figure, folder / name, overwrite)
    _log.info("wrote tables and figures to %s", folder)


@contextmanager
def _skipping(what: str) -> Iterator[None]:
    try:
        yield
    except DamagedFile:
        raise
    except InputError as error:
        _log.warning("skipping %s: %s", what, error)
