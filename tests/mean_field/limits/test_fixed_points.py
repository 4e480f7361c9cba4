import numpy as np
import pytest
from hypothesis import given, settings

from abm import Parameters
from mean_field import long_run, trajectory
from mean_field.limits.fixed_points import is_unstable_equilibrium
from mean_field.limits.log_growth import Growth
from tests import twins
from tests.drawn import any_parameters, inside

STAG_HUNT = Parameters(group_size=2, payoffs=([0, 2], [1, 1]), mutation_rate=0, initial=[1, 0, 1])
SNOWDRIFT = STAG_HUNT.replace(payoffs=([1, 1], [0, 2]))


def is_unstable_start(params):
    return is_unstable_equilibrium(params, params.initial_shares)


@settings(max_examples=30)
@given(any_parameters(4))
def test_growth_is_the_maps_and_its_jacobian_that_of_finite_differences(params):
    growth, x = Growth(params), inside(params)
    change = (twins.next_shares(params, x) - x) / (params.replacement * x)
    assert growth(np.log(x)) == pytest.approx(change, abs=1e-9)
    steps = 1e-6 * np.eye(len(x))
    slopes = [(growth(np.log(x) + h) - growth(np.log(x) - h)) / 2e-6 for h in steps]
    assert growth.jacobian(np.log(x)) == pytest.approx(np.transpose(slopes), abs=1e-6)


@pytest.mark.parametrize(
    "params",
    [
        STAG_HUNT,
        STAG_HUNT.replace(payoffs=([0, 3], [1, 1]), initial=[1, 0, 2]),  # A third is rounded.
        STAG_HUNT.replace(selection="fermi", intensity=0.1, continuation=0.5),
        STAG_HUNT.replace(
            continuation=0, mutation_rate=0.01, initial=[1, 1, 1], payoffs=([0, 3], [2, 2])
        ),
        SNOWDRIFT.replace(selection="exponential", intensity=9, replacement=1),  # It overshoots.
    ],
)
def test_an_unstable_start_is_named(params):
    result = long_run(params)
    assert is_unstable_start(params)
    assert result.kind == "unstable equilibrium"
    assert "the start is an unstable equilibrium" in repr(result)
    assert result.shares == pytest.approx(params.initial_shares)
    nudged = params.replace(initial=params.initial_shares + np.array([1e-6, 0, 0]))
    assert not is_unstable_start(nudged)
    assert abs(trajectory(nudged, 5000)["x2"].iloc[-1] - result.shares[2]) > 0.1


def test_a_start_that_leads_exactly_to_an_unstable_equilibrium_is_named():
    # In a one-shot game s0 and s1 are alike. Mutation evens them out, and their sum stays put.
    params = Parameters(
        group_size=2, payoffs=([0, 3], [2, 2]), continuation=0, mutation_rate=0.5, initial=[2, 0, 1]
    ).replace(selection="exponential", intensity=2)
    assert not is_unstable_start(params)
    result = long_run(params)
    assert (result.kind, result.shares) == ("unstable equilibrium", pytest.approx([1 / 3] * 3))


@pytest.mark.parametrize(
    "params",
    [
        SNOWDRIFT,
        STAG_HUNT.replace(intensity=0),
        Parameters(initial="s0", mutation_rate=0),  # Defectors would invade, but there are none.
        Parameters(initial=[1, 2, 3, 4, 5, 6, 0], mutation_rate=0),
        Parameters(mutation_rate=1),
    ],
)
def test_stable_and_neutral_starts_are_not(params):
    assert not is_unstable_start(params)
    assert long_run(params).kind == "fixed point"
