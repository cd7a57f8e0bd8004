"""The [antenna] section: a matrix, or the observation that gives one."""

import hashlib
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from cwroc.arrays import Array
from cwroc.config import values
from cwroc.config.times import gps_time
from cwroc.config.timestamps import MAX_BLOCKS, read_blocks
from cwroc.errors import InputError
from cwroc.model.antenna import AntennaMatrix
from cwroc.model.detectors import Data, observed_matrix
from cwroc.model.sites import SITES, Site

MATRIX_KEYS = ("A", "B", "C", "E")
DETECTOR_KEYS = ("detectors", "sites", "sqrt_psd", "alpha", "delta", "start", "timestamps", "tsft")
KEYS = (*MATRIX_KEYS, *DETECTOR_KEYS, "duration", "derived_from")
MAX_DETECTORS = 20

_PAPER = AntennaMatrix(0.154, 0.234, -0.0104)


@dataclass(frozen=True)
class Observation:
    """An antenna matrix, the seconds of data over all detectors, and how they were worked out."""

    matrix: AntennaMatrix
    duration: float | None = None
    derived_from: Mapping[str, Any] = field(default_factory=dict)

    def as_table(self) -> dict[str, Any]:
        """A section that needs no other file."""
        known = {"duration": self.duration, "derived_from": self.derived_from}
        elements = {key: getattr(self.matrix, key) for key in MATRIX_KEYS}
        return elements | {key: value for key, value in known.items() if value}


def antenna_matrix(**settings: Any) -> AntennaMatrix:
    """The matrix of an observation, from the keys of a config's [antenna] section.

    For example `detectors="H1,L1", alpha=2, delta=-0.5, start=756950413, duration="25h"`.
    """
    if "detectors" not in settings:
        raise InputError("name the detectors, such as H1,L1")
    return read_antenna(settings).matrix


def override_antenna(section: dict[str, Any], given: dict[str, Any]) -> dict[str, Any]:
    """The section with the `given` keys in place of those that they contradict."""
    replaced: list[str] = []
    if given.keys() & MATRIX_KEYS:
        replaced += [*DETECTOR_KEYS, "derived_from"] + ["duration"] * ("detectors" in section)
    if given.keys() & DETECTOR_KEYS:
        replaced += [*MATRIX_KEYS, "derived_from"] + ["duration"] * ("A" in section)
    if "timestamps" in given:
        replaced += ["start", "duration"]
    if "start" in given:
        replaced += ["timestamps"]
    return {key: value for key, value in section.items() if key not in replaced} | given


def read_antenna(section: object) -> Observation:
    table = values.table("antenna", section, KEYS)
    if table.keys() & DETECTOR_KEYS:
        if table.keys() & MATRIX_KEYS:
            raise InputError("antenna: give either A, B and C or the detectors, not both")
        return _from_detectors(table)
    matrix = _PAPER
    if table.keys() & MATRIX_KEYS:
        _require(table, "A", "B", "C")
        matrix = AntennaMatrix(*(values.number(f"antenna.{k}", table.get(k, 0)) for k in "ABCE"))
    duration = table.get("duration")
    return Observation(
        matrix,
        None if duration is None else values.duration("antenna.duration", duration, 1e12),
        _plain(values.table("antenna.derived_from", table.get("derived_from", {}))),
    )


def _plain(record: Any) -> Any:
    """A record read from TOML, with its decimal numbers as floats again."""
    if isinstance(record, dict):
        return {key: _plain(value) for key, value in record.items()}
    if isinstance(record, list):
        return [str(value) if isinstance(value, dict) else _plain(value) for value in record]
    if isinstance(record, str) and type(record) is not str:
        return values.number("antenna.derived_from", record)
    return record if isinstance(record, int | float) else str(record)


def _require(table: Mapping[str, Any], *keys: str, section: str = "antenna") -> None:
    if missing := [key for key in keys if key not in table]:
        raise InputError(f"{section} lacks {', '.join(missing)}: give all of {', '.join(keys)}")


def _from_detectors(table: dict[str, Any]) -> Observation:
    times = ["timestamps"] if "timestamps" in table else ["start", "duration"]
    _require(table, "detectors", "alpha", "delta", *times)
    if "timestamps" in table and table.keys() & {"start", "duration"}:
        raise InputError("antenna: give either timestamps or start and duration, not both")
    own = {
        values.name("site", name): _site(f"antenna.sites.{name}", site)
        for name, site in values.table("antenna.sites", table.get("sites", {})).items()
    }
    sites = SITES | own
    typed = values.items("antenna.detectors", table["detectors"])
    names = [values.choose("detector", name, sites) for name in typed]
    if len(set(names)) < len(names) or len(names) > MAX_DETECTORS:
        raise values.bad("antenna.detectors", names, f"name up to {MAX_DETECTORS}, each once")
    levels = values.items("antenna.sqrt_psd", table.get("sqrt_psd", [1] * len(names)))
    if len(levels) != len(names):
        raise values.bad("antenna.sqrt_psd", levels, f"give one for each of {', '.join(names)}")
    record: dict[str, Any] = {
        "detectors": names,
        "sqrt_psd": [values.number("antenna.sqrt_psd", level, 1e-50, 1e50) for level in levels],
        "alpha": values.angle("antenna.alpha", table["alpha"], hours=True),
        "delta": values.angle("antenna.delta", table["delta"], limit=math.pi / 2),
        "tsft": values.duration("antenna.tsft", table.get("tsft", 1800), 86400),
    }
    if "timestamps" in table:
        blocks = _listed_blocks(table["timestamps"], record)
    else:
        blocks = [_contiguous_blocks(table, record)] * len(names)
    if own:
        record["sites"] = {name: site._asdict() for name, site in own.items()}
    network = [
        Data(sites[name], level, starts + lengths / 2, lengths)
        for name, level, (starts, lengths) in zip(names, record["sqrt_psd"], blocks, strict=True)
    ]
    total = sum(float(data.lengths.sum()) for data in network)
    try:
        return Observation(
            observed_matrix(network, record["alpha"], record["delta"]), total, record
        )
    except InputError:
        raise InputError(
            "this observation sees almost only one polarisation (condition number past the limit "
            "of 1e4): use a longer duration or another detector"
        ) from None


def _site(key: str, section: object) -> Site:
    table = values.table(key, section, Site._fields)
    _require(table, *Site._fields[:4], section=key)
    limits = {name: math.pi / 2 if name.endswith("titude") else 2 * math.pi for name in table}
    return Site(
        **{name: values.angle(f"{key}.{name}", table[name], limits[name]) for name in table}
    )


def _contiguous_blocks(table: dict[str, Any], record: dict[str, Any]) -> tuple[Array, Array]:
    """The starts and lengths of the blocks, of which the last may be short. Fills in `record`."""
    record["start"] = gps_time("antenna.start", table["start"])
    longest = MAX_BLOCKS * record["tsft"]
    record["duration"] = values.duration("antenna.duration", table["duration"], longest)
    offsets = np.arange(0, record["duration"], record["tsft"])
    return record["start"] + offsets, np.minimum(record["tsft"], record["duration"] - offsets)


def _listed_blocks(typed: object, record: dict[str, Any]) -> list[tuple[Array, Array]]:
    """The starts and lengths of each detector's blocks. Fills in `record`."""
    paths = [Path(str(path)) for path in values.items("antenna.timestamps", typed)]
    if len(paths) not in (1, len(record["detectors"])):
        raise InputError("antenna.timestamps: give one file for all detectors, or one for each")
    blocks, record["timestamps"] = [], []
    for path in paths:
        starts, lengths = read_blocks("antenna.timestamps", path, record["tsft"])
        digest = hashlib.sha256(starts.astype("<f8").tobytes()).hexdigest()[:12]
        record["timestamps"].append(
            f"{len(starts)} blocks from {starts[0]:.0f} to {starts[-1]:.0f} (digest {digest})"
        )
        blocks.append((starts, lengths))
    return blocks * (len(record["detectors"]) // len(paths))
