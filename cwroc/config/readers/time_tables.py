"""Rows of GPS times, from a text file or an array, before it is known what the columns mean."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from cwroc.arrays import Array
from cwroc.config import values
from cwroc.config.readers.columns import MAX_ROWS, Columns, read_columns
from cwroc.config.readers.times import GPS_LIMITS, any_time
from cwroc.errors import InputError

ROW_FORM = "one GPS time a line, or a start and an end, with decimal points"


def read_time_table(key: str, source: Any) -> Columns:
    if isinstance(source, str | os.PathLike):
        table = read_columns(Path(source), _cell, ROW_FORM, width=5)
    else:
        table = Columns(key, _cells(key, source))
    if not table.cells.size:
        raise InputError(f"{table.source} holds no timestamps: give {ROW_FORM}")
    if table.cells.shape[1] > 4:
        raise table.error(
            np.isnan(table.cells[:, 4]).argmin(), f"too many columns; give {ROW_FORM}"
        )
    return table


def _cell(text: str) -> float:
    if text.isdecimal() and len(text) < 10:  # the common cases first, for speed
        return float(text)
    try:
        number = float(text)
    except ValueError:
        return any_time("time", text)
    return number if GPS_LIMITS[0] <= number <= GPS_LIMITS[1] else any_time("time", text)


def _cells(key: str, source: Any) -> Array:
    if hasattr(source, "deltaT"):  # LALSuite's LIGOTimeGPSVector
        source = list(source.data)
    if not isinstance(source, Iterable) or isinstance(source, Mapping | bytes):
        raise values.bad(key, source, "give a file, a list of times, or pairs of start and end")
    try:
        given = np.asarray(source if hasattr(source, "shape") else list(source))
    except ValueError:
        raise InputError(f"{key} has rows of unequal length: give each a start and end") from None
    if given.ndim not in (1, 2) or len(given) > MAX_ROWS:
        raise InputError(f"{key} has shape {given.shape}: give (n,) or (n, 2), up to {MAX_ROWS}")
    if given.dtype.kind not in "iuf":
        given = np.reshape([any_time(key, one) for one in given.flat], given.shape)
    elif (outside := ~((GPS_LIMITS[0] <= given) & (given <= GPS_LIMITS[1]))).any():
        any_time(key, float(given[outside][0]))
    elif given.itemsize < 8 and given.dtype.kind == "f" and (given > 2**24).any():
        raise InputError(f"{key} is {given.dtype}, too coarse for GPS times: make it as float64")
    return np.column_stack([given.astype(float)])
