"""Statistics of many segments, and users' statistics there."""

import logging

import numpy as np
import pytest
from numpy.testing import assert_allclose

import cwroc
from tests import oracle
from tests.search_oracle import SEARCH, START, matrices
from tests.support import PAPER

SKY = SEARCH | {"sky": "all", "seed": 1}


def dominant(x, m):
    return (x[0] ** 2 + x[2] ** 2) / m.A / 2 if m.A >= m.B else (x[1] ** 2 + x[3] ** 2) / m.B / 2


def test_each_is_its_sum_over_segments():
    per_segment = {
        "F": oracle.f_statistic,
        "B": oracle.ln_b,
        "beta": lambda x, m: x @ x,
        "F_AB": dominant,
        "lambda_exp:2": lambda x, m: cwroc.ln_lambda_exp(oracle.f_statistic(x, m), 2),
    }
    names = [*per_segment, "F_weighted", "F_AB_weighted", "standardised:beta"]
    run = cwroc.simulate(
        None, "r.h5", draws=4, rho=6, statistics=names, keep="data,parameters", **SKY
    )
    column = {name: run.column("signal", name) for name in run.study.keep}
    for n, x in enumerate(column["data"]):
        M = matrices(column["alpha"][n], column["delta"][n])
        each = {name: np.array(list(map(one, x, M))) for name, one in per_segment.items()}
        expected = {name: values.sum() for name, values in each.items()}
        weights = [m.A + m.B for m in M]
        expected["F_weighted"] = 3 * np.average(each["F"], weights=weights)
        weights = [max(m.A, m.B) + m.C**2 / max(m.A, m.B) for m in M]
        expected["F_AB_weighted"] = 3 * np.average(each["F_AB"], weights=weights)
        full = np.array(list(map(oracle.matrix, M)))
        mean, variance = np.einsum("lii->", full), 2 * np.sum(full**2)
        expected["standardised:beta"] = (expected["beta"] - mean) / np.sqrt(variance)
        assert {name: column[name][n] for name in names} == pytest.approx(expected, abs=1e-5)


def test_standardised_noise_has_mean_0_and_sd_1_all_over_the_sky():
    names = [f"standardised:{name}" for name in ("B", "F_AB_weighted", "lambda_unif")]
    settings = SKY | {
        "duration": "6h",
        "coherence_time": "30min",
        "detectors": "H1,L1",
        "sqrt_psd": 1,
    }
    config = {"populations": {"noise": {}}}
    run = cwroc.simulate(config, "r.h5", draws=60_000, statistics=names, **settings)
    band = (np.abs(np.sin(run.column("noise", "delta"))) * 3).astype(int)
    for name in names:
        for values in (run.column("noise", name)[band == one] for one in range(3)):
            assert (values.mean(), values.std()) == pytest.approx((0, 1), abs=0.025)


def test_a_raw_statistic_over_the_sky_gets_a_note():
    run = cwroc.simulate(None, "r.h5", draws=200, rho=6, statistics="F,F_AB,beta", **SKY)
    assert "standardised:beta" in " ".join(cwroc.roc(run, 0.1).notes)
    assert not cwroc.roc(run, 0.1, statistics="F,F_AB").notes


def elementwise(x, antenna):
    return (x[:, 0] ** 2 + x[:, 2] ** 2) / antenna.A + antenna.C


def with_the_matrix(x, antenna):
    return (x * np.linalg.solve(antenna.matrix, x.T).T).sum(axis=1) / 2


def only_looks_elementwise(x, antenna):
    return x[:, 0] ** 2 / np.max([antenna.A, antenna.B])


@pytest.mark.parametrize("sky", [{"sky": "all"}, {"alpha": 2, "delta": -0.5}])
def test_a_function_of_one_matrix_is_summed_over_segments(sky, caplog):
    caplog.set_level(logging.INFO)
    functions = [elementwise, with_the_matrix, only_looks_elementwise]
    run = cwroc.simulate(
        None, "r.h5", draws=20, rho=6, statistics="F", custom_statistics=functions,
        keep="data,parameters", **SEARCH, **sky,
    )  # fmt: skip
    column = {name: run.column("signal", name) for name in run.study.keep}
    assert_allclose(column["with_the_matrix"], column["F"], rtol=1e-8)
    for n, x in enumerate(column["data"]):
        M = matrices(*((column["alpha"][n], column["delta"][n]) if "sky" in sky else (2, -0.5)))
        for function in (elementwise, only_looks_elementwise):
            expected = sum(function(one[None], m)[0] for one, m in zip(x, M, strict=True))
            assert column[function.__name__][n] == pytest.approx(expected, rel=1e-8)
    assert "with_the_matrix is called once for each matrix" in caplog.text
    assert not any(message.startswith("elementwise is") for message in caplog.messages)


def test_a_function_of_whole_draws_sees_each_detector():
    def loudest(draws):
        draws.x[:] = 0  # its own copy
        each = [cwroc.f_statistic(d.x, d.antenna).sum(axis=1) for d in draws.detectors.values()]
        return np.max(each, axis=0)

    names = [f"F_detector:{name}" for name in ("H1", "L1", "V1")]
    run = cwroc.simulate(
        None, "r.h5", draws=50, rho=6, statistics=[*names, "F"], custom_statistics=[loudest], **SKY
    )
    assert_allclose(
        run.column("signal", "loudest"), np.max([run.column("signal", n) for n in names], 0)
    )
    assert run.column("signal", "F").min() > 0


def test_a_detector_adds_nothing_where_it_has_no_data():
    times = START + 1800 * np.arange(8)
    run = cwroc.simulate(
        None,
        "r.h5",
        seed=1,
        draws=20_000,
        rho=1,
        detectors="H1,L1",
        sky="all",
        timestamps=[times, times[:4]],
        coherence_time="2h",
        statistics="F_detector:H1,F_detector:L1",
    )
    means = [run.column("noise", name).mean() for name in run.statistics]
    assert means == pytest.approx([4, 2], abs=0.05)


def test_users_keep_names_that_later_became_cwrocs():
    own = {"F_AB": lambda x, m: x[:, 0], "alpha": lambda x, m: x[:, 1]}
    run = cwroc.simulate(None, "r.h5", rho=4, draws=200, seed=1, custom_statistics=own)
    again = cwroc.open_run("r.h5")
    assert again.study.file_format == 1
    for index, name in enumerate(own):
        assert np.array_equal(again.column("noise", name), run.column("noise", "data")[:, index])


def test_new_statistics_of_plain_data():
    x = np.array([[1.0, 2, 3, 4]])
    assert cwroc.statistic("F_AB_weighted", x, PAPER) == pytest.approx(20 / 0.234 / 2)
    assert cwroc.statistic("standardised:F", x, PAPER.matrix) == pytest.approx(
        (oracle.f_statistic(x[0], PAPER) - 2) / np.sqrt(2)
    )
    with pytest.raises(cwroc.InputError, match="AntennaMatrix"):
        cwroc.f_statistic(x, np.arange(16.0).reshape(4, 4))
    with pytest.raises(cwroc.InputError, match=r"study\.function") as refusal:
        cwroc.statistic("optimal:x", x, PAPER)
    assert 'study.function("optimal:signal")' in str(refusal.value)
    found = cwroc.load_study(rho=4).function("optimal:signal")(x, PAPER)
    assert found == pytest.approx(oracle.ln_optimal(x[0], PAPER, rho=4), abs=1e-5)


ONE_BLOCK = f"--start {START} --duration 2h --coherence-time 1800 --sky all"


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (f"--detectors H1 {ONE_BLOCK} --statistics F", ["singular", "F_AB", "4 of 4"]),
        (f"--detectors H1 {ONE_BLOCK} --statistics standardised:B", ["singular", "beta"]),
        (f"--detectors H1,L1 {ONE_BLOCK} --statistics BSGL:5:1", ["H1 sees only one"]),
        (f"--detectors H1,L1 {ONE_BLOCK} --statistics F_detector:V1", ["H1, L1"]),
        (f"--detectors H1,L1 {ONE_BLOCK} --tsft 900 --statistics BSGL:5:1,1,1", ["one for each"]),
        ("--statistics F_detector:H1", ["--detectors"]),
        ("--statistics standardised:B_half_gaussian:1", ["not known"]),
        ("--statistics " + "standardised:" * 50 + "F", ["500 characters"]),
    ],
)
def test_bad_pairs_are_refused(refused, options, words):
    refused(f"simulate --rho 4 -o r.h5 {options}", *words)
