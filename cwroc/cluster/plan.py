"""What the jobs of a study will run, and what they ask the scheduler for."""

import math
import re
import shlex
import subprocess
from dataclasses import dataclass
from pathlib import Path

from cwroc.cluster.folder import JobFolder
from cwroc.config import values
from cwroc.errors import CwrocError, InputError
from cwroc.simulation.simulate import header_for
from cwroc.statistics.registry import kind_of

# Written last by the merge job.
FINISHED = "results/finished"

_MEGABYTES = {"": 1, "m": 1, "g": 1024, "t": 1024**2}
_SLOW_DISK = 10e6  # bytes a second


@dataclass(frozen=True)
class Plan:
    folder: JobFolder
    shards: list[int]  # those still to do
    python: str
    custom_files: dict[str, str]  # by statistic, within the folder
    account: str | None
    partition: str | None
    seconds: float
    memory: int | None  # MiB
    cores: int
    directives: tuple[str, ...]

    def simulate_command(self, output: str) -> str:
        """A shell command for the shard whose number is in $shard."""
        custom = [f"--custom-statistic={file}:{name}" for name, file in self.custom_files.items()]
        # Stop in time to leave a checkpoint before the scheduler's own limit.
        max_time = self.seconds - min(self.seconds / 4, 300)
        options = shlex.join([f"--workers={self.cores}", f"--max-time={max_time:g}", *custom])
        shard = f'--shard "$shard/{self.folder.shards}"'
        return f'{self._cwroc} simulate study.toml {shard} -o "{output}" \\\n    {options}'

    def merge_commands(self) -> str:
        return (
            "set -e\n"
            f"rm -f {FINISHED}\n"
            f"{self._cwroc} merge shards -o run.h5 --overwrite\n"
            f"{self._cwroc} report run.h5 -o results --overwrite\n"
            f": > {FINISHED}\n"
        )

    @property
    def _cwroc(self) -> str:
        return f"{shlex.quote(self.python)} -m cwroc"

    @property
    def shard_memory(self) -> int:
        """MiB for Python and the compiler, each core's blocks, and each statistic's tables."""
        kinds = [kind_of(name) for name in self.folder.study.statistics]
        tables = sum(1 for kind in kinds if not (kind and kind.of_f))
        return self.memory or 500 + self.cores * (30 + len(kinds)) + 150 * tables

    @property
    def merge_memory(self) -> int:
        per_shard = 0.02 + 0.004 * len(self.folder.study.populations)
        return self.memory or 700 + math.ceil(per_shard * self.folder.shards)

    @property
    def shard_bytes(self) -> int:
        shards = self.folder.shards
        return header_for(self.folder.study, shards - 1, shards).size

    @property
    def total_bytes(self) -> int:
        """The shards and the merged run."""
        return self.shard_bytes * self.folder.shards + header_for(self.folder.study).size

    @property
    def merge_seconds(self) -> float:
        """The merge cannot resume, so it gets time for a slow disk."""
        return max(self.seconds, 300 + self.total_bytes / _SLOW_DISK)


def read_time(typed: str) -> float:
    """Seconds, from 90min, 2h, or Slurm's [D-]HH:MM:SS."""
    if clock := re.fullmatch(r"(?:(\d+)-)?(\d+):([0-5]\d):([0-5]\d)", str(typed).strip()):
        days, hours, minutes, seconds = (int(part or 0) for part in clock.groups())
        return values.duration("time", ((days * 24 + hours) * 60 + minutes) * 60 + seconds)
    if re.fullmatch(r"[\d.:\s-]+", str(typed)):
        raise values.bad("time", typed, "its unit is unclear; write 30min, 2h or 02:00:00")
    return values.duration("time", typed)


def read_memory(typed: str | int) -> int:
    match = re.fullmatch(r"(\d+\.?\d*) ?(?:([mgt])(?:i?b)?)?", str(typed).strip().lower())
    if not match or (size := float(match[1]) * _MEGABYTES[match[2] or ""]) < 100:
        raise values.bad("memory", typed, "give at least 100M, written as 800M or 2G")
    return math.ceil(size)


def read_word(key: str, typed: str | None) -> str | None:
    if typed is not None and not re.fullmatch(r"\w[\w.,:@+-]*", typed):
        raise values.bad(key, typed, "a scheduler's names have only letters, digits and . , _ -")
    return typed


def call(command: list[str], folder: Path) -> str:
    """Run one of the scheduler's commands."""
    try:
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    except OSError as error:
        raise InputError(
            f"cannot run {command[0]} ({error.strerror}): submit from a login node"
        ) from None
    if done.returncode:
        answer = " ".join((done.stderr or done.stdout).split())
        raise CwrocError(f"the scheduler refused ({answer}): mend that, then submit again")
    return done.stdout
