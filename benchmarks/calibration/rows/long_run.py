"""`long_run` and `attractors` on the wide draw, against plain iteration of the map.

The map is iterated for 200/(δμ) generations, and at least 200,000, and then watched for as long
again. Mean shares must be within 0.01. A fixed point must lie still. A cycle must repeat after its
period, and not after a half or a third of it. Where chaos is claimed, two paths that start 1e-10
apart must part. The attractors must be the ends that their starts are iterated to, one for one.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from abm import Parameters
from abm.parameters.parameters import mutation_of
from benchmarks.calibration.draw import draw_swinging, draw_widely
from benchmarks.calibration.trials import Trial
from mean_field import LongRun, attractors, long_run
from mean_field.dynamics.replicator import iterate

SETTINGS = 100
WIDE, SWINGING = "wide draw", "where the map swings"
END = "`long_run`, {}: the kind, the means and the period"
CHAOS = "`long_run`: where it says chaos"
ALL_ENDS = "`attractors`, {}: each is listed once, and no other"
_STARTS = 4
_NEAR = 0.01
_LEAST_INFLOW = 1e-4  # Of δμ, so that plain iteration can be afforded.


class Iterated(NamedTuple):
    """The mean shares late in a path, and the last ones."""

    means: np.ndarray
    state: np.ndarray


def _iterated(params: Parameters, start: np.ndarray) -> Iterated:
    half = round(max(200 / mutation_of(params).pace, 200_000))
    rows, sums = iterate(params, 2 * half, half, half, start=start)
    return Iterated(sums[:-2] / half, rows[-1, :-2])


def _path(params: Parameters, start: np.ndarray, generations: float) -> np.ndarray:
    return iterate(params, round(generations), 1, 0, start=start)[0][:, :-2]


def _change_after(path: np.ndarray, lag: float) -> float:
    """Return the mean change of the shares in `lag` generations, as a part of their swing."""
    whole, part = int(lag), lag % 1
    later = (1 - part) * path[whole:-1] + part * path[whole + 1 :]
    return np.abs(later - path[: len(later)]).max(axis=1).mean() / np.ptp(path, axis=0).max()


def _is_right(end: LongRun, params: Parameters, truth: Iterated) -> bool:
    if np.abs(end.shares - truth.means).max() > _NEAR:
        return False
    path = _path(params, truth.state, 2000 + 3 * (end.period or 0))
    lies_still = np.ptp(path, axis=0).max() < 1e-4
    if not end.period or lies_still:
        return lies_still and not end.period
    change = _change_after(path, end.period)
    sooner = min(_change_after(path, end.period / parts) for parts in (2, 3))
    exact = end.period % 1 == 0
    return change < (1e-6 if exact else 0.05) and sooner > 2 * change + 1e-9


def _paths_part(params: Parameters, state: np.ndarray) -> bool:
    beside = state * (1 + 1e-10 * np.linspace(-1, 1, len(state)))
    gaps = _path(params, state, 20_000) - _path(params, beside, 20_000)
    return bool(np.abs(gaps).max() > 1e-4)


def one_end(draw: str, params: Parameters) -> Iterator[Trial]:
    """Judge the end of the initial population."""
    end, truth = long_run(params), _iterated(params, params.initial_shares)
    why = f"{end.kind}, period {end.period}, by {end.method}: {end.note}"
    yield Trial(END.format(draw), _is_right(end, params, truth), bool(end.doubts), why)
    if "this is chaos" in end.note:
        yield Trial(CHAOS, _paths_part(params, truth.state), False, why)


def all_ends(draw: str, params: Parameters, seed: int) -> Iterator[Trial]:
    """Judge the attractors of the pure populations and of some random ones."""
    found = attractors(params, seed, _STARTS, workers=1)
    kinds = len(params.labels)
    starts = [*np.eye(kinds), *np.random.default_rng(seed).dirichlet(np.ones(kinds), _STARTS)]
    truths = [_iterated(params, start) for start in starts]
    matches = np.array([[_is_right(end, params, truth) for truth in truths] for end in found])
    right = matches.any(axis=1).all() and (matches.sum(axis=0) == 1).all()
    why = "; ".join(f"{end.kind}, period {end.period}, basin {end.basin:.2f}" for end in found)
    yield Trial(ALL_ENDS.format(draw), right, any(end.doubts for end in found), why)


def trials(seed: int) -> Iterator[Trial]:
    """Judge one setting of each draw."""
    rng = np.random.default_rng(seed)
    drawn = {WIDE: draw_widely(rng, _LEAST_INFLOW), SWINGING: draw_swinging(rng, _LEAST_INFLOW)}
    for draw, params in drawn.items():
        yield from one_end(draw, params)
        yield from all_ends(draw, params, seed)
