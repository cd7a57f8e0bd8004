"""Getting started on other machines. The stand-ins for Python install nothing."""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest

from tests.cluster.fakes import script
from tests.support import ROOT

OLD = "exit 1"
RECENT = """case "$*" in
    "-m venv --clear .venv") rm -rf .venv; mkdir -p .venv/bin; cp "$0" .venv/bin/python ;;
    "-m pip install"*) echo "installed by $0" ;;
esac"""
WITHOUT_VENV = '[ "$2" != "import ensurepip" ]'


@pytest.fixture
def setup():
    Path("scripts").mkdir()
    shutil.copy(ROOT / "scripts/setup", "scripts")
    tools = script("bin/python3", OLD).parent
    for tool in ("dirname", "ls", "rm", "mkdir", "cp"):
        (tools / tool).symlink_to(shutil.which(tool))

    def run(**variables):
        environment = {"PATH": str(tools), **variables}
        return subprocess.run(["scripts/setup"], env=environment, capture_output=True, text=True)

    return run


def test_too_old_an_environment_is_made_again_once_there_is_a_python(setup):
    Path(".venv").mkdir()
    Path(".venv/pyvenv.cfg").touch()
    script(".venv/bin/python", OLD)
    script("bin/python3.13", WITHOUT_VENV)
    assert "needs Python 3.11" in setup().stderr
    assert Path(".venv/pyvenv.cfg").exists()

    script("bin/python3.12", RECENT)
    assert "none among: python3." in setup(PYTHON="python3").stderr
    done = setup()
    assert "again with python3.12" in done.stderr
    assert (done.returncode, done.stdout) == (0, "installed by .venv/bin/python\n")
    assert setup().stderr == ""


def test_a_folder_of_the_users_own_is_left_alone(setup):
    script("bin/python3", RECENT)
    own = script(".venv/notes", "")
    assert "move it away" in setup().stderr
    assert own.exists()


def test_a_run_needs_no_call_that_only_linux_has(cli, monkeypatch):
    for name in ("sched_getaffinity", "posix_fadvise", "posix_fallocate", "fdatasync", "O_TMPFILE"):
        monkeypatch.delattr(os, name, raising=False)
    monkeypatch.setattr(tempfile, "_O_TMPFILE_WORKS", False)
    cli("simulate --rho 4 --statistics F --draws 1000 -o run.h5")
    assert "checksums verified" in cli("info run.h5").out
