"""How strong a signal must be for a statistic to detect it.

Thresholds come from importance-sampled noise. Every amplitude is tried on the same random
numbers, so p_det rises smoothly. A small sample finds where it crosses the target, and the full
sample is spent only there.
"""

import logging
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache
from statistics import NormalDist
from typing import Any

import numpy as np

from cwroc.analysis.detection import (
    Detections,
    Estimate,
    Thresholds,
    draws_needed,
    find_thresholds,
    normal_quantile,
)
from cwroc.analysis.ranks import Distribution, Ladder
from cwroc.analysis.roc import estimate_columns, read_probabilities
from cwroc.analysis.table import Row, Table
from cwroc.arrays import Array
from cwroc.config import values
from cwroc.config.load import Config, load_study
from cwroc.config.study import Study
from cwroc.errors import InputError
from cwroc.model.draws import BLOCK, block_count, draw_block
from cwroc.model.importance import MIN_PFA
from cwroc.model.population import Population, Range
from cwroc.progress import progress
from cwroc.simulation.simulate import new_seed
from cwroc.simulation.workers import run_all, worker_count

MAX_DRAWS = 10**7

_log = logging.getLogger(__name__)
_PILOT_DRAWS = 4096
_CURVE_POINTS = 33
_STEPS_PER_DOUBLING = 16
_RHO_LIMITS = (0.01, 3000.0)  # for the loudest orientation


@dataclass(frozen=True, repr=False)
class Sensitivity(Table):
    """The amplitudes needed. If they were asked for, `curves` holds p_det against amplitude."""

    curves: Table | None = None


def sensitivity(
    config: Config,
    pfa: Any = 1e-10,
    pdet: Any = 0.9,
    *,
    draws: int | str = 1_000_000,
    confidence: float | str = 0.95,
    curves: bool = False,
    workers: int | str | None = None,
    **overrides: Any,
) -> Sensitivity:
    """The amplitude at which each statistic detects a fraction `pdet` of each population.

    A population gives the orientations, and by having rho or h0 says which to solve for. With
    h0 and a known amount of data, the table has the depth sqrt(S)/h0 too, in Hz^-1/2.

    `draws` replaces the config's, for the noise and for each amplitude tried. `curves` adds
    efficiency curves, for `plot_efficiency`. The other arguments are as for `simulate`.
    """
    study = load_study(config, **overrides)
    count = values.integer("draws", draws, 1, MAX_DRAWS)
    p_fa, p_det = read_probabilities("pfa", pfa), read_probabilities("pdet", pdet)
    level, z = normal_quantile(confidence)
    populations = [population for population in study.populations if not population.is_noise]
    _check(populations, p_fa, p_det, count)
    if study.seed is None:
        study = replace(study, seed=new_seed())
        _log.info("seed %d", study.seed)

    trials = _Trials(study, count, z, worker_count(workers))
    rows: list[Row] = []
    with progress(count * len(study.statistics) * (1 + len(populations))) as advance:
        for statistic in study.statistics:
            trials.set_thresholds(statistic, p_fa)
            advance(count)
        for population in populations:
            for statistic in study.statistics:
                rows += trials.solve(population, statistic, p_det)
                advance(count)
    rows = [row | {"confidence": level} for row in rows]
    notes = ("where an amplitude is inf, no signal reaches that p_det",) * any(
        math.isinf(row["amplitude"]) for row in rows
    )
    table = Sensitivity(rows, study, notes)
    if curves:
        points = [row for p in populations for row in trials.curves(p, table)]
        table = replace(table, curves=Table([r | {"confidence": level} for r in points], study))
    return table


def _check(populations: list[Population], p_fa: Array, p_det: Array, draws: int) -> None:
    if not populations:
        raise InputError("the study has no signal population: add one with rho or h0")
    for population in populations:
        if population.signal_only:
            raise InputError(f"{population.name} has no noise, so no p_det: remove signal_only")
    values.probability("pfa", p_fa.min(), MIN_PFA)
    if p_det.min() <= p_fa.max():
        raise InputError("noise alone is detected with probability pfa: give a pdet above it")
    for p in p_det:
        if draws_needed(p) > draws:
            raise InputError(f"p_det = {p:g} needs {draws_needed(p):,} draws: raise --draws")


class _Trials:
    def __init__(self, study: Study, draws: int, z: float, workers: int) -> None:
        self._study, self._draws, self._z, self._workers = study, draws, z, workers
        self._thresholds: dict[str, Thresholds] = {}

    def set_thresholds(self, statistic: str, p_fa: Array) -> None:
        # A name that no population can have, so that this noise is independent of theirs.
        noise = Population("/noise", self._draws)
        chunks = self._evaluate(noise, statistic, p_fa.min())
        found = find_thresholds(Distribution(lambda: iter(chunks)), p_fa, self._z)
        found.require_resolved()
        self._thresholds[statistic] = found

    def solve(self, population: Population, statistic: str, targets: Array) -> Iterator[Row]:
        @cache
        def p_det(step: int, draws: int) -> Estimate:
            return self._p_det(population, statistic, _amplitude(step), draws)

        unit = _at_amplitude(population, 1, 1).largest_rho(self._study.antenna)
        limits = [round(_STEPS_PER_DOUBLING * math.log2(rho / unit)) for rho in _RHO_LIMITS]
        start = round(_STEPS_PER_DOUBLING * math.log2(6 / unit))

        def needed(index: int, target: float, band: int) -> float:
            def curve(draws: int, band: int) -> Callable[[int], float]:
                return lambda step: float(p_det(step, draws)[band][index])

            guess = _last_step_below(
                curve(min(self._draws, _PILOT_DRAWS), 0), target, start, limits
            )
            return _crossing(curve(self._draws, band), target, guess, limits)

        thresholds = self._thresholds[statistic]
        for index, p_fa in enumerate(thresholds.p_fa):
            for target in targets:
                # The upper edge of p_det's band reaches the target first.
                found = Estimate(*(np.array(needed(index, target, band)) for band in (0, 2, 1)))
                columns = estimate_columns("amplitude", found)
                row: Row = {"population": population.name, "statistic": statistic}
                row |= {"p_fa": float(p_fa), "p_det": float(target)}
                row |= {"threshold": float(thresholds.estimate.value[index])}
                row |= {"parameter": population.amplitude_name}
                row |= {name: float(column) for name, column in columns.items()}
                yield row | self._depth(population, found)

    def curves(self, population: Population, table: Table) -> Iterator[Row]:
        needed = table.where(population=population.name)["amplitude"]
        largest = max(needed[np.isfinite(needed)], default=population.amplitude.high)
        for statistic, thresholds in self._thresholds.items():
            for amplitude in np.linspace(0, 1.4 * largest, _CURVE_POINTS).tolist():
                found = self._p_det(population, statistic, amplitude, min(self._draws, BLOCK))
                for i, p_fa in enumerate(thresholds.p_fa.tolist()):
                    row = {"population": population.name, "statistic": statistic, "p_fa": p_fa}
                    row |= {"parameter": population.amplitude_name, "amplitude": amplitude}
                    yield row | {
                        k: float(v[i]) for k, v in estimate_columns("p_det", found).items()
                    }

    def _depth(self, population: Population, amplitude: Estimate) -> Row:
        if not (duration := self._study.observation.duration):
            return {}
        with np.errstate(divide="ignore"):
            value, high, low = (math.sqrt(duration) / end for end in amplitude)
        columns = estimate_columns("depth", Estimate(value, low, high))
        return {name: float(column) if population.h0 else None for name, column in columns.items()}

    def _p_det(
        self, population: Population, statistic: str, amplitude: float, draws: int
    ) -> Estimate:
        ladder = Ladder(np.concatenate(self._thresholds[statistic].estimate))
        chunks = self._evaluate(_at_amplitude(population, amplitude, draws), statistic)
        counts = np.sum([ladder.count(chunk) for chunk, _ in chunks], axis=0)
        return Detections(counts.reshape(3, -1), draws).estimate(self._z)

    def _evaluate(
        self, population: Population, statistic: str, min_pfa: float | None = None
    ) -> list[tuple[Array, Array | None]]:
        antenna, function = self._study.observation, self._study.function(statistic)
        chunks = {}

        def compute(block: int) -> None:
            draws = draw_block(population, antenna, self._study.seed or 0, block, min_pfa)
            chunks[block] = function.of(draws.data), draws.columns.get("weight")

        run_all(compute, range(block_count(population.draws, BLOCK)), self._workers)
        return [chunks[block] for block in sorted(chunks)]


def _at_amplitude(population: Population, amplitude: float, draws: int) -> Population:
    fixed: dict[str, Any] = {population.amplitude_name: Range(amplitude, amplitude)}
    return replace(population, draws=draws, **fixed)


def _amplitude(step: float) -> float:
    return 2 ** (step / _STEPS_PER_DOUBLING)


def _last_step_below(
    p_det: Callable[[int], float], target: float, start: int, limits: list[int]
) -> int:
    """Gallop from `start`, then bisect. A step at a limit means that there is no crossing."""
    low = high = start
    stride = 1
    while p_det(low) >= target and low > limits[0]:
        low, high, stride = max(limits[0], low - stride), low, 2 * stride
    while p_det(high) < target:
        if high == limits[1]:
            return high
        low, high, stride = (
            high,
            min(limits[1], high + stride),
            min(2 * stride, _STEPS_PER_DOUBLING),
        )
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if p_det(middle) < target else (low, middle)
    return low


def _crossing(p_det: Callable[[int], float], target: float, guess: int, limits: list[int]) -> float:
    """The amplitude at the target, interpolated in the normal quantile of p_det: nearly a line."""
    step = _last_step_below(p_det, target, guess, limits)
    if step == limits[1]:
        return math.inf
    if p_det(step) >= target:
        return 0.0
    below, wanted, above = (
        NormalDist().inv_cdf(min(max(p, 1e-9), 1 - 1e-9))
        for p in (p_det(step), target, p_det(step + 1))
    )
    return float(np.interp(wanted, [below, above], [_amplitude(step), _amplitude(step + 1)]))
