"""Check whether long runs have forgotten their start, by starting short ones elsewhere.

A run that has stayed in one place cannot show that it would ever leave. So *probes* start from
each pure population and from the uniform one. If they all soon come to states that the runs have
visited, no other place holds a population for long.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.spatial import distance

from abm.engines.base import BasePopulation
from abm.estimates.intervals import unseen_share
from abm.measures.runs import Runs
from abm.parameters.parameters import mutation_of, start_counts
from abm.parameters.rows import SHARES
from abm.sampling.seeds import derive_seed
from abm.support.parallel import Progress, ignore

PROBE_LENGTH = 0.05  # As a share of one run's measured generations.
LONGER_RUNS = "raise generations, or use steady_state, which chooses the length itself"
_LEAST_RADIUS = 0.02
_MOST_STATES = 512
_CHECK_EVERY = 0.1  # As a share of a probe's age.


class OtherStarts(NamedTuple):
    """What the probes found.

    Attributes:
        doubt: Why the runs may describe only their own start; empty if all probes arrived.
        unseen: The share of all time that could be spent in states outside the runs. It is 0
            where every strategy is always present, as chance then makes no sudden moves.
    """

    doubt: str = ""
    unseen: float = 0


def new_visited(runs: Runs) -> np.ndarray:
    """Return room for one run's shares at the end of each block."""
    return np.zeros((len(runs.edges) - 1, len(runs.params.labels)))


def note_visited(
    visited: np.ndarray, edges: np.ndarray, ends: np.ndarray, rows: np.ndarray
) -> None:
    """Write the shares for the blocks that end among the generations after `ends[0]`."""
    block_ends = edges[1:] - 1
    now = (ends[0] < block_ends) & (block_ends <= ends[-1])
    visited[now] = rows[ends.searchsorted(block_ends[now]), : visited.shape[1]]


class _Neighbourhood:
    """The states that lie about as close to some of `states` as those do to each other."""

    def __init__(self, states: np.ndarray) -> None:
        self.states = states[:: math.ceil(len(states) / _MOST_STATES)]
        gaps = distance.cdist(self.states, self.states, "chebyshev")
        np.fill_diagonal(gaps, 1)
        self.radius = max(np.quantile(gaps.min(axis=1), 0.75), _LEAST_RADIUS)

    def holds(self, shares: np.ndarray) -> bool:
        return bool(np.abs(self.states - shares).max(axis=1).min() <= self.radius)


def _arrives(
    probe: BasePopulation, goals: list[_Neighbourhood], limit: int, report: Callable[[], None]
) -> bool:
    """Move `probe` on until it has been in each of `goals`, but not past generation `limit`."""
    while True:
        goals = [goal for goal in goals if not goal.holds(probe.row[SHARES])]
        if not goals:
            return True
        if probe.generation >= limit:
            return False
        step = math.ceil(_CHECK_EVERY * probe.generation + 1 / probe.rules.replacement)
        probe.advance(min(step, limit - probe.generation), lambda _: report())


def _starts(runs: Runs) -> dict[str, np.ndarray]:
    """Return each probe's counts, by the value of `initial` that gives them."""
    names = [*runs.params.labels, "uniform"]
    size = runs.population_size
    return {name: start_counts(runs.params.replace(initial=name), size) for name in names}


def _without_mutation(runs: Runs, states: np.ndarray) -> OtherStarts:
    """Judge runs that never forget their start, and are not meant to."""
    present = start_counts(runs.params, runs.population_size) > 0
    if present.sum() == 1:
        return OtherStarts()
    if runs.replicates == 1:
        return OtherStarts(
            "without mutation a strategy that is lost never returns, so another run may end "
            "elsewhere; raise replicates"
        )
    some_are_lost = (states[:, :, present] == 0).any()
    return OtherStarts(unseen=unseen_share(runs.replicates) if some_are_lost else 0)


def try_other_starts(
    runs: Runs, visited: Sequence[np.ndarray], progress: Progress = ignore
) -> OtherStarts:
    """Run the probes, given the states that `note_visited` wrote for each run.

    A probe must come near the runs' first half and near their second. Otherwise a run that moved
    once, from one trap to another, would seem to have been everywhere.
    """
    states = np.array(visited)
    mutation = mutation_of(runs.params)
    if mutation.rate == 0:
        return _without_mutation(runs, states)
    halves = np.array_split(states, min(2, states.shape[1]), axis=1)
    goals = [_Neighbourhood(np.concatenate(half)) for half in halves]
    limit = math.ceil(PROBE_LENGTH * runs.measured)
    seed = derive_seed(runs.seed, "other starts")
    probe = runs.new_population(rough_start=True)
    starts = _starts(runs)
    advice = "raise generations, or use steady_state, which runs from every start"
    if mutation.unreachable:
        advice = f"no series of mutations leads {mutation.unreachable}"
    slowest = 0
    for number, (name, counts) in enumerate(starts.items()):
        probe.begin(seed, number, counts)
        if not _arrives(probe, goals, limit, partial(progress, number / len(starts))):
            return OtherStarts(
                f'a run from initial="{name}" did not come to where these runs are within '
                f"{limit:,} generations, so the result may hold only for their start; {advice}"
            )
        slowest = max(slowest, probe.generation)
    unseen_stay = slowest if (states == 0).any() else 0
    return OtherStarts(unseen=unseen_stay / (runs.measured * runs.replicates))
