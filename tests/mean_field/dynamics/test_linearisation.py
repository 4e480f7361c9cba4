"""The map, its derivative and a generation's noise, under every parameter."""

import numpy as np
import pytest
from hypothesis import given

import mean_field
from abm import Parameters, simulate
from mean_field.dynamics.linearisation import Linearisation, simplex_basis
from tests import twins
from tests.drawn import any_parameters, inside
from tests.laws import Z


@given(any_parameters())
def test_one_step(params):
    after = mean_field.trajectory(params, 1).filter(regex="^x").iloc[1].to_numpy()
    assert after == pytest.approx(twins.next_shares(params, params.initial_shares), abs=1e-12)


@given(any_parameters(largest_group=4))
def test_the_derivative(params):
    x = inside(params)
    jacobian = Linearisation(params, x[None]).jacobian[0]
    for direction in simplex_basis(len(x)).T:  # A complex step has no error from subtracting.
        expected = twins.next_shares(params, x + 1e-20j * direction).imag * 1e20
        assert jacobian @ direction == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("selection", ["exponential", "fermi"])
def test_a_huge_intensity_does_not_overflow(selection):
    params = Parameters(group_size=3, selection=selection, intensity=1e308, initial=[1, 0, 2, 3])
    for table in (mean_field.trajectory(params, 50), simulate(params, 99, 50, seed=1)):
        assert table.filter(regex="^x").sum(axis=1).to_numpy() == pytest.approx(1)
    assert np.isfinite(Linearisation(params, inside(params)[None]).noise).all()


@pytest.mark.parametrize(
    "changes",
    [
        dict(group_mix={2: 1, 5: 1}, temptation=2, punishment=0),
        dict(continuation=0.7, group_mix={3: 2, 5: 1}, intensity=0.9),
        dict(selection="linear", continuation=0.5, replacement=0.6),
        dict(selection="exponential", intensity=6, group_mix={2: 1, 5: 3}),
        dict(selection="fermi", intensity=9, replacement=0.5, mutation_rate=0.1),
        dict(error_rate=0.03, continuation=0.9),
        dict(strategies=["AllC", 2, "TFT", "Grim", "WSLS", 5], error_rate=0.1),
        dict(group_size=3, preferred_sizes=[2, 3], initial=[1, 1, 2, 2, 1, 3, 5], punishment=0),
    ],
    ids=str,
)
@pytest.mark.slow
def test_the_noise_of_one_generation(changes):
    params = Parameters(
        **{"group_size": 5, "replacement": 1, "initial": [1, 1, 2, 2, 1, 3], **changes}
    )
    size, runs = 60_000, 30_000
    table = simulate(params, size, 1, runs, seed=1, engine="counts").iloc[1::2]
    ratios = size * table.filter(regex="^x").var() / np.diag(mean_field.fluctuations(params, 1)[1])
    assert np.abs(ratios - 1).max() < Z * np.sqrt(2 / runs)
