import shlex
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings

import cwroc
from cwroc.cli.main import run

pytest.register_assert_rewrite("tests.support")
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
settings.load_profile("seeded")


class Result(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def cli(capsys):
    """Run a command line in this process, and check its exit code."""

    def call(line, status=0):
        capsys.readouterr()
        result = Result(run(shlex.split(line)), *capsys.readouterr())
        assert result.status == status, result.err
        return result

    return call


@pytest.fixture
def refused(cli, tmp_path):
    """Check that a command is refused in one line with these words, and changes no file."""

    def call(line, *words):
        def files():
            return {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}

        before = files()
        result = cli(line, status=2)
        assert result.out == ""
        assert result.err.count("\n") == 1, result.err
        for word in words:
            assert word in result.err
        assert files() == before

    return call


@pytest.fixture(scope="session")
def paper_run(tmp_path_factory):
    return cwroc.simulate("paper", tmp_path_factory.mktemp("paper") / "run.h5")
