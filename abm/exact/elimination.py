"""Banded Markov chains, solved by the state elimination of Grassmann, Taksar and Heyman.

The method takes the chance of leaving a state as the sum of its transitions, and not as 1 minus the
chance of staying. So it never subtracts, and the smallest result keeps its digits. All chances here
are numbers of `extended_range`.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from abm.support.extended_range import ONE, add_multiple, as_chances, over, plus, times, zeros
from abm.support.jit import kernel
from abm.support.parallel import Progress, ignore, slices

_STEPS_IN_FIRST_SLICE = 10**7


class Chain(NamedTuple):
    """Transition chances. State i leads only to states from `first[i]` to before `stop[i]`."""

    chances: np.ndarray  # That from i to j is at origin[i] + j. The diagonal is never read.
    origin: np.ndarray
    first: np.ndarray
    stop: np.ndarray


def new_chain(first: np.ndarray, last: np.ndarray) -> Chain:
    """Allocate a chain in which state i can reach the states from `first[i]` to `last[i]`."""
    stop = np.maximum.accumulate(last) + 1  # Elimination fills the rows up to here.
    ends = np.cumsum(stop - first)
    return Chain(zeros(ends[-1]), ends - stop, first, stop)


def in_slices(
    work: Callable[..., None], total: int, steps: float, *arrays: Any, progress: Progress = ignore
) -> None:
    """Call `work(start, stop, *arrays)` over `total` items of about `steps` each.

    Coming back to Python between the slices lets Ctrl-C through.
    """
    for start, stop in slices(total, int(_STEPS_IN_FIRST_SLICE / steps)):
        work(start, stop, *arrays)
        progress(stop / total)


@kernel
def _eliminate(begin: int, end: int, chain: Chain, leaks: np.ndarray, closed: np.ndarray) -> None:
    chances, origin, first, stop = chain
    for i in range(begin, end):
        row = origin[i]
        for k in range(first[i], i):
            visits = chances[row + k] = over(chances[row + k], chances[origin[k] + k])
            add_multiple(
                chances[row + k + 1 :], chances[origin[k] + k + 1 : origin[k] + stop[k]], visits
            )
            leaks[i] = plus(leaks[i], times(visits, leaks[k]))
        leaving = leaks[i]
        for j in range(i + 1, stop[i]):
            leaving = plus(leaving, chances[row + j])
        if leaving.real == 0:
            closed[i], leaving, leaks[i] = True, ONE, ONE
        chances[row + i] = leaving


def eliminate(chain: Chain, progress: Progress = ignore) -> np.ndarray:
    """Factorise `chain` in place, and return its ends: the last state of each closed class."""
    states = len(chain.origin)
    closed, steps = np.zeros(states, bool), (len(chain.chances) / states) ** 2
    in_slices(_eliminate, states, steps, chain, zeros(states), closed, progress=progress)
    return np.flatnonzero(closed)


@kernel
def accumulate(chain: Chain, rewards: np.ndarray) -> None:
    """Turn a reward for a visit to each state into the expected total from that state on.

    The chain has been eliminated. It stops after its first visit to an end.
    """
    chances, origin, first, stop = chain
    for i in range(len(rewards)):
        for k in range(first[i], i):
            rewards[i] = plus(rewards[i], times(chances[origin[i] + k], rewards[k]))
    for i in range(len(rewards) - 1, -1, -1):
        for j in range(i + 1, stop[i]):
            rewards[i] = plus(rewards[i], times(chances[origin[i] + j], rewards[j]))
        rewards[i] = over(rewards[i], chances[origin[i] + i])


@kernel
def _count_visits(chain: Chain, visits: np.ndarray) -> None:
    chances, origin, first, _ = chain
    for i in range(len(visits) - 1, 0, -1):
        add_multiple(visits[first[i] :], chances[origin[i] + first[i] : origin[i] + i], visits[i])


def stationary(chain: Chain, end: int) -> np.ndarray:
    """Return the stationary distribution, as plain floats, of an eliminated chain with one end."""
    visits = zeros(len(chain.origin))
    visits[end] = ONE
    _count_visits(chain, visits)
    return as_chances(visits)
