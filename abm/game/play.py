"""The game in one group."""

import dataclasses
import math
from collections.abc import Iterable

import numpy as np

from abm.game.interface import score_lone_group
from abm.parameters.labels import position_of
from abm.parameters.parameters import Parameters, game_of, rules_of, strategies_of
from abm.support import checks


@dataclasses.dataclass(frozen=True, eq=False)
class Outcome:
    """How one group's game went. Arrays are in the order of the members.

    With errors in play, or strategies other than triggers, a game need not settle. Then
    `cooperators`, `cooperates` and `left_in_round` are None.

    Attributes:
        cooperators: The number who cooperate once nobody else leaves.
        cooperates: Whether each member is one of them.
        scores: Each member's score: its expected payoff a round.
        left_in_round: The round in which each member left: 0 for one who never cooperates, and
            -1 for one who stays.
        cooperation: The share that cooperates, averaged over the rounds as scores are.
        cooperation_rates: That average for each member.
    """

    cooperators: int | None
    cooperates: np.ndarray | None
    scores: np.ndarray
    left_in_round: np.ndarray | None
    cooperation: float = math.nan
    cooperation_rates: np.ndarray | None = None


def _checked_members(params: Parameters, triggers: Iterable[int | str]) -> np.ndarray:
    """Return the members' positions in `params.labels`."""
    sizes = rules_of(params).sizes.tolist()
    expected = f"{' or '.join(map(str, sizes))} levels or labels"
    given = checks.sequence("triggers", triggers, f"a list of {expected}")
    if len(given) not in sizes:
        raise ValueError(
            f"triggers must be {expected}, one for each member of the group, got {len(given)}: "
            f"{checks.shown(given)}"
        )
    positions = [position_of(params, f"triggers[{i}]", each) for i, each in enumerate(given)]
    for position in positions:
        strategy = strategies_of(params)[position]
        if strategy.preferred_size not in (None, len(given)):
            raise ValueError(
                f"{strategy.label} plays only in groups of {strategy.preferred_size}, but "
                f"triggers has {len(given)} members"
            )
    return np.array(positions)


def _rounds_of_leaving(levels: np.ndarray) -> np.ndarray:
    left_in_round = np.where(levels >= len(levels), 0, -1)
    for round_number in range(1, len(levels) + 1):
        cooperating = left_in_round < 0
        left_in_round[cooperating & (levels >= cooperating.sum())] = round_number
    return left_in_round


def play(params: Parameters, triggers: Iterable[int | str]) -> Outcome:
    """Play the game in one group. Scores are expected values, so nothing is drawn.

    Args:
        params: The game. The parameters of evolution have no effect.
        triggers: Each member's trigger level or label. There are n of them, or as many as in any
            size of a `group_mix` or of `preferred_sizes`.

    Returns:
        Each member's score and rate of cooperation and, if the game settles, who left and when.

    Raises:
        ValueError: If the group has another size, or a member is not among the strategies or
            prefers another size.
        TypeError: If an argument is of the wrong kind.

    Example:
        >>> outcome = play(Parameters(group_size=4), [0, 1, 3, 4])
        >>> outcome.cooperators, outcome.left_in_round.tolist()
        (2, [-1, -1, 1, 0])
    """
    members = _checked_members(params, triggers)
    results = score_lone_group(params, members)
    scores, rates = results.scores[0], results.cooperation[0]
    if results.stays is None:
        return Outcome(None, None, scores, None, float(rates.mean()), rates)
    left_in_round = _rounds_of_leaving(np.array(game_of(params).levels)[members])
    stays = left_in_round < 0
    return Outcome(int(stays.sum()), stays, scores, left_in_round, float(rates.mean()), rates)
