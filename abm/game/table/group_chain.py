"""The scores in one group, from the Markov chain of its rounds.

An *outcome* of a round says how many members of each strategy cooperated. A *state* is a class of
outcomes after which the next round has the same law: they agree in the number of cooperators, and
in the moves of those strategies that then mind their own last move. State 0 comes before the first
round. If the game begins anew with chance 1 - w after each round, then the stationary law of the
chain gives round t just the weight (1 - w)·w^t that it has in a score.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from abm.game.costs import minds_own_move, table_cost
from abm.parameters.game import PoolPlayers
from abm.parameters.own_game.game import MOST_TABLE_BYTES
from abm.parameters.parameters import Parameters, scaled_payoffs
from abm.parameters.strategies import behaviour
from abm.support import extended_range
from abm.support.any_range import over, plus, ratio, times
from abm.support.arrays import clear
from abm.support.jit import inline, kernel
from abm.support.parallel import Progress, ignore, slices

# An endless game is the limit of ever rarer new beginnings.
_RESTART = 1e-280
_EXTENDED_RESTART = complex(1, -1e12)
_LEAST_DOUBLE = 1e-260  # Where a rarer event may decide a game, chances have an extended range.
_NEGLIGIBLE = 1e-200  # The weight of a state that only new beginnings lead to.


class _Rounds(NamedTuple):
    """How one round leads to the next. A move is 1 for cooperating, and includes errors.

    All chances here and in `_Scratch` are doubles, or all are numbers of `extended_range`.
    """

    opening: np.ndarray  # [strategy, move]: its chance in the first round.
    later: np.ndarray  # [strategy, last move, others who cooperated, move]: its chance after that.
    minds: np.ndarray  # From `minds_own_move`.
    payoffs: np.ndarray  # [move, cooperators].
    continuation: Any
    restart: Any
    never: Any  # The chances 0 and 1.
    always: Any


class _Scratch(NamedTuple):
    present: np.ndarray  # The strategies that have members in the group.
    members: np.ndarray  # How many each of those has.
    outcomes: np.ndarray  # [outcome, present strategy]: its cooperators.
    cooperators: np.ndarray  # [outcome]: their sum.
    state_of: np.ndarray  # [outcome]: its state, or 0 until it has been reached.
    example: np.ndarray  # [state]: one of its outcomes.
    laws: np.ndarray  # [state, outcome]: the law of the next round.
    chain: np.ndarray  # [state, state].
    weights: np.ndarray  # [state]: the stationary law.
    own: np.ndarray  # The law of the number of cooperators of one strategy.


@inline
def _list_outcomes(kinds: int, scratch: _Scratch) -> int:
    """Count through the outcomes like an odometer, and return how many there are."""
    count = 1
    for i in range(kinds):
        count *= scratch.members[i] + 1
        scratch.outcomes[0, i] = 0
    for outcome in range(1, count):
        carry, cooperators = 1, 0
        for i in range(kinds):
            digit = scratch.outcomes[outcome - 1, i] + carry
            carry = int(digit > scratch.members[i])
            scratch.outcomes[outcome, i] = 0 if carry else digit
            cooperators += scratch.outcomes[outcome, i]
        scratch.cooperators[outcome] = cooperators
    clear(scratch.state_of[:count])
    return count


@inline
def _write_law(state: int, kinds: int, rounds: _Rounds, scratch: _Scratch) -> None:
    """Write the law of the round after `state`, in which all members move independently."""
    law, own, last = scratch.laws[state], scratch.own, scratch.example[state]
    law[0], length = rounds.always, 1
    for i in range(kinds):
        strategy, members = scratch.present[i], scratch.members[i]
        own[0] = rounds.always
        for member in range(members):
            if state == 0:
                moves = rounds.opening[strategy]
            else:
                last_move = int(member < scratch.outcomes[last, i])
                moves = rounds.later[strategy, last_move, scratch.cooperators[last] - last_move]
            own[member + 1] = rounds.never
            for count in range(member, -1, -1):
                own[count + 1] = plus(own[count + 1], times(own[count], moves[1]))
                own[count] = times(own[count], moves[0])
        for count in range(members, -1, -1):
            longer = law[count * length :]
            for earlier in range(length):
                longer[earlier] = times(law[earlier], own[count])
        length *= members + 1


@inline
def _find_state(outcome: int, states: int, kinds: int, rounds: _Rounds, scratch: _Scratch) -> int:
    """Return the state that an outcome belongs to, or `states` if it is a new one."""
    cooperators = scratch.cooperators[outcome]
    for state in range(1, states):
        example = scratch.example[state]
        if scratch.cooperators[example] != cooperators:
            continue
        alike = True
        for i in range(kinds):
            if rounds.minds[cooperators, scratch.present[i]]:
                alike &= scratch.outcomes[example, i] == scratch.outcomes[outcome, i]
        if alike:
            return state
    return states


@inline
def _build_chain(kinds: int, outcomes: int, rounds: _Rounds, scratch: _Scratch) -> int:
    """Find the states that can be reached and their transitions, and return how many they are."""
    state, states = 0, 1
    while state < states:
        _write_law(state, kinds, rounds, scratch)
        law, row = scratch.laws[state], scratch.chain[state]
        for other in range(len(row)):
            row[other] = rounds.never
        row[0] = rounds.restart
        for outcome in range(outcomes):
            if law[outcome].real == 0:
                continue
            if scratch.state_of[outcome] == 0:
                scratch.state_of[outcome] = _find_state(outcome, states, kinds, rounds, scratch)
                if scratch.state_of[outcome] == states:
                    scratch.example[states] = outcome
                    states += 1
            reached = scratch.state_of[outcome]
            row[reached] = plus(row[reached], times(rounds.continuation, law[outcome]))
        state += 1
    return states


@inline
def _sum_of(chances: np.ndarray, rounds: _Rounds) -> Any:
    summed = rounds.never
    for i in range(len(chances)):
        summed = plus(summed, chances[i])
    return summed


@inline
def _find_stationary(chain: np.ndarray, weights: np.ndarray, rounds: _Rounds) -> None:
    """Solve a small chain by Grassmann, Taksar and Heyman's elimination, which never subtracts."""
    for last in range(len(weights) - 1, 0, -1):
        leaving = _sum_of(chain[last, :last], rounds)
        for i in range(last):
            visits = chain[i, last] = over(chain[i, last], leaving)
            for j in range(last):
                chain[i, j] = plus(chain[i, j], times(visits, chain[last, j]))
    weights[0] = rounds.always
    for j in range(1, len(weights)):
        weights[j] = rounds.never
        for i in range(j):
            weights[j] = plus(weights[j], times(weights[i], chain[i, j]))
    whole = _sum_of(weights, rounds)
    for j in range(len(weights)):
        counts = ratio(weights[j], whole) > _NEGLIGIBLE
        weights[j] = over(weights[j], whole) if counts else rounds.never


@kernel
def _solve(
    groups: np.ndarray,
    rounds: _Rounds,
    scratch: _Scratch,
    scores: np.ndarray,
    cooperation: np.ndarray,
) -> None:
    for group in range(len(groups)):
        kinds = 0
        for strategy in range(groups.shape[1]):
            if groups[group, strategy]:
                scratch.present[kinds] = strategy
                scratch.members[kinds] = groups[group, strategy]
                kinds += 1
        outcomes = _list_outcomes(kinds, scratch)
        states = _build_chain(kinds, outcomes, rounds, scratch)
        _find_stationary(scratch.chain, scratch.weights[:states], rounds)
        for outcome in range(outcomes):
            summed = rounds.never
            for state in range(states):
                summed = plus(summed, times(scratch.weights[state], scratch.laws[state, outcome]))
            chance = ratio(summed, rounds.always)
            if chance == 0:
                continue
            as_defector, as_cooperator = rounds.payoffs[:, scratch.cooperators[outcome]]
            for i in range(kinds):
                cooperating = scratch.outcomes[outcome, i] / scratch.members[i]
                payoff = cooperating * as_cooperator + (1 - cooperating) * as_defector
                scores[group, scratch.present[i]] += chance * payoff
                cooperation[group, scratch.present[i]] += chance * cooperating


def _with_errors(intention: np.ndarray, error_rate: float) -> np.ndarray:
    """Return the chances to defect and to cooperate, in a last axis. Both keep all their digits."""
    defects = (1 - intention) * (1 - error_rate) + intention * error_rate
    cooperates = intention * (1 - error_rate) + (1 - intention) * error_rate
    return np.stack([defects, cooperates], axis=-1)


def _new_rounds(params: Parameters, players: PoolPlayers) -> _Rounds:
    first, later = zip(*(behaviour(each, players.size) for each in players.strategies), strict=True)
    return _Rounds(
        opening=_with_errors(np.array(first), params.error_rate),
        later=_with_errors(np.array(later), params.error_rate),
        minds=minds_own_move(players),
        payoffs=scaled_payoffs(params, players.size),
        continuation=params.continuation,
        restart=max(1 - params.continuation, _RESTART),
        never=0.0,
        always=1.0,
    )


def _new_scratch(players: PoolPlayers, error_rate: float, kind: type) -> _Scratch:
    cost = table_cost(players, error_rate)
    outcomes, states = cost.most_outcomes, cost.most_states
    kinds = min(players.size, len(players.strategies))
    if np.dtype(kind).itemsize * states * (outcomes + states) > MOST_TABLE_BYTES:
        raise ValueError(
            f"a round among {kinds} strategies in a group of {players.size} has too many "
            "outcomes; take fewer strategies or smaller groups"
        )
    return _Scratch(
        present=np.zeros(kinds, np.int64),
        members=np.zeros(kinds, np.int64),
        outcomes=np.zeros((outcomes, kinds), np.uint8),
        cooperators=np.zeros(outcomes, np.int64),
        state_of=np.zeros(outcomes, np.int64),
        example=np.zeros(states, np.int64),
        laws=np.zeros((states, outcomes), kind),
        chain=np.zeros((states, states), kind),
        weights=np.zeros(states, kind),
        own=np.zeros(players.size + 1, kind),
    )


def _needs_extended_range(params: Parameters, players: PoolPlayers, rounds: _Rounds) -> bool:
    """Tell whether an endless game may wait for so rare an event that `_RESTART` comes sooner.

    With errors, any outcome can follow any other. Without, the way may lead through every state.
    """
    steps = 1 if 0 < params.error_rate < 1 else table_cost(players, params.error_rate).most_states
    rarest_move = rounds.later[rounds.later > 0].min()
    log_of_rarest_way = steps * players.size * math.log(rarest_move)
    return params.continuation == 1 and log_of_rarest_way < math.log(_LEAST_DOUBLE)


def _with_extended_range(rounds: _Rounds) -> _Rounds:
    """Return the rounds of an endless game in numbers that do not underflow."""
    with np.errstate(divide="ignore"):
        opening, later = np.log(rounds.opening), np.log(rounds.later)
    return rounds._replace(
        opening=extended_range.from_logs(opening),
        later=extended_range.from_logs(later),
        continuation=extended_range.ONE,
        restart=_EXTENDED_RESTART,
        never=extended_range.ZERO,
        always=extended_range.ONE,
    )


def solve_groups(
    params: Parameters, players: PoolPlayers, groups: np.ndarray, progress: Progress = ignore
) -> np.ndarray:
    """Return the scaled scores and the rates of cooperation in `groups[group, strategy]`.

    The groups are given by their counts of each strategy. An absent strategy gets 0.
    """
    rounds = _new_rounds(params, players)
    if _needs_extended_range(params, players, rounds):
        rounds = _with_extended_range(rounds)
    scratch = _new_scratch(players, params.error_rate, type(rounds.never))
    results = np.zeros((2, *groups.shape))
    for start, stop in slices(len(groups), first=16):
        _solve(groups[start:stop], rounds, scratch, *results[:, start:stop])
        progress(stop / len(groups))
    return results
