"""Text files of numbers in columns, such as timestamps and noise curves."""

import re
from array import array
from collections.abc import Callable
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cwroc.arrays import Array
from cwroc.errors import InputError
from cwroc.text import data_lines

MAX_ROWS = 2_000_000

# Digits in groups of three, a comma within a quoted number, or an empty cell before a full one.
_UNCLEAR = re.compile(r'^[1-9]\d{0,2}([, ])\d{3}\1\d{3}\b|"[^",]*\d,\d|[,;] *[,;] *"?\d')
_NUMERIC = re.compile(r"[-+.\d]")
_MAX_HEADINGS = 20


class Columns(NamedTuple):
    """A table of numbers, and where it came from."""

    source: str
    cells: Array  # NaN where a row is short
    lines: "array[int] | None" = None  # of a file, for each row

    def error(self, row: int | np.integer, fault: str) -> InputError:
        where = f"line {self.lines[row]}" if self.lines else f"entry {row}"
        return InputError(f"{self.source}, {where}: {fault}")


def read_columns(path: Path, read: Callable[[str], float], expected: str, width: int) -> Columns:
    """The first `width` columns, split at spaces, commas or semicolons, below any headings.

    `read` turns a cell into a number or raises ValueError. `expected` says what a line holds.
    """
    cells, lines, widest, headings = array("d"), array("q"), 1, 0
    for number, text in data_lines(path):
        if not (fields := text.replace(",", " ").replace(";", " ").replace('"', " ").split()):
            continue
        if not lines and headings < _MAX_HEADINGS and _is_heading(fields):
            headings += 1
            continue
        try:
            if _UNCLEAR.search(text) or ("," in text and _has_decimal_comma(text, fields)):
                raise ValueError
            row = [read(field) for field in fields[:2]]
            row += map(read, takewhile(_NUMERIC.match, fields[2:width]))  # not a remark
        except ValueError:
            raise InputError(
                f"{path}, line {number}: cannot read {text[:40]!r}; write {expected}"
            ) from None
        widest = max(widest, len(row))
        cells.extend(row + [np.nan] * (width - len(row)))
        lines.append(number)
        if len(lines) > MAX_ROWS:
            raise InputError(f"{path} is past the limit of {MAX_ROWS} rows: thin it")
    return Columns(str(path), np.array(cells).reshape(-1, width)[:, :widest], lines)


def _is_heading(fields: list[str]) -> bool:
    """Words, as against a row of numbers with a typing error."""
    return not any(re.fullmatch(r"[-+]?[\d.]+([eE][-+]?\d+)?|.*\d{5}.*", field) for field in fields)


def _has_decimal_comma(text: str, fields: list[str]) -> bool:
    """As in 10,5 1e-22 or 1238166018,5. In a CSV file commas alone part the columns."""
    if not re.search(r"\d,\d", text):
        return False
    if len(fields) == 2 and "".join(fields).isdecimal():
        return int(fields[1]) < int(fields[0])
    return text.count(",") < len(fields) - 1
