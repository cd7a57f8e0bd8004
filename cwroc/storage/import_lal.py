"""Turning output of lalpulsar_synthesizeBstatMC into an ordinary run."""

import hashlib
import logging
import math
from collections.abc import Iterable, Mapping
from contextlib import closing
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from cwroc.arrays import Array
from cwroc.config import values
from cwroc.config.antenna import MATRIX_KEYS, read_antenna
from cwroc.config.load import load_study
from cwroc.errors import InputError
from cwroc.model.antenna import AntennaMatrix, y_vector
from cwroc.model.draws import Block
from cwroc.model.injection import Columns, Signals, inject
from cwroc.model.population import PRIORS
from cwroc.progress import progress
from cwroc.statistics.f import f_statistic
from cwroc.statistics.kind import Function
from cwroc.storage import lal, outputs
from cwroc.storage.layout import Header
from cwroc.storage.run import Run, as_paths, open_run
from cwroc.storage.shares import Share
from cwroc.storage.writer import run_writer

_log = logging.getLogger(__name__)
_STATISTICS = ("F", "B", "B_lal")
_ROUNDING = 2e-6  # of four numbers, each printed to six decimals


def import_lal(
    files: outputs.PathLike | Iterable[outputs.PathLike],
    output: outputs.PathLike,
    *,
    statistics: Any = None,
    keep: Any = None,
    custom_statistics: Mapping[str, Function] | None = None,
    overwrite: bool = False,
    command: str = "cwroc.import_lal()",
) -> Run:
    """Rebuild LALSuite's draws, one population a file, and compute `statistics` on them.

    The default statistics are F, B and B_lal. Every draw is checked against the file's 2F.
    """
    paths = as_paths(files)
    path = outputs.check_output(output, overwrite, paths)
    sources = _open_sources(paths)
    study = load_study(
        {
            "statistics": _STATISTICS,
            "populations": {name: source.population() for name, source in sources.items()},
        },
        statistics=statistics or None,
        keep=keep,
        custom_statistics=custom_statistics,
        **asdict(next(iter(sources.values())).antenna),
    )
    outputs.check_output(output, overwrite, study.inputs)
    notes = _survey(sources)
    draws = tuple(source.draws for source in sources.values())
    origins = tuple(source.origin() for source in sources.values())
    header = Header(study.with_draws(draws), (Share(0, draws),), command, origins, notes)
    with (
        run_writer(path, header, overwrite, resumable=False) as writer,
        progress(header.draws) as advance,
    ):
        for name, source in sources.items():
            for block, rows in enumerate(lal.read_rows(source.path)):
                if len(rows.table) != len(header.extents[name].rows(block)):
                    raise InputError(f"{source.path} is still changing: let LALSuite finish")
                writer.write(
                    name,
                    block,
                    study.with_statistics(Block.of(source.rebuild(rows), study.antenna)),
                )
                advance(len(rows.table))
    _log.info("wrote %s", path)
    return open_run(path)


@dataclass
class _Source:
    """One LALSuite file."""

    path: Path
    options: dict[str, str]
    antenna: AntennaMatrix
    draws: int = 0
    digest: Any = field(default_factory=hashlib.sha256)

    def number(self, option: str) -> float:
        return values.number(f"{self.path}: --{option}", self.options.get(option, 0))

    def population(self) -> dict[str, Any]:
        """The config section for what LALSuite was asked to draw."""
        section: dict[str, Any] = {a: self.number(a) for a in PRIORS if a in self.options}
        section["signal_only"] = self.options.get("SignalOnly", "").upper() == "TRUE"
        if self.number("SNR"):
            return section | {"rho": self.number("SNR")}
        h0, band = self.number("h0Nat"), self.number("h0NatBand")
        if h0 or band or section["signal_only"]:
            return section | {"h0": sorted([h0, h0 + band])}
        return {}

    def origin(self) -> str:
        options = " ".join(f"--{key}={value}" for key, value in self.options.items() if value)
        return f"{self.path.name} ({options}; digest {self.digest.hexdigest()[:12]})"

    def normals(self, rows: lal.Rows) -> Array:
        return y_vector(rows.noise, self.antenna)

    @property
    def noise_rounding(self) -> float:
        """How far printing can move whitened noise."""
        return _ROUNDING * math.sqrt(
            self.antenna.condition_number / self.antenna.largest_eigenvalue
        )

    def rebuild(self, rows: lal.Rows) -> Columns:
        """The draws, checked against the 2F that LALSuite found for them."""
        if rho := self.number("SNR"):  # h0Nat is then printed as it was before rescaling
            given = "rho", np.full(len(rows.table), rho)
        else:
            given = "h0", rows["h0Nat"]
        angles = {name: rows[name] for name in PRIORS}
        x = self.normals(rows)
        signals = Signals(*given, angles["cosi"], angles["psi"], angles["phi0"][:, None])
        draws = inject(signals, x[:, None], self.antenna) | angles | {"data": x}

        two_f = 2 * f_statistic(draws["data"], self.antenna)
        gamma = math.sqrt(self.antenna.largest_eigenvalue)
        slack = self.noise_rounding + _ROUNDING * gamma * (1 + 3 * draws["h0"])
        wrong = ~(np.abs(two_f - rows["2F"]) <= slack * (2 * np.sqrt(two_f) + slack) + _ROUNDING)
        if wrong.any():
            i = int(wrong.argmax())
            raise InputError(
                f"{self.path}, line {rows.line_numbers[i]}: the draw gives 2F = {two_f[i]:.6f}, "
                f"not {rows['2F'][i]:.6f}; the header or the line was changed, so use the original"
            )
        return draws


def _open_sources(paths: list[Path]) -> dict[str, _Source]:
    if not paths:
        raise InputError("no files were given: name at least one LALSuite file")
    sources: dict[str, _Source] = {}
    for path in paths:
        options = lal.read_options(path)
        try:
            name = values.name("population", Path(path.name.removesuffix(".gz")).stem)
            elements = {"E": 0} | {key: options[key] for key in MATRIX_KEYS if key in options}
            source = _Source(path, options, read_antenna(elements).whole_matrix())
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        if name in sources:
            raise InputError(f"{sources[name].path} and {path} are both named {name}: rename one")
        first = next(iter(sources.values()), source)
        if source.antenna != first.antenna:
            raise InputError(
                f"{first.path} and {path} have different antenna matrices: import them separately"
            )
        sources[name] = source
    return sources


def _survey(sources: dict[str, _Source]) -> tuple[str, ...]:
    """Check and count every draw before anything is written. Returns warnings to store."""
    openings = {name: _opening_normals(source) for name, source in sources.items()}
    sharing: set[str] = set()
    for name, source in sources.items():
        for rows in lal.read_rows(source.path):
            source.rebuild(rows)
            source.draws += len(rows.table)
            source.digest.update(rows.table.tobytes())
            stream = source.normals(rows).ravel()
            for other, opening in openings.items():
                if other != name and _contains(stream, opening, 2 * source.noise_rounding):
                    sharing |= {name, other}
        if not source.draws:
            raise InputError(f"{source.path} holds no draws: did LALSuite finish?")
        if source.draws != (asked := source.number("numDraws") or 1):
            _log.warning("%s has %d draws, but --numDraws was %d", source.path, source.draws, asked)
    if not sharing:
        return ()
    note = (
        f"{', '.join(sorted(sharing))} share their noise draws, but intervals assume independent "
        "ones: give each LALSuite run its own GSL_RNG_SEED"
    )
    _log.warning(note)
    return (note,)


def _opening_normals(source: _Source) -> Array:
    with closing(lal.read_rows(source.path)) as blocks:
        return next((source.normals(rows).ravel()[:8].copy() for rows in blocks), np.empty(0))


def _contains(stream: Array, opening: Array, tolerance: float) -> bool:
    """Runs with one seed but different numDraws use the same normals, at any offset."""
    if not opening.any() or len(stream) < len(opening):
        return False
    windows = np.lib.stride_tricks.sliding_window_view(stream, len(opening))
    near = windows[np.abs(windows[:, 0] - opening[0]) < tolerance]
    return bool((np.abs(near - opening) < tolerance).all(axis=1).any())
