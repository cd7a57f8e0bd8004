"""The text that lalpulsar_synthesizeBstatMC writes."""

import re
from collections.abc import Generator, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np

from cwroc.arrays import Array
from cwroc.errors import InputError
from cwroc.model.draws import BLOCK
from cwroc.text import PLAIN, open_text

COLUMNS = (
    "h0Nat",
    "cosi",
    "psi",
    "phi0",
    "n1",
    "n2",
    "n3",
    "n4",
    "rho2",
    "lnL",
    "2F",
    "Bstat",
    "Bhat",
)
_MAX_LINE = 100_000


@dataclass(frozen=True)
class Rows:
    """Up to a block of draws."""

    table: Array
    line_numbers: list[int]

    def __getitem__(self, column: str) -> Array:
        return np.ascontiguousarray(self.table[:, COLUMNS.index(column)])

    @property
    def noise(self) -> Array:
        return self.table[:, COLUMNS.index("n1") : COLUMNS.index("n4") + 1]


def read_options(path: Path) -> dict[str, str]:
    """The options on the command line in the header, by their long names."""
    if path.exists() and not path.is_file():
        raise InputError(f"{path} is a folder or a pipe: name a file, which may be gzipped")
    first = next((line for _, line in _lines(path)), "")
    if not re.match(r"%+\s*cmdline:.*synthesizeBstatMC", first):
        program = re.search(r"\blal(?:pulsar|apps)_\w+", first)
        raise InputError(
            f"{path} is {f'output of {program[0]}' if program else 'of another kind'}: give the "
            "--outputStats file of lalpulsar_synthesizeBstatMC, with its '%% cmdline:' header"
        )
    # Quoted text is a file's name, which might look like an option.
    return dict(re.findall(r"\s--(\w+)=(\S*)", re.sub(r'".*"', "", first)))


def read_rows(path: Path) -> Generator[Rows, None, None]:
    lines = _data_lines(path)
    while batch := list(islice(lines, BLOCK)):
        table = _parse([line for _, line in batch])
        # A cut in the last column leaves the count of columns right.
        number, last = batch[-1]
        whole = last.endswith("\n") or re.search(r"(\.\d{6}|nan|inf)\s*$", last, re.IGNORECASE)
        if table is None or not whole:
            number = next((n for n, line in batch if _parse([line]) is None), number)
            raise InputError(
                f"{path}, line {number}, is cut off or is not {len(COLUMNS)} finite numbers: "
                "remove that line, or copy the file again"
            )
        yield Rows(table, [number for number, _ in batch])


def _parse(lines: list[str]) -> Array | None:
    try:
        table = np.loadtxt(lines, ndmin=2, comments=None)
    except ValueError:
        return None
    needed = table[:, : COLUMNS.index("Bstat")]  # Bhat is often nan, and we use neither
    return table if table.shape[1] == len(COLUMNS) and np.isfinite(needed).all() else None


def _data_lines(path: Path) -> Iterator[tuple[int, str]]:
    for number, line in islice(_lines(path), 1, None):
        if line[0] not in "%#":
            yield number, line
        elif "cmdline:" in line:
            raise InputError(f"{path}, line {number}, starts a second run: give each its own file")
        elif "h0Nat" in line and tuple(line.strip("%#").split()) != COLUMNS:
            raise InputError(f"{path}, line {number}: the columns must be {' '.join(COLUMNS)}")


def _lines(path: Path) -> Iterator[tuple[int, str]]:
    """The lines that are not blank, with their numbers."""
    with open_text(path) as stream:
        for number, line in enumerate(iter(lambda: stream.readline(_MAX_LINE), ""), start=1):
            if text := (
                line if line.isascii() and "\x1a" not in line else line.translate(PLAIN)
            ).lstrip():
                yield number, text
