"""The rows of `sensitivity` and `scan`: the amplitude needed, or the p_det reached."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import lru_cache, partial
from typing import TypeVar

import numpy as np

from cwroc.analysis.exact_detection import ExactDetection, TooNarrow
from cwroc.analysis.solving.crossing import AmplitudeSteps, Curve
from cwroc.analysis.solving.question import Question
from cwroc.analysis.solving.trials import Trials, stream
from cwroc.analysis.table import Row, Table
from cwroc.analysis.thresholds.detection import count_detections
from cwroc.analysis.thresholds.pairs import disagreement, paired_difference
from cwroc.model.observation import Observation
from cwroc.model.population import Population

_PILOT_DRAWS = 4096  # find the crossing roughly, so that all the draws are spent only near it

Interval = tuple[float, float, float]  # a value, and its low and high end
_Result = TypeVar("_Result", bound=Table)


def with_fallback(answer: Callable[[Question], _Result], question: Question) -> _Result:
    """The answer by the method asked for, which for "auto" is draws if an exact law fails."""
    try:
        return answer(question)
    except TooNarrow:
        if question.method == "exact":
            raise
    table = answer(replace(question, method="draws"))
    note = "draws give these results, as the exact laws do not resolve the few signals missed"
    return replace(table, notes=(note, *table.notes))


class Answers:
    def __init__(self, trials: Trials) -> None:
        self.trials, self._question = trials, trials.question
        self._amplitude = lru_cache(maxsize=4096)(self._solve)
        self._gain = lru_cache(maxsize=4096)(self._compare)

    def amplitudes(
        self, population: Population, statistic: str, observation: Observation
    ) -> Iterator[Row]:
        """The `observation` gives the amount of data and the noise level, for depth and strain."""
        trials, signals = self.trials, population.with_amplitude(1)
        for index in range(len(self._question.p_fa)):
            for target in self._question.p_det.tolist():
                value, low, high = self._amplitude(signals, statistic, index, target)
                row = self._start(population, statistic, index) | {"p_det": target}
                row |= {"threshold": float(trials.thresholds[statistic][index])}
                row |= {"parameter": population.amplitude_name}
                row |= _columns("amplitude", (value, low, high))
                if root := math.sqrt(observation.duration or 0):
                    depth = (_ratio(root, value), _ratio(root, high), _ratio(root, low))
                    row |= _columns("depth", depth if population.h0 else None)
                if scale := observation.strain_per_h0:
                    strain = (scale * value, scale * low, scale * high)
                    row |= _columns("strain", strain if population.h0 else None)
                if trials.versus:
                    row |= _columns("gain", self._gain(signals, statistic, index, target))
                yield row | self._end(statistic)

    def detections(self, population: Population) -> Iterator[Row]:
        """Rows as those of `roc`."""
        trials, drawn = self.trials, dict[str, list[Row]]()
        if trials.drawn:
            signals = trials.sample(population, trials.drawn)
            for calibration in dict.fromkeys(trials.calibrations.values()):
                for row in calibration.rows("", lambda _, name: stream(signals, name)):
                    drawn.setdefault(row["statistic"], []).append(row)

        def from_draws(name: str, index: int) -> Row:
            return drawn[name][index] if name in drawn else {}

        def p_det(name: str, index: int) -> Interval:
            row = from_draws(name, index)
            return _interval(row, "p_det") if row else trials.p_det(population, name, index)

        for statistic in trials.study.statistics:
            for index, threshold in enumerate(trials.thresholds[statistic].tolist()):
                found, ours = from_draws(statistic, index), p_det(statistic, index)
                row = self._start(population, statistic, index) | {"threshold": threshold}
                row |= _columns("p_det", ours)
                if "difference" in found:
                    row |= _columns("difference", _interval(found, "difference"))
                elif trials.versus:  # with errors that are unrelated, or 0
                    value, low, high = p_det(trials.versus, index)
                    lead = ours[0] - value
                    fall = math.hypot(ours[0] - ours[1], high - value)
                    rise = math.hypot(ours[2] - ours[0], value - low)
                    row |= _columns("difference", (lead, lead - fall, lead + rise))
                limits = _interval(found, "threshold") if found else (threshold,) * 3
                yield row | _columns("threshold", limits) | self._end(statistic)

    def _start(self, population: Population, statistic: str, index: int) -> Row:
        question = self._question
        row: Row = {"population": population.name, "statistic": statistic}
        row["p_fa"] = float(question.p_fa[index])
        if question.templates:
            row["p_fa_per_template"] = float(question.p_fa_per_template[index])
        return row

    def _end(self, statistic: str) -> Row:
        row: Row = {"confidence": self._question.confidence}
        row |= {"versus": self.trials.versus} if self.trials.versus else {}
        return row | {"method": "exact" if statistic in self.trials.laws else "draws"}

    def _solve(self, signals: Population, statistic: str, index: int, target: float) -> Interval:
        trials, observation = self.trials, self.trials.study.observation

        def curve(band: int, draws: int = 0) -> Curve:
            return lambda a: trials.p_det(signals, statistic, index, a, draws)[band]

        steps = AmplitudeSteps.of(signals.largest_rho(observation.typical), observation.segments)
        if statistic in trials.laws:
            return (_exact_amplitude(trials.exact(signals, statistic, index), steps, target),) * 3
        steps = steps.from_near(curve(0, min(_PILOT_DRAWS, max(256, trials.draws // 16))), target)
        # The upper edge of p_det's band reaches the target first.
        value, low, high = (steps.crossing(curve(band), target) for band in (0, 2, 1))
        return value, low, high

    def _compare(self, signals: Population, statistic: str, index: int, target: float) -> Interval:
        """How much deeper a statistic reaches than `versus`, as a fraction."""
        pair = statistic, str(self.trials.versus)
        ours, theirs = (self._amplitude(signals, name, index, target) for name in pair)
        if pair[0] == pair[1] or all(map(self.trials.study.increases_with_f, pair)):
            return 0.0, 0.0, 0.0
        if not all(0 < amplitude < math.inf for amplitude in (*ours, *theirs)):
            extremes = zip(theirs, (ours[0], ours[2], ours[1]), strict=True)
            value, low, high = (_ratio(*amplitudes) - 1 for amplitudes in extremes)
            return value, low, high
        first, second = (math.log(high / low) / 2 for _, low, high in (ours, theirs))
        correlation = 0.0
        if self.trials.are_paired(statistic):
            tried = signals.with_amplitude(ours[0]), signals.with_amplitude(theirs[0])
            correlation = self._correlation(pair, tried, index)
        half = math.sqrt((first - second) ** 2 + 2 * (1 - correlation) * first * second)
        ratio = theirs[0] / ours[0]
        return ratio - 1, ratio * math.exp(-half) - 1, ratio * math.exp(half) - 1

    def _correlation(
        self, pair: tuple[str, str], signals: tuple[Population, Population], index: int
    ) -> float:
        """Between the errors of two statistics' p_det, each at the amplitude that it needs."""
        calibration = self.trials.calibrations[pair[0]]
        ours, theirs = (
            stream(self.trials.sample(population, [name]), name)
            for name, population in zip(pair, signals, strict=True)
        )
        thresholds = calibration.thresholds[pair[0]], calibration.thresholds[pair[1]]
        found = count_detections(ours, thresholds[0]), count_detections(theirs, thresholds[1])
        differing = disagreement((ours, theirs), thresholds)
        paired = paired_difference(
            found, differing, calibration.correlations[pair[0]], calibration.z
        )
        estimates = (found[0].estimate(calibration.z), found[1].estimate(calibration.z), paired)
        first, second, apart = (float(one.high[index] - one.low[index]) for one in estimates)
        return float(np.clip((first**2 + second**2 - apart**2) / (2 * first * second), -1, 1))


def _exact_amplitude(exact: ExactDetection, steps: AmplitudeSteps, target: float) -> float:
    grid = exact.first_grid
    while True:
        pilot = grid.scaled("cosis", 1 / 2).scaled("psis", 1 / 3)
        steps = steps.from_near(partial(exact.on, pilot), target)
        found = steps.crossing(partial(exact.on, grid), target, refinements=2)
        if not 0 < found < math.inf or (finer := exact.fine_enough(grid, found)) == grid:
            return found
        grid = finer


def _columns(name: str, interval: Interval | None) -> Row:
    return dict(zip((name, f"{name}_low", f"{name}_high"), interval or (None,) * 3, strict=True))


def _interval(row: Row, name: str) -> Interval:
    return row[name], row[f"{name}_low"], row[f"{name}_high"]


def _ratio(numerator: float, denominator: float) -> float:
    return numerator / denominator if denominator else math.inf
