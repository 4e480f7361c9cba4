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

_FIRST_PIECES = 80
_FINER_PIECES = (160, 320, 640, 1280)
_FIRST_ROUNDS = 8
_LATER_ROUNDS = 6
_RIVALS = 3  # The paths to each target that get the second mesh.
_AGREEMENT = 0.01  # Between two meshes. A path that still gains turns may fall by 2% for long.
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


def _refined(source: int, target: int, rivals: list[Descent], is_sure: bool) -> Escape:
    """Double the best path's pieces until two meshes agree. That counts only if `is_sure`."""
    escape = Escape(source, target, rivals[0].best, math.inf, converged=False)
    was_settled = False
    with contextlib.suppress(_OverBudgetError):
        for pieces in _FINER_PIECES:
            for each in rivals:
                each.settle(pieces, _LATER_ROUNDS)
            best = min(rivals, key=_action_of)
            before, action = escape.best.action, best.best.action
            agrees = was_settled and best.is_settled and abs(action - before) < _AGREEMENT * action
            escape = Escape(source, target, best.best, before, agrees and is_sure)
            if agrees:
                break
            rivals, was_settled = [best], best.is_settled
    return escape


def _escapes_from(
    params: Parameters, landscape: Landscape, source: int, meter: _Meter
) -> list[Escape]:
    pricer = Pricer(params, meter.spend)
    by_target: dict[int, list[Descent]] = defaultdict(list)
    whole_limit = meter.limit
    meter.limit *= _FIRST_SHARE
    with contextlib.suppress(_OverBudgetError):
        for points, target in landscape.routes_from(source, meter.spend):
            descent = Descent(pricer, points, _FIRST_PIECES)
            descent.settle(_FIRST_PIECES, _FIRST_ROUNDS)
            by_target[target].append(descent)
    meter.limit = whole_limit
    is_sure = not (meter.has_stopped or landscape.jumpy)
    escapes = []
    for target, descents in sorted(by_target.items()):
        rivals = sorted(descents, key=_action_of)[:_RIVALS]
        escape = _refined(source, target, rivals, is_sure)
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
