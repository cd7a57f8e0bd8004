import csv
import json
import shutil
import zlib
from pathlib import Path

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose

import cwroc
from tests.support import DATA, datasets, flip_a_bit

READERS = ["roc {}", "plot roc {} -o a.png", "plot kappa {} -o a.png", "merge {} -o a.h5"]
READERS += ["export {} -o a.csv", "info {}"]


@pytest.fixture
def small(cli):
    cli("simulate --rho 4 --draws 1000 --seed 1 -o run.h5")
    return Path("run.h5")


def test_the_layout_as_plain_h5py_sees_it(cli, tmp_path):
    cli(f"simulate paper --draws 40000 -o {tmp_path}/run.h5")
    with h5py.File("run.h5") as file:
        assert (file.attrs["format_version"], file.attrs["seed"]) == (1, 2021)
        assert file.attrs["command"] == "cwroc simulate --output run.h5 --draws 40000 paper"
        assert dict(file["antenna"].attrs) == {"A": 0.154, "B": 0.234, "C": -0.0104, "E": 0}
        group = file["populations/edge_on"]
        assert set(group) == {"statistics", "kappa", "ln_likelihood", "parameters", "data"}
        assert set(group["parameters"]) == {"rho", "h0", "cosi", "psi", "phi0"}
        assert group["data"].shape == (40000, 4)
        assert all(file["populations"][name].attrs["description"] for name in datasets("run.h5"))
        checksums = file["checksums/edge_on"]
        column = json.loads(checksums.attrs["columns"]).index("lambda_exp:2")
        assert checksums[1, column] == zlib.crc32(group["statistics/lambda_exp:2"][32768:])
    assert str(tmp_path).encode() not in Path("run.h5").read_bytes()


def test_format_1_opens_whole_and_its_seed_still_gives_its_draws():
    run = cwroc.open_run(DATA / "format-1/run.h5")
    again = cwroc.simulate(run.study, "again.h5")
    stored = datasets(DATA / "format-1/run.h5")
    assert len(stored) == 21
    for path, values in stored.items():
        population, *_, column = path.split("/")
        assert np.array_equal(run.column(population, column), values)
        assert_allclose(again.column(population, column), values, rtol=1e-6, atol=1e-5)
    shard = cwroc.open_run(DATA / "format-1/shard.h5", allow_incomplete=True)
    assert np.array_equal(shard.column("signal", "F"), run.column("signal", "F")[100:])
    curves = cwroc.load_curves(DATA / "format-1/curves.h5")
    assert_allclose(curves["p_det"], cwroc.roc_curves(run)["p_det"])


@pytest.mark.parametrize("command", READERS)
def test_files_that_cannot_be_read(refused, small, command):
    Path("text.h5").write_text("hello")
    Path("empty.h5").touch()
    Path("cut.h5").write_bytes(small.read_bytes()[:-100])
    h5py.File("foreign.h5", "w").close()
    with h5py.File(shutil.copy(small, "newer.h5"), "r+") as file:
        file.attrs["format_version"] = 99
    Path("edited.h5").write_bytes(small.read_bytes().replace(b"rho = 4.0", b"rho = 5.0"))
    for name, words in {
        "absent": "No such file",
        "text": "not HDF5",
        "empty": "truncated",
        "cut": "truncated",
        "foreign": "not a cwroc file",
        "newer": "upgrade cwroc",
        "edited": "checksum",
    }.items():
        refused(command.format(f"{name}.h5"), f"{name}.h5", words)


@pytest.mark.parametrize("command", READERS[:-1])
def test_one_flipped_bit_is_caught(cli, refused, small, command):
    flip_a_bit(small, "populations/signal/statistics/B", 999)
    flip_a_bit(small, "populations/signal/kappa")
    refused(command.format(small), "run.h5", "checksum")
    assert "damaged" in cli("info run.h5").out


def test_damage_anywhere_is_caught_or_harmless():
    original = (DATA / "format-1/shard.h5").read_bytes()

    def contents():
        run = cwroc.open_run("shard.h5", allow_incomplete=True)
        columns = [run.column(p, c).tobytes() for p in run.populations for c in run.study.keep]
        return run.study, run.notes, columns

    Path("shard.h5").write_bytes(original)
    expected, caught = contents(), 0
    for position in np.random.default_rng(1).integers(len(original), size=80):
        spoilt = bytearray(original)
        spoilt[position] ^= 0x10
        Path("shard.h5").write_bytes(spoilt)
        try:
            assert contents() == expected
        except cwroc.InputError:
            caught += 1
    assert caught > 40


@pytest.mark.parametrize(
    "command",
    [
        "simulate paper",
        "merge run.h5",
        "roc run.h5",
        "export run.h5",
        "plot likelihood",
        "sensitivity paper",
    ],
)
def test_outputs_that_must_not_be_written(refused, small, command):
    Path("kept.svg").write_text("precious")
    Path("folder.svg").mkdir()
    refused(f"{command} -o kept.svg", "--overwrite")
    refused(f"{command} -o folder.svg --overwrite", "folder")
    refused(f"{command} -o absent/a.svg", "cannot write")
    if "run.h5" in command:
        refused(f"{command} -o ./run.h5 --overwrite", "also an input")


def test_dropped_columns_are_named(cli, refused):
    cli("simulate paper --draws 1000 --keep f,parameters -o run.h5")
    assert len(datasets("run.h5")) == 5 * 6
    assert cwroc.roc("run.h5").distinct("statistic") == ["F"]
    refused("plot kappa run.h5 -o a.png", "kappa", "--keep")
    refused("roc run.h5 --versus B", "column B", "--keep")
    refused("export run.h5 --keep data -o a.csv", "column data", "--keep")


def test_export_keeps_every_digit_name_and_weight(cli):
    name = 'é, "$x$"'
    config = {"populations": {"noise": {}, name: {"rho": 4}}, "min_pfa": 1e-6, "draws": 33000}
    run = cwroc.simulate(config, "run.h5")
    cli("export run.h5 --keep B,data -o draws.csv")
    with Path("draws.csv").open(encoding="utf-8") as file:
        titles, *rows = csv.reader(file)
    assert titles == ["population", "draw", "B", "x1", "x2", "x3", "x4", "weight"]
    for population, weight in [("noise", run.column("noise", "weight")), (name, np.ones(33000))]:
        columns = [
            np.arange(33000),
            run.column(population, "B"),
            run.column(population, "data"),
            weight,
        ]
        found = np.array([row[1:] for row in rows if row[0] == population], float)
        assert np.array_equal(found, np.column_stack(columns))


def test_a_file_that_a_notebook_has_open_in_h5py(small):
    with h5py.File(small) as file:
        expected = file["populations/noise/statistics/F"][:]
        assert np.array_equal(cwroc.open_run(small).column("noise", "F"), expected)
