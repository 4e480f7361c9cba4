"""The stationary distribution from the factors of `blocks.py`, and the check of its floors.

The floors add transitions, whose chances sum to at most ε in any state. By the usual identity for
perturbed chains, that changes a state's probability by at most the share 2εC of itself. C is the
commute time: the mean number of generations from that state to the likeliest one and back. It is
vast only if the two are parted by a barrier that doubles cannot span.

Commute times obey the triangle inequality, and that of two states is at most 1 over the flow from
one to the other, in the chain that is left at any stage of the elimination. So the largest flow
into each state from a later one gives a tree, along which they can be bounded.
"""

import math
from typing import NamedTuple

import numpy as np

from abm.exact.whole_chain.blocks import DOUBLES
from abm.exact.whole_chain.dissection import LAST_STATE, Front
from abm.support import any_range
from abm.support.extended_range import ONE, exceeds, largest, log_ratios, over, plus, zeros
from abm.support.jit import kernel

_LOG_MOST_ERROR = math.log(1e-11)
_LOG_UNSEEN = math.log(5e-324)  # The least double.


class Visits(NamedTuple):
    """For each state, how often it is visited, in `extended_range` and up to a common factor."""

    counts: np.ndarray
    largest_inflows: np.ndarray  # From one later state, times the blocks' `unit`.
    sources: np.ndarray  # That state.


@kernel
def _count(factor: np.ndarray, states: np.ndarray, visits: Visits, inflows: np.ndarray) -> None:
    """Count the visits to a front's own states, given those to its border."""
    own = len(inflows)
    for i in range(len(states) - 1, -1, -1):
        if i < own and factor[i, i].real > 0:
            leaving = any_range.extended_product(factor[i, i], ONE)
            visits.counts[states[i]] = over(inflows[i], leaving)
        count = visits.counts[states[i]]
        for k in range(min(i, own)):
            flow = any_range.extended_product(factor[i, k], count)
            inflows[k] = plus(inflows[k], flow)
            if exceeds(flow, visits.largest_inflows[states[k]]):
                visits.largest_inflows[states[k]] = flow
                visits.sources[states[k]] = states[i]


def _end(fronts: list[Front], factors: list[np.ndarray]) -> int:
    """Return the first state that leads to no later one. Those that follow it are transient."""
    for front, factor in zip(fronts, factors, strict=True):
        pivots = factor.diagonal().real
        if not pivots.all():
            return front.states[np.argmin(pivots)]
    return LAST_STATE


def count_visits(fronts: list[Front], factors: list[np.ndarray]) -> Visits:
    """Go back through the elimination."""
    states = 1 + sum(front.own for front in fronts)
    visits = Visits(zeros(states), zeros(states), np.full(states, LAST_STATE))
    visits.counts[_end(fronts, factors)] = ONE
    for front, factor in zip(reversed(fronts), reversed(factors), strict=True):
        _count(factor, front.states, visits, zeros(front.own))
    return visits


@kernel
def _add_up(
    order: np.ndarray, sources: np.ndarray, steps: np.ndarray, start: int, totals: np.ndarray
) -> None:
    """Sum the tree's `steps` from `start` to each state, in logarithms. `totals` begins as NaN."""
    state, totals[start] = start, -math.inf
    while state != LAST_STATE:
        totals[sources[state]] = np.logaddexp(totals[state], steps[state])
        state = sources[state]
    for state in order:
        if math.isnan(totals[state]):
            totals[state] = np.logaddexp(totals[sources[state]], steps[state])


def floors_are_harmless(fronts: list[Front], visits: Visits) -> bool:
    """Tell whether doubles have kept every probability that a double can hold."""
    likeliest = largest(visits.counts)
    log_chances = log_ratios(visits.counts, visits.counts[likeliest])
    log_total = np.logaddexp.reduce(log_chances)
    log_flows = (
        log_ratios(visits.largest_inflows, visits.counts[likeliest])
        - log_total
        - math.log(DOUBLES.unit)
    )
    order = np.concatenate([front.states[: front.own] for front in fronts])[::-1].copy()
    log_commutes = np.full(len(log_flows), math.nan)
    _add_up(order, visits.sources, -log_flows, likeliest, log_commutes)
    floors = sum(len(front.states) for front in fronts)  # No state has more in its rows.
    log_errors = log_commutes + math.log(2 * floors * DOUBLES.floor) - 2 * math.log(DOUBLES.unit)
    return bool(np.all((log_errors < _LOG_MOST_ERROR) | (log_errors + log_chances < _LOG_UNSEEN)))
