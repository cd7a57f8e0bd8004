"""Thresholds and detection probabilities from the exact laws of the quadratic statistics."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from cwroc.analysis.exact_detection import ExactDetection, SkyNodes
from cwroc.arrays import Array
from cwroc.config.study import Study
from cwroc.model.detectors import Sky
from cwroc.model.forms import Quadratic
from cwroc.model.nodes import sky_nodes
from cwroc.model.observation import Observation
from cwroc.model.population import Population
from cwroc.statistics.kind import Statistic
from cwroc.statistics.quadratic_law import contours

_SEGMENTS_AT_ONCE = 2**17  # times positions; it bounds the memory
_SKY_TOLERANCE = 1e-3  # in p_fa
_COARSE_SKY, _FINEST_SKY = (6, 12), 768


@dataclass(frozen=True)
class ExactLaw:
    """Of one statistic in Gaussian noise. One threshold serves all sky positions."""

    observation: Observation
    statistic: Statistic

    @classmethod
    def of(cls, study: Study, name: str) -> "ExactLaw | None":
        """None if the statistic has none."""
        if study.kind(name) is None:
            return None
        statistic = study.function(name)
        assert isinstance(statistic, Statistic)
        sky = Sky.at(0, 0) if study.observation.is_all_sky else None
        known = statistic.quadratic(study.observation, sky)
        return cls(study.observation, statistic) if known else None

    def false_alarm(self, threshold: float) -> float:
        return self._converged(threshold, _COARSE_SKY)[0]

    def threshold(self, p_fa: float) -> float:
        from scipy import optimize

        # Chernoff's bounds, as by Laurent & Massart (2000), bracket it.
        low, high, depth = math.inf, -math.inf, -math.log(min(p_fa, 1 - p_fa) / 1000)
        for quadratic, _, _ in self._parts(sky_nodes(24, 12, north_only=True)):
            (mean, sd), form = quadratic.form.noise_moments, quadratic.form
            mean, reach = mean + quadratic.offset, math.sqrt(2 * depth) * sd
            low = min(low, (mean - reach).min())
            high = max(high, (mean + 2 * reach + depth * form.largest_eigenvalue.max(1)).max())

        def miss(threshold: float) -> float:
            return math.log(self._false_alarm(threshold, grid) / p_fa)

        grid = _COARSE_SKY
        while True:
            found = optimize.brentq(miss, low, high, xtol=1e-9 * (high - low))
            grid, coarser = self._converged(found, grid)[1], grid
            if grid == coarser:
                return float(found)

    def detection(self, threshold: float, population: Population) -> ExactDetection:
        return ExactDetection(self.observation, self._parts, threshold, population)

    def _converged(self, threshold: float, grid: tuple[int, int]) -> tuple[float, tuple[int, int]]:
        """p_fa, and a grid fine enough for it. A raw statistic's tail can lie in a small patch."""
        p_fa = self._false_alarm(threshold, grid)
        for rings, meridians in [(2, 1), (1, 2)] * self.observation.is_all_sky:
            while max(finer := (grid[0] * rings, grid[1] * meridians)) <= _FINEST_SKY:
                better = self._false_alarm(threshold, finer)
                if abs(p_fa / better - 1) < _SKY_TOLERANCE:
                    break
                p_fa, grid = better, finer
        return p_fa, grid

    def _false_alarm(self, threshold: float, grid: tuple[int, int]) -> float:
        total = sum(
            contours(quadratic, threshold, for_signals=False).tails() @ weights
            for quadratic, _, weights in self._parts(sky_nodes(*grid, north_only=True))
        )
        return min(1.0, max(1e-300, float(total)))

    def _parts(self, nodes: SkyNodes) -> Iterator[tuple[Quadratic, Sky | None, Array]]:
        """A few of these positions at a time, or the observation's one position."""
        sky, weights = nodes
        step = min(256, max(1, _SEGMENTS_AT_ONCE // self.observation.segments))
        some = [slice(start, start + step) for start in range(0, len(weights), step)]
        parts: list[tuple[Sky | None, Array]] = [(sky[rows], weights[rows]) for rows in some]
        for positions, shares in parts if self.observation.is_all_sky else [(None, np.ones(1))]:
            quadratic = self.statistic.quadratic(self.observation, positions)
            assert quadratic is not None
            yield quadratic, positions, shares


def exact_curve(
    study: Study, population: Population, statistic: str, thresholds: ArrayLike
) -> tuple[Array, Array] | None:
    """p_fa in Gaussian noise and p_det, to a figure's accuracy; None if there is no exact law."""
    if population.signal_only or population.line or not (law := ExactLaw.of(study, statistic)):
        return None
    points = [
        (law.false_alarm(t), law.detection(t, population).roughly()) for t in np.ravel(thresholds)
    ]
    p_fa, p_det = np.transpose(points)
    return p_fa, p_det
