"""LALSuite's timestamp files: the GPS start of one block a line, as `seconds [nanoseconds]`."""

import re
from pathlib import Path

import numpy as np

from cwroc.arrays import Array
from cwroc.errors import InputError
from cwroc.text import PLAIN, open_text

MAX_BLOCKS = 2_000_000
GPS_LIMITS = (0.0, 4e9)

_LINE = re.compile(r"(\d+(?:\.\d*)?(?:[eE]\+?\d+)?)(?:\s+(\d+(?:\.\d*)?(?:[eE]\+?\d+)?))?")


def read_timestamps(path: Path) -> Array:
    """The sorted start times."""
    rows = []
    with open_text(path) as stream:
        for number, line in enumerate(iter(lambda: stream.readline(10_000), ""), start=1):
            if not (text := re.split("[%#]", line)[0].translate(PLAIN).strip()):
                continue
            where = f"{path}, line {number}: {text[:40]!r}"
            match = _LINE.fullmatch(text)
            if not match or float(match[1]) > GPS_LIMITS[1]:
                raise InputError(f"{where} is not a timestamp; write GPS seconds [nanoseconds]")
            rows.append((float(match[1]), float(match[2] or 0)))
            if rows[-1][1] >= 1e9:
                raise _segments(path)
            if len(rows) > MAX_BLOCKS:
                raise InputError(f"{path} is past the limit of {MAX_BLOCKS} timestamps: thin it")
    if not rows:
        raise InputError(f"{path} holds no timestamps: list one GPS time a line")
    seconds, nanoseconds = np.transpose(rows)
    if ((seconds < nanoseconds) & (nanoseconds < seconds + 1e7)).all():
        raise _segments(path)
    starts = np.sort(seconds + nanoseconds / 1e9)
    if len(starts) > 1 and starts[0] < 1e8 < starts[1]:
        raise InputError(f"{path} has the stray time {starts[0]:.0f}: is a line cut off?")
    return starts


def _segments(path: Path) -> InputError:
    return InputError(f"{path} looks like a list of segments: give the start of each block instead")
