"""Thresholds and detection probabilities, with their sampling errors."""

import math
from dataclasses import dataclass
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from cwroc.analysis.ranks import Distribution, Draws, Ladder, sum_above
from cwroc.arrays import Array
from cwroc.config import values
from cwroc.errors import InputError

# A probability is resolved when so many draws, or their weighted equivalent, lie on each side.
MIN_DRAWS_BEYOND = 10
_ROUNDING = 1 + 1e-12  # so that 0.29 of 100 draws is 29, not 28.999...


class Estimate(NamedTuple):
    value: Array
    low: Array
    high: Array


def normal_quantile(confidence: float | str) -> tuple[float, float]:
    """The confidence as a number, and its half-width in standard deviations."""
    level = values.number("confidence", values.probability("confidence", confidence), 0.5, 0.999999)
    return level, NormalDist().inv_cdf((1 + level) / 2)


def draws_needed(probability: float) -> int:
    return math.ceil(MIN_DRAWS_BEYOND / min(probability, 1 - probability) / (1 + 1e-9))


@dataclass(frozen=True)
class Thresholds:
    """A statistic's thresholds at some false-alarm probabilities. Detection is to exceed one."""

    p_fa: Array
    estimate: Estimate
    reached: Array  # the fraction of noise that does exceed them, which ties can lower
    variance: Array  # of that fraction
    draws: int
    total_weight: float

    @property
    def effective_draws(self) -> Array:
        """How many unweighted draws would be as precise."""
        return self.p_fa * (1 - self.p_fa) / np.maximum(self.variance, 1e-300)

    @property
    def resolved(self) -> np.ndarray:
        beyond = self.effective_draws * np.minimum(self.p_fa, 1 - self.p_fa)
        return beyond * (1 + 1e-9) >= MIN_DRAWS_BEYOND

    @property
    def tied(self) -> np.ndarray:
        """Where equal values keep the false-alarm probability well below the one asked for."""
        return self.reached < 0.99 * self.p_fa - 3 * np.sqrt(self.variance)

    def require_resolved(self) -> None:
        for i in np.flatnonzero(~self.resolved):
            scale = self.draws / float(self.effective_draws[i])
            raise unresolved(float(self.p_fa[i]), self.draws, scale)


def unresolved(p_fa: float, draws: int, scale: float = 1) -> InputError:
    needed = math.ceil(draws_needed(p_fa) * scale / (1 + 1e-9))
    amount = f"{needed:,}" if needed < 1e12 else f"{needed:.3g}"
    deeper = f", or simulate with --min-pfa {p_fa:g}" if scale == 1 and p_fa < 0.01 else ""
    return InputError(
        f"p_fa = {p_fa:g} needs at least {amount} noise draws, but there are {draws:,}: "
        f"raise --draws{deeper}"
    )


def find_thresholds(noise: Distribution, p_fa: Array, z: float) -> Thresholds:
    """The interval runs between the thresholds for p_fa plus and minus z standard errors."""

    def cut(*fractions: Array) -> list[Array]:
        return np.split(
            noise.cut(np.concatenate(fractions) * noise.total * _ROUNDING), len(fractions), 1
        )

    variance = p_fa * (1 - p_fa) / noise.count
    if noise.weighted:
        ((_, above, squares, straddling),) = cut(p_fa)
        # The draw at the threshold supplies the rest of p_fa, and may outweigh all those above.
        squares = np.minimum(
            squares + (p_fa * noise.total - above) * straddling, noise.total_squares
        )
        variance = (1 - p_fa) ** 2 * squares + p_fa**2 * (noise.total_squares - squares)
        variance /= noise.total**2
    error = z * np.sqrt(variance)
    (value, above, *_), (low, *_), (high, *_) = cut(p_fa, p_fa + error, p_fa - error)
    low[p_fa + error >= 1], high[p_fa - error < 0] = -np.inf, np.inf
    estimate = Estimate(value, low, high)
    return Thresholds(p_fa, estimate, above / noise.total, variance, noise.count, noise.total)


@dataclass(frozen=True)
class Detections:
    """How many of `draws` signals exceed each threshold, and the two ends of its interval."""

    counts: np.ndarray  # shape (3, thresholds), in the order of an Estimate
    draws: int

    @property
    def fractions(self) -> Array:
        return self.counts / self.draws

    def estimate(self, z: float) -> Estimate:
        """Wilson's interval for the signals and the threshold's for the noise, in quadrature."""
        p, at_low_threshold, at_high_threshold = self.fractions
        pull = z * z / self.draws
        centre = (p + pull / 2) / (1 + pull)
        half = np.sqrt(pull * (p * (1 - p) + pull / 4)) / (1 + pull)
        low = p - np.hypot(p - (centre - half), p - at_high_threshold)
        high = p + np.hypot(centre + half - p, at_low_threshold - p)
        return Estimate(p, np.maximum(low, 0), np.minimum(high, 1))


def count_detections(signals: Draws, thresholds: Thresholds) -> Detections:
    ladder = Ladder(np.concatenate(thresholds.estimate))
    counts, draws = np.zeros(3 * len(thresholds.p_fa), np.int64), 0
    for chunk, _ in signals():
        counts += ladder.count(chunk)
        draws += len(chunk)
    return Detections(counts.reshape(3, -1), draws)


def disagreement(draws: tuple[Draws, Draws], pair: tuple[Thresholds, Thresholds]) -> Array:
    """The count, or squared weight, of draws that just one of two statistics detects."""
    order = np.argsort(-pair[0].p_fa, kind="stable")  # both ladders then climb together
    ladders = [Ladder(thresholds.estimate.value[order]) for thresholds in pair]
    total = np.zeros(len(order))
    for (ours, weights), (theirs, _) in zip(draws[0](), draws[1](), strict=True):
        first, second = ladders[0].rank(ours), ladders[1].rank(theirs)
        differ = np.flatnonzero(first != second)
        first, second = first[differ], second[differ]
        squares = None if weights is None else weights[differ] ** 2
        total[order] += sum_above(np.maximum(first, second), squares, len(order))
        total[order] -= sum_above(np.minimum(first, second), squares, len(order))
    return total


def paired_difference(
    thresholds: tuple[Thresholds, Thresholds],
    detections: tuple[Detections, Detections],
    noise_disagreement: Array,
    signal_disagreement: Array,
    z: float,
) -> Estimate:
    """The first statistic's p_det minus the second's, on the same draws.

    Only draws on which the two disagree add variance. A count of none does not prove that there
    are none, so each count gains one, as in Agresti & Min (2005).
    """
    difference = detections[0].fractions[0] - detections[1].fractions[0]
    draws = detections[0].draws
    from_signals = z * z * ((signal_disagreement + 1) / draws - difference**2) / draws

    ours, theirs = (np.sqrt(one.variance) for one in thresholds)
    one_draw = (ours * theirs / thresholds[0].p_fa / (1 - thresholds[0].p_fa)) ** 2
    apart = noise_disagreement / thresholds[0].total_weight ** 2 + one_draw
    correlation = np.clip((ours**2 + theirs**2 - apart) / (2 * ours * theirs), -1, 1)
    first, second = ((one.fractions[1] - one.fractions[2]) / 2 for one in detections)
    from_noise = (first - second) ** 2 + 2 * (1 - correlation) * first * second

    half = np.sqrt(from_signals + from_noise)
    return Estimate(difference, np.maximum(difference - half, -1), np.minimum(difference + half, 1))
