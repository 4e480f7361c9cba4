"""The least action from each attractor to its neighbours, within a budget."""

import contextlib
import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from abm.parameters.parameters import Parameters
from abm.support.parallel import Progress, Tick, thread_map
from mean_field.finite_size.stability.descent import Descent
from mean_field.finite_size.stability.first_paths import Landscape
from mean_field.finite_size.stability.pieces import Priced, Pricer
from mean_field.limits.landmarks import Landmarks

_RIVALS = 3  # The paths to each target that get the second mesh.
_FIRST_SHARE = 0.7  # Of a source's budget. After that no more first paths are tried.
_USUAL_SECONDS = 2  # For one source. This only paces the progress bar.


class Escape(NamedTuple):
    """The best path that was found from one attractor to another."""

    source: int
    target: int
    best: Priced
    coarser: float  # Its action on the mesh before, or infinity if there was only one.
    converged: bool


class Escapes(NamedTuple):
    """What `find_escapes` found. `jumpy` is as in `Landscape`."""

    found: list[Escape]
    jumpy: list[int]
    is_cut_short: bool
    seconds: float


class _OverBudgetError(Exception):
    """Ends work that has cost too much."""


class _Meter:
    """Adds up estimated seconds, and stops the work at its `limit`."""

    def __init__(self, limit: float, tick: Tick) -> None:
        self.limit = limit
        self.seconds = 0.0
        self.has_stopped = False
        self._tick = tick

    def _shown(self) -> float:
        return self.seconds / (self.seconds + _USUAL_SECONDS)

    def spend(self, seconds: float) -> None:
        before = self._shown()
        self.seconds += seconds
        self._tick(self._shown() - before)
        if self.seconds > self.limit:
            self.has_stopped = True
            raise _OverBudgetError


def _action_of(descent: Descent) -> float:
    return descent.best.action


def _lowest(descents: list[Descent]) -> Descent:
    """Refine whichever path is lowest, until that one is done. A coarse one may only seem low."""
    with contextlib.suppress(_OverBudgetError):
        for rival in sorted(descents, key=_action_of)[:_RIVALS]:
            rival.refine()
        while not (lowest := min(descents, key=_action_of)).is_done:
            lowest.refine()
    return min(descents, key=_action_of)


def _escapes_from(
    params: Parameters, landscape: Landscape, source: int, meter: _Meter
) -> list[Escape]:
    pricer = Pricer(params, meter.spend)
    by_target: dict[int, list[Descent]] = defaultdict(list)
    whole_limit = meter.limit
    meter.limit *= _FIRST_SHARE
    with contextlib.suppress(_OverBudgetError):
        for points, target in landscape.routes_from(source, meter.spend):
            descent = Descent(pricer, points)
            by_target[target].append(descent)
    meter.limit = whole_limit
    is_sure = not (meter.has_stopped or landscape.jumpy)
    escapes = []
    for target, descents in sorted(by_target.items()):
        lowest = _lowest(descents)
        escape = Escape(
            source, target, lowest.best, lowest.coarser, lowest.has_converged and is_sure
        )
        # One that leads through a third attractor is two escapes, which are found by themselves.
        is_single = landscape.visited(escape.best.path.points) <= {source, target}
        if is_single and math.isfinite(escape.best.action):
            escapes.append(escape)
    return escapes


def find_escapes(
    params: Parameters, found: Landmarks, seconds: float, workers: int, progress: Progress
) -> Escapes:
    """Find the escapes. Each attractor gets an equal part of `seconds`, whatever `workers` is."""
    count = len(found.attracting)
    if count < 2:
        return Escapes([], [], False, 0.0)
    shared = _Meter(seconds, lambda _: progress(0))
    try:
        with np.errstate(all="ignore"):  # Wild trial steps overflow, and are then refused.
            landscape = Landscape(params, found, shared.spend)
    except _OverBudgetError:
        return Escapes([], [], True, shared.seconds)

    def work(source: int, tick: Tick) -> tuple[list[Escape], _Meter]:
        meter = _Meter((seconds - shared.seconds) / count, tick)
        with np.errstate(all="ignore"):
            return _escapes_from(params, landscape, source, meter), meter

    lists, meters = zip(*thread_map(work, range(count), workers, count, progress), strict=True)
    return Escapes(
        found=[escape for each in lists for escape in each],
        jumpy=landscape.jumpy,
        is_cut_short=any(meter.has_stopped for meter in meters),
        seconds=shared.seconds + sum(meter.seconds for meter in meters),
    )
