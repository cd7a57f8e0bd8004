"""A run's standard tables and figures, in one folder."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from matplotlib.figure import Figure

from cwroc.analysis.curves import is_curves_file, save_curves
from cwroc.analysis.roc import roc, roc_curves
from cwroc.analysis.table import Table
from cwroc.errors import DamagedFile, InputError
from cwroc.plots.curves import plot_roc
from cwroc.plots.kappa import plot_kappa
from cwroc.plots.style import save_figure
from cwroc.storage import outputs
from cwroc.storage.run import Run, RunLike, open_run

_log = logging.getLogger(__name__)

# All that a report may hold, by the name of each file without its ending.
_TABLES, _CURVES, _FIGURES = ["roc"], ["curves"], ["roc", "difference", "kappa"]
_FILES = [f"{name}.{ending}" for name in _TABLES for ending in ("txt", "csv")]
_FILES += [f"{name}.h5" for name in _CURVES]
_FILES += [f"{name}.{ending}" for name in _FIGURES for ending in ("pdf", "png")]

Contents = dict[str, str | Table | Figure]


def report(run: RunLike, folder: outputs.PathLike, *, overwrite: bool = False) -> None:
    """Write the ROC table and curves, and the ROC, difference and kappa figures.

    What the run cannot give, such as a figure of a column that was not kept, is skipped with
    a warning. With `overwrite`, nothing is left of an earlier report in the folder.
    """
    run = open_run(run)
    folder = outputs.make_folder(folder)
    for name in _FILES:
        outputs.check_output(folder / name, overwrite, run.paths)
    contents: Contents = {}
    with _skipping("the ROC results"):
        contents.update(_roc_results(run))
    with _skipping("the kappa figure"):
        contents.update(_both_formats("kappa", plot_kappa(run)))
    if not contents:
        raise InputError("this run gives no table or figure: mend what the warnings name")
    for name, content in contents.items():
        _write(content, folder / name, overwrite)
    for name in _FILES:
        if overwrite and name not in contents and (folder / name).exists():
            _remove_stale(folder / name)
    _log.info("wrote tables and figures to %s", folder)


def _roc_results(run: Run) -> Iterator[tuple[str, str | Table | Figure]]:
    versus = "F" if "F" in run.statistics and len(run.statistics) > 1 else None
    table = roc(run, versus=versus)
    yield "roc.txt", table.format()
    yield "roc.csv", table.format("csv")
    curves = roc_curves(run, versus=versus)
    yield "curves.h5", curves
    yield from _both_formats("roc", plot_roc(curves))
    if versus:
        yield from _both_formats("difference", plot_roc(curves, versus=versus))


def _both_formats(name: str, figure: Figure) -> list[tuple[str, Figure]]:
    return [(f"{name}.pdf", figure), (f"{name}.png", figure)]


def _write(content: str | Table | Figure, path: Path, overwrite: bool) -> None:
    if isinstance(content, str):
        outputs.write_text(path, content, overwrite)
    elif isinstance(content, Table):
        save_curves(content, path, overwrite=overwrite)
    else:
        save_figure(content, path, overwrite)


def _remove_stale(path: Path) -> None:
    """Remove a file of an earlier report, but not another that only bears its name."""
    ours = False
    if path.suffix == ".h5":
        with suppress(InputError):
            ours = is_curves_file([path])
    elif path.suffix in (".txt", ".csv"):
        ours = path.read_bytes().replace(b",", b" ").split()[:2] == [b"population", b"statistic"]
    else:
        ours = b"Matplotlib" in path.read_bytes()
    if ours:
        path.unlink()
    else:
        _log.warning("left %s as it was: it is no part of this report", path)


@contextmanager
def _skipping(what: str) -> Iterator[None]:
    try:
        yield
    except DamagedFile:
        raise
    except InputError as error:
        _log.warning("skipping %s: %s", what, error)
