"""Expected scores and their moments, as sums over the table's nodes."""

import numpy as np

from abm.game.moments import PairMoments, zero_moments
from abm.game.table.build import Table
from abm.support.arrays import clear, private_zeros, total
from abm.support.jit import inline, kernel

_NEGLIGIBLE = 1e-200  # Smaller chances become 0, because subnormal numbers are slow.


def scratch_to_expect(game: Table) -> np.ndarray:
    """Allocate a chance for each node."""
    return private_zeros(len(game.members), np.float64)


@inline
def _find_chances(game: Table, pool: int, x: np.ndarray, urn: float, chances: np.ndarray) -> None:
    """Write the chance of each node that has an empty seat, if its members are drawn from `x`.

    From an urn, the ways to draw them are divided by the ways to draw as many from all but one.
    """
    starts, everyone = game.starts[pool], total(x)
    chances[starts[0]] = 1.0
    for depth in range(1, game.sizes[pool]):
        factor = depth / (everyone - urn * depth)
        for node in range(starts[depth], starts[depth + 1]):
            added, parent = game.origins[node, 0], game.origins[node, 1]
            count = game.members[node, added]
            chance = chances[parent] * (factor * (x[added] - urn * (count - 1.0)) / count)
            chances[node] = chance if abs(chance) > _NEGLIGIBLE else 0.0


@kernel
def expect(
    game: Table,
    scratch: np.ndarray,
    pool: int,
    x: np.ndarray,
    urn: float | None,
    scores: np.ndarray,
) -> float:
    """Average each strategy's score in the last seat over who has the others."""
    size, chances = game.sizes[pool], scratch
    _find_chances(game, pool, x, 0.0 if urn is None else 1.0, chances)
    clear(scores)
    cooperation = 0.0
    for node in range(game.starts[pool, size - 1], game.starts[pool, size]):
        if chances[node] == 0:
            continue
        cooperators = 0.0
        for k in range(len(x)):
            if urn is None:
                cooperators += x[k] * game.cooperation[node, k]
                scores[k] += chances[node] * game.scores[node, k]
            else:  # The last seat goes to one of those who are still in the urn.
                left = x[k] - game.members[node, k]
                cooperators += left * game.cooperation[node, k]
                scores[k] += chances[node] * left * game.scores[node, k]
        cooperation += chances[node] * cooperators
    if urn is not None:
        for k in range(len(x)):
            scores[k] /= max(x[k], 1.0)
    return cooperation / total(x)


@kernel
def _add_moments(
    game: Table, pool: int, states: np.ndarray, chances: np.ndarray, result: PairMoments
) -> None:
    size, starts, strategies = game.sizes[pool], game.starts[pool], states.shape[1]
    for t in range(len(states)):
        _find_chances(game, pool, states[t], 0.0, chances)
        for node in range(starts[size - 1], starts[size]):
            for own in range(strategies):
                result.squares[t, own] += chances[node] * game.scores[node, own] ** 2
        for node in range(starts[size - 2], starts[size - 1]):
            if chances[node] == 0:
                continue
            for own in range(strategies):
                for other in range(strategies):
                    mean = chances[node] * game.scores[game.grown[node, other], own]
                    result.means[t, own, other] += mean
                    result.products[t, own, other] += (
                        mean * game.scores[game.grown[node, own], other]
                    )


def pair_moments(game: Table, pool: int, states: np.ndarray) -> PairMoments:
    """Average over who has the seats that a pair leaves free."""
    result = zero_moments(*states.shape)
    _add_moments(game, pool, states, scratch_to_expect(game), result)
    return result
