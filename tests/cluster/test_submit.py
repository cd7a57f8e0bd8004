import os
from pathlib import Path

import pytest

import cwroc
from tests.support import flip_a_bit

SUBMIT = "submit --rho 4 --draws 400000 --statistics F --shards 6 -o jobs --dry-run --scheduler"


def test_only_what_is_missing_or_damaged_runs_again(cli):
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
    assert len(list(Path("jobs/damaged").iterdir())) == 2
    cli(f"{SUBMIT} htcondor")
    assert "PARENT shard1 shard2 shard4 shard5 CHILD" in Path("jobs/study.dag").read_text()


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
        ("slurm --shards 0", "shards"),
        ("slurm --directive qos=long", "--qos=long"),
        ("slurm --directive '--qos=a\nrm x'", "one line"),
        ("htcondor --directive 'queue 5'", "key = value"),
        ("htcondor --partition p", "no partitions"),
    ],
)
def test_bad_requests(refused, options, words):
    refused(f"{SUBMIT} {options}", words)


def test_a_folder_is_never_taken_from_another_use(cli, refused, monkeypatch):
    cli(f"{SUBMIT} htcondor")
    refused(f"{SUBMIT} htcondor --rho 5", "another population signal")
    refused(f"{SUBMIT} htcondor --shards 7", "number of shards")
    refused(f"{SUBMIT} htcondor -o .", "not a job folder")
    Path("jobs/study.dag.lock").touch()
    refused(f"{SUBMIT} htcondor", "still queued or running")
    monkeypatch.setenv("PATH", "")
    refused("submit paper --scheduler slurm --shards 2 -o new", "sbatch", "--dry-run")
