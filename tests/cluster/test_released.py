"""Job folders that cwroc 1.0.0 made. One has a finished shard and a checkpoint."""

import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import cwroc
from tests.cluster.fakes import Pool, fake_commands
from tests.support import DATA

STUDY = "--rho 4 --draws 30 --statistics F --keep F,doubled --custom-statistic mine.py:doubled"


@pytest.fixture(autouse=True)
def folders(in_empty_folder):
    shutil.copytree(DATA / "jobs-1.0.0", ".", dirs_exist_ok=True)


def test_new_shards_join_the_old_one(cli):
    report = cli("info htcondor").out
    for line in ("done: 0 ", "partial: 1 ", "missing: 2 ", "drawn by: cwroc 1.0.0\n"):
        assert line in report
    assert "shards 1 start again" in cli("submit htcondor --dry-run --merge none").err
    pool = Pool("htcondor")
    job = pool.jobs["shard1"]
    assert (job["accounting_group"], job["priority"], job["request_cpus"]) == ("gw", "5", "2")
    assert "--max-time=6900 " in Path("htcondor/simulate.sh").read_text()
    assert pool.run(), pool.errors

    run, whole = (
        cwroc.open_run("htcondor"),
        cwroc.simulate(None, "whole.h5", rho=4, seed=3, draws=30, statistics="F"),
    )
    np.testing.assert_allclose(run.column("signal", "doubled"), 2 * whole.column("signal", "F"))
    cli("merge htcondor -o run.h5")
    for report in (cli("info htcondor").out, cli("info run.h5").out):
        assert "drawn by: cwroc 1.0.0: shard 0 of 3" in report
        assert f"NumPy {np.__version__}, Numba " in report
        assert ": shards 1-2 of 3" in report


def test_an_old_checkpoint_does_not_stop_a_job(cli, monkeypatch):
    fake_commands(monkeypatch, squeue="")
    monkeypatch.setenv("SLURM_ARRAY_TASK_ID", "1")
    cli("submit htcondor --dry-run --scheduler slurm")
    subprocess.run(["./simulate.sbatch"], cwd="htcondor", check=True)
    assert "done: 0-1 " in cli("info htcondor").out


def test_slurm_options_are_read_from_the_job_files(cli):
    def requests():
        lines = Path("slurm/simulate.sbatch").read_text().splitlines()
        return [line for line in lines if line.startswith("#SBATCH")]

    before = requests()
    cli("submit slurm --dry-run")
    assert requests() == before
    assert sys.executable in Path("slurm/merge.sbatch").read_text()  # the old one is gone


def test_an_edited_statistic_is_refused(cli, refused):
    code = Path("slurm/custom_0.py").read_text()
    again = f"submit {STUDY} --scheduler slurm --shards 3 -o slurm --dry-run"
    Path("mine.py").write_text(f"{code}\nCUT = 1e9\n")
    refused(again, "another custom statistic code")
    Path("mine.py").write_text(code)
    cli(again)
    Path("slurm/custom_0.py").write_text(code.replace("SCALE = 2", "SCALE = 3"))
    refused("submit slurm --dry-run", "another custom statistic code")
