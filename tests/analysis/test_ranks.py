import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cwroc.analysis import ranks

SHAPES = {
    "smooth": lambda x: x,
    "ties": np.round,
    "constant": lambda x: 0 * x,
    "heavy tails": lambda x: np.sinh(100 * x),
    "narrow": lambda x: 1e9 + 1e-6 * x,
    "sorted": np.sort,
}


@pytest.mark.parametrize("room", [10**6, 50])
@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("shape", SHAPES)
def test_cuts_are_the_exact_order_statistics(monkeypatch, shape, weighted, room):
    monkeypatch.setattr(ranks, "_MAX_GATHERED", room)
    rng = np.random.default_rng(1)
    x = rng.standard_normal(5000)
    values, weights = SHAPES[shape](x), np.exp(-3 * x) if weighted else np.ones(len(x))

    def draws():
        for part in np.array_split(np.arange(len(x)), 7):
            yield values[part], weights[part] if weighted else None

    masses = weights.sum() * np.array([0, 1e-9, 1e-5, 0.01, 0.3, 0.5, 0.999])
    above = np.array([weights[values > value].sum() for value in values])
    for mass, (cut, mass_above, squares, _) in zip(
        masses, ranks.Distribution(draws).cut(masses).T, strict=True
    ):
        assert cut == values[above <= mass].min()
        assert mass_above == pytest.approx(weights[values > cut].sum(), rel=1e-12, abs=0)
        assert squares == pytest.approx((weights[values > cut] ** 2).sum(), rel=1e-12, abs=0)


NUMBERS = st.floats(-1e300, 1e300) | st.integers(-3, 3).map(float)


@given(
    st.lists(NUMBERS | st.sampled_from([np.inf, -np.inf]), min_size=1, max_size=40),
    st.lists(NUMBERS, min_size=1),
)
def test_ladders_count_exactly(thresholds, values):
    thresholds, values = np.array(thresholds), np.array(values)
    exceeds, ladder = values[:, None] > thresholds, ranks.Ladder(thresholds)
    assert ladder.rank(values).tolist() == exceeds.sum(axis=1).tolist()
    assert ladder.count(values).tolist() == exceeds.sum(axis=0).tolist()
