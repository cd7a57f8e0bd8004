from pathlib import Path

import numpy as np
import pytest
from matplotlib.text import Text

import cwroc
from cwroc.simulation import workers
from tests.support import assert_same_draws, datasets, flip_a_bit

STUDY = "simulate --h0 [5,30] --draws 70001 --min-pfa 1e-9 --statistics F,B,lambda_unif"


def make_shards(cli, count, study=f"{STUDY} --seed 5", prefix="s"):
    for shard in range(count):
        cli(f"{study} --shard {shard}/{count} -o {prefix}{shard}.h5")


def test_the_numbers_depend_only_on_seed_and_population(monkeypatch):
    monkeypatch.setattr(workers, "granted_cores", lambda: 5)
    one = cwroc.simulate("paper", "one.h5", workers=1)
    cwroc.simulate("paper", "five.h5", workers=5)
    assert_same_draws("one.h5", "five.h5")
    alone = {"populations": {"isotropic": {"rho": 4}}, "seed": 2021, "statistics": "B", "draws": 99}
    few = cwroc.simulate(alone, "few.h5")
    other = cwroc.simulate(alone, "other.h5", seed=1)
    for column in few.study.keep:
        assert np.array_equal(few.column("isotropic", column), one.column("isotropic", column)[:99])
        assert (
            column == "rho"
            or (few.column("isotropic", column) != other.column("isotropic", column)).all()
        )
    phases = np.concatenate([one.column(name, "phi0") for name in one.populations])
    assert len(np.unique(phases)) == len(phases)


def test_a_drawn_seed_is_recorded(cli, refused):
    for name in "ab":
        cli(f"simulate --rho 4 --draws 10 -o {name}.h5")
    seed = cwroc.open_run("a.h5").study.seed
    assert seed != cwroc.open_run("b.h5").study.seed
    cli(f"simulate --rho 4 --draws 10 --seed {seed} -o c.h5")
    assert_same_draws("a.h5", "c.h5")
    refused("simulate --rho 4 --draws 10 -o a.h5", "--overwrite")


@pytest.mark.parametrize(("count", "draws"), [(3, 70001), (7, 70001), (5, 3)])
def test_merged_shards_are_the_unsharded_run(cli, count, draws):
    study = f"{STUDY} --seed 5 --draws {draws}"
    cli(f"{study} -o whole.h5")
    make_shards(cli, count, study)
    shards = " ".join(f"s{i}.h5" for i in reversed(range(count)))
    cli(f"merge {shards} -o merged.h5")
    assert_same_draws("merged.h5", "whole.h5")
    if draws > 100:
        assert cli(f"roc {shards} --versus F").out == cli("roc whole.h5 --versus F").out
        cli(f"plot roc {shards} -o roc.svg")


def test_an_incomplete_set_is_refused_or_marked(cli, refused):
    make_shards(cli, 4)
    refused("merge s0.h5 s3.h5 -o run.h5", "shards 1-2 of 4", "--allow-incomplete")
    refused("roc s0.h5", "shards 1-3 of 4")
    cli("merge s1.h5 s3.h5 --allow-incomplete -o odd.h5")
    refused("roc odd.h5", "shards 0,2 of 4")
    for style in ("table", "csv", "json"):
        assert "incomplete" in cli(f"roc odd.h5 --allow-incomplete --format {style}").out
    cli("roc odd.h5 --allow-incomplete -o curves.h5")
    assert any(
        "incomplete" in text.get_text() for text in cwroc.plot_roc("curves.h5").findobj(Text)
    )
    cli("merge odd.h5 s2.h5 s0.h5 -o merged.h5")
    cli(f"{STUDY} --seed 5 -o whole.h5")
    assert_same_draws("merged.h5", "whole.h5")


def test_other_seeds_add_draws_but_repeats_and_other_studies_do_not(cli, refused):
    make_shards(cli, 2)
    cli(f"{STUDY} --seed 6 --draws 500 -o six.h5")
    cli("merge six.h5 s0.h5 s1.h5 -o both.h5")
    parts = [datasets(name)["signal/data"] for name in ("s0.h5", "s1.h5", "six.h5")]
    assert np.array_equal(datasets("both.h5")["signal/data"], np.concatenate(parts))
    refused("roc both.h5 six.h5", "both.h5", "six.h5", "repeat")
    refused("roc both.h5 s1.h5", "repeat")
    refused("merge s0.h5 s0.h5 s1.h5 -o a.h5", "repeat")
    cli(f"{STUDY} --seed 5 --shard 2/3 -o third.h5")
    refused("roc s0.h5 third.h5 --allow-incomplete", "number of shards")
    for change, words in [
        ("--cosi 0", "population signal"),
        ("--min-pfa 1e-8", "min_pfa"),
        ("--A 1 --B 1 --C 0", "antenna"),
    ]:
        cli(f"{STUDY} --seed 7 --draws 9 {change} -o other.h5 --overwrite")
        refused("roc six.h5 other.h5", "different studies", words)


@pytest.mark.parametrize(
    ("options", "words"),
    [("--shard 0/2", "--seed"), ("--seed 1 --shard 2/2", "0 to 1"), ("--seed 1 --shard 2", "I/N")],
)
def test_bad_shards(refused, options, words):
    refused(f"{STUDY} {options} -o s.h5", words)


def test_a_finished_shard_is_left_alone_and_a_damaged_one_is_redone(cli, refused):
    line = f"{STUDY} --seed 5 --shard 1/2 -o s.h5"
    cli(line)
    original, inode = datasets("s.h5"), Path("s.h5").stat().st_ino
    assert "already complete" in cli(line).err
    assert Path("s.h5").stat().st_ino == inode
    refused(line.replace("1/2", "0/2"), "--overwrite")
    flip_a_bit("s.h5", "populations/noise/data", 34000)
    cli(line)
    assert np.array_equal(datasets("s.h5")["noise/data"], original["noise/data"])


def test_shards_of_runs_of_different_lengths_do_not_join(cli, refused):
    # The first holds draws 0 to 49 and the second 30 to 59.
    cli("simulate --rho 4 --seed 1 --draws 100 --shard 0/2 --statistics F -o a.h5")
    cli("simulate --rho 4 --seed 1 --draws 60 --shard 1/2 --statistics F -o b.h5")
    refused("merge a.h5 b.h5 -o run.h5", "differ in draws")


@pytest.mark.parametrize("kept", [0.99, 0.1, 0.001, 0])
def test_the_mend_for_a_truncated_shard_works(cli, refused, kept):
    study = "simulate --rho 4 --seed 1 --draws 4000 --statistics F"
    make_shards(cli, 2, study)
    original = Path("s1.h5").read_bytes()
    Path("s1.h5").write_bytes(original[: int(kept * len(original))])
    refused("merge s0.h5 s1.h5 -o run.h5", "s1.h5", "truncated", "rerun", "--overwrite")
    refused(f"{study} --shard 0/2 -o s1.h5", "--overwrite")
    # While its header says what it was, it is known to be this shard.
    cli(f"{study} --shard 1/2 -o s1.h5" + " --overwrite" * (kept < 0.1))
    cli("merge s0.h5 s1.h5 -o run.h5")


def test_a_folder_of_shards_may_hold_the_hidden_files_of_macos(cli):
    Path("copied").mkdir()
    make_shards(cli, 2, "simulate --rho 4 --seed 1 --draws 10 --statistics F", "copied/s")
    Path("copied/._s0.h5").write_bytes(b"\0\5\x16\7")
    assert cwroc.open_run("copied").draws("noise") == 10
