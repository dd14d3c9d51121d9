import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

from meterlab.numerics import blocks, least_squares, linear_least_squares, repeats, solve_rising
from meterlab.numerics.clusters import families


@given(st.floats(0.1, 5), st.floats(-20, 20), st.floats(-10, 10))
def test_a_power_law_is_solved_from_any_guess(power, log_root, log_guess):
    root = np.exp(log_root)
    assert solve_rising(lambda x, _: x**power, np.array([root**power]), np.exp(log_guess)) == pytest.approx(
        root, rel=1e-12
    )


def test_roots_agree_with_brentq_and_do_not_depend_on_other_rows():
    slopes, targets = np.linspace(0, 3, 50), np.geomspace(0.01, 500, 50)
    roots = solve_rising(lambda x, rows: np.log1p(x) + slopes[rows] * x + np.sqrt(x), targets, 1.0)
    for slope, target, root in zip(slopes, targets, roots, strict=True):
        peer = optimize.brentq(lambda x: np.log1p(x) + slope * x + np.sqrt(x) - target, 0, 1e7, xtol=1e-300)  # noqa: B023
        assert root == pytest.approx(peer, rel=1e-12)
        assert solve_rising(lambda x, _: np.log1p(x) + slope * x + np.sqrt(x), np.array([target]), 1.0) == root  # noqa: B023


@pytest.mark.parametrize(
    ("function", "target", "root"),
    [
        (lambda x: x - 2, -1, 1),
        (lambda x: x - 2, 0, 2),
        (lambda x: np.sqrt(x - 1), 3, 10),
        (lambda x: np.maximum(x - 1, 0), 1e-3, 1.001),
        (lambda x: np.where(x > 1, x + 4, x), 3, 1),
        (lambda x: np.where(x < 5, x, np.nan), 6, np.nan),
        (np.tanh, 2, np.nan),
        (lambda x: 1 + x, 0.5, np.nan),
        (lambda x: x, np.nan, np.nan),
    ],
)
def test_awkward_functions(function, target, root):
    found = solve_rising(lambda x, _: function(x), np.array([target], dtype=float), 1e-3)
    assert found == pytest.approx(root, rel=1e-9, nan_ok=True)


def test_both_least_squares_agree_with_linregress():
    x = np.linspace(1e-6, 1e-5, 30)
    y = 2 + 3e5 * x + np.random.default_rng(0).normal(0, 0.01, 30)
    peer = stats.linregress(x, y)
    design = np.column_stack([np.ones(30), x])
    for solution in (linear_least_squares(design, y), least_squares(lambda v: design @ v - y, np.array([1, 1e5]))):
        assert solution.values == pytest.approx([peer.intercept, peer.slope], rel=1e-7)
        assert np.sqrt(np.diag(solution.covariance)) == pytest.approx([peer.intercept_stderr, peer.stderr], rel=1e-5)
        assert not solution.undetermined.any()


def test_values_that_only_act_together_are_undetermined():
    x = np.arange(1.0, 9)
    solution = least_squares(lambda v: v[0] * v[1] * x + v[2] - 6 * x, np.ones(3))
    assert solution.undetermined.tolist() == [True, True, False]


def test_repeats_stay_together_and_a_dense_series_does_not():
    assert repeats(np.array([10.05, 20, 9.96, 20.2, 10, 11])).tolist() == [0, 2, 0, 2, 0, 1]
    assert repeats(np.outer([1, 2, 4], [0.97, 1, 1.03]).ravel()).tolist() == [0, 0, 0, 1, 1, 1, 2, 2, 2]
    assert repeats(np.array([100, 103, 106, 109.0])).tolist() == [0, 1, 2, 3]
    assert repeats(np.geomspace(1, 2, 200)).max() >= 11


@given(st.integers(0, 1000))
def test_viscosities_are_grouped_through_their_scatter(seed):
    generator = np.random.default_rng(seed)
    truth = np.repeat(np.arange(5), 12)
    viscosity = np.array([1.2, 1.5, 1.9, 14, 50])[truth] * generator.uniform(0.96, 1.04, 60)
    assert families(viscosity, np.tile(np.geomspace(1, 100, 12), 5)).tolist() == truth.tolist()


def test_two_tight_viscosities_are_two_and_a_drift_is_one():
    flows = np.tile(np.geomspace(1, 100, 6), 2)
    assert families(np.repeat([1.2, 1.3], 6), flows).max() == 1
    assert families(np.repeat(1.2 * 1.04 ** np.arange(6), 2), np.sort(flows)).max() == 0


def test_blocks_cover_every_row_once(monkeypatch):
    monkeypatch.setattr(blocks, "BLOCK_ROWS", 700)
    values = np.arange(5000.0)
    columns, masks = blocks.map_blocks(
        lambda rows: ({"twice": 2 * values[rows]}, {"late": values[rows] > 4000} if rows.stop > 4000 else {}), 5000
    )
    assert np.array_equal(columns["twice"], 2 * values)
    assert np.array_equal(masks["late"], values > 4000)
