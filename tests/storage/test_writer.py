"""What may happen to a file between the moment it is opened and the moment it is done."""

import os
import shutil
import stat
from pathlib import Path

import h5py
import numpy as np
import pytest

import cwroc
from cwroc.errors import CwrocError, DamagedFile
from cwroc.simulation.simulate import header_for
from cwroc.storage.checkpoints import checkpoints_of
from cwroc.storage.writer import run_writer

CONFIG = {"populations": {"noise": {}}, "draws": 5, "seed": 1, "statistics": "F", "keep": "F"}
OUTPUT = Path("run.h5")
BLOCK = ("noise", 0, {"F": np.arange(5.0)})


def writing():
    return run_writer(OUTPUT, header_for(cwroc.load_study(CONFIG)), False, resumable=True)


def test_a_file_with_a_block_missing_gets_no_name():
    with pytest.raises(DamagedFile, match="missing"), writing():
        pass
    assert not OUTPUT.exists()


def test_the_draws_reach_the_disk_before_the_name_does(monkeypatch):
    synced = []

    def fsync(file):
        mode = os.fstat(file if isinstance(file, int) else file.fileno()).st_mode
        synced.append(("folder" if stat.S_ISDIR(mode) else "file", OUTPUT.exists()))

    with writing() as writer:
        writer.write(*BLOCK)
        monkeypatch.setattr(os, "fsync", fsync)
    assert synced == [("file", False), ("folder", True)]


def test_a_writer_that_was_taken_over_writes_no_more():
    with pytest.raises(CwrocError, match="taken over"), writing() as writer:
        taken = checkpoints_of(OUTPUT)[0].rename("taken")
        before = taken.read_bytes()
        writer.write(*BLOCK)
    assert taken.read_bytes() == before


def test_an_output_that_appears_meanwhile_counts_only_if_it_holds_these_draws():
    for seed in (1, 2):
        cwroc.simulate(CONFIG, f"{seed}.h5", seed=seed)
    with pytest.raises(cwroc.InputError, match="exists"), writing() as writer:
        writer.write(*BLOCK)
        shutil.copy("2.h5", OUTPUT)
    assert checkpoints_of(OUTPUT)
    with writing():
        shutil.copy("1.h5", OUTPUT)
    assert not checkpoints_of(OUTPUT)


def test_a_run_that_is_replaced_while_open_is_not_read_as_the_old_one():
    run = cwroc.simulate(CONFIG, OUTPUT)
    cwroc.simulate(CONFIG, OUTPUT, seed=2, overwrite=True)
    with pytest.raises(cwroc.InputError, match="replaced"):
        run.column("noise", "F")


@pytest.mark.parametrize(
    "change", [lambda F: F.view("<i8"), lambda F: F[:, None]], ids=["type", "shape"]
)
def test_the_same_bytes_in_another_form_are_damage(change):
    run = cwroc.simulate(CONFIG, OUTPUT)
    with h5py.File(OUTPUT, "r+") as file:
        statistics = file["populations/noise/statistics"]
        statistics["F"] = change(statistics.pop("F")[:])
    with pytest.raises(DamagedFile):
        run.column("noise", "F")
