import json
from dataclasses import astuple
from importlib.util import find_spec

import numpy as np
import pytest

import cwroc
from cwroc.model.detectors import Sky, sum_moments
from cwroc.model.sidereal import sidereal_angle
from cwroc.model.sites import SITES
from tests.support import reference, skip_unless


@pytest.mark.parametrize("row", reference("antenna.csv"), ids=lambda row: row["detectors"])
def test_matrices_match_lalsuite(cli, row):
    keys = "detectors", "sqrt_psd", "alpha", "delta", "start", "duration"
    flags = " ".join(f"--{key.replace('_', '-')} {str(row[key]).replace(' ', ',')}" for key in keys)
    found = json.loads(cli(f"antenna {flags} --format json").out)
    assert [found[key] for key in "ABCE"] == pytest.approx([*(row[k] for k in "ABC"), 0], abs=1e-5)


def test_the_einstein_telescope_matches_lalpulsar_predictfstat():
    matrix = cwroc.antenna_matrix(
        detectors="E1,E2,E3", alpha=2, delta=-0.5, start=1238166018, duration="25h"
    )
    assert astuple(matrix) == pytest.approx((0.128184, 0.152105, -0.001699, 0), abs=2e-6)


def test_geometry_and_sidereal_time_match_lalsuite():
    skip_unless(find_spec("lal"), "LALSuite is not installed")
    import lal

    known = lal.cached_detector_by_prefix.items()
    interferometers = {name for name, one in known if one.type == lal.LALDETECTORTYPE_IFODIFF}
    assert SITES.keys() == interferometers - {"U1"}  # which has no position and no arms
    rng = np.random.default_rng(2)
    for gps in np.arange(5e7, 1.6e9, 1e7):  # between every two leap seconds
        gmst = lal.GreenwichMeanSiderealTime(gps)
        assert abs(np.sin((sidereal_angle(gps) - gmst) / 2)) < 1e-7
        alpha, delta = rng.uniform([0, -1.5], [6.3, 1.5])
        for name, site in SITES.items():
            tensor = lal.cached_detector_by_prefix[name].response
            assert site.tensor() == pytest.approx(tensor, abs=1e-6)
            a, b = lal.ComputeDetAMResponse(tensor, alpha, delta, 0, gmst)
            one_block = sum_moments(site, np.array([gps]), np.ones(1), np.zeros(1, int), 1)
            found = one_block.summed_elements(Sky.at(alpha, delta))
            assert found == pytest.approx([a * a, b * b, a * b], abs=2e-6)
