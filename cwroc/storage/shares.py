"""Which draws a file holds, and whether several files belong together."""

from collections.abc import Collection, Iterable, Sequence
from itertools import groupby, pairwise
from pathlib import Path
from typing import Any, NamedTuple

from cwroc.errors import InputError


class Share(NamedTuple):
    """Shard number `shard` of `shards`, of the run with this seed and these draws."""

    seed: int
    draws: tuple[int, ...]  # of each population, in the whole run
    shard: int = 0
    shards: int = 1

    @classmethod
    def from_json(cls, fields: dict[str, Any]) -> "Share":
        return cls(fields["seed"], tuple(fields["draws"]), fields["shard"], fields["shards"])

    def span(self, population: int) -> range:
        """The numbers of its draws within the whole run."""
        total = self.draws[population]
        return range(total * self.shard // self.shards, total * (self.shard + 1) // self.shards)

    def __str__(self) -> str:
        whole = f"seed {self.seed}"
        return whole if self.shards == 1 else f"shard {self.shard}/{self.shards} of {whole}"


def check_distinct(held: Sequence[tuple[Share, Path]]) -> None:
    """Refuse repeated draws. `held` is sorted."""
    for (one, first), (other, second) in pairwise(held):
        if one.seed != other.seed:
            continue
        both = f"{first} ({one}) and {second} ({other})"
        if one == other or 1 in (one.shards, other.shards):
            raise InputError(f"{both} repeat the same draws: drop one, or use another seed")
        if one.shards != other.shards or one.draws != other.draws:
            raise InputError(
                f"{both} differ in draws or in the number of shards, so their draws could repeat: "
                "use the shards of one run"
            )


def describe_missing(shares: Iterable[Share]) -> str | None:
    gaps = []
    for (seed, count), present in groupby(sorted(shares), lambda s: (s.seed, s.shards)):
        if missing := set(range(count)) - {share.shard for share in present}:
            gaps.append(_shards(missing, count, seed))
    return "missing " + "; ".join(gaps) if gaps else None


def describe_shares(shares: Iterable[Share], most: int = 5) -> str:
    """Such as "seed 4 and shards 0-2 of 8 (seed 5)"."""
    runs = []
    for (seed, count), group in groupby(sorted(shares), lambda s: (s.seed, s.shards)):
        numbers = [share.shard for share in group]
        runs.append(f"seed {seed}" if count == 1 else _shards(numbers, count, seed))
    return " and ".join(runs[:most] + ["more"] * (len(runs) > most))


def _shards(numbers: Collection[int], count: int, seed: int) -> str:
    return f"shard{'s' * (len(numbers) > 1)} {number_ranges(numbers, 20)} of {count} (seed {seed})"


def coalesce(shares: Iterable[Share]) -> tuple[Share, ...]:
    """The same draws, with each full set of shards as one whole run."""
    result: list[Share] = []
    for seed, group in groupby(sorted(shares), lambda share: share.seed):
        found = list(group)
        result += [Share(seed, found[0].draws)] if len(found) == found[0].shards else found
    return tuple(result)


def number_ranges(numbers: Iterable[int], most: int | None = None) -> str:
    """Such as 0-3,7,9-12."""
    parts = []
    for _, pairs in groupby(enumerate(sorted(numbers)), lambda pair: pair[1] - pair[0]):
        run = [number for _, number in pairs]
        parts.append(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]))
    return ",".join(parts[:most]) + ",..." * (len(parts[:most]) < len(parts))
