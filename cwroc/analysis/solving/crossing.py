"""Where a p_det that rises with amplitude crosses a target, from few trials.

Amplitudes are tried on fixed steps, so that searches for several targets share their trials.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

_STEPS_PER_DOUBLING = 16
_RHO_LIMITS = (0.01, 3000.0)  # for the loudest orientation

Curve = Callable[[float], float]  # p_det of an amplitude


@dataclass(frozen=True)
class AmplitudeSteps:
    lowest: int
    highest: int
    start: int

    @classmethod
    def of(cls, rho_per_amplitude: float, segments: int) -> "AmplitudeSteps":
        rhos = (*_RHO_LIMITS, 6 * segments**0.25)
        return cls(*(round(_STEPS_PER_DOUBLING * math.log2(r / rho_per_amplitude)) for r in rhos))

    def from_near(self, p_det: Curve, target: float) -> "AmplitudeSteps":
        """The same steps, started where a cheaper estimate of p_det crosses the target."""
        return AmplitudeSteps(self.lowest, self.highest, self._last_below(p_det, target))

    def crossing(self, p_det: Curve, target: float, refinements: int = 0) -> float:
        """The amplitude at the target: infinite or 0 if p_det is always below or above it.

        It is interpolated in the normal quantile of p_det, which is nearly a line. Each of the
        `refinements` tries that amplitude too, and interpolates again.
        """
        step = self._last_below(p_det, target)
        if step == self.highest:
            return math.inf
        if p_det(_amplitude(step)) >= target:
            return 0.0
        ends = [_amplitude(step), _amplitude(step + 1)]
        for remaining in range(refinements, -1, -1):
            found = float(np.interp(_quantile(target), [_quantile(p_det(a)) for a in ends], ends))
            if remaining:
                ends[p_det(found) >= target] = found
        return found

    def _last_below(self, p_det: Curve, target: float) -> int:
        """Gallop from the start, then bisect. A step at a limit means that there is no crossing."""
        low = high = self.start
        stride = 1
        while p_det(_amplitude(low)) >= target and low > self.lowest:
            low, high, stride = max(self.lowest, low - stride), low, 2 * stride
        while p_det(_amplitude(high)) < target:
            if high == self.highest:
                return high
            low, high = high, min(self.highest, high + stride)
            stride = min(2 * stride, _STEPS_PER_DOUBLING)
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if p_det(_amplitude(middle)) < target else (low, middle)
        return low


def _amplitude(step: int) -> float:
    return 2 ** (step / _STEPS_PER_DOUBLING)


def _quantile(p: float) -> float:
    return NormalDist().inv_cdf(min(max(p, 1e-9), 1 - 1e-9))
