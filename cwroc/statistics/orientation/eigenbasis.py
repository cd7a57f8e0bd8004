"""Data and their matrices, turned so that every matrix is diagonal.

For E = 0 the turn only shifts psi, which no average over all orientations can see. What is
left of a matrix is its two eigenvalues, so one method serves all matrices with no set-up.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from cwroc.arrays import Array, vectors
from cwroc.errors import InputError
from cwroc.jit import compiled
from cwroc.model.antenna import row
from cwroc.model.matrices import Antenna

_CHUNK = 32768  # rows at a time, so that the working arrays stay in the processor's cache


class Aligned(NamedTuple):
    """One row for each draw. The matrix is A = faint, B = bright and C = 0."""

    y: Array  # the whitened data, of shape (n, 4)
    F: Array
    faint: Array
    bright: Array

    def where(self, chosen: np.ndarray) -> "Aligned":
        return self if chosen.all() else Aligned(*(values[chosen] for values in self))


def over_aligned(function: Callable[[Aligned], Array], x: ArrayLike, antenna: Antenna) -> Array:
    """Apply `function` to `x` of shape (..., 4), against which the matrices broadcast."""
    x = vectors(x)
    elements = antenna.A, antenna.B, antenna.C, antenna.determinant
    try:
        shape = np.broadcast_shapes(x.shape[:-1], np.shape(antenna.A))
    except ValueError:
        raise InputError(
            f"x of shape {x.shape} does not fit matrices of shape {np.shape(antenna.A)}"
        ) from None
    data = np.broadcast_to(x, (*shape, 4)).reshape(-1, 4)
    columns = [np.broadcast_to(np.asarray(one, float), shape).reshape(-1) for one in elements]
    result = np.empty(len(data))
    for start in range(0, len(data), _CHUNK):
        chunk = slice(start, start + _CHUNK)
        size = len(result[chunk])
        aligned = Aligned(np.empty((size, 4)), *np.empty((3, size)))
        _align(data[chunk], *(column[chunk] for column in columns), *aligned)
        result[chunk] = function(aligned)
    return result.reshape(shape)[()]


def groups(labels: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
    """Each of the small whole numbers in `labels`, with the places where it occurs."""
    order = np.argsort(labels.astype(np.uint16), kind="stable")
    counts = np.bincount(labels)
    ends = np.cumsum(counts)
    for label in np.flatnonzero(counts):
        yield int(label), order[ends[label] - counts[label] : ends[label]]


_VIEW = "Array(f8, {}, 'A', readonly=True), "


@compiled(f"void({_VIEW.format(2)}{_VIEW.format(1) * 4}f8[:, ::1], {'f8[::1], ' * 3})")
def _align(
    x: Array,
    A: Array,
    B: Array,
    C: Array,
    D: Array,
    y: Array,
    F: Array,
    faint: Array,
    bright: Array,
) -> None:
    for i in range(len(x)):
        difference = (B[i] - A[i]) / 2
        split = math.sqrt(difference * difference + C[i] * C[i])
        bright[i] = (A[i] + B[i]) / 2 + split
        faint[i] = D[i] / bright[i]
        # The bright eigenvector is (u, v), in whichever of its two forms does not cancel.
        larger = split + abs(difference) + 1e-100 * bright[i]
        u, v = (C[i], larger) if difference >= 0 else (larger, C[i])
        length2 = u * u + v * v
        per_faint, per_bright = (
            1 / math.sqrt(length2 * faint[i]),
            1 / math.sqrt(length2 * bright[i]),
        )
        x1, x2, x3, x4 = row(x, i)
        y1, y2 = (v * x1 - u * x2) * per_faint, (u * x1 + v * x2) * per_bright
        y3, y4 = (v * x3 - u * x4) * per_faint, (u * x3 + v * x4) * per_bright
        y[i, 0], y[i, 1], y[i, 2], y[i, 3] = y1, y2, y3, y4
        F[i] = (y1 * y1 + y2 * y2 + y3 * y3 + y4 * y4) / 2
