import os
import re
import subprocess
from pathlib import Path

import pytest

import cwroc
from tests.cluster.fakes import fake_commands
from tests.support import flip_a_bit

SUBMIT = "submit --rho 4 --draws 400000 --statistics F --shards 6 -o jobs --dry-run --scheduler"


def fake_slurm(monkeypatch, **more):
    commands = {"sbatch": 'echo "$@" >> ../asked; echo 7', "squeue": "", "scontrol": ""}
    fake_commands(monkeypatch, **commands | more)


def test_only_what_is_missing_or_damaged_runs_again(cli, monkeypatch):
    cli(f"{SUBMIT} slurm")
    for shard, options, status in [
        (0, "", 0),
        (1, "", 0),
        (2, "--max-time 1e-6", 85),
        (3, "", 0),
        (5, "", 0),
    ]:
        cli(
            f"simulate jobs/study.toml --shard {shard}/6 -o jobs/shards/shard-{shard}.h5 {options}",
            status,
        )
    flip_a_bit("jobs/shards/shard-1.h5", "populations/noise/data", 7)
    os.truncate("jobs/shards/shard-5.h5", 5000)
    report = cli("info jobs").out
    for line in ("done: 0,3 ", "partial: 2 ", "missing: 4 ", "damaged: 1,5 ", "rho = 4"):
        assert line in report
    cli(f"{SUBMIT} slurm")
    assert "--array=1-2,4-5 " in Path("jobs/submit.sh").read_text()
    cli(f"{SUBMIT} htcondor")
    assert "PARENT shard1 shard2 shard4 shard5 CHILD" in Path("jobs/study.dag").read_text()
    assert cli("info jobs").out == report
    assert not Path("jobs/damaged").exists()

    fake_slurm(monkeypatch)
    assert "damaged shards 1,5 will be made again" in cli("submit jobs --scheduler slurm").err
    assert "missing: 1,4-5 " in cli("info jobs").out
    cli("simulate jobs/study.toml --shard 1/6 -o jobs/shards/shard-1.h5")
    subprocess.run(["jobs/submit.sh"], check=True)
    assert "done: 0-1,3 " in cli("info jobs").out
    assert len(list(Path("jobs/damaged").iterdir())) == 2


def job_files():
    return {path.name: path.read_text() for path in Path("jobs").glob("*.*")}


@pytest.mark.parametrize(
    "options",
    ["slurm --partition p --directive=--qos=a --merge none", "htcondor --directive 'a = 1'"],
)
def test_the_folder_is_enough_to_submit_again(cli, monkeypatch, options):
    cli(f"{SUBMIT} {options} --account gw --time 90s --memory 2G --workers 3 --python bin/py")
    before = job_files()
    with monkeypatch.context() as elsewhere:
        elsewhere.chdir("jobs")
        cli("submit . --dry-run")
    cli("submit -o jobs --dry-run")
    assert cwroc.submit("jobs", dry_run=True) == list(range(6))
    assert job_files() == before
    cli("submit jobs --dry-run --account other")
    assert job_files().keys() == before.keys()
    for name in before.keys() - {"submit.sh"}:
        assert job_files()[name] == re.sub(r"\bgw\b", "other", before[name])
    cli(f"{SUBMIT} {options}")  # the whole command starts from the defaults
    assert "account" not in job_files()["job.json"]


@pytest.mark.parametrize(
    ("directive", "variable", "answer", "max_time"),
    [
        ("", "", "", 3300),
        ("--time=00:20:00", "", "", 900),
        ("-t 8", "", "", 360),
        ("--time 1-2", "", "", 93_300),
        ("--time-min=5", "", "", 3300),
        ("--time=2:00:00", "10:00", "", 450),
        ("", "", "08:09", 367),
        ("--time=5", "", "1-09:08:09", 118_989),
        ("--time=0", "", "UNLIMITED", 31_535_700),
    ],
)
def test_a_slurm_shard_stops_before_its_real_limit(
    cli, monkeypatch, directive, variable, answer, max_time
):
    fake_slurm(monkeypatch, squeue=f"echo {answer}", python='echo "$@"')
    monkeypatch.setenv("SBATCH_TIMELIMIT", variable)
    cli(f"{SUBMIT} slurm --python python --directive='{directive}'")
    done = subprocess.run(["jobs/simulate.sbatch"], capture_output=True, text=True, check=True)
    assert f"--max-time={max_time} " in done.stdout


def test_slurm_jobs_on_another_cluster_are_seen(cli, refused, monkeypatch):
    squeue = 'case "$*" in *--clusters=far*) echo 7; esac'
    fake_slurm(monkeypatch, sbatch='echo "$@" >> ../asked; echo "7;far"', squeue=squeue)
    cli("submit paper --scheduler slurm --shards 2 -o jobs --directive=--clusters=far")
    assert "--dependency=afterok:7 " in Path("asked").read_text()
    refused("submit jobs", "scancel --clusters=far 7")


def test_a_long_merge_gets_a_warning_and_can_be_skipped(cli):
    large = "submit --rho 4 --draws 5e10 --keep F,B --scheduler slurm --shards 100 --dry-run -o a"
    assert "asks for 89 hours" in cli(large).err
    assert "gets less" in cli(f"{large} --directive=--time=24:00:00").err
    assert "warning" not in cli(f"{large} --merge none").err
    assert "merge.sbatch" not in Path("a/submit.sh").read_text()

    cli("submit --rho 4 --statistics F --scheduler slurm --shards 1 --dry-run -o b --merge none")
    cli("simulate b/study.toml -o b/shards/shard-0.h5")
    assert "nothing to submit" in cli("submit b --dry-run").err
    assert "0 of 1 shards and the merge" in cli("submit b --dry-run --merge job").err


def test_requests_follow_the_study_and_the_user():
    def request(key, folder, **options):
        cwroc.submit("paper", folder, shards=10, dry_run=True, **options)
        text = "".join(path.read_text() for path in Path(folder).glob("simulate.s[ub]*"))
        return text.partition(key)[2].split()[0]

    disk = request("request_disk = ", "a", scheduler="htcondor", draws=1e8)
    assert 5e7 * 17 * 8 < int(disk.removesuffix("MB")) * 2**20 < 1.2 * 5e7 * 17 * 8
    assert request("--mem=", "b", scheduler="slurm", memory="2G") == "2048M"
    assert request("--time=", "c", scheduler="slurm", time="1-02:30:00") == "26:30:00"
    assert request("--cpus-per-task=", "d", scheduler="slurm", workers=8) == "8"


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("slurm --account 'a b'", "account"),
        ("slurm --partition '$(id)'", "partition"),
        ("slurm --time 30", "30min"),
        ("slurm --memory lots", "2G"),
        ("slurm --directive qos=long", "--qos=long"),
        ("slurm --directive '--qos=a\nrm x'", "one line"),
        ("htcondor --directive 'queue 5'", "key = value"),
        ("htcondor --partition p", "no partitions"),
        ("htcondor --container absent.sif", "no container image"),
        ("htcondor --container 'docker://$(x)'", "container"),
        ("slurm --container docker://x", "for HTCondor"),
        ("slurm --merge local", "--merge none"),
    ],
)
def test_bad_requests(refused, options, words):
    refused(f"{SUBMIT} {options}", words)


def test_a_folder_is_never_taken_from_another_use(cli, refused, monkeypatch):
    cli(f"{SUBMIT} htcondor")
    for old, new, words in [
        ("--rho 4", "--rho 5", "another population signal"),
        ("--shards 6", "--shards 7", "number of shards"),
        ("--shards 6", "--shards 0", "whole number"),
        ("-o jobs", "-o .", "not a job folder"),
    ]:
        refused(f"{SUBMIT} htcondor".replace(old, new), words)
    refused("submit jobs --rho 5 --dry-run", "naming only its folder")
    refused("submit paper", "-o DIR")
    refused("submit paper -o new --shards 2", "--scheduler slurm or htcondor")
    refused("submit paper -o new --scheduler slurm", "--shards N")
    monkeypatch.setenv("PATH", "")
    refused("submit paper --scheduler slurm --shards 2 -o new", "sbatch", "--dry-run")


def test_code_that_is_not_copied_gets_a_warning(cli, refused, monkeypatch):
    Path("library").mkdir()
    Path("library/far_away.py").write_text("def first(x, antenna): return x[:, 0]")
    Path("own").mkdir()
    Path("own/near.py").write_text("def second(x, antenna): return x[:, 1]")
    Path("own/a.py").write_text("from far_away import first")
    Path("own/b.py").write_text("from near import second")
    monkeypatch.syspath_prepend(Path("library").absolute())
    both = "--custom-statistic own/a.py:first --custom-statistic own/b.py:second"
    warnings = cli(f"{SUBMIT} slurm {both}").err
    assert "far_away.py, which is not copied" in warnings
    assert "near.py" not in warnings
    cli("submit jobs --dry-run")
    Path("jobs/plugins/1/near.py").write_text("def second(x, antenna): return x[:, 2]")
    refused("submit jobs --dry-run", "another custom statistic code")
