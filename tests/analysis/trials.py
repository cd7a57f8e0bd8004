"""Many small independent runs, cut from one large one, to see how often intervals cover."""

import numpy as np

import cwroc


class Slice(cwroc.Run):
    """One of `parts` equal parts of a run whose columns are in memory."""

    def __init__(self, run, columns, part, parts):
        vars(self).update(vars(run))
        self._columns, self._part, self._parts = columns, part, parts

    def draws(self, population):
        return super().draws(population) // self._parts

    def chunks(self, population, name):
        if (population, name) not in self._columns:
            self._columns[population, name] = np.concatenate([*super().chunks(population, name)])
        yield self._columns[population, name].reshape(self._parts, -1)[self._part]


def trials(count, populations, **settings):
    """`count` runs. Each population's `draws` are those of one run."""
    populations = {name: p | {"draws": p["draws"] * count} for name, p in populations.items()}
    config = {"populations": populations, "seed": 1, "keep": ["statistics"]}
    run, columns = cwroc.simulate(config, "trials.h5", overwrite=True, **settings), {}
    return [Slice(run, columns, part, count) for part in range(count)]


def estimates(tables, name, **where):
    """A column and the ends of its interval, with axes (3, trial, row)."""
    chosen = [table.where(**where) for table in tables]
    return np.array([[table[name + end] for table in chosen] for end in ("", "_low", "_high")])


def assert_covers(estimates, truth):
    """In 95% of the trials for every row, less three standard errors."""
    covered = (estimates[1] <= truth) & (truth <= estimates[2])
    assert covered.mean(axis=0).min() > 0.95 - 3 * np.sqrt(0.95 * 0.05 / len(covered))


def width(estimates):
    """Each row's mean interval, as a multiple of what the scatter between trials calls for."""
    return (estimates[2] - estimates[1]).mean(axis=0) / (2 * 1.96 * estimates[0].std(axis=0))
