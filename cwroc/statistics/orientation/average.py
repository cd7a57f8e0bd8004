"""The average of an integrand over cosi and psi, by the fastest method that is accurate.

Adaptive quadrature works for everything. Where the integrand is separable and the star may
point anywhere, a table answers a hundred times faster. Which of the two serves a draw depends
on that draw alone, so a value never depends on what else is in the array.
"""

import math
import threading
from collections.abc import Callable
from functools import cache, cached_property, lru_cache, partial
from itertools import pairwise
from typing import TypeGuard

import numpy as np
from numpy.typing import ArrayLike

from cwroc.arrays import Array, over_vectors
from cwroc.errors import InputError
from cwroc.model.antenna import MAX_CONDITION_NUMBER, AntennaMatrix, apply, best_amplitudes
from cwroc.model.matrices import Antenna, Matrices, SegmentMatrix
from cwroc.model.population import PRIORS, Range
from cwroc.statistics.orientation.eigenbasis import Aligned, groups, over_aligned
from cwroc.statistics.orientation.harmonics import sharpness
from cwroc.statistics.orientation.integrand import Integrand
from cwroc.statistics.orientation.mesh import graded_cells, plain_sum, templates
from cwroc.statistics.orientation.quadrature import integrate, projections, unit_data
from cwroc.statistics.orientation.sphere import locate
from cwroc.statistics.orientation.table import Table, build_table

# Edges in sqrt(F). Each shell has its own table, built when a draw first falls in it.
# The first is kept small so that it stays in the processor's cache.
SHELLS = (0.0, 5.0, 9.0, 18.0, 28.0, 41.0)
_MAX_DISAGREEMENT = 4e-6
_MAX_ARC = 3.5
_MAX_PLAIN_SHARPNESS = 100
_ISOTROPIC = PRIORS["cosi"], PRIORS["psi"]

_lock = threading.Lock()


def ln_average(
    integrand: Integrand,
    x: ArrayLike,
    antenna: Antenna,
    cosi: Range = PRIORS["cosi"],
    psi: Range = PRIORS["psi"],
) -> Array:
    """ln of the mean of `integrand` over uniform `cosi` and `psi`, for `x` of shape (..., 4)."""
    if (cosi, psi) == _ISOTROPIC and not has_tables(antenna):
        return over_aligned(partial(_by_shared_meshes, integrand), x, antenna)
    if not isinstance(antenna, AntennaMatrix):
        raise InputError("an average over only some orientations needs one antenna matrix")
    with _lock:
        average = _averages(antenna)(integrand, cosi, psi)
    return over_vectors(average, x)


def has_tables(antenna: Antenna) -> TypeGuard[AntennaMatrix]:
    """Whether a matrix is worth a set-up of its own: one of a search's many is not."""
    lasting = not isinstance(antenna, SegmentMatrix | Matrices)
    return lasting and bool(antenna.condition_number <= MAX_CONDITION_NUMBER * (1 + 1e-9))


def _by_shared_meshes(integrand: Integrand, data: Aligned) -> Array:
    """Quadrature with a matrix for each draw. Those of like condition number share a mesh."""
    unit = unit_data(data.y, data.F, [1, 0, 0, 0])
    scales = np.sqrt(np.stack([data.faint, data.bright] * 2, axis=1))
    forms = projections(unit * scales, unit * scales[:, ::-1])
    result = np.empty(len(forms))
    for octave, members in groups(np.frexp(data.bright / data.faint)[1]):
        result[members] = integrate(integrand, _mesh(octave), forms[members], data.F[members])
    return result


@cache
def _mesh(octave: int) -> Array:
    faint = 0.5**octave
    return graded_cells(SegmentMatrix(faint, 1.0, 0.0, faint), *_ISOTROPIC, _MAX_ARC)


class Average:
    def __init__(
        self, antenna: AntennaMatrix, integrand: Integrand, cosi: Range, psi: Range
    ) -> None:
        self._integrand, self._antenna = integrand, antenna
        self._cosi, self._psi = cosi, psi
        isotropic = (cosi, psi) == _ISOTROPIC
        self._shells = list(pairwise(SHELLS)) if integrand.separable and isotropic else []
        self._tables: dict[float, Table | None] = {}
        self._building = threading.Lock()

    def __call__(self, x: Array) -> Array:
        points = locate(x, self._antenna)
        result = np.full(len(x), np.nan)
        for inner, outer in self._shells:
            needed = ((inner <= points.radius) & (points.radius < outer)).any()
            if needed and (table := self.table(inner, outer)):
                table.look_up(points, result)
        if (rest := np.isnan(result)).any():
            result[rest] = self.by_quadrature(x[rest])
        return result

    def by_quadrature(self, x: Array) -> Array:
        F = locate(x, self._antenna).radius ** 2
        unit = unit_data(x, F, self._antenna.cholesky[:, 0])
        dual = best_amplitudes(unit, self._antenna) * math.sqrt(self._antenna.determinant)
        return integrate(self._integrand, self._cells, projections(unit, dual), F)

    def table(self, inner: float, outer: float) -> Table | None:
        if inner not in self._tables:
            with self._building:
                if inner not in self._tables:
                    table = build_table(self._integrand, self._antenna, inner, outer)
                    self._tables[inner] = table if table and self._agrees(table) else None
        return self._tables[inner]

    @cached_property
    def _cells(self) -> Array:
        return graded_cells(self._antenna, self._cosi, self._psi, _MAX_ARC)

    def _agrees(self, table: Table) -> bool:
        """Spot-check a new table against the quadrature, which shares no method with it."""
        rng = np.random.default_rng(0)
        y = rng.standard_normal((64, 4))
        radius = np.linspace(table.inner, table.outer, len(y) + 2)[1:-1]
        y *= (np.sqrt(2) * radius / np.linalg.norm(y, axis=1))[:, None]
        x = apply(self._antenna.cholesky, y)
        values = np.empty(len(x))
        points = locate(x, self._antenna)
        table.look_up(points, values)
        # The quadrature takes long to compile, so it is asked only if a plain sum leaves doubt.
        if (sharp := sharpness(self._integrand, table.outer**2)) < _MAX_PLAIN_SHARPNESS:
            cells = graded_cells(self._antenna, *_ISOTROPIC, min(_MAX_ARC, 14 / math.sqrt(sharp)))
            plain = plain_sum(self._integrand, templates(cells, self._antenna), points)
            if np.abs(values - plain).max() < _MAX_DISAGREEMENT / 2:
                return True
        return bool(np.abs(values - self.by_quadrature(x)).max() < _MAX_DISAGREEMENT)


@lru_cache(maxsize=5)
def _averages(antenna: AntennaMatrix) -> Callable[[Integrand, Range, Range], Average]:
    """Tables are kept for a few matrices, and for all the statistics that a study can have."""
    return lru_cache(maxsize=64)(partial(Average, antenna))
