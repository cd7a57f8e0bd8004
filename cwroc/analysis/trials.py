"""Trying signals against a study's thresholds, by exact laws or by draws, with no file.

Thresholds by draws come from importance-sampled noise. Every amplitude is tried on the same random
numbers, so p_det rises smoothly.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np

from cwroc.analysis.calibration import Calibration
from cwroc.analysis.detection import Detections, count_detections
from cwroc.analysis.exact import ExactLaw
from cwroc.analysis.question import Question
from cwroc.analysis.ranks import Draws
from cwroc.config.study import Study
from cwroc.errors import InputError
from cwroc.model.population import Population
from cwroc.simulation.sample import Sample, sample


def exact_laws(study: Study, question: Question) -> dict[str, ExactLaw]:
    """For the statistics that need no draws."""
    has_lines = any(population.line for population in question.signals(study))
    if question.method == "draws":
        return {}
    if has_lines or not question.background(study).is_gaussian:
        if question.method == "exact":
            raise InputError("the exact laws are those of Gaussian noise: leave out --method")
        return {}
    laws = {}
    for name in study.statistics:
        kind = study.kind(name)
        # Importance sampling does not aim at the tail of a single detector.
        wanted = not study.observation.is_plain or (kind and kind.needs_detectors)
        if (wanted or question.method == "exact") and (law := ExactLaw.of(study, name)):
            laws[name] = law
        elif question.method == "exact":
            raise InputError(f"{name} has no exact law: leave out --method, or that statistic")
    return laws


class Trials:
    """The thresholds of a study's statistics, and the p_det of any population against them.

    Attributes
    ----------
    laws, drawn
        The statistics that have an exact law, and the others.
    calibration
        Of those others, if there are any.
    """

    def __init__(self, study: Study, question: Question) -> None:
        self.study, self.question = study, question
        self.versus = question.versus and study.statistic_name(question.versus)
        self.laws = exact_laws(study, question)
        self.drawn = [name for name in study.statistics if name not in self.laws]
        p_fa, background = question.p_fa_per_template, question.background(study)
        self.thresholds = {
            name: np.array([law.threshold(p) for p in p_fa]) for name, law in self.laws.items()
        }
        notes = [*background.notes, *study.caveats(self.laws)]
        if self.laws:
            notes.insert(0, f"exact laws, not draws, give the results for {', '.join(self.laws)}")
        if self.drawn:
            self.draws = question.draws_for(study)
            samples = {
                population.name: self._background(population, float(p_fa.min()))
                for population in background.study.populations
                if population.name in background.shares
            }
            self.calibration = Calibration(
                background,
                lambda population, statistic: stream(samples[population], statistic),
                self.drawn,
                p_fa,
                versus=self.versus if self.versus in self.drawn else None,
                confidence=question.confidence,
            )
            found = self.calibration.thresholds
            self.thresholds |= {name: found[name].estimate.value for name in self.drawn}
            notes += self.calibration.notes
        self.notes = tuple(dict.fromkeys(notes))
        # Searches for several targets, and for the ends of their intervals, repeat trials.
        self.p_det = lru_cache(maxsize=4096)(self._p_det)
        self._exact = lru_cache(maxsize=len(p_fa) * len(self.laws))(self._exact_p_det)
        self._detections = lru_cache(maxsize=4096)(self._count_detections)

    def serves(self, study: Study) -> bool:
        """Whether another study has these very thresholds."""

        def decisive(one: Study) -> list[object]:
            shares = self.question.background(one).shares
            background = [p for p in one.populations if p.name in shares]
            return [*map(one.function, one.statistics), *background]

        same_matrices = study.observation.has_matrices_of(self.study.observation)
        return same_matrices and decisive(study) == decisive(self.study)

    def sample(self, population: Population, statistics: Sequence[str], draws: int = 0) -> Sample:
        signals = replace(population, draws=draws or self.draws)
        return sample(self.study, signals, statistics, self.question.workers)

    def _background(self, population: Population, min_pfa: float) -> Sample:
        drawn = replace(population, draws=self.draws)
        if population.is_noise:  # with a name that no population can have, its numbers are its own
            usual = population == self.question.background(self.study).study.noise
            drawn = replace(drawn, name="/noise" if usual else f"/{population.name}/")
        return sample(self.study, drawn, self.drawn, self.question.workers, min_pfa)

    def _p_det(
        self,
        population: Population,
        statistic: str,
        index: int,
        amplitude: float | None = None,
        draws: int = 0,
    ) -> tuple[float, float, float]:
        """At one of the p_fa, with the ends of its interval; by default from all the draws."""
        if statistic in self.laws:
            return (self._exact(population, statistic, index)(amplitude),) * 3
        signals = population if amplitude is None else population.with_amplitude(amplitude)
        found = self._detections(signals, statistic, min(draws or self.draws, self.draws))
        value, low, high = (float(one[index]) for one in found.estimate(self.calibration.z))
        return value, low, high

    def _exact_p_det(self, population: Population, name: str, index: int) -> Callable[..., float]:
        return self.laws[name].detection(float(self.thresholds[name][index]), population)

    def _count_detections(self, population: Population, statistic: str, draws: int) -> Detections:
        signals = stream(self.sample(population, [statistic], draws), statistic)
        return count_detections(signals, self.calibration.thresholds[statistic])


def stream(drawn: Sample, statistic: str) -> Draws:
    return partial(iter, drawn.chunks(statistic))
