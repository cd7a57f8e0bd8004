"""ROC tables and curves of a run."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from cwroc.analysis.detection import (
    MIN_DRAWS_BEYOND,
    Detections,
    Estimate,
    Thresholds,
    count_detections,
    disagreement,
    draws_needed,
    find_thresholds,
    normal_quantile,
    paired_difference,
    unresolved,
)
from cwroc.analysis.ranks import Distribution, stored_draws
from cwroc.analysis.table import Row, Table
from cwroc.arrays import Array
from cwroc.config import values
from cwroc.errors import InputError
from cwroc.statistics.registry import kind_of
from cwroc.storage.run import Run, RunLike, open_run

MAX_PFA_COUNT = 1000

_USUAL_PFA = (1e-1, 1e-2, 1e-3, 1e-6, 1e-10, 1e-15)
_POINTS_PER_DECADE = 20


def roc(
    run: RunLike,
    pfa: Any = None,
    *,
    statistics: Any = None,
    populations: Any = None,
    versus: str | None = None,
    confidence: float | str = 0.95,
) -> Table:
    """The threshold and p_det of each population and statistic at each false-alarm probability.

    Parameters
    ----------
    run
        A Run, or its file or files.
    pfa
        One or several. By default, those of 0.1, 0.01, 1e-3, 1e-6, 1e-10 and 1e-15 that the
        noise draws resolve. One that you ask for and they do not resolve is refused.
    statistics, populations
        Names to restrict the table to.
    versus
        A statistic to subtract from each p_det, with an interval that uses the pairing.
    confidence
        Of the intervals, which include the uncertainty of the threshold.
    """
    analysis = _Analysis(open_run(run), statistics, populations, versus, confidence)
    if pfa is None:
        return analysis.table(np.array([p for p in _USUAL_PFA if p >= analysis.lowest_pfa]))
    p_fa = read_probabilities("pfa", pfa)
    for p in p_fa:
        analysis.require_in_reach(p)
    return analysis.table(p_fa, strict=True)


def roc_curves(
    run: RunLike,
    *,
    statistics: Any = None,
    populations: Any = None,
    versus: str | None = None,
    confidence: float | str = 0.95,
) -> Table:
    """As `roc`, on a fine grid of all the resolved p_fa, and with each curve's area in `auc`."""
    analysis = _Analysis(open_run(run), statistics, populations, versus, confidence)
    steps = math.floor(-_POINTS_PER_DECADE * math.log10(analysis.lowest_pfa) + 1e-9)
    logarithmic = [10 ** (-k / _POINTS_PER_DECADE) for k in range(_POINTS_PER_DECADE, steps + 1)]
    linear = np.arange(10, 100) / 100
    # Too few draws set these thresholds to report them, but they complete the area.
    sparsest = np.arange(MIN_DRAWS_BEYOND) / max(analysis.noise_draws, 2 * MIN_DRAWS_BEYOND)
    sparsest = np.maximum(sparsest * (analysis.min_pfa is None), 1e-100)
    grid = np.unique([float(f"{p:.12g}") for p in (*sparsest, *logarithmic, *linear)])
    return analysis.table(grid, with_area=True)


def read_probabilities(key: str, typed: Any) -> Array:
    found = dict.fromkeys(values.probability(key, one) for one in values.items(key, typed))
    if len(found) > MAX_PFA_COUNT:
        raise InputError(f"{key} has more than {MAX_PFA_COUNT} values: give fewer")
    return np.array(list(found))


def estimate_columns(name: str, estimate: Estimate) -> dict[str, Array]:
    return dict(zip((name, f"{name}_low", f"{name}_high"), estimate, strict=True))


class _Analysis:
    def __init__(
        self, run: Run, statistics: Any, populations: Any, versus: str | None, confidence: Any
    ) -> None:
        self.run, study = run, run.study
        self.confidence, self.z = normal_quantile(confidence)
        if study.noise is None:
            raise InputError(
                "the run has no noise population to set thresholds: add one with neither rho nor h0"
            )
        self.noise, self.min_pfa = study.noise.name, study.min_pfa
        signals = [p.name for p in study.signals if not run.is_weighted(p.name)]
        if not signals:
            raise InputError("the run has no signal population: add one with rho or h0")
        self.populations = values.select("signal population", populations, signals)
        asked = run.statistics if statistics is None and run.statistics else statistics
        self.statistics = values.select("statistic", asked, study.statistics)
        self.versus = versus and values.choose("statistic", versus, study.statistics)
        for name in filter(None, [*self.statistics, self.versus]):
            run.locate(self.noise, name)
        for name in [self.noise, *self.populations]:
            if not run.draws(name):
                raise InputError(f"these shards hold no draws of {name}: add more shards")
        self.noise_draws = run.draws(self.noise)
        self.lowest_pfa = self.min_pfa or MIN_DRAWS_BEYOND / self.noise_draws

    def require_in_reach(self, p_fa: float) -> None:
        if self.min_pfa is None and draws_needed(p_fa) > self.noise_draws:
            raise unresolved(p_fa, self.noise_draws)
        if self.min_pfa and p_fa < self.lowest_pfa:
            raise InputError(
                f"p_fa = {p_fa:g} is below this run's min_pfa = {self.min_pfa:g}, and would need "
                f"{draws_needed(p_fa):.3g} plain noise draws: simulate with --min-pfa {p_fa:g}"
            )

    def table(self, p_fa: Array, strict: bool = False, with_area: bool = False) -> Table:
        """Unless `strict`, the p_fa that turn out to be unresolved are left out."""
        if not len(p_fa):
            raise unresolved(_USUAL_PFA[0], self.noise_draws)
        self.thresholds: dict[str, Thresholds] = {}
        self.detections: dict[tuple[str, str], Detections] = {}
        for statistic in dict.fromkeys(filter(None, [*self.statistics, self.versus])):
            noise = Distribution(stored_draws(self.run, self.noise, statistic))
            found = self.thresholds[statistic] = find_thresholds(noise, p_fa, self.z)
            if strict:
                found.require_resolved()
            for population in self.populations:
                signals = stored_draws(self.run, population, statistic)
                self.detections[population, statistic] = count_detections(signals, found)

        rows: list[Row] = []
        notes = [*self.run.notes, *self._other_noise()]
        for statistic in self.statistics:
            found = self.thresholds[statistic]
            shown = found.resolved & self.thresholds[self.versus or statistic].resolved
            shown &= strict or p_fa >= self.lowest_pfa * (1 - 1e-9)
            if not shown.any():
                raise InputError(f"the noise resolves no p_fa for {statistic}: raise --draws")
            if (found.tied & shown).any():
                notes.append(f"{statistic} has many equal values, so its true p_fa is lower")
            rows += self._rows(statistic, shown, with_area)
        rows.sort(key=lambda row: self.populations.index(row["population"]))
        return Table(rows, self.run.study, tuple(notes))

    def _other_noise(self) -> Iterator[str]:
        """A second noise population is often a signal whose amplitude was forgotten."""
        for population in self.run.study.signals:
            if population.is_noise:
                yield f"{population.name} has no rho or h0; only {self.noise} sets thresholds"

    def _rows(self, statistic: str, shown: np.ndarray, with_area: bool) -> Iterator[Row]:
        thresholds = self.thresholds[statistic]
        in_noise = self._disagreement(self.noise, statistic)
        for population in self.populations:
            detections = self.detections[population, statistic]
            columns = {"p_fa": thresholds.p_fa, "threshold": thresholds.estimate.value}
            columns |= estimate_columns("p_det", detections.estimate(self.z))
            constants: Row = {"confidence": self.confidence}
            if self.versus:
                difference = self._difference(population, statistic, self.versus, in_noise)
                columns |= estimate_columns("difference", difference)
                constants["versus"] = self.versus
            columns |= estimate_columns("threshold", thresholds.estimate)
            if with_area:
                x, y = ([0, *along, 1] for along in (thresholds.reached, detections.fractions[0]))
                constants["auc"] = float(np.trapezoid(y, x))
            for i in np.flatnonzero(shown):
                numbers = {name: float(column[i]) for name, column in columns.items()}
                yield {"population": population, "statistic": statistic} | numbers | constants

    def _disagreement(self, population: str, statistic: str) -> Array:
        if not self.versus or self.versus == statistic:
            return np.zeros(len(self.thresholds[statistic].p_fa))
        return disagreement(
            (
                stored_draws(self.run, population, statistic),
                stored_draws(self.run, population, self.versus),
            ),
            (self.thresholds[statistic], self.thresholds[self.versus]),
        )

    def _difference(
        self, population: str, statistic: str, versus: str, in_noise: Array
    ) -> Estimate:
        in_signals = self._disagreement(population, statistic)
        kinds = kind_of(statistic), kind_of(versus)
        equivalent = statistic == versus or all(kind and kind.of_f for kind in kinds)
        if equivalent and not in_noise.any() and not in_signals.any():
            return Estimate(in_signals, in_signals, in_signals)  # exactly 0, in any sample
        return paired_difference(
            (self.thresholds[statistic], self.thresholds[versus]),
            (self.detections[population, statistic], self.detections[population, versus]),
            in_noise,
            in_signals,
            self.z,
        )
