import errno
import os
import shutil
from pathlib import Path

import pytest

from tests.cluster.fakes import fake_commands
from tests.support import DATA, flip_a_bit

STUDY = "--rho 4 --draws 600 --statistics F"


def test_a_plain_folder_of_shards(cli, refused):
    Path("copied").mkdir()
    Path("copied/._0.h5").write_bytes(b"\0\5\26\7")
    Path("copied/._9.h5.checkpoint").write_bytes(b"\0\5\26\7")
    refused("info copied", "holds no run")
    for shard in range(4):
        cli(f"simulate {STUDY} --seed 1 --shard {shard}/6 -o copied/{shard}.h5")
    cli(f"simulate {STUDY} --seed 1 --shard 4/6 -o copied/4.h5 --max-time 1e-6 --workers 1", 85)
    flip_a_bit("copied/1.h5", "populations/noise/data")
    os.truncate("copied/2.h5", Path("copied/2.h5").stat().st_size - 100)
    cli(f"simulate {STUDY} --seed 1 --rho 5 --shard 1/2 -o copied/other.h5")
    cli(f"simulate {STUDY} --seed 7 -o copied/whole.h5")
    shutil.copy("copied/0.h5", "copied/again.h5")
    shutil.copy(DATA / "format-1/curves.h5", "copied")

    report = cli("info copied").out
    first, second = report.split("copied: 2 shards of seed 1, 50% written")
    for line in ("6 shards of seed 1", "done: 0,3 ", "partial: 4 ", "missing: 5 ", "damaged: 1-2 "):
        assert line in first
    for line in (
        "rho = 5",
        "again.h5 repeats shard 0/6",
        "whole.h5: done",
        "curves.h5 holds curves",
    ):
        assert line in second
    assert "._" not in report


@pytest.mark.parametrize("call", ["open", "lstat"])
def test_a_shard_that_cannot_be_read_is_not_damaged(cli, monkeypatch, call):
    fake_commands(monkeypatch, sbatch="echo 7", scontrol="", squeue="")
    cli(f"submit {STUDY} --scheduler slurm --shards 2 -o jobs --dry-run")
    cli("simulate jobs/study.toml --shard 0/2 -o jobs/shards/shard-0.h5")
    real = getattr(Path, call)

    def stale(path, *arguments, **options):
        if path.name == "shard-0.h5":
            raise OSError(errno.ESTALE, os.strerror(errno.ESTALE))
        return real(path, *arguments, **options)

    with monkeypatch.context() as failing:
        failing.setattr(Path, call, stale)
        for folder in ("jobs", "jobs/shards"):
            report = cli(f"info {folder}").out
            assert "cannot read jobs/shards/shard-0.h5" in report
            assert "damaged" not in report
        assert "unreadable: 0 " in cli("info jobs").out
        assert "try again" in cli("submit jobs", status=2).err
    assert "1 of 2 shards" in cli("submit jobs").err
    assert "done: 0 " in cli("info jobs").out
