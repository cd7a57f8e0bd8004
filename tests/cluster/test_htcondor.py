"""No pool can run in a test, so this one plays the part of an execute node."""

import re
import shutil
import subprocess
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path

import pytest

from tests.support import SLOW_STATISTIC, assert_same_draws, skip_unless

# From the manual of condor_submit. The bindings accept any key, even a misspelt one.
MANUAL = """
accounting_group arguments checkpoint_exit_code environment error executable log output
priority request_cpus request_disk request_memory should_transfer_files transfer_checkpoint_files
transfer_input_files transfer_output_files transfer_output_remaps universe when_to_transfer_output
"""
STUDY = "--rho 4 --seed 2 --draws 70000 --statistics F --custom-statistic 'my stat.py:slow'"
FOLDER = Path("my jobs, $(x)")


def parse(name, **variables):
    import htcondor2

    description = htcondor2.Submit((FOLDER / name).read_text())
    assert set(description.keys()) <= set(MANUAL.split())
    description.update(variables)
    return {key: description.expand(key) for key in description}


def names(text):
    return [name.strip() for name in text.split(",")]


def copy(source, target):
    (shutil.copytree if source.is_dir() else shutil.copy)(source, target)


def execute(job):
    """Run a job to its end, each time in a new folder. Returns the number of restarts."""
    environment = dict(pair.split("=") for pair in job["environment"].strip('"').split())
    spool, cache = Path(tempfile.mkdtemp(dir=".")), Path("cache").absolute()
    for restarts in range(20):
        sandbox = Path(tempfile.mkdtemp(dir="."))
        inputs = [
            FOLDER / name for name in [job["executable"], *names(job["transfer_input_files"])]
        ]
        for source in [*inputs, *spool.iterdir()]:
            copy(source, sandbox / source.name)
        done = subprocess.run(
            [f"./{job['executable']}", *job.get("arguments", "").split()],
            cwd=sandbox,
            env=environment | {"NUMBA_CACHE_DIR": str(cache)},
            capture_output=True,
            text=True,
        )
        if str(done.returncode) == job.get("checkpoint_exit_code"):
            for name in names(job["transfer_checkpoint_files"]):
                copy(sandbox / name, spool / name)
            continue
        assert done.returncode == 0, done.stderr
        remaps = dict(re.findall(r"([^\s\"]+) = ([^\s\"]+)", job.get("transfer_output_remaps", "")))
        for name in names(job["transfer_output_files"]):
            copy(sandbox / name, FOLDER / remaps.get(name, name))
        return restarts
    pytest.fail("the job makes no progress")


def test_the_jobs_run_from_their_transferred_files_alone(cli):
    skip_unless(find_spec("htcondor2"), "the htcondor bindings are not installed")
    Path("my stat.py").write_text(SLOW_STATISTIC.format(seconds=0))
    python = Path("it's my python")
    python.write_text(f'#!/bin/sh\nexec "{sys.executable}" "$@"\n')
    python.chmod(0o755)
    cli(
        f"submit {STUDY} --scheduler htcondor --shards 2 -o '{FOLDER}' --dry-run --time 0.001s "
        f"--accounting-group ligo.dev.cw --directive 'priority = 5' --python \"./{python}\""
    )
    cli(f"simulate {STUDY} -o local.h5")
    Path("my stat.py").unlink()

    dag = (FOLDER / "study.dag").read_text()
    assert "PARENT shard0 shard1 CHILD merge" in dag
    restarts = []
    for node, file in re.findall(r"JOB (\S+) (\S+)", dag):
        job = parse(file, **dict(re.findall(rf'VARS {node} (\w+)="(.*)"', dag)))
        assert (job["accounting_group"], job["priority"]) == ("ligo.dev.cw", "5")
        restarts.append(execute(job))
        made = sum(
            (FOLDER / name).stat().st_size
            for name in ["shards/shard-0.h5", "run.h5"][: 1 + (node == "merge")]
        )
        assert int(job["request_disk"].removesuffix("MB")) * 2**20 > made
    assert restarts == [3, 3, 0]
    assert_same_draws(FOLDER / "run.h5", "local.h5")
    assert (FOLDER / "results/kappa.png").exists()
