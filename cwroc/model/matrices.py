"""The antenna matrices of a real search: one for each segment and sky position."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from cwroc.arrays import Array
from cwroc.model.antenna import AntennaMatrix


@dataclass(frozen=True, eq=False)
class Matrices:
    """Many antenna matrices with E = 0, as arrays of one shape.

    They broadcast against `x.shape[:-1]`. In a study, x has shape (draws, segments, 4) and the
    arrays have shape (draws, segments), or (1, segments) at one sky position.

    A nearly singular matrix's determinant is mostly rounding error. It is stored, so that the
    draws and every statistic use the same one; it is always above 0.
    """

    A: Array
    B: Array
    C: Array
    determinant: Array
    E: ClassVar[float] = 0.0

    @property
    def largest_eigenvalue(self) -> Array:
        return (self.A + self.B) / 2 + np.sqrt(((self.A - self.B) / 2) ** 2 + self.C**2)

    @property
    def condition_number(self) -> Array:
        return self.largest_eigenvalue**2 / self.determinant


class SegmentMatrix(AntennaMatrix):
    """One of a search's many matrices. It may be nearly singular, and gets no tables of its own."""

    def __init__(self, A: float, B: float, C: float, determinant: float) -> None:
        vars(self).update(A=A, B=B, C=C, E=0.0, determinant=determinant)


Antenna = AntennaMatrix | Matrices
