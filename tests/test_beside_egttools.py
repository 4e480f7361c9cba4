"""The timers of the comparison assert that EGTtools' values equal ours."""

import numpy as np
import pytest

import triggersim as ts
from benchmarks import chains, egt

pytestmark = pytest.mark.skipif(egt.egttools is None, reason="needs the benchmark extra")
# In its collective-risk dilemma: a first gift, and gifts after high, middling and low rounds.
PLEDGES = [(0, 0, 0, 0), (2, 2, 2, 2), (4, 4, 4, 4), (4, 4, 2, 0), (0, 0, 2, 4)]


@pytest.mark.extras
@pytest.mark.parametrize(
    ("timers", "arguments"),
    [(egt.matrices, (4, 30, 1)), (egt.updates, (3, 30, 300, 200))],
)
def test_values_are_equal_until_the_intensity_differs(timers, arguments, monkeypatch):
    timers(*arguments)[0]()
    params, game = egt.fermi_process(*arguments[:2])
    monkeypatch.setattr(egt, "fermi_process", lambda *_: (params.replace(intensity=30), game))
    with pytest.raises(AssertionError):
        timers(*arguments)[0]()


@pytest.mark.extras
@pytest.mark.parametrize(
    ("kinds", "size", "solve"), [(3, 70, chains.superlu), (4, 16, chains.arpack)]
)
def test_whole_chains_are_equal_until_the_intensity_differs(kinds, size, solve, monkeypatch):
    def compare():
        theirs, ours = chains.beside_egttools(kinds, size, solve, with_building=True)
        ours()
        theirs()

    compare()
    params, game = egt.fermi_process(kinds - 1, size, egt.RATE)
    monkeypatch.setattr(chains, "fermi_process", lambda *_: (params.replace(intensity=1.1), game))
    with pytest.raises(AssertionError):
        compare()


@pytest.mark.extras
def test_one_of_its_own_games_with_five_strategies():
    tools, size, rate = egt.egttools, 12, 0.02
    behaviours = tools.behaviors.CRD
    players = [behaviours.CRDMemoryOnePlayer(8, *moves) for moves in PLEDGES]
    theirs = tools.games.CRDGame(20, 40, 5, 4, 0.9, 1, players)
    names = [f"Pledge{k}" for k in range(len(players))]
    game = ts.Game(names, lambda counts: [theirs.payoff(k, counts) for k in range(5)], 4)
    odds = 5 / 4 * rate / (1 - rate)
    params = ts.Parameters(
        game=game,
        selection="fermi",
        intensity=0.05,
        replacement=1 / size,
        mutation_rate=odds / (1 + odds),
    )
    model = tools.analytical.PairwiseComparison(size, theirs)
    fixation = model.calculate_transition_and_fixation_matrix_sml(0.05)[1] + np.eye(5) / size
    assert np.ptp(fixation) > 0.2
    np.testing.assert_allclose(ts.fixation_matrix(params, size).probability, fixation, rtol=1e-9)
    other = ts.fixation_matrix(params.replace(intensity=0.06), size).probability
    assert not np.allclose(other, fixation, rtol=1e-3)

    # In some mixtures of three strategies, this game's own fitness contradicts its table.
    holder = tools.games.MatrixNPlayerGameHolder(5, 4, theirs.payoffs())
    chain = tools.analytical.PairwiseComparison(size, holder).calculate_transition_matrix(
        0.05, rate
    )
    states = np.array([tools.sample_simplex(k, size, 5) for k in range(chain.shape[0])])
    shares = tools.utils.calculate_stationary_distribution(chain.T) @ states / size
    np.testing.assert_allclose(ts.stationary_distribution(params, size).shares, shares, rtol=1e-6)
