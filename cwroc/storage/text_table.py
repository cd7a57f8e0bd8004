"""One column of a long text table, whose names may be in a comment or in a row of their own."""

import csv
import re
from array import array
from collections.abc import Iterator
from pathlib import Path
from typing import TextIO

import numpy as np

from cwroc.arrays import Array
from cwroc.errors import InputError, quote
from cwroc.text import COMMENT, PLAIN

_MAX_LINE = 1_000_000  # characters; Weave writes five columns for each segment
_MAX_HEADER = 10_000  # lines
_BATCH = 1 << 22  # characters
_EMPTY_ROW = re.compile(r"^[ \t,;]+$", re.MULTILINE)
# A comment's mark, a column's number as in 2:twoF, and a unit as in freq [Hz].
_NOT_OF_A_NAME = re.compile(r"(?i)^\s*[%#][%#\s]*(columns:)?|(?<!\S)\d+:(?=\S)| \[[^]]*]")
# What was meant as a number, even if it is mistyped.
_NUMERIC = re.compile(r"(?!2[ *_]?F)[-+]?(\.?\d|nan?$|n/a$|inf$)", re.IGNORECASE)


class TextTable:
    """The header is read at once, and the rows by `column`."""

    def __init__(self, path: Path, stream: TextIO) -> None:
        self.path, self._stream = path, stream
        self.header: list[str] = []
        self.first_row = self.last_row = ""
        self.later_comments: set[str] = set()
        while line := self._finish_line():
            line = line.translate(PLAIN).strip(" \n")
            if self._is_row(row := COMMENT.sub("", line)):
                self.first_row = row
                break
            self.header.append(line)
            if len(self.header) > _MAX_HEADER:
                raise InputError(
                    f"{path} has no row of numbers in {_MAX_HEADER} lines: is it the right file?"
                )
        self._delimiter, self.names = self._layout(self.first_row)
        self.width = len(self.cells(self.first_row) or self.names)

    def cells(self, row: str) -> list[str]:
        return _split(row, self._delimiter)

    def column(self, index: int, largest: float) -> Array:
        """The rest of the file's values in one column, each between 0 and `largest`."""
        found = array("d")
        for start, lines in self._batches():
            if (values := self._parse(lines, index, largest)) is None:
                low, high = 0, len(lines)
                while high - low > 1:
                    middle = (low + high) // 2
                    is_bad = self._parse(lines[low:middle], index, largest) is None
                    low, high = (low, middle) if is_bad else (middle, high)
                raise InputError(
                    f"{self.path}, line {start + low}: cannot use {quote(lines[low].strip())}; "
                    f"write {self.width} column{'s' * (self.width > 1)}, and in column {index + 1} "
                    f"a number from 0 to {largest:g} with a decimal point"
                )
            found.frombytes(values.tobytes())
        return np.array(found)

    def _parse(self, lines: list[str], index: int, largest: float) -> Array | None:
        if not any(lines):
            return np.empty(0)
        # With a field for every column, a short or long row is an error.
        fields = [(f"f{i}", "f8" if i == index else "U1") for i in range(self.width)]
        try:
            table = np.loadtxt(lines, fields, None, self._delimiter, quotechar='"', ndmin=1)
        except ValueError:
            return None
        values: Array = table[f"f{index}"]
        return values if ((values >= 0) & (values <= largest)).all() else None

    def _batches(self) -> Iterator[tuple[int, list[str]]]:
        """Lines without their comments, and the number of the first."""
        start, text = len(self.header) + 1, self.first_row and f"{self.first_row}\n"
        while text := text + self._stream.read(_BATCH) + self._finish_line():
            if not text.isascii() or "\x1a" in text:
                text = text.translate(PLAIN)
            if "%" in text or "#" in text:
                self.later_comments.update(COMMENT.findall(text))
                text = COMMENT.sub("", text)
            lines = _EMPTY_ROW.sub("", text).removesuffix("\n").split("\n")
            self.last_row = next(filter(None, reversed(lines)), self.last_row)
            yield start, lines
            start, text = start + len(lines), ""

    def _finish_line(self) -> str:
        if len(line := self._stream.readline(_MAX_LINE)) == _MAX_LINE or "\0" in line:
            raise InputError(
                f"{self.path} is not text with lines of under {_MAX_LINE} characters: "
                "give a run, or a table with one row a line"
            )
        return line

    def _is_row(self, line: str) -> bool:
        """As against names or a title. Below their names, most cells may be words."""
        cells = re.findall(r'[^\s,;"]+', line)
        numbers = sum(bool(_NUMERIC.match(cell)) for cell in cells)
        return numbers > 0 and (2 * numbers >= len(cells) or bool(self._layout(line)[1]))

    def _layout(self, row: str) -> tuple[str | None, list[str]]:
        """The delimiter, and the names in the nearest line above that has one for each cell."""
        delimiters = [one for one in (";", ",", "\t") if one in row or not row]
        for line in reversed(self.header):
            line = _NOT_OF_A_NAME.sub("", line)
            for delimiter in (*(one for one in delimiters if one in line), None):
                names = _split(line, delimiter)
                fits = len(names) == len(_split(row, delimiter)) or not row
                is_names = any(names) and not any(map(_NUMERIC.match, names))
                if fits and is_names and names != ["DONE"]:
                    return delimiter, names
        if ";" in row or ("," in row and not re.search(r"\d\s+[-+\d]", row)):
            return delimiters[0], []
        return None, []


def _split(line: str, delimiter: str | None) -> list[str]:
    if delimiter is None:
        return [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+', line)]
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    return [cell.strip() for cell in cells]
