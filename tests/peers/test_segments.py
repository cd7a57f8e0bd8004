"""Matrices of segments, and the meaning of strain, with gaps and unequal detectors."""

import re
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import cwroc

START, TSFT, SEGMENT = 1238166018, 1800, 12 * 1800
SINGLE_PRECISION = 1e-6  # of LALSuite's antenna patterns
ASD = {"H1": 4e-24, "L1": 7e-24, "V1": 1.1e-23}
# Blocks with data. The third segment has none, and the fourth none of L1.
BLOCKS = {
    "H1": np.r_[0:9, 14:24, 37:48],
    "L1": np.r_[3:12, 12:15, 20:23],
    "V1": np.r_[1:24:2, 36:40],
}
TIMES = {name: START + TSFT * blocks for name, blocks in BLOCKS.items()}
SEARCH = {
    "detectors": list(ASD),
    "asd": list(ASD.values()),
    "timestamps": list(TIMES.values()),
    "alpha": 2,
    "delta": -0.5,
}


@pytest.fixture(scope="module")
def sums(lalpulsar, ephemerides):
    """LALSuite's sums of a^2, b^2 and a b over some blocks of one detector."""
    import lal

    orbits = lalpulsar.InitBarycenter(*ephemerides)
    sky = lal.SkyPosition()
    sky.longitude, sky.latitude = SEARCH["alpha"], SEARCH["delta"]
    sky.system = lal.COORDINATESYSTEM_EQUATORIAL

    def over(detector, starts):
        if not len(starts):
            return np.zeros(3)
        times = lalpulsar.CreateTimestampVector(len(starts))
        times.deltaT = TSFT
        for index, start in enumerate(starts.tolist()):
            times.data[index] = lal.LIGOTimeGPS(start)
        site = lal.cached_detector_by_prefix[detector]
        states = lalpulsar.GetDetectorStates(times, site, orbits, TSFT / 2)
        found = lalpulsar.ComputeAMCoeffs(states, sky)
        a, b = np.float64(found.a.data), np.float64(found.b.data)
        return np.array([a @ a, b @ b, a @ b])

    return over


def test_the_matrix_of_each_segment_and_detector(sums):
    table = cwroc.segments(**SEARCH, coherence_time=SEGMENT)
    observation = cwroc.load_study(
        **SEARCH, coherence_time=SEGMENT, rho=4, statistics="F"
    ).observation
    starts = START + SEGMENT * np.array([0, 1, 3])
    assert table["start"].tolist() == starts.tolist()

    total = sum(len(TIMES[name]) / asd**2 for name, asd in ASD.items())
    network = 0
    for name, asd in ASD.items():
        times, weight = TIMES[name], 1 / asd**2 / total
        within = [times[(times >= start) & (times < start + SEGMENT)] for start in starts]
        expected = weight * np.transpose([sums(name, one) for one in within])
        own = observation.matrices(detector=name)
        assert_allclose(np.concatenate([own.A, own.B, own.C]), expected, 0, SINGLE_PRECISION)
        assert_allclose(table[f"weight_{name}"], [weight * len(one) for one in within])
        network += expected
    assert_allclose([table[element] for element in "ABC"], network, 0, SINGLE_PRECISION)


@pytest.mark.parametrize("detectors", [list(ASD), ["L1"]], ids=",".join)
def test_a_strain_gives_the_mean_2f_of_predictfstat(program, detectors):
    for name in detectors:
        np.savetxt(f"{name}.txt", TIMES[name], "%d 0")
    source = {"cosi": 0.3, "psi": 0.5}
    program(
        "PredictFstat",
        **{"h0": 5e-25, "Alpha": SEARCH["alpha"], "Delta": SEARCH["delta"], **source},
        IFOs=",".join(detectors),
        assumeSqrtSX=",".join(str(ASD[name]) for name in detectors),
        timestampsFiles=",".join(f"{name}.txt" for name in detectors),
        outputFstat="predicted.txt",
    )
    rho2 = float(re.search(r"twoF_expected = (.*);", Path("predicted.txt").read_text())[1]) - 4

    # The network's search holds each detector's too.
    statistic = "F" if len(detectors) > 1 else f"F_detector:{detectors[0]}"
    source["strain"] = 5e-25
    populations = {"noisy": source, "pure": source | {"signal_only": True}}
    for segments, size in [({}, 1), ({"coherence_time": SEGMENT}, 3 if statistic == "F" else 2)]:
        config = {"antenna": SEARCH | segments, "populations": populations}
        run = cwroc.simulate(config, f"{size}.h5", statistics=statistic, draws=20_000, seed=1)
        assert_allclose(2 * run.column("pure", statistic), rho2, rtol=2e-5)
        noisy = 2 * run.column("noisy", statistic)
        error = noisy.std() / np.sqrt(len(noisy))
        assert noisy.mean() == pytest.approx(rho2 + 4 * size, abs=4 * error)
