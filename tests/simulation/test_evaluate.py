import shutil
from pathlib import Path

import numpy as np
import pytest

import cwroc
from cwroc.model import draws
from tests.search_oracle import SEARCH
from tests.support import DATA, assert_same_draws

POPULATIONS = {"noise": {}, "signal": {"rho": 4}, "line": {"rho": 5, "line": "any"}}
SKY = {"seed": 1, "min_pfa": 1e-6, "antenna": SEARCH | {"sky": "all"}, "populations": POPULATIONS}


@pytest.mark.parametrize(
    ("keep", "added", "source"),
    [
        ("F,data,alpha,delta", "B", "stored data"),
        ("F,data", "beta", "drawn again"),
        ("F,data,alpha,delta", "BSGL:9:0.1", "drawn again"),
        ("F", "standardised:beta", "drawn again"),
    ],
)
def test_it_gives_what_simulate_would_have(cli, keep, added, source):
    cwroc.simulate(SKY, "run.h5", draws=300, statistics="F", keep=keep)
    before = Path("run.h5").read_bytes()
    assert source in cli(f"evaluate run.h5 --statistics {added} -o new.h5").err
    cwroc.simulate(SKY, "both.h5", draws=300, statistics=["F", added], keep=keep)
    assert_same_draws("new.h5", "both.h5")
    assert Path("run.h5").read_bytes() == before


def test_some_shards_of_several_seeds():
    def make(prefix, statistics):
        files = [f"{prefix}{number}.h5" for number in range(3)]
        for file, seed, shard in zip(files, (1, 1, 2), ("1/4", "3/4", "0/1"), strict=True):
            settings = {"segments": 3000, "draws": 70 + seed, "rho": 9, "keep": "F"}
            cwroc.simulate(None, file, seed=seed, shard=shard, statistics=statistics, **settings)
        return cwroc.open_run(files, allow_incomplete=True)

    new = cwroc.evaluate(make("a", "F"), "new.h5", statistics="beta")
    cwroc.merge(make("b", "F,beta"), "both.h5")
    assert_same_draws("new.h5", "both.h5")
    assert "missing shards 0,2" in new.notes[0]


def test_single_detectors_for_a_run_that_stored_one_matrix():
    settings = {"draws": 100, "seed": 1, "rho": 4, "alpha": 2, "delta": -0.5, **SEARCH}
    settings["coherence_time"] = None
    assert cwroc.simulate(None, "run.h5", statistics="F", **settings).study.file_format == 1
    cwroc.evaluate("run.h5", "new.h5", statistics="F_detector:V1")
    cwroc.simulate(None, "both.h5", statistics="F,F_detector:V1", **settings)
    assert_same_draws("new.h5", "both.h5")


def test_a_released_file_and_a_users_statistic():
    old = cwroc.open_run(shutil.copy(DATA / "format-1/run.h5", "run.h5"))
    new = cwroc.evaluate(old, "new.h5", custom_statistics={"first": lambda x, m: x[:, 0]})
    assert np.array_equal(new.column("signal", "first"), old.column("signal", "data")[:, 0])
    assert np.array_equal(new.column("signal", "B"), old.column("signal", "B"))


def test_draws_that_come_out_otherwise_are_refused(monkeypatch):
    cwroc.simulate(None, "run.h5", rho=4, draws=100, seed=1, statistics="F", keep="F")
    monkeypatch.setattr(draws.np.random, "PCG64DXSM", np.random.PCG64)
    with pytest.raises(cwroc.InputError, match="F is not what the run stores"):
        cwroc.evaluate("run.h5", "new.h5", statistics="B")
    assert [path.name for path in Path().iterdir()] == ["run.h5"]


def test_a_users_column_can_be_the_check():
    own = {"first": lambda x, m: x[:, 0]}
    cwroc.simulate(None, "run.h5", rho=4, draws=100, seed=1, custom_statistics=own, keep="first")
    with pytest.raises(cwroc.InputError, match="pass first again"):
        cwroc.evaluate("run.h5", "new.h5", statistics="beta")
    with pytest.raises(cwroc.InputError, match="rename"):
        cwroc.evaluate(
            "run.h5", "new.h5", statistics="beta", custom_statistics={"first": lambda x, m: x[:, 1]}
        )
    new = cwroc.evaluate("run.h5", "new.h5", statistics="beta", custom_statistics=own)
    assert (new.column("noise", "beta") >= new.column("noise", "first") ** 2).all()


def test_bad_requests(refused):
    cwroc.simulate(None, "run.h5", rho=4, draws=10, statistics="F")
    cwroc.import_lal(DATA / "lal/noise.txt", "lal.h5", keep="F")
    refused("evaluate run.h5 --statistics beta -o run.h5 --overwrite", "also an input")
    refused("evaluate run.h5 --statistics f -o new.h5", "already")
    refused("evaluate run.h5 -o new.h5", "--statistics")
    refused("evaluate lal.h5 --statistics beta -o new.h5", "import-lal")
