"""Saving ROC curves, and getting them from whatever the user has."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from cwroc.analysis.roc import roc_curves
from cwroc.analysis.table import Table
from cwroc.config import values
from cwroc.errors import InputError
from cwroc.storage import hdf5
from cwroc.storage.curves import read_curves, write_curves
from cwroc.storage.outputs import PathLike
from cwroc.storage.run import Run, RunLike, as_paths


def save_curves(curves: Table, output: PathLike, *, overwrite: bool = False) -> None:
    """Store the result of `roc_curves` as HDF5."""
    write_curves(output, curves.rows, curves.study, curves.notes, overwrite)


def load_curves(path: PathLike) -> Table:
    """Read what `save_curves` or `cwroc roc -o` stored."""
    return Table(*read_curves(Path(path)))


def is_curves_file(paths: list[Path]) -> bool:
    return len(paths) == 1 and not paths[0].is_dir() and hdf5.kind_of_file(paths[0]) == hdf5.CURVES


def as_curves(
    source: Table | RunLike, statistics: Any, populations: Any, versus: str | None
) -> Table:
    """The chosen curves of a table or a curves file, or computed from a run."""
    if not isinstance(source, Table | Run):
        source = as_paths(source)
        if is_curves_file(source):
            source = load_curves(source[0])
    if not isinstance(source, Table):
        return roc_curves(source, statistics=statistics, populations=populations, versus=versus)
    if versus:
        versus = values.choose("statistic", versus, source.study.statistics)
        if source.rows[0].get("versus") != versus:
            raise InputError(f"these curves lack that difference: make them with --versus {versus}")
    statistics = values.select("statistic", statistics, source.distinct("statistic"))
    populations = values.select("signal population", populations, source.distinct("population"))
    rows = [
        r for r in source.rows if r["statistic"] in statistics and r["population"] in populations
    ]
    return replace(source, rows=rows)
