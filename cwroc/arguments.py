"""The types of arguments that many public functions share."""

from collections.abc import Iterable

# One name, several, or several in one text with commas: "F", ["F", "B"] or "F,B".
Names = str | Iterable[str]
# One number or several, in the same ways: 1e-3, [1e-3, 1e-2] or "1e-3,1e-2".
Numbers = float | str | Iterable[float | str]
