"""The game in one group, round by round."""

import dataclasses
import math
from collections.abc import Iterable

import numpy as np

from abm.game.cascade.group import score_seats
from abm.parameters.initial import trigger_level
from abm.parameters.parameters import Parameters, rules_of
from abm.support import checks


@dataclasses.dataclass(frozen=True, eq=False)
class Outcome:
    """How one group's game ended. Arrays are in the order of the members.

    Attributes:
        cooperators: The number who cooperate once nobody else leaves.
        cooperates: Whether each member is one of them.
        scores: Each member's score: its expected payoff a round.
        left_in_round: The round in which each member left: 0 for one who never cooperates, and
            -1 for one who stays.
        cooperation: The share that cooperates, averaged over the rounds as scores are.
    """

    cooperators: int
    cooperates: np.ndarray
    scores: np.ndarray
    left_in_round: np.ndarray
    cooperation: float = math.nan


def play(params: Parameters, triggers: Iterable[int]) -> Outcome:
    """Play the game in one group, given the trigger levels of its members.

    There are n of them, or with a `group_mix` as many as in any of its sizes.
    """
    rules, n = rules_of(params), params.group_size
    sizes = rules.sizes.tolist()
    expected = f"{' or '.join(map(str, sizes))} levels"
    given = checks.sequence("triggers", triggers, f"a list of {expected}")
    if (size := len(given)) not in sizes:
        raise ValueError(
            f"triggers must be {expected}, one for each member of the group, got {size}: "
            f"{checks.shown(given)}"
        )
    levels = np.array([trigger_level(f"triggers[{i}]", k, n) for i, k in enumerate(given)])
    left_in_round, willing = np.where(levels >= size, 0, -1), int((levels < size).sum())
    for round_number in range(1, n + 1):
        leaving = (left_in_round < 0) & (levels >= willing)
        if not leaving.any():
            break
        left_in_round[leaving] = round_number
        willing -= int(leaving.sum())
    table = rules.tables[sizes.index(size)]
    scores, cooperation, _ = score_seats(levels[None], table, rules.continuation)[:, 0]
    return Outcome(
        willing, left_in_round < 0, scores * rules.scale, left_in_round, float(cooperation.mean())
    )
