"""An observation's segments, as a table."""

from __future__ import annotations

from typing import Any

import numpy as np

from cwroc.analysis.table import Table
from cwroc.config.antenna import read_antenna
from cwroc.config.load import Config, Draft
from cwroc.config.study import Study
from cwroc.model.observation import Observation


def segments(config: Config = None, **overrides: Any) -> Table:
    """A row for each segment of an observation that holds data; the arguments are `load_study`'s.

    It has the segment's times, each detector's share of the whole search's weight, and at one sky
    position the segment's matrix. These matrices add up to that of the whole search.
    """
    observation = read_antenna(Draft.read(config, None, overrides).table["antenna"])
    columns: dict[str, Any] = {"segment": np.arange(observation.segments)}
    if network := observation.network:
        times = np.array([network.segments.starts, network.segments.ends]).round(6)
        times = times.astype(int) if (times == times.round()).all() else times
        columns |= {"start": times[0], "end": times[1]}
        columns |= {f"weight_{name}": part.weight for name, part in network.detectors.items()}
    if not observation.is_all_sky:
        each = observation.matrices() if observation.segments > 1 else observation.typical
        columns |= {
            name: np.ravel(getattr(each, name)) for name in ("A", "B", "C", "condition_number")
        }
        columns["condition_number"][observation.singular_segments()] = np.inf
    cells = zip(*(column.tolist() for column in columns.values()), strict=True)
    rows = [dict(zip(columns, row, strict=True)) for row in cells]
    return Table(rows, Study(observation, (), (), ()), _notes(observation))


def _notes(observation: Observation) -> tuple[str, ...]:
    totals = [f"{observation.segments} segment{'s' * (observation.segments > 1)}"]
    if observation.duration:
        totals.append(f"T = {observation.duration:.10g} s of data over all detectors")
    if observation.asd:
        totals.append(f"sqrt(S) = {observation.asd:.6g} Hz^-1/2")
    if not observation.is_all_sky:
        totals += [f"{name} = {getattr(observation.typical, name):.6g}" for name in "ABC"]
    notes = [f"the whole search has {', '.join(totals)}"]
    if observation.is_all_sky:
        notes.append("over the whole sky each draw has its own matrices")
    if singular := len(observation.singular_segments()):
        notes.append(
            f"{singular} of the segments see one polarisation only, so F and B are undefined"
        )
    return tuple(notes)
