"""All the attractors that many initial populations lead to."""

import dataclasses
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from abm.estimates.intervals import share_interval
from abm.parameters.labels import result_name
from abm.parameters.parameters import Parameters, require_parameters
from abm.sampling.seeds import resolve_seed
from abm.support import checks
from abm.support.parallel import ProgressLike, Tick, thread_map
from abm.support.report import interval_text
from abm.support.resources import worker_count
from mean_field.limits.fixed_points import invaders
from mean_field.limits.long_run import Follower, LongRun, checked_budget

_ORDER = {"unstable equilibrium": 1, "undecided": 2}  # These follow the true attractors.
_UNDECIDED = "these starts may lead to different places, and the values are the first one's alone"


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Attractor(LongRun):
    """A `LongRun` that some of the starts lead to.

    Attributes:
        kind, mean_payoff, std_payoff, period, shares, cooperation: As in `LongRun`.
        state, method, note, params, doubts: As in `LongRun`.
        basin: The share of all starts, pure and random, that reach it.
        basin_interval: A 95% interval for the share of all possible starts that reach it. It
            rests on the random starts alone, and holds wherever the undecided ones lead.
        pure_starts: The strategies whose pure populations reach it: their levels, or their labels
            if the strategies are not the default ones.
        seed: The seed of the random starts.
    """

    basin: float
    basin_interval: tuple[float, float]
    pure_starts: tuple[int | str, ...]
    seed: int

    @property
    def attracts(self) -> bool:
        """Whether this is a true attractor: neither undecided nor an unstable equilibrium."""
        return self.kind not in _ORDER

    def _facts(self) -> dict[str, str]:
        return {**super()._facts(), "basin": interval_text(self.basin, self.basin_interval, ".2f")}


def attractors(
    params: Parameters,
    seed: int | None = None,
    starts: int = 200,
    budget: float = 1,
    workers: int | None = None,
    *,
    progress: ProgressLike = None,
) -> list[Attractor]:
    """Find the distinct attractors of the infinite population.

    `long_run` is run from each pure population and from some random ones. An attractor with a basin
    much below 1/starts can be missed.

    Args:
        params: The game and the rates. `initial` has no effect.
        seed: Fixes the random starts. One is drawn and recorded if none is given.
        starts: How many random starts, uniform on the simplex.
        budget: That of `long_run`, for each start. 1 is at most a few seconds of one core.
        workers: The most cores to use. All of them by default.
        progress: True for a bar, or a function of the fraction done.

    Returns:
        The attractors, largest basin first, and then any unstable equilibria. Starts that stay
        undecided form one last entry.

    Raises:
        ValueError: If a value is out of range.
        TypeError: If an argument is of the wrong kind.

    Example:
        >>> found = attractors(Parameters(group_size=2, mutation_rate=0.05), seed=1, starts=5)
        >>> [(end.kind, end.basin) for end in found]
        [('fixed point', 1.0)]
    """
    require_parameters(params)
    starts = checks.whole("starts", starts, 0, 100_000)
    seed, budget = resolve_seed(seed), checked_budget(budget)
    return search_for_attractors(params, seed, starts, budget, worker_count(workers), progress).ends


class Found(NamedTuple):
    """What `attractors` returns, and the estimated cost of finding it."""

    ends: list[Attractor]
    seconds: float


def search_for_attractors(
    params: Parameters, seed: int, starts: int, budget: float, workers: int, progress: ProgressLike
) -> Found:
    """Do the work of `attractors`, given checked values."""
    pure = len(params.labels)
    points = [*np.eye(pure), *np.random.default_rng(seed).dirichlet(np.ones(pure), starts)]

    def work(x: np.ndarray, tick: Tick) -> tuple[LongRun, float]:
        follower = Follower(params, budget, tick)
        end = _unstable_if_invaded(params, follower.settle(x))
        tick(1)
        return end, follower.seconds

    ends, seconds = zip(*thread_map(work, points, workers, len(points), progress), strict=True)
    undecided = sum(end.kind == "undecided" for end in ends[pure:])
    found = []
    for basin in _basins(ends):
        end = _representative([ends[start] for start in basin])
        share = len(basin) / len(ends)
        reached = sum(start >= pure for start in basin)
        low, high = share_interval(reached, starts, 0 if end.kind == "undecided" else undecided)
        found.append(
            Attractor(
                **vars(end),
                basin=share,
                basin_interval=(min(low, share), max(high, share)),
                pure_starts=tuple(result_name(params, start) for start in basin if start < pure),
                seed=seed,
            )
        )
    return Found(found, sum(seconds))


def _unstable_if_invaded(params: Parameters, end: LongRun) -> LongRun:
    """Without mutation a start can rest where no start near it does, for lack of a strategy."""
    if end.kind == "fixed point" and (found := invaders(params, end.state)):
        note = f"it lasts only without mutants of {found[0]}, since a few of them would spread"
        return dataclasses.replace(end, kind="unstable equilibrium", note=note)
    return end


def _basins(ends: Sequence[LongRun]) -> list[list[int]]:
    """Group the starts, given by their numbers, that end in the same place."""
    basins: list[list[int]] = []
    for start, end in enumerate(ends):
        for basin in basins:
            if is_same_end(ends[basin[0]], end):
                basin.append(start)
                break
        else:
            basins.append([start])
    return sorted(basins, key=lambda basin: (_ORDER.get(ends[basin[0]].kind, 0), -len(basin)))


def _representative(ends: list[LongRun]) -> LongRun:
    """Return the first of one basin's ends, with the doubts of them all."""
    first = ends[0]
    if first.kind == "undecided":
        note = f"{_UNDECIDED}; {first.note}"
        return dataclasses.replace(first, note=note, doubts=(note,))
    doubts = dict.fromkeys(doubt for end in ends for doubt in end.doubts)
    return dataclasses.replace(first, doubts=tuple(doubts))


def doubts_about(ends: Iterable[LongRun]) -> tuple[str, ...]:
    """Say why these ends may not be all of the attractors, or not the right ones."""
    doubts = []
    for end in ends:
        if end.kind == "undecided":
            cause = end.note.removeprefix(f"{_UNDECIDED}; ")
            cause, _, _figures = cause.partition(" (")  # They differ from one end to the next.
            doubts.append(f"some starts stayed undecided, so an attractor may be missing: {cause}")
        else:
            doubts += end.doubts
    return tuple(dict.fromkeys(doubts))


def is_same_end(a: LongRun, b: LongRun) -> bool:
    """Tell whether two runs of the map have ended in one place."""
    if a.kind != b.kind or a.kind == "undecided":
        return a.kind == b.kind
    gap = np.abs(a.shares - b.shares).max()
    if a.period and b.period:
        return bool(gap < 5e-3 and abs(a.period / b.period - 1) < 0.02)
    return bool(gap < 1e-5)
