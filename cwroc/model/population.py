"""What a population is: an amplitude and three angles, each fixed or uniform in a range."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from cwroc.model.antenna import AntennaMatrix

MAX_RHO = 1e4


class Range(NamedTuple):
    """Uniform between `low` and `high`, or fixed if they are equal."""

    low: float
    high: float

    @property
    def width(self) -> float:
        return self.high - self.low

    def __str__(self) -> str:
        return f"in [{self.low:.4g}, {self.high:.4g}]" if self.width else f"= {self.low:.4g}"


ZERO = Range(0.0, 0.0)

# The physical priors: any orientation of the star, and any phase.
PRIORS = {
    "cosi": Range(-1.0, 1.0),
    "psi": Range(-math.pi / 4, math.pi / 4),
    "phi0": Range(0.0, 2 * math.pi),
}


@dataclass(frozen=True)
class Population:
    """Signals of a given rho or h0 sqrt(T/S), or noise alone if it has neither."""

    name: str
    draws: int
    rho: Range | None = None
    h0: Range | None = None
    cosi: Range = PRIORS["cosi"]
    psi: Range = PRIORS["psi"]
    phi0: Range = PRIORS["phi0"]
    signal_only: bool = False
    mismatch: Range = ZERO  # the fraction of rho^2 that the template loses
    emission: str = "triaxial"
    line: str | None = None  # the one detector that sees it, or "any"

    @property
    def is_noise(self) -> bool:
        return self.rho is None and self.h0 is None

    @property
    def amplitude_name(self) -> str:
        return "h0" if self.rho is None else "rho"

    @property
    def amplitude(self) -> Range:
        return self.rho or self.h0 or ZERO

    def largest_rho(self, antenna: AntennaMatrix) -> float:
        """A bound on rho: a face-on star has a.a = 2 h0^2."""
        gain = 1 if self.h0 is None else math.sqrt(2 * antenna.largest_eigenvalue)
        return self.amplitude.high * gain

    @property
    def parameters(self) -> dict[str, Range]:
        """The amplitude, and the angles that do not follow their prior."""
        given = {} if self.is_noise else {self.amplitude_name: self.amplitude}
        angles = {name: getattr(self, name) for name in PRIORS}
        return given | {name: angle for name, angle in angles.items() if angle != PRIORS[name]}

    @property
    def description(self) -> str:
        parts = [f"{name} {value}" for name, value in self.parameters.items()]
        return ", ".join(parts + ["no noise"] * self.signal_only) or "noise only"
