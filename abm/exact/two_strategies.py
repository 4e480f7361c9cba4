"""The chain of a population with two strategies and no mutation. A state counts the second."""

from typing import Any, NamedTuple

import numpy as np

from abm.exact.elimination import Chain, accumulate, eliminate, in_slices, new_chain
from abm.exact.grouping_integral import integrated_births
from abm.exact.groupings import splits
from abm.exact.offspring import birth_laws, death_law, imitation_chances, scored
from abm.exact.reach import integral_is_cheaper
from abm.parameters.parameters import Parameters, among_only
from abm.support.compositions import compositions
from abm.support.extended_range import (
    ONE,
    ZERO,
    add_multiple,
    binomials,
    from_log,
    from_logs,
    log_ratios,
    over,
    plus,
    times,
    zeros,
)
from abm.support.jit import inline, kernel


class Invasions(NamedTuple):
    """Logarithms for one mutant: of the second strategy among the first, then the reverse."""

    probability: np.ndarray
    fixation_time: np.ndarray  # The mean generations of the invasions that succeed, or NaN.
    duration: np.ndarray  # The mean generations of all invasions; infinite if some never end.


@inline
def _mix_neighbours(values: np.ndarray, own: complex, following: complex) -> None:
    for j in range(len(values) - 1):
        values[j] = plus(times(values[j], own), times(values[j + 1], following))


@kernel
def _imitate(dead: np.ndarray, new: np.ndarray, change: np.ndarray, losses: np.ndarray) -> None:
    """Write the law of the change under "fermi", in O(D²) by Horner's scheme.

    With L and G the generating functions of a place of the second and of the first kind, that
    of the change is the sum of dead[i]·L^i·G^(D - i). `losses` holds L^i. The partial sum ends
    at the end of `change`, and grows towards its start.
    """
    deaths = len(dead) - 1
    for j in range(deaths + 2):
        losses[j] = ONE if j == deaths else ZERO
    for i in range(deaths + 1):
        power, partial = losses[deaths - i : deaths + 2], change[2 * (deaths - i) :]
        if i:
            _mix_neighbours(power, new[1, 1], new[1, 0])
            _mix_neighbours(partial, new[0, 1], new[0, 0])
        add_multiple(partial, power[:-1], dead[i])


@kernel
def _add_transitions(
    start: int,
    stop: int,
    chain: Chain,
    deaths: int,
    log_chance: float,
    births: np.ndarray,
    imitation: np.ndarray,
    scratch: np.ndarray,
) -> None:
    """Add the generations with this many deaths. One of `births` and `imitation` is empty."""
    size = len(chain.origin) - 1
    dead, others = scratch[0, : deaths + 1], scratch[1, : deaths + 1]
    change = scratch[2]  # The chance of a change by k is at deaths + k.
    binomials(size, dead)
    weight = over(from_log(log_chance), dead[deaths])
    for state in range(max(start, 1), min(stop, size)):
        binomials(state, dead)
        binomials(size - state, others)
        for i in range(deaths + 1):  # The ways for i of the dead to have the second strategy.
            dead[i] = times(dead[i], others[deaths - i])
        for k in range(len(change)):
            change[k] = ZERO
        if len(imitation):
            _imitate(dead, imitation[state], change, scratch[1])
        else:
            for i in range(deaths + 1):
                add_multiple(change[deaths - i :], births[state], dead[i])
        down, up = min(deaths, state), min(deaths, size - state)
        row = chain.chances[chain.origin[state] + state - down :]
        add_multiple(row, change[deaths - down : deaths + up + 1], weight)


def _births(params: Parameters, size: int, pair: np.ndarray, deaths: list[int]) -> list[np.ndarray]:
    """Return the laws of the births, under a rule that draws parents."""
    if not integral_is_cheaper(params, size, pair):
        return birth_laws(scored(params, pair, compositions(size, 2)), deaths)
    (pools,) = splits(params, size, pair)
    with np.errstate(divide="ignore"):
        return [from_logs(np.log(born)) for born in integrated_births(params, pools, pair, deaths)]


def _chain(params: Parameters, size: int, pair: np.ndarray) -> Chain:
    params, pair = among_only(params, pair)
    law = death_law(params, size)
    states = np.arange(size + 1)
    chain = new_chain(np.maximum(states - max(law), 0), np.minimum(states + max(law), size))
    if params.selection == "fermi":
        imitation = imitation_chances(scored(params, pair, compositions(size, 2)))
        births = [zeros(0, 0)] * len(law)
    else:
        imitation = zeros(0, 0, 0)
        births = _births(params, size, pair, list(law))
    for (deaths, chance), born in zip(law.items(), births, strict=True):
        arrays = (chain, deaths, np.log(chance), born, imitation, zeros(3, 2 * deaths + 2))
        in_slices(_add_transitions, size + 1, (deaths + 5) ** 2, *arrays)
    return chain


def changes(params: Parameters, size: int, first: int, second: int) -> np.ndarray:
    """Return, for each number of `first`, its mean change and the chances that it rises and falls.

    The strategies are given by their positions. `params` has no mutation.
    """
    chain = _chain(params, size, np.sort([first, second]))
    states = np.repeat(np.arange(size + 1), chain.stop - chain.first)
    steps = np.arange(len(states)) - chain.origin[states] - states
    if first < second:  # A state counts the later strategy.
        states, steps = size - states, -steps
    chances = np.exp(log_ratios(chain.chances))
    return np.array([np.bincount(states, chances * each) for each in (steps, steps > 0, steps < 0)])


def _expected_total(chain: Chain, states: Any, reward: Any = ONE) -> np.ndarray:
    """Return the expected total from each state on, of a reward for each visit to `states`."""
    totals = zeros(len(chain.origin))
    totals[states] = reward
    accumulate(chain, totals)
    return totals


def invasions(params: Parameters, size: int, pair: tuple[int, int]) -> Invasions:
    """Solve the chain of two strategies, given by their positions. `params` has no mutation."""
    chain = _chain(params, size, np.array(pair))
    dead_ends = eliminate(chain)[1:-1]  # The first and the last end are the pure populations.
    mixed, starts = slice(1, size), [1, size - 1]
    wins, winning_steps = zeros(2, 2)
    for invasion, goal in enumerate([size, 0]):
        to_win = _expected_total(chain, goal)
        # Counting each generation by the chance to win from it gives the time of the wins alone.
        winning_steps[invasion] = _expected_total(chain, mixed, to_win[mixed])[starts[invasion]]
        wins[invasion] = to_win[starts[invasion]]
    all_steps = _expected_total(chain, mixed)[starts]
    may_never_end = _expected_total(chain, dead_ends)[starts].real > 0
    return Invasions(
        probability=np.minimum(log_ratios(wins), 0),
        fixation_time=log_ratios(winning_steps, wins),
        duration=np.where(may_never_end, np.inf, log_ratios(all_steps)),
    )
