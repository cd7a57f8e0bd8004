"""Nothing is lost: not to a failed read, a like name, a careless output or a full disk."""

import errno
import io
import itertools
import os
import shutil
import stat
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

import cwroc
from cwroc.errors import CwrocError
from cwroc.storage import hdf5, outputs
from tests.support import DATA

STUDY = "simulate --rho 4 --seed 1 --draws 100 --statistics F --keep F"


def listing():
    return [path.name for path in Path().iterdir()]


@pytest.fixture
def fail_read(monkeypatch):
    """Make one read fail, counted from 0. The list that is returned says whether it did."""
    plain_open = Path.open

    def arrange(number, code=errno.ESTALE):
        counter, failed = itertools.count(), []

        def count():
            if next(counter) == number:
                failed.append(number)
                raise OSError(code, os.strerror(code))

        class Flaky(io.FileIO):
            def read(self, size):
                count()
                return super().read(size)

            def readinto(self, buffer):
                count()
                return super().readinto(buffer)

        def flaky_open(path, mode="r", buffering=-1, *rest, **options):
            if (mode, buffering) != ("rb", 0):
                return plain_open(path, mode, buffering, *rest, **options)
            count()
            return Flaky(path)

        monkeypatch.setattr(Path, "open", flaky_open)
        return failed

    return arrange


def test_no_failed_read_is_taken_for_damage(cli, fail_read):
    cli(f"{STUDY} -o run.h5")
    for number in itertools.count():
        failed = fail_read(number, (errno.ESTALE, errno.EIO)[number % 2])
        try:
            cwroc.open_run("run.h5").column("noise", "F")
        except hdf5.UnreadableFile as error:
            assert "cannot read run.h5" in str(error)
        else:
            assert not failed
            break
    assert number > 30


def test_a_failed_read_counts_though_something_swallows_it(cli, monkeypatch):
    cli(f"{STUDY} -o run.h5")

    class Failing(io.FileIO):
        def readinto(self, buffer):
            if len(buffer) == 8 * 100:
                raise OSError(errno.EIO, "failed")
            return super().readinto(buffer)

    monkeypatch.setattr(Path, "open", lambda path, *_, **__: Failing(path))
    with (
        pytest.raises(hdf5.UnreadableFile),
        hdf5.reading(Path("run.h5"), None) as file,
        suppress(OSError),
    ):
        file["populations/noise/statistics/F"][:]


@pytest.mark.parametrize("number", [0, 1, 4, 12, 30, 45])
@pytest.mark.parametrize("finished", [False, True])
def test_a_failed_read_costs_no_work(cli, fail_read, number, finished):
    line = f"{STUDY} -o run.h5"
    cli(line if finished else f"{line} --max-time 1e-9", status=0 if finished else 85)
    fail_read(number)
    assert "cannot read" in cli(line, status=2).err
    assert ("already complete" if finished else "resuming") in cli(line).err


def test_a_held_lock_is_no_obstacle_and_hdf5_does_not_crash_at_exit(cli):
    cli(f"{STUDY} -o run.h5")
    script = """
import fcntl, gc, io, pathlib, cwroc
holder = open("run.h5", "rb+")
fcntl.flock(holder, fcntl.LOCK_EX)
left_open = cwroc.open_run("run.h5").chunks("noise", "F")
print(len(next(left_open)))

class Failing(io.FileIO):
    def readinto(self, buffer):
        raise OSError(5, "failed")

pathlib.Path.open = lambda path, *_, **__: Failing(path)
try:
    cwroc.open_run("run.h5")
except cwroc.InputError as error:
    error.kept_until_exit = error
gc.freeze()
"""
    locking = os.environ | {"HDF5_USE_FILE_LOCKING": "TRUE"}
    done = subprocess.run([sys.executable, "-c", script], env=locking, capture_output=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, b"100\n", b"")


@pytest.mark.parametrize("flag", ["", "--overwrite"])
@pytest.mark.parametrize("squatter", ["text", "run", "link"])
def test_files_that_are_only_named_like_checkpoints_stay(cli, flag, squatter):
    line = f"{STUDY} -o run.h5 {flag}"
    cli(f"{line} --max-time 1e-9", status=85)
    backup = Path("run.h5.checkpoint").rename("run.h5.checkpoint.20261220")
    shutil.copy(backup, "run.h5.checkpoint.2026122012000000")
    Path("run.h5.checkpoint.deadbeef").touch()
    if squatter == "text":
        Path("run.h5.checkpoint").write_text("notes")
    elif squatter == "run":
        cli(f"{STUDY} --seed 2 -o run.h5.checkpoint")
    else:
        Path("run.h5.checkpoint").symlink_to(backup)
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert "resuming" not in cli(f"{line} --max-time 1e-9", status=85).err
    assert "resuming" in cli(line).err
    assert {p: p.read_bytes() for p in Path().iterdir() if p.name != "run.h5"} == before


def test_what_a_killed_process_left_is_cleared_away(cli):
    outputs.private_name(Path("run.h5"), "checkpoint").touch()
    cli(f"{STUDY} -o run.h5")
    assert listing() == ["run.h5"]


def test_a_merge_that_fails_keeps_the_checkpoint_that_it_found(cli, monkeypatch):
    cli(f"{STUDY} -o whole.h5")
    cli(f"{STUDY} -o run.h5 --max-time 1e-9", status=85)
    run = cwroc.open_run("whole.h5")
    Path("whole.h5").unlink()
    with pytest.raises(hdf5.UnreadableFile):
        cwroc.merge(run, "run.h5")
    assert "resuming" in cli(f"{STUDY} -o run.h5").err


@pytest.mark.parametrize("link", [None, os.symlink, os.link])
@pytest.mark.parametrize("name", ["study.toml", "times.txt", "mine.py", "helper.py"])
def test_no_input_is_written_over(refused, name, link):
    Path("times.txt").write_text("".join(f"{1238166018 + 1800 * i}\n" for i in range(48)))
    Path("study.toml").write_text(
        '[antenna]\ndetectors = ["H1"]\nalpha = 2\ndelta = 0\ntimestamps = ["times.txt"]'
    )
    Path("mine.py").write_text("def first(x, antenna):\n import helper\n return x[:, 0]")
    Path("helper.py").write_text("CUT = 1")
    if link:
        link(name, "link")
    options = f"--custom-statistic mine.py:first --overwrite -o {'link' if link else name}"
    refused(f"simulate study.toml --rho 4 {options}", "also an input")
    if name.endswith(".py"):
        refused(f"import-lal {DATA}/lal/noise.txt {options}", "also an input")


def test_a_study_remembers_its_inputs():
    Path("study.toml").write_text("[populations.noise]")
    with pytest.raises(cwroc.InputError, match="also an input"):
        cwroc.simulate(cwroc.load_study("study.toml"), "study.toml", overwrite=True)


@pytest.mark.parametrize("overwrite", [False, True])
@pytest.mark.parametrize("refusal", [None, errno.EINVAL, errno.ENOTSUP])
def test_the_folder_is_synced_after_the_rename(monkeypatch, overwrite, refusal):
    listings = []

    def fsync(file):
        if isinstance(file, int) and stat.S_ISDIR(os.fstat(file).st_mode):
            listings.append(listing())
            if refusal:
                raise OSError(refusal, os.strerror(refusal))

    monkeypatch.setattr(os, "fsync", fsync)
    outputs.write_text("a.txt", "text", overwrite)
    assert listings == [["a.txt"]]


@pytest.mark.parametrize("hard_links", [True, False])
def test_a_file_that_appears_meanwhile_is_not_replaced(monkeypatch, hard_links):
    def no_link(*_):
        raise OSError(errno.EPERM, "no hard links here")

    if not hard_links:
        monkeypatch.setattr(os, "link", no_link)
    with pytest.raises(cwroc.InputError, match="exists"), outputs.new_file("a", False) as temporary:
        temporary.write_text("ours")
        Path("a").write_text("theirs")
    assert (listing(), Path("a").read_text()) == (["a"], "theirs")


def test_a_full_disk_is_named_though_a_library_then_fails_in_another_way():
    with pytest.raises(CwrocError, match="make room"), outputs.new_file("a.pdf", False):
        try:
            raise OSError(errno.ENOSPC, "full")
        finally:
            raise AttributeError("in cleaning up")
    assert not listing()
