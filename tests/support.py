"""What several test files share."""

import csv
import os
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest

import cwroc

ROOT = Path(__file__).parent.parent
DATA = ROOT / "tests" / "data"
PAPER = cwroc.AntennaMatrix(0.154, 0.234, -0.0104)
CWROC = [sys.executable, "-m", "cwroc"]

# F, at a pace that leaves time to interrupt it.
SLOW_STATISTIC = """
import time
import cwroc

def slow(x, antenna):
    time.sleep({seconds} * (len(x) > 1000))
    return cwroc.f_statistic(x, antenna)
"""


def reference(name):
    """The rows of a CSV file in tests/data, with numbers as floats."""

    def value(text):
        try:
            return float(text)
        except ValueError:
            return text or None

    with (DATA / name).open() as file:
        return [{key: value(text) for key, text in row.items()} for row in csv.DictReader(file)]


def datasets(path):
    """Every dataset of draws, as plain h5py sees it."""
    found = {}
    with h5py.File(path) as file:
        file["populations"].visititems(
            lambda name, item: found.update({name: item[:]} if hasattr(item, "shape") else {})
        )
    return found


def assert_same_draws(first, second):
    ours, theirs = datasets(first), datasets(second)
    assert ours
    assert ours.keys() == theirs.keys()
    for name in ours:
        assert ours[name].tobytes() == theirs[name].tobytes(), name


def flip_a_bit(path, dataset, row=0):
    with h5py.File(path) as file:
        position = file[dataset].id.get_offset() + row * np.asarray(file[dataset][0]).nbytes
    with Path(path).open("rb+") as file:
        byte = os.pread(file.fileno(), 1, position)
        os.pwrite(file.fileno(), bytes([byte[0] ^ 1]), position)


def process(*arguments, **options):
    """Run cwroc as a process of its own."""
    return subprocess.run([*CWROC, *map(str, arguments)], capture_output=True, text=True, **options)


def skip_unless(condition, reason):
    """CI has everything, so there a skip would hide a fault."""
    if not condition:
        (pytest.fail if os.environ.get("CWROC_NO_SKIPS") else pytest.skip)(reason)
