"""A table of results, and its three text forms."""

import csv
import io
import json
import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cwroc.config.study import Study
from cwroc.errors import unknown

Row = dict[str, Any]
FORMATS = ("table", "csv", "json")

# Columns that the readable form puts in its caption or leaves to CSV and JSON.
_DETAILS = ("confidence", "versus", "threshold_low", "threshold_high", "auc")


@dataclass(frozen=True, repr=False)
class Table:
    """Results, one dict a row; `pandas.DataFrame(table.rows)` works.

    `table["p_det"]` is a column as an array, `table.where(statistic="B")` picks rows, and
    `print(table)` is readable. `notes` are warnings that belong with the numbers.
    """

    rows: list[Row]
    study: Study
    notes: tuple[str, ...] = ()

    def __getitem__(self, column: str) -> np.ndarray:
        if self.rows and column not in self.rows[0]:
            raise unknown("column", column, self.rows[0])
        return np.array([row[column] for row in self.rows])

    def __len__(self) -> int:
        return len(self.rows)

    def __repr__(self) -> str:
        return self.format()

    def where(self, **wanted: object) -> "Table":
        rows = [row for row in self.rows if all(row[k] == value for k, value in wanted.items())]
        return replace(self, rows=rows)

    def distinct(self, column: str) -> list[Any]:
        return list(dict.fromkeys(row[column] for row in self.rows))

    def format(self, style: str = "table") -> str:
        """The text of the table, as "table", "csv" or "json"."""
        if style not in FORMATS:
            raise unknown("format", style, FORMATS)
        return format_rows(self.rows, style, self.notes)


def format_rows(rows: list[Row], style: str, notes: tuple[str, ...] = ()) -> str:
    if not rows:
        return ""
    if style == "table":
        return _readable(rows) + "".join(f"Note: {note}\n" for note in notes)
    if notes:
        rows = [row | {"note": "; ".join(notes)} for row in rows]
    if style == "json":
        finite = [{k: None if _is_infinite(v) else v for k, v in row.items()} for row in rows]
        return json.dumps(finite, indent=1, ensure_ascii=False) + "\n"
    text = io.StringIO()
    writer = csv.DictWriter(text, list(rows[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def _is_infinite(value: object) -> bool:
    return isinstance(value, float) and not math.isfinite(value)


def _readable(rows: list[Row]) -> str:
    first = rows[0]
    shown = [c for c in first if c not in _DETAILS and not c.endswith(("_low", "_high"))]
    lines = [[c.replace("difference", f"p_det - p_det({first.get('versus')})") for c in shown]]
    lines += [[_cell(row, column) for column in shown] for row in rows]
    widths = [max(map(len, cells)) for cells in zip(*lines, strict=True)]
    text = "".join("  ".join(map(str.ljust, line, widths)).rstrip() + "\n" for line in lines)
    if "confidence" in first:
        text += f"Brackets hold {100 * first['confidence']:g}% confidence intervals.\n"
    return text


def _cell(row: Row, column: str) -> str:
    value = row[column]
    if not isinstance(value, float):
        return "-" if value is None else str(value)
    if f"{column}_low" not in row or f"{column}_low" in _DETAILS:
        return f"{value:.6g}"
    low, high = row[f"{column}_low"], row[f"{column}_high"]
    # Enough decimals to show the interval's width to two digits.
    decimals = 1 - math.floor(math.log10(high - low)) if 0 < high - low < math.inf else 0
    spec = f"{'+' * (column == 'difference')}.{max(decimals, 4 if abs(value) <= 1 else 2)}f"
    return f"{value:{spec}} [{low:{spec}}, {high:{spec}}]"
