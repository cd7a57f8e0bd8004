"""Where a run file or shard stands. Looking never writes or locks."""

from pathlib import Path
from typing import Literal, NamedTuple

from cwroc.errors import DamagedFile
from cwroc.storage.hdf5 import ForeignFile
from cwroc.storage.layout import Header
from cwroc.storage.run_file import RunFile
from cwroc.storage.writer import read_checkpoints

State = Literal["done", "partial", "missing", "damaged"]
STATES: tuple[State, ...] = ("done", "partial", "missing", "damaged")


class Status(NamedTuple):
    state: State
    fraction: float = 0.0  # of the draws that are written
    header: Header | None = None


def status_of(path: Path, checkpoints: list[Path], verify: bool = True) -> Status:
    # The checkpoints first: one that finishes meanwhile is then found under its final name.
    started = read_checkpoints(checkpoints)
    if path.exists():
        header = None
        try:
            file = RunFile(path)
            header = file.header
            if not file.is_finished:
                return Status(
                    "partial" if path in checkpoints else "damaged", _fraction(file), header
                )
            if verify:
                file.verify()
            return Status("done", 1.0, header)
        except (DamagedFile, ForeignFile):
            return Status("damaged", 0.0, header)
    if started:
        return Status("partial", _fraction(started[0]), started[0].header)
    return Status("partial" if checkpoints else "missing")


def _fraction(file: RunFile) -> float:
    return file.draws_written / max(1, file.header.draws)
