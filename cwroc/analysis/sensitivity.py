"""How strong a signal must be for a statistic to detect it."""

from __future__ import annotations

import logging
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from cwroc.analysis.solving.answers import Answers, with_fallback
from cwroc.analysis.solving.question import Question
from cwroc.analysis.solving.trials import Trials, exact_laws
from cwroc.analysis.table import Row, Table
from cwroc.analysis.thresholds.background import Shares
from cwroc.arguments import Names, Numbers
from cwroc.config.load import Config, CustomStatistics, Draft
from cwroc.config.study import Study
from cwroc.model.draws import BLOCK
from cwroc.model.population import Population
from cwroc.progress import progress
from cwroc.simulation.simulate import new_seed

_log = logging.getLogger(__name__)
_USUAL_DRAWS = 1_000_000
_CURVE_POINTS = 33


@dataclass(frozen=True, repr=False)
class Sensitivity(Table):
    """The amplitudes needed. If they were asked for, `curves` holds p_det against amplitude."""

    curves: Table | None = None


def sensitivity(
    config: Config = None,
    pfa: Numbers = 1e-10,
    pdet: Numbers = 0.9,
    *,
    templates: float | str | None = None,
    versus: str | None = None,
    populations: Names | None = None,
    noise: Shares | None = None,
    method: str = "auto",
    draws: int | str | None = None,
    confidence: float | str = 0.95,
    curves: bool = False,
    workers: int | str | None = None,
    custom_statistics: CustomStatistics | None = None,
    **overrides: Any,
) -> Sensitivity:
    """The amplitude at which each statistic detects a fraction `pdet` of each population.

    A population gives the orientations. If it has rho, that is solved for, and otherwise h0. For
    h0 the table has the depth where the amount of data is known, and the strain where the noise
    level is too.

    Parameters
    ----------
    config, custom_statistics, **overrides
        As for `load_study`, but a signal needs no amplitude.
    templates
        How many independent templates the search has. `pfa` is then that of the whole search.
    versus
        A statistic over which to give each one's gain in depth, as a fraction.
    populations, noise, confidence
        As for `roc`.
    method
        "auto" uses the exact laws of the quadratic statistics in a segmented or all-sky study,
        and draws for all else. "exact" and "draws" use just that.
    draws
        For the noise and for each amplitude tried, whatever the config says. By default 1e6, and
        fewer for more than 20 segments.
    curves
        Add efficiency curves, for `plot_efficiency`.
    """
    question = Question.read(
        pfa,
        pdet,
        _USUAL_DRAWS,
        templates=templates,
        versus=versus,
        noise=noise,
        populations=populations,
        method=method,
        draws=draws,
        confidence=confidence,
        workers=workers,
    )
    draft = Draft.read(config, custom_statistics, overrides, any_amplitude=True)
    study = draft.with_statistic(versus).with_any_amplitude().study()
    return with_fallback(partial(_solve, study, curves), question)


def _solve(study: Study, curves: bool, question: Question) -> Sensitivity:
    study = seeded(study, question)
    signals = question.signals(study)
    rows: list[Row] = []
    with progress(1 + len(signals) * len(study.statistics), unit="steps") as advance:
        answers = Answers(Trials(study, question))
        advance(1)
        for population in signals:
            for statistic in study.statistics:
                rows += answers.amplitudes(population, statistic, study.observation)
                advance(1)
    notes = (*answers.trials.notes, *amplitude_notes(study, question, rows))
    table = Sensitivity(rows, study, notes)
    if curves:
        points = [row for p in signals for row in _curves(answers.trials, p, table)]
        table = replace(table, curves=Table(points, study))
    return table


def seeded(study: Study, question: Question) -> Study:
    """The study with a seed, which is told if it is new and anything is drawn."""
    if study.seed is not None:
        return study
    study = replace(study, seed=new_seed())
    if len(exact_laws(study, question)) < len(study.statistics):
        _log.info("seed %d", study.seed)
    return study


def amplitude_notes(study: Study, question: Question, rows: list[Row]) -> Iterator[str]:
    if question.templates:
        yield f"p_fa is that of the whole search, of {question.templates:g} independent templates"
    if not len(question.p_det):
        return
    if any(math.isinf(row["amplitude"]) for row in rows):
        yield "where an amplitude is inf, no signal reaches that p_det"
    for population in question.signals(study):
        if population.amplitude.width:
            yield (
                f"all signals of {population.name} are given the one amplitude in the table, in "
                "place of their range or prior"
            )
    if overlap := study.observation.derived_from.get("overlap"):
        yield f"blocks overlap, and the {overlap:g} s that they share count once in the depth"
    for name in study.statistics:
        for population in study.populations_of(name):
            yield (
                f"{name} is tuned to {population.amplitude_name} {population.amplitude}, and is "
                "the best possible only near that amplitude"
            )


def _curves(trials: Trials, population: Population, table: Table) -> Iterator[Row]:
    needed = table.where(population=population.name)["amplitude"]
    largest = max(needed[np.isfinite(needed)], default=population.amplitude.high)
    signals, question = population.with_amplitude(1), trials.question
    draws = max(2048, BLOCK // trials.study.observation.segments)
    for statistic in trials.study.statistics:
        for amplitude in np.linspace(0, 1.4 * largest, _CURVE_POINTS).tolist():
            for index, p_fa in enumerate(question.p_fa.tolist()):
                found = trials.p_det(signals, statistic, index, amplitude, draws)
                row: Row = {"population": population.name, "statistic": statistic, "p_fa": p_fa}
                row |= {"parameter": population.amplitude_name, "amplitude": amplitude}
                row |= dict(zip(("p_det", "p_det_low", "p_det_high"), found, strict=True))
                yield row | {"confidence": question.confidence}
