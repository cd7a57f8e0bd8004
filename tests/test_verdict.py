import runpy
import shutil

import pytest

import cwroc
from tests.support import ROOT


@pytest.fixture
def verdict():
    return runpy.run_path(str(ROOT / "scripts" / "verdict.py"))


def test_the_papers_study_gives_the_documented_verdicts(verdict, paper_run, capsys):
    shutil.copy(paper_run.paths[0], "paper.h5")
    cwroc.simulate("kappa_h0", "kappa_h0.h5", draws=2000)
    assert not verdict["main"]()
    assert "9 of these 12 claims hold" in capsys.readouterr().out


def test_a_wrong_formula_turns_its_verdict(verdict):
    _, prior, scale = verdict["LAMBDAS"]["lambda_exp:2"]
    verdict["LAMBDAS"]["lambda_exp:2"] = cwroc.ln_lambda_peak, prior, scale
    assert not next(verdict["closed_forms"]()).holds


def test_weak_signals_turn_the_verdict_on_kappa(verdict):
    weak = cwroc.simulate("kappa_h0", "weak.h5", draws=20_000)
    assert next(verdict["kappa_fit"](weak, weak)).holds
