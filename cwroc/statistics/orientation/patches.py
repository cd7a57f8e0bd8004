"""Polynomials for ln(average) on boxes in (sqrt(F), theta, phi), fitted where draws fall.

A shell is halved again and again until a polynomial fits. Whether a box is halved depends on the
box alone, so the order in which draws arrive changes no value.
"""

import math
import threading
from collections.abc import Callable

import numpy as np

from cwroc.arrays import Array
from cwroc.jit import compiled, inlined
from cwroc.statistics.interpolation import NODES, TERMS, TO_CHEBYSHEV, TO_POWERS
from cwroc.statistics.orientation.sphere import Points

_TOLERANCE = 4e-6  # for the last terms of a series; the error is a tenth of this
_MAX_DEPTH = 12
_SPOTS = 0.9 * (2 * np.indices((2, 2, 2)).reshape(3, -1) - 1)  # where a polynomial is checked
_FACE = TERMS * TERMS
# What a box is, if it is not halved along axis 0, 1 or 2.
_FITTED, _NEW, _ABANDONED = 3, 4, 5


class Patches:
    """`sample(radii, directions)` gives the values to fit, and `agrees(points, values)` checks.

    If `mirrored`, the average is even about phi = 0 and phi = pi/2.
    """

    def __init__(
        self,
        inner: float,
        outer: float,
        mirrored: bool,
        sample: Callable[[Array, Array], Array],
        agrees: Callable[[Points, Array], bool],
    ) -> None:
        self._mirrored, self._sample, self._agrees = mirrored, sample, agrees
        phi = (0, math.pi / 2) if mirrored else (-math.pi, math.pi)
        self._boxes = [np.array([(inner, outer), (0, math.pi), phi], float)]
        # For each box, what it is, and the number of its first half or of its polynomial.
        self._tree = [(_NEW, 0)]
        self._polynomials: list[Array] = []
        self._lock = threading.Lock()
        self._arrays = np.array(self._tree), np.empty((0, TERMS**3))

    def look_up(self, points: Points, result: Array) -> None:
        """Fill in `result` for the points with inner <= radius < outer, where a polynomial fits."""
        shell = self._boxes[0]
        waiting = np.flatnonzero((shell[0, 0] <= points.radius) & (points.radius < shell[0, 1]))
        while len(waiting):
            new = np.empty(len(waiting), np.int64)
            _look_up(*self._arrays, shell, self._mirrored, *points, waiting, result, new)
            waiting = waiting[new >= 0]
            if len(waiting):
                with self._lock:
                    for box in np.unique(new[new >= 0]):
                        if self._tree[box][0] == _NEW:
                            self._tree[box] = self._settle(self._boxes[box])
                    # Other threads may be reading the old arrays.
                    polynomials = np.reshape(self._polynomials, (-1, TERMS**3))
                    self._arrays = np.array(self._tree), polynomials

    def _settle(self, box: Array) -> tuple[int, int]:
        """Fit a polynomial on a box, or halve the box along its roughest axis."""
        radii, theta, phi = box[:, :1] + np.diff(box) * (NODES + 1) / 2
        sphere = Points(radii, np.repeat(theta, TERMS), np.tile(phi, TERMS))
        values = self._sample(radii, sphere.directions()).reshape(TERMS, TERMS, TERMS)
        series = [_transform(values, TO_CHEBYSHEV, axis) for axis in range(3)]
        tails = [max(0.3 * np.abs(one[-2]).max(), np.abs(one[-1]).max()) for one in series]
        if max(tails) < _TOLERANCE:
            return self._fit(box, values)
        if np.diff(self._boxes[0]).prod() / np.diff(box).prod() > 0.9 * 2**_MAX_DEPTH:
            return _ABANDONED, 0
        axis, halves = int(np.argmax(tails)), np.array([box, box])
        halves[0, axis, 1] = halves[1, axis, 0] = box[axis].mean()
        self._boxes += list(halves)
        self._tree += [(_NEW, 0)] * 2
        return axis, len(self._tree) - 2

    def _fit(self, box: Array, values: Array) -> tuple[int, int]:
        for _ in range(3):
            values = _transform(_transform(values, TO_CHEBYSHEV, 2), TO_POWERS.T, 0)
        found = np.polynomial.polynomial.polyval3d(_SPOTS[0], _SPOTS[1], _SPOTS[2], values)
        if not self._agrees(Points(*(box[:, :1] + np.diff(box) * (_SPOTS + 1) / 2)), found):
            return _ABANDONED, 0
        self._polynomials.append(values)
        return _FITTED, len(self._polynomials) - 1


def _transform(values: Array, matrix: Array, axis: int) -> Array:
    """Apply a matrix along an axis, which becomes the first."""
    return np.einsum("ai,ijk->ajk", matrix, np.moveaxis(values, axis, 0))


@compiled(
    f"void(i8[:, ::1], f8[:, ::1], f8[:, ::1], b1, {'f8[::1], ' * 3}i8[::1], f8[::1], i8[::1])"
)
def _look_up(
    tree: np.ndarray,
    polynomials: Array,
    shell: Array,
    mirrored: bool,
    radius: Array,
    theta: Array,
    phi: Array,
    waiting: np.ndarray,
    result: Array,
    new: np.ndarray,
) -> None:
    """Fill in `result` at `waiting`; `new` gets the box that a point still waits for, or -1."""
    u, face, line = np.empty(3), np.empty(_FACE), np.empty(TERMS)
    for w in range(len(waiting)):
        n = waiting[w]
        u[0], u[1] = radius[n], theta[n]
        u[2] = math.pi / 2 - abs(abs(phi[n]) - math.pi / 2) if mirrored else phi[n]
        for axis in range(3):
            u[axis] = 2 * (u[axis] - shell[axis, 0]) / (shell[axis, 1] - shell[axis, 0]) - 1
        box = 0
        while tree[box, 0] < _FITTED:
            halved = tree[box, 0]
            upper = np.int64(u[halved] > 0)
            u[halved] = 2 * u[halved] + (1 - 2 * upper)
            box = tree[box, 1] + upper
        new[w] = box if tree[box, 0] == _NEW else -1
        if tree[box, 0] == _FITTED:
            first, second, third = u[0], u[1], u[2]
            coefficients = polynomials[tree[box, 1]]
            for i in range(_FACE):
                face[i] = _series(coefficients, i, _FACE, first)
            for i in range(TERMS):
                line[i] = _series(face, i, TERMS, second)
            result[n] = _series(line, 0, 1, third)


@inlined
def _series(coefficients: Array, start: int, stride: int, x: float) -> float:
    total = 0.0
    for power in range(TERMS):
        total = total * x + coefficients[np.uint64(start + (TERMS - 1 - power) * stride)]
    return total
