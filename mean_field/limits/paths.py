"""Long stretches of the mean field's path: an attractor's orbit, and the payoff in a window."""

import math
from typing import NamedTuple

import numpy as np

from abm.engines.tables import odd_stride
from abm.parameters.parameters import Parameters, mutation_of, rules_of
from abm.parameters.rows import PAYOFF, SHARES
from abm.support.parallel import ignore
from mean_field.dynamics.replicator import iterate
from mean_field.limits.integrators import StiffIntegrator
from mean_field.limits.long_run import LEAD_IN, LongRun

_MOST_POINTS = 200_000
_SETTLING = 50  # Time scales of mutation, after which a path is taken to be on its cycle.


class Orbit(NamedTuple):
    """Shares all along an attractor, [point, strategy], and the share of time spent at each."""

    points: np.ndarray
    weights: np.ndarray


def orbit_of(params: Parameters, end: LongRun) -> Orbit:
    """Go once round a cycle. A fixed point's orbit is that one point."""
    if not end.period:
        return Orbit(end.state[None], np.ones(1))
    if end.method == StiffIntegrator.method:
        return Orbit(*StiffIntegrator(params, end.state, ignore).samples(end.state, end.period))
    # A short cycle's generations fall at new places each time round.
    generations = round(end.period * math.ceil(LEAD_IN / end.period))
    every = odd_stride(generations, _MOST_POINTS)
    rows, _ = iterate(params, generations, every, generations, start=end.state)
    return Orbit(rows[:-1, SHARES], np.full(len(rows) - 1, 1 / (len(rows) - 1)))


def window_payoff(params: Parameters, end: LongRun, burn_in: int, generations: int) -> float:
    """Return the mean payoff from `params.initial`, averaged from `burn_in` to `generations`.

    `end` is its `long_run`. If that is a cycle, whole periods are skipped late in the path. The
    map makes the first generations, and the stiff solver the rest. It needs mutation.
    """
    settled = _SETTLING / mutation_of(params).pace
    if not end.period or burn_in < settled:
        return _followed_payoff(params, burn_in, generations)
    length = generations - burn_in
    first = round(settled + (burn_in - settled) % end.period)
    rest = round(length % end.period)
    part = _followed_payoff(params, first, first + rest) if rest else 0
    return (rest * part + (length - rest) * end.mean_payoff) / length


def _followed_payoff(params: Parameters, burn_in: int, generations: int) -> float:
    lead_in = min(LEAD_IN, generations)
    rows, sums = iterate(params, lead_in, lead_in, burn_in)
    start = rows[-1, SHARES]
    total = sums[PAYOFF]
    # Add the sum from the lead-in to the window's end, and take away that to its start.
    for end, sign in ((generations, 1), (burn_in, -1)):
        if end > lead_in:
            path = StiffIntegrator(params, start, ignore)
            *row, _square = path.average(start, end - lead_in)
            total += sign * (end - lead_in) * row[PAYOFF]
            if path.failed:
                return math.nan
    return float(total / (generations - burn_in) * rules_of(params).scale)
