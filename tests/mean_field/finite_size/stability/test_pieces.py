"""A piece's action and its derivatives, against the slow twin and against differences."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from scipy import optimize

from abm import Parameters
from abm.parameters.parameters import mutation_of
from abm.support.parallel import ignore
from mean_field.finite_size.stability.pieces import Path, Pricer
from tests import twins
from tests.drawn import any_parameters, inside


def twin_chances(params, x):
    """Return r[dead, born] in the words of the model."""
    mu, kinds = params.mutation_rate, len(x)
    mutated = (1 - mu) * np.eye(kinds) + mu * twins.mutation_matrix(params)
    if params.selection == "fermi":
        f = twins.fitness(params, x)
        takes = x / (1 + np.exp(params.intensity * (f[:, None] - f)))
        r = x[:, None] * (takes + np.diag(1 - takes.sum(axis=1))) @ mutated
    else:
        r = np.outer(x, twins.next_shares(params.replace(replacement=1), x))
    return r * (1 - np.eye(kinds))


@settings(max_examples=12)
@given(any_parameters(largest_group=3))
def test_the_chances_of_a_death_and_a_birth_are_the_twins(params):
    x = inside(params)
    with np.errstate(invalid="ignore"):
        expected = twin_chances(params, x)
    assume(np.isfinite(expected).all())  # The twin has no parents where all weights are 0.
    assert Pricer(params, ignore).chances(x[None])[0] == pytest.approx(expected, abs=1e-9)


@settings(max_examples=10)
@given(any_parameters(largest_group=3))
def test_an_action_is_the_maximum_over_tilts_and_has_the_stated_gradient(params):
    params = params.replace(mutation_rate=max(params.mutation_rate, 0.01))
    assume(mutation_of(params).connects and len(params.labels) > 1)
    pricer, y = Pricer(params, ignore), np.log(inside(params))
    kinds = len(y)
    numbers = np.concatenate([y, [np.log(0.7)], y + 0.1 * np.cos(np.arange(kinds))])

    def priced(numbers):
        ends = np.array([numbers[:kinds], numbers[-kinds:]])
        return pricer.priced(Path(ends, np.exp(numbers[kinds : kinds + 1])))

    piece = priced(numbers)
    x = np.exp(piece.path.middles) / np.exp(piece.path.middles).sum()
    r = pricer.chances(x)[0]

    def loss(tilt):
        return 0.7 * (r * np.expm1(tilt - tilt[:, None])).sum() - tilt @ piece.path.moves[0]

    best = optimize.minimize(loss, np.zeros(kinds), tol=1e-12)
    assert piece.action == pytest.approx(-best.fun, rel=1e-4, abs=1e-9)
    changes = [
        priced(numbers + h).action - priced(numbers - h).action for h in 1e-3 * np.eye(len(numbers))
    ]
    assert pricer.slopes(piece)[0][0] == pytest.approx(np.array(changes) / 2e-3, abs=2e-5)


def test_a_piece_along_the_flow_costs_nothing_and_one_against_it_does():
    params = Parameters(group_size=3, replacement=1)
    x = np.array([1e-7, 0.3, 0.2, 0.5 - 1e-7])
    step = 1e-4 * (twins.next_shares(params, x) / x - 1)
    points = np.log(x) + np.array([-step, step]) / 2
    pricer, time = Pricer(params, ignore), np.array([1e-4])
    against = pricer.priced(Path(points[::-1], time)).action
    assert pricer.priced(Path(points, time)).action < 1e-12 * against
