"""A study: everything that decides the numbers in a run file."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from cwroc.config.antenna import Observation
from cwroc.config.toml import write_toml
from cwroc.model.antenna import AntennaMatrix
from cwroc.model.draws import Columns
from cwroc.model.population import Population
from cwroc.statistics.registry import Function, Kind, kind_of, look_up

PARAMETERS = ("rho", "h0", "cosi", "psi", "phi0")
DRAW_COLUMNS = ("kappa", "ln_likelihood", *PARAMETERS, "data")


@dataclass(frozen=True)
class Study:
    """A validated config. Make one with `load_study`."""

    observation: Observation
    populations: tuple[Population, ...]
    statistics: tuple[str, ...]
    keep: tuple[str, ...]  # the stored columns, statistics included
    seed: int | None = None
    min_pfa: float | None = None
    # Users' own statistics. A study read from a file has their fingerprints but not their code.
    fingerprints: Mapping[str, str] = field(default_factory=dict)
    custom: Mapping[str, Function] = field(default_factory=dict, compare=False, repr=False)
    # The files that it was read from, which no output may replace.
    inputs: tuple[Path, ...] = field(default=(), compare=False, repr=False)

    @property
    def antenna(self) -> AntennaMatrix:
        return self.observation.matrix

    @property
    def noise(self) -> Population | None:
        """The population that sets thresholds: the one named noise, or else the first."""
        candidates = [population for population in self.populations if population.is_noise]
        return min(candidates, key=lambda population: population.name != "noise", default=None)

    @property
    def signals(self) -> tuple[Population, ...]:
        """The populations that are tested against the thresholds."""
        return tuple(p for p in self.populations if p != self.noise and not p.line)

    @property
    def lines(self) -> tuple[Population, ...]:
        """The populations of instrumental lines."""
        return tuple(population for population in self.populations if population.line)

    def kind(self, statistic: str) -> Kind | None:
        """The kind of one of its statistics, or None for a user's own."""
        return None if statistic in self.fingerprints else kind_of(statistic)

    def increases_with_f(self, statistic: str) -> bool:
        """Whether it orders all draws as F does, and so has the same ROC curve."""
        kind = self.kind(statistic)
        return kind is not None and kind.of_f

    def caveats(self, statistics: Iterable[str]) -> tuple[str, ...]:
        """Notes that every result for these statistics must carry."""
        return ()

    def columns(self, population: Population) -> tuple[str, ...]:
        weighted = population.is_noise and self.min_pfa is not None
        return (*self.keep, "weight") if weighted else self.keep

    def function(self, statistic: str) -> Function:
        return self.custom.get(statistic) or look_up(statistic, self.antenna, self.populations)

    def with_statistics(self, draws: Columns) -> Columns:
        """A block of draws, and the statistics that the study stores."""
        stored = [name for name in self.statistics if name in self.keep]
        return draws | {name: self.function(name)(draws["data"], self.antenna) for name in stored}

    def with_draws(self, draws: tuple[int, ...]) -> "Study":
        pairs = zip(self.populations, draws, strict=True)
        return replace(self, populations=tuple(replace(p, draws=count) for p, count in pairs))

    def as_table(self) -> dict[str, Any]:
        draws = self.populations[0].draws
        table = {
            "seed": self.seed,
            "draws": draws,
            "statistics": list(self.statistics),
            "keep": None if self.keep == self.statistics + DRAW_COLUMNS else list(self.keep),
            "min_pfa": self.min_pfa,
            "antenna": self.observation.as_table(),
            "populations": {p.name: _population_table(p, draws) for p in self.populations},
        }
        return {key: value for key, value in table.items() if value is not None}

    def as_toml(self) -> str:
        """A config that gives this study."""
        return write_toml(self.as_table())

    def difference(self, other: "Study") -> str | None:
        """The first setting in which two studies differ, apart from seed and draws."""

        def settings(study: Study) -> dict[str, Any]:
            table = study.with_draws((1,) * len(study.populations)).as_table()
            named = {f"population {name}": p for name, p in table["populations"].items()}
            table |= {"seed": None, "populations": list(table["populations"])} | named
            return table | {"custom statistic code": study.fingerprints}

        ours, theirs = settings(self), settings(other)
        return next((key for key in ours | theirs if ours.get(key) != theirs.get(key)), None)


def _population_table(population: Population, default_draws: int) -> dict[str, Any]:
    table: dict[str, Any] = {
        name: list(limits) if limits.width else limits.low
        for name, limits in population.parameters.items()
    }
    if population.signal_only:
        table["signal_only"] = True
    if population.draws != default_draws:
        table["draws"] = population.draws
    return table
