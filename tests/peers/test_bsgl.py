"""BSGL against lalpulsar.ComputeBSGL, which gives log10 in single precision."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

import cwroc

POPULATIONS = {
    "noise": {},
    "signal": {"rho": [0, 15]},
    "line": {"rho": [0, 15], "line": "any"},
    "loud_line": {"rho": [50, 300], "line": "L1"},  # exp(F) overflows
}


@pytest.mark.parametrize(
    ("detectors", "segments", "f_star", "odds"),
    [
        ("H1,L1", 1, 8, [0.2]),
        ("H1,L1", 1, 10, [0.1, 0.01]),
        ("H1,L1", 1, 5, [0, 3]),
        ("H1,L1,V1", 1, 12, [0.5]),
        ("V1,H1,L1", 1, 6, [0.001, 0.3, 20]),
        ("H1,L1", 12, 40, [0.1, 0.4]),
    ],
)
def test_values(lalpulsar, detectors, segments, f_star, odds):
    names, bsgl = detectors.split(","), f"BSGL:{f_star}:{':'.join(map(str, odds))}"
    singles = [f"F_detector:{name}" for name in names]
    antenna = {"detectors": names, "start": 1238166018, "duration": "3d", "sky": "all"}
    config = {"antenna": antenna | {"segments": segments}, "populations": POPULATIONS}
    run = cwroc.simulate(config, "run.h5", statistics=["F", *singles, bsgl], draws=100, seed=1)

    def padded(values):
        return np.pad(np.float32(values), (0, lalpulsar.PULSAR_MAX_DETECTORS - len(names)))

    each = padded(np.broadcast_to(odds, len(names)))
    setup = lalpulsar.CreateBSGLSetup(len(names), f_star, each, True, segments)
    for population in POPULATIONS:
        F, *F_X = (run.column(population, name) for name in ("F", *singles))
        log10 = [
            lalpulsar.ComputeBSGL(2 * together, padded(2 * apart), setup)
            for together, apart in zip(F, np.transpose(F_X), strict=True)
        ]
        rounding = 1e-6 * max(f_star, F.max(), np.max(F_X))
        assert_allclose(run.column(population, bsgl), math.log(10) * np.array(log10), 0, rounding)
