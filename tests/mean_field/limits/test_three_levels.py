import numpy as np
import pytest
from hypothesis import assume, given

from abm import Parameters
from mean_field.limits.three_levels import NEUTRAL, STABLE, UNSTABLE, ThreeLevels
from tests import twins
from tests.drawn import any_parameters, inside


def twin_step(params, levels, x):
    shares = np.zeros(len(params.labels))
    shares[levels] = x
    after = twins.next_shares(params, shares)[levels]
    return after / after.sum()


@given(any_parameters(largest_group=4))
def test_the_flow_is_the_twins_among_three_levels(params):
    last = len(params.labels) - 1
    assume(last > 1)
    levels = [last, 0, last - 1]
    x = inside(params)[levels] / inside(params)[levels].sum()
    change = ThreeLevels(params, levels).change(x)
    np.testing.assert_allclose(x + change, twin_step(params, levels, x), atol=1e-13)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("values", "kinds"),
    [
        (dict(continuation=0.8, mutation_rate=0.01), [STABLE, STABLE, UNSTABLE]),
        (dict(continuation=0.8, mutation_rate=1e-6, selection="fermi"), [STABLE, STABLE, UNSTABLE]),
        (dict(continuation=0, mutation_rate=0.01), [STABLE]),
    ],
)
def test_fixed_points_rest_and_have_the_twins_stability(values, kinds):
    params, levels = Parameters(group_size=2, **values), [0, 1, 2]
    points = ThreeLevels(params, levels).fixed_points()
    assert sorted(point.kind for point in points) == kinds
    for x, kind in points:
        np.testing.assert_allclose(twin_step(params, levels, x), x, rtol=1e-10)
        nudges = 1e-5 * (np.eye(3)[:2] - np.eye(3)[2])
        rises = [
            twin_step(params, levels, x + h) - twin_step(params, levels, x - h) for h in nudges
        ]
        radius = np.abs(np.linalg.eigvals(np.array(rises)[:, :2] / 2e-5)).max()
        assert (radius < 1) == (kind == STABLE)


@pytest.mark.slow
def test_without_mutation_corners_and_edges_rest():
    """Tit for tat (s1) beats defectors from the share (1 - w)·P / (1 - (1 - w)(T - P) - w·P)."""
    params = Parameters(group_size=2, continuation=0.8, mutation_rate=0)
    points = ThreeLevels(params, [0, 1, 2]).fixed_points()
    assert [point.shares.tolist() for point in points if point.kind == STABLE] == [[0, 0, 1]]
    (threshold,) = [x for x, _ in points if x[1] > 0 and x[2] > 0]
    assert threshold[1] == pytest.approx(0.2 * 0.33 / (1 - 0.2 * 1.27 - 0.8 * 0.33))
    edge = [(x[1], kind) for x, kind in points if x[2] == 0]
    assert len(edge) > 10
    for share, kind in edge:  # Defectors invade while they get more than 1.
        assert kind == (UNSTABLE if 1.6 - share * 0.8 * 1.27 > 1 else NEUTRAL)
