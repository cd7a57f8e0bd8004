import csv
import io
import json

import numpy as np
import pytest
from scipy import special, stats

import cwroc
from tests.support import reference

ROWS = reference("roc.csv")
COLUMNS = ["population", "statistic", "p_fa", "threshold", "p_det", "p_det_low", "p_det_high"]


def assert_meets_reference(run, rows):
    table = cwroc.roc(run, sorted({row["p_fa"] for row in rows}), confidence=0.9999)
    for row in rows:
        statistic = row["statistic"].replace("optimal", f"optimal:{row['population']}")
        (found,) = table.where(
            population=row["population"], statistic=statistic, p_fa=row["p_fa"]
        ).rows
        assert found["p_det_low"] - 3e-4 <= row["p_det"] <= found["p_det_high"] + 3e-4
        assert found["threshold_low"] <= row["threshold"] <= found["threshold_high"]
    return table


def test_the_papers_study(paper_run):
    rows = [r for r in ROWS if r["population"] in paper_run.populations and r["p_fa"] >= 1e-3]
    assert_meets_reference(paper_run, [row for row in rows if row["statistic"] != "optimal"])


def test_deep_tails():
    populations = {
        row["population"]: {k: row[k] for k in ("rho", "h0", "cosi", "psi") if row[k] is not None}
        for row in ROWS
    }
    config = {"populations": {"noise": {"draws": 1e6}, **populations}, "min_pfa": 1e-15, "seed": 1}
    statistics = "F,B,B_lal,optimal:isotropic,optimal:isotropic_rho7"
    run = cwroc.simulate(config, "run.h5", statistics=statistics, keep="statistics,kappa")
    table = assert_meets_reference(run, ROWS)
    assert (table["p_det_high"] - table["p_det_low"]).max() < 0.02
    curve = cwroc.roc_curves(run, statistics="F", populations="edge_on")
    assert curve["p_fa"].min() == 1e-15
    assert special.gammaincc(2, curve["threshold"]) == pytest.approx(curve["p_fa"], rel=0.05, abs=0)


def test_deep_tails_of_a_users_statistic():
    own = {"first": lambda x, antenna: x[:, 0] / np.sqrt(antenna.A)}
    run = cwroc.simulate(
        None, "run.h5", rho=4, seed=1, draws=1e6, min_pfa=1e-15, keep="first", custom_statistics=own
    )
    table = cwroc.roc(run, confidence=0.999)
    exact = stats.norm.isf(table["p_fa"])
    assert len(table) == 6
    assert ((table["threshold_low"] < exact) & (exact < table["threshold_high"])).all()
    assert stats.norm.sf(table["threshold"]) == pytest.approx(table["p_fa"], rel=0.2, abs=0)


def test_the_lambdas_have_the_curves_of_f(paper_run):
    curves = cwroc.roc_curves(paper_run, versus="F")
    f = curves.where(statistic="F")
    for name in ("lambda_unif", "lambda_exp:2", "lambda_peak:4"):
        ours = curves.where(statistic=name)
        assert np.isin(ours["threshold"], paper_run.column("noise", name)).all()
        for column in ("p_det", "p_det_low", "p_det_high", "auc"):
            assert ours[column].tolist() == f[column].tolist()
        assert not ours["difference_high"].any()


@pytest.mark.parametrize(("draws", "tolerance"), [(300, 1e-3), (100_000, 1e-4)])
def test_against_plain_numpy(draws, tolerance):
    run = cwroc.simulate(None, "run.h5", rho=4, seed=1, draws=draws, statistics="B")
    noise, signal = run.column("noise", "B"), run.column("signal", "B")
    curve = cwroc.roc_curves(run)
    expected = np.sort(noise)[::-1][np.floor(curve["p_fa"] * draws + 1e-6).astype(int)]
    assert curve["threshold"].tolist() == expected.tolist()
    assert curve["p_det"].tolist() == [(signal > threshold).mean() for threshold in expected]
    area = stats.mannwhitneyu(signal, noise).statistic / draws**2
    assert curve["auc"][0] == pytest.approx(area, abs=tolerance)


def test_formats_and_saved_curves(cli, paper_run):
    line = f"roc {paper_run.paths[0]} --pfa 1e-3,1e-2 --statistics f,B --versus F"
    as_json = json.loads(cli(f"{line} --format json -o curves.h5").out)
    as_csv = list(csv.DictReader(io.StringIO(cli(f"{line} --format csv").out)))
    assert list(as_csv[0])[:7] == COLUMNS
    assert as_csv == [{key: str(value) for key, value in row.items()} for row in as_json]
    assert len(as_csv) == 16
    assert f"{as_json[0]['p_det']:.4f} [" in cli(line).out
    saved = cwroc.load_curves("curves.h5")
    assert saved.rows == cwroc.roc_curves(paper_run, statistics="F,B", versus="F").rows
    assert "AUC" in cli("info curves.h5").out


def test_what_the_draws_cannot_say(cli, refused, paper_run):
    refused(f"roc {paper_run.paths[0]} --pfa 0.01,1e-6", "10,000,000 noise draws", "--min-pfa")
    for p_fa in ("0", "1", "nan", "0,01"):
        refused(f"roc {paper_run.paths[0]} --pfa {p_fa}", "pfa")
    assert len(cwroc.roc(paper_run, 1e-4)) == 24
    cli("simulate --rho 4 --draws 50 -o few.h5")
    refused("roc few.h5", "100 noise draws")
    cli("simulate --rho 4 --draws 100 --seed 1 --min-pfa 1e-12 -o deep.h5")
    refused("roc deep.h5 --pfa 1e-13", "--min-pfa 1e-13")
    refused("roc deep.h5 --pfa 1e-12", "noise draws", "raise --draws")
    cwroc.simulate({"populations": {"signal": {"rho": 4}}}, "signal.h5", draws=1000)
    refused("roc signal.h5", "no noise population")


@pytest.mark.parametrize("min_pfa", [None, 1e-6])
def test_ties_are_reported(min_pfa):
    coarse = {"coarse": lambda x, antenna: np.floor(cwroc.f_statistic(x, antenna) / 4)}
    run = cwroc.simulate(None, "run.h5", rho=4, seed=1, min_pfa=min_pfa, custom_statistics=coarse)
    (note,) = cwroc.roc(run, 0.05).notes
    assert note.startswith("coarse has many equal values")


def test_a_second_noise_population_is_pointed_out():
    run = cwroc.simulate({"populations": {"forgot": {}, "noise": {}}}, "run.h5", seed=1)
    table = cwroc.roc(run, 0.1, statistics="F")
    assert table["p_det"] == pytest.approx(0.1, abs=0.005)
    assert table.notes == ("forgot has no rho or h0; only noise sets thresholds",)
