"""A job folder, and where each of its shards stands. Looking never writes or locks."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, NamedTuple

from cwroc.config.load import build_study
from cwroc.config.study import Study
from cwroc.config.toml import read_toml
from cwroc.errors import DamagedFile, InputError
from cwroc.simulation.simulate import header_for
from cwroc.storage import outputs
from cwroc.storage.hdf5 import ForeignFile
from cwroc.storage.layout import Header
from cwroc.storage.run_file import RunFile
from cwroc.storage.writer import list_checkpoints, read_checkpoints

State = Literal["done", "partial", "missing", "damaged"]
STATES: tuple[State, ...] = ("done", "partial", "missing", "damaged")

MANIFEST = "job.json"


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


@dataclass(frozen=True)
class JobFolder:
    path: Path
    study: Study
    shards: int

    @classmethod
    def read(cls, path: Path) -> "JobFolder":
        try:
            manifest = json.loads((path / MANIFEST).read_text(encoding="utf-8"))
            shards, fingerprints = int(manifest["shards"]), dict(manifest["custom_statistics"])
        except (OSError, ValueError, KeyError, TypeError):
            raise InputError(
                f"{path} is not a job folder (no readable {MANIFEST}): "
                "name one that cwroc submit made, or give submit a new one"
            ) from None
        study = build_study(read_toml(path / "study.toml"), fingerprints)
        if study.seed is None:
            raise InputError(f"{path / 'study.toml'} has lost its seed: put it back")
        return cls(path, study, shards)

    def write(self) -> None:
        for folder in ("shards", "logs"):
            outputs.make_folder(self.path / folder)
        manifest = {"shards": self.shards, "custom_statistics": dict(self.study.fingerprints)}
        outputs.write_text(self.path / "study.toml", self.study.as_toml(), overwrite=True)
        outputs.write_text(self.path / MANIFEST, json.dumps(manifest) + "\n", overwrite=True)

    def shard_path(self, shard: int | str) -> Path:
        return self.path / "shards" / shard_name(shard)

    def shard_statuses(self, verify: bool = True) -> list[Status]:
        checkpoints = list_checkpoints(self.path / "shards")
        return [
            self._status(path, checkpoints, header_for(self.study, shard, self.shards), verify)
            for shard, path in enumerate(map(self.shard_path, range(self.shards)))
        ]

    def merged_status(self, verify: bool = True) -> Status:
        checkpoints = list_checkpoints(self.path)
        return self._status(self.path / "run.h5", checkpoints, header_for(self.study), verify)

    @staticmethod
    def _status(
        path: Path, checkpoints: dict[str, list[Path]], expected: Header, verify: bool
    ) -> Status:
        status = status_of(path, checkpoints.get(path.name, []), verify)
        if status.header and not status.header.holds_same_draws(expected):
            raise InputError(f"{path} is not from this folder's study.toml: move it away")
        return status


def shard_name(shard: int | str) -> str:
    return f"shard-{shard}.h5"
