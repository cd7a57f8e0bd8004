import json

import numpy as np
import pytest
from scipy import optimize, special, stats

import cwroc

# h0 sqrt(T/S) for F and for B: isotropic signals, the paper's matrix, 4e6 independent draws.
EXPECTED = {
    (1e-2, 0.5): (8.67, 8.50),
    (1e-2, 0.9): (15.98, 16.03),
    (1e-10, 0.5): (19.76, 19.38),
    (1e-10, 0.9): (31.92, 32.19),
}


def exact_rho(p_fa, p_det):
    threshold = 2 * special.gammainccinv(2, p_fa)
    return optimize.brentq(lambda rho: stats.ncx2.sf(threshold, 4, rho**2) - p_det, 0.1, 30)


def test_the_amplitudes_needed(cli):
    line = "sensitivity --h0 1 --seed 1 --statistics F,B --pfa 1e-2,1e-10 --pdet 0.5,0.9"
    rows = json.loads(cli(f"{line} --duration 25h --format json").out)
    assert len(rows) == 8
    for row in rows:
        expected = EXPECTED[row["p_fa"], row["p_det"]]["FB".index(row["statistic"])]
        assert row["amplitude"] == pytest.approx(expected, rel=0.005)
        assert row["amplitude_low"] < row["amplitude"] < row["amplitude_high"]
        assert row["depth"] == pytest.approx(300 / row["amplitude"])
        assert row["depth_low"] == pytest.approx(300 / row["amplitude_high"])


def test_the_interval_covers_the_exact_rho():
    tables = [
        cwroc.sensitivity(None, 1e-6, rho=1, statistics="F", draws=4096, seed=s) for s in range(100)
    ]
    rows, truth = [table.rows[0] for table in tables], exact_rho(1e-6, 0.9)
    assert np.mean([row["amplitude_low"] < truth < row["amplitude_high"] for row in rows]) > 0.89
    half_width = np.mean([row["amplitude_high"] - row["amplitude_low"] for row in rows]) / 2
    assert half_width / np.std([row["amplitude"] for row in rows]) == pytest.approx(1.96, rel=0.25)


def test_the_amount_of_data_comes_from_the_detectors():
    table = cwroc.sensitivity(
        "deep_tails", statistics="F", detectors="H1,L1", draws=20_000, curves=True
    )
    by_rho, by_h0 = table.rows
    assert by_rho["depth"] is None
    assert by_h0["depth"] == pytest.approx(np.sqrt(2 * 90000) / by_h0["amplitude"])
    curve = table.curves.where(population="rho_7")
    exact = stats.ncx2.sf(2 * special.gammainccinv(2, 1e-10), 4, curve["amplitude"] ** 2)
    assert curve["p_det"] == pytest.approx(exact, abs=0.02)


def test_a_target_out_of_reach_is_not_invented():
    one_sided = {"first": lambda x, antenna: x[:, 0]}
    table = cwroc.sensitivity(
        None, 0.01, rho=1, statistics="first", custom_statistics=one_sided, draws=4096, seed=1
    )
    assert table["amplitude"] == np.inf
    assert json.loads(table.format("json"))[0]["amplitude"] is None
    assert "no signal reaches" in str(table)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--pdet 90", "probability"),
        ("--pfa 0.5 --pdet 0.4", "above it"),
        ("--pdet 0.999 --draws 1000", "10,000 draws"),
        ("--draws 200", "noise draws"),
        ("--draws 1e9", "1e7"),
    ],
)
def test_bad_requests(refused, options, words):
    refused(f"sensitivity paper {options}", words)
