"""Exact order statistics and counts for columns that need not fit in memory.

A first pass makes a fine histogram. A second gathers only the bins that hold the wanted ranks,
and sorts those. Sums run from the top, so tiny weights in the tail are not lost.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from cwroc.arrays import Array
from cwroc.storage.run import Run

# Each call starts a new pass over chunks of (values, weights or None).
Draws = Callable[[], Iterator[tuple[Array, Array | None]]]

_BINS = 2**15
_MAX_GATHERED = 3_000_000
_FEW_THRESHOLDS = 20


def stored_draws(run: Run, population: str, column: str) -> Draws:
    run.locate(population, column)
    if run.is_weighted(population):
        return lambda: zip(
            run.chunks(population, column), run.chunks(population, "weight"), strict=True
        )
    return lambda: ((chunk, None) for chunk in run.chunks(population, column))


@dataclass(frozen=True)
class _Bins:
    """Equal bins numbered from the top; the two at the ends take all that lies outside."""

    low: float
    high: float

    def __call__(self, values: Array) -> np.ndarray:
        position = self.high - np.clip(values, self.low, self.high)
        position /= (self.high - self.low) or 1
        position *= _BINS - 1
        return position.astype(np.intp)


class Distribution:
    """The distribution of a column, weighted or not."""

    def __init__(self, draws: Draws, bins: _Bins | None = None) -> None:
        self._draws = draws
        self._counts = np.zeros(_BINS, np.int64)
        sums = np.zeros((2, _BINS))
        self.weighted = False
        for values, weights in draws():
            if bins is None:
                bins = _Bins(values.min(), values.max())
            index = bins(values)
            self._counts += np.bincount(index, minlength=_BINS)
            if weights is not None:
                self.weighted = True
                sums += np.bincount(index, weights, _BINS), np.bincount(index, weights**2, _BINS)
        assert bins is not None
        self._bins = bins
        # The sums of weights and of their squares above each bin, and at the end over all.
        self._above = np.pad(
            np.cumsum(sums if self.weighted else [self._counts] * 2, axis=1, dtype=float),
            [(0, 0), (1, 0)],
        )
        self.count = int(self._counts.sum())
        self.total, self.total_squares = self._above[:, -1]

    def cut(self, masses: Array) -> Array:
        """For each mass, the lowest value with at most that much weight strictly above it.

        Returns four rows: those values, the weight and the squared weight above each, and the
        weight of the draw that has it.
        """
        result = np.empty((4, len(masses)))
        last = np.flatnonzero(self._counts)[-1]
        homes = np.minimum(np.searchsorted(self._above[0, 1:], masses, side="right"), last)
        for batch in self._batches(np.unique(homes)):
            for home, cut_within in zip(batch, self._open(batch), strict=True):
                here = homes == home
                result[:, here] = cut_within(masses[here] - self._above[0, home])
                result[1:3, here] += self._above[:, home, None]
        return result

    def _batches(self, homes: np.ndarray) -> Iterator[list[int]]:
        batch: list[int] = []
        size = 0
        for home in homes.tolist():
            if batch and size + self._counts[home] > _MAX_GATHERED:
                yield batch
                batch, size = [], 0
            batch.append(home)
            size += self._counts[home]
        yield batch

    def _open(self, batch: list[int]) -> Iterator[Callable[[Array], Array]]:
        """For each bin of the batch, a function that does `cut` within that bin."""
        wanted = np.zeros(_BINS, bool)
        wanted[batch] = True

        def inside() -> Iterator[tuple[Array, Array | None]]:
            for values, weights in self._draws():
                if len(chosen := np.flatnonzero(wanted.take(self._bins(values)))):
                    yield values[chosen], None if weights is None else weights[chosen]

        if self._counts[batch[0]] > _MAX_GATHERED:  # then it is alone: divide it further
            extremes = np.array([(values.min(), values.max()) for values, _ in inside()])
            low, high = extremes.min(), extremes.max()
            if low == high:
                weight, squares = np.diff(self._above[:, batch[0] : batch[0] + 2]).ravel()
                yield lambda masses: np.outer([low, 0, 0, squares / weight], np.ones(len(masses)))
            else:
                yield Distribution(inside, _Bins(low, high)).cut
            return
        chunks = list(inside())
        values = np.concatenate([values for values, _ in chunks])
        if self.weighted:
            order = np.argsort(values)[::-1]
            values, weights = values[order], np.concatenate([w for _, w in chunks])[order]
        else:
            values, weights = np.sort(values)[::-1], np.broadcast_to(1.0, len(values))
        edges = np.cumsum(self._counts[batch])[:-1]
        for part in zip(np.split(values, edges), np.split(weights, edges), strict=True):
            yield partial(_cut_sorted, *part)


def _cut_sorted(descending: Array, weights: Array, masses: Array) -> Array:
    sums = np.zeros((2, len(weights) + 1))
    np.cumsum([weights, weights**2], axis=1, out=sums[:, 1:])
    position = np.minimum(np.searchsorted(sums[0, 1:], masses, side="right"), len(weights) - 1)
    first_equal = np.searchsorted(-descending, -descending[position])
    return np.vstack([descending[position], sums[:, first_equal], weights[position]])


class Ladder:
    """Thresholds in any order, and which of them each value exceeds."""

    def __init__(self, thresholds: Array) -> None:
        self._order = np.argsort(thresholds, kind="stable")
        self._rungs = thresholds[self._order]
        finite = self._rungs[np.isfinite(self._rungs)]
        self._bins = _Bins(finite[0], finite[-1]) if len(finite) else _Bins(0, 0)
        margin = (self._bins.high - self._bins.low) / 1000
        self._bins = _Bins(self._bins.low - margin, self._bins.high + margin)
        # Where a bin holds no rung its values all have one rank; -1 marks the other bins.
        homes = self._bins(finite)
        self._ranks = np.searchsorted(-homes, -np.arange(_BINS)) + np.isneginf(self._rungs).sum()
        self._ranks[homes] = -1

    def rank(self, values: Array) -> np.ndarray:
        """How many thresholds each value exceeds."""
        ranks = self._ranks.take(self._bins(values))
        close = np.flatnonzero(ranks < 0)
        ranks[close] = np.searchsorted(self._rungs, values[close])
        return ranks

    def count(self, values: Array) -> np.ndarray:
        """How many values exceed each threshold."""
        counts = np.empty(len(self._rungs), np.int64)
        if len(self._rungs) <= _FEW_THRESHOLDS:
            counts[self._order] = [np.count_nonzero(values > rung) for rung in self._rungs]
        else:
            counts[self._order] = sum_above(self.rank(values), None, len(self._rungs))
        return counts


def sum_above(ranks: np.ndarray, weights: Array | None, rungs: int) -> np.ndarray:
    """For each rung of a ladder, the count or weight of the values that exceed it."""
    return np.cumsum(np.bincount(ranks, weights, rungs + 1)[::-1])[::-1][1:]
