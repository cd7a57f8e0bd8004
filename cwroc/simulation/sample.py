"""Statistics of a population, drawn into memory in place of a file."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cwroc.arrays import Array
from cwroc.config.study import Study
from cwroc.model.draws import BLOCK, block_count, block_size, draw_block
from cwroc.model.population import Population
from cwroc.simulation.workers import run_all


@dataclass(frozen=True)
class Sample:
    values: dict[str, Array]  # by statistic
    weights: Array | None

    def chunks(self, statistic: str) -> list[tuple[Array, Array | None]]:
        """Values and weights, in pieces that line up across statistics."""
        values, weights = self.values[statistic], self.weights
        pieces = (slice(start, start + BLOCK) for start in range(0, len(values), BLOCK))
        return [(values[rows], None if weights is None else weights[rows]) for rows in pieces]


def sample(
    study: Study,
    population: Population,
    statistics: Sequence[str],
    workers: int,
    min_pfa: float | None = None,
) -> Sample:
    """The very draws that `simulate` would store for this population and the study's seed."""
    assert study.seed is not None
    seed, size = study.seed, block_size(study.observation)
    functions = {name: study.function(name) for name in statistics}
    values = {name: np.empty(population.draws) for name in statistics}
    weights = np.empty(population.draws) if min_pfa and population.is_noise else None

    def compute(number: int) -> None:
        block = draw_block(population, study.observation, seed, number, min_pfa)
        rows = slice(number * size, (number + 1) * size)
        for name, function in functions.items():
            values[name][rows] = function.of(block.data)
        if weights is not None:
            weights[rows] = block.columns["weight"]

    run_all(compute, range(block_count(population.draws, size)), workers)
    return Sample(values, weights)
