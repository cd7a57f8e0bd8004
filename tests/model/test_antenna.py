import numpy as np
import pytest
from numpy.testing import assert_allclose

import cwroc
from tests import oracle
from tests.support import PAPER


@pytest.mark.parametrize("condition_number", [1, 30, 1e4])
def test_the_vectors_b_and_y(condition_number):
    rng = np.random.default_rng(1)
    m = cwroc.AntennaMatrix(*oracle.random_elements(rng, condition_number))
    M, N = oracle.matrix(m), np.linalg.cholesky(oracle.matrix(m))
    a, x = rng.standard_normal((2, 5, 3, 4))
    assert m.condition_number == pytest.approx(np.linalg.cond(M))
    assert_allclose(m.cholesky, N, atol=1e-13)
    assert_allclose(cwroc.b_vector(a, m), a @ N, atol=1e-12)
    assert_allclose(cwroc.y_vector(x, m), x @ np.linalg.inv(N).T, atol=1e-8)
    assert_allclose(cwroc.f_statistic(x, m), (x @ np.linalg.inv(M) * x).sum(-1) / 2, rtol=1e-10)


def test_amplitudes_at_any_angle():
    angles = np.pi * np.linspace(-2, 2, 33)
    arguments = 3, np.linspace(-1, 1, 5)[:, None, None], angles[:, None], angles
    assert_allclose(cwroc.amplitudes(*arguments), oracle.amplitudes(*arguments), atol=1e-14)


@pytest.mark.parametrize(
    ("elements", "words"),
    [
        ((0.1, 0.1, 0.2), "not positive definite"),
        ((0.1, 0.1, 0, 0.1), "not positive definite"),
        ((-1, -1, 0), "not positive definite"),
        ((0, 0, 0), "not positive definite"),
        ((1, 0.9e-12, 0), "condition number .* past the limit of 1e.12"),
        ((1, 0.9e-4, 0, 1e-9), "condition number .* past the limit of 10000"),
        ((np.nan, 1, 0), "finite"),
        ((1e300, 1e300, 0), "limit"),
        ((1e-200, 1e-200, 0), "limit"),
    ],
)
def test_bad_matrices_are_refused(elements, words):
    with pytest.raises(cwroc.InputError, match=words):
        cwroc.AntennaMatrix(*elements)


@pytest.mark.parametrize("function", [cwroc.f_statistic, cwroc.ln_b_statistic])
def test_any_shape_and_layout_of_data(function):
    x = np.arange(24).reshape(2, 3, 4) % 3
    expected = [[function(row, PAPER) for row in rows] for rows in x.tolist()]
    frozen = np.asfortranarray(x, np.float32)
    frozen.flags.writeable = False
    assert isinstance(expected[0][0], float)
    assert function(frozen, PAPER).tolist() == expected
    assert function(np.empty((0, 4)), PAPER).shape == (0,)
    for bad in ([1, 2, 3], [1, 2, 3, np.nan], np.array([1j, 0, 0, 0]), "text"):
        with pytest.raises(cwroc.InputError, match="x "):
            function(bad, PAPER)
