"""Other rows again, on drawn games of one's own. Each is judged as in the file of its name."""

import itertools
import warnings
from collections.abc import Iterator

import numpy as np

from abm import stationary_distribution
from benchmarks.calibration.draw import Draw, draw_game
from benchmarks.calibration.rows import fixation, leap, long_run, steady_state_wide
from benchmarks.calibration.trials import Trial
from mean_field import check_convergence, steady_state

SETTINGS = 100
_SHARES = "`steady_state`, N from 20 to 400: a share's interval holds the truth"
_ANSWERED = "`steady_state`, N from 20 to 400: is precise or several"
_CONVERGES = "`check_convergence`: the right map"


def _shares(seed: int, budget: float, draw: Draw) -> Iterator[Trial]:
    params, size = steady_state_wide.draw_solvable(np.random.default_rng(seed), draw)
    result = steady_state(params, size, budget=budget, seed=seed, method="sample", workers=1)
    truths = stationary_distribution(params, size).shares
    for truth, (_, low, high) in zip(truths, result.table.to_numpy(), strict=False):
        why = f"N = {size}, {result.kind}: {low:.4f} to {high:.4f} for {truth:.4f}"
        yield Trial(_SHARES, low - 1e-9 <= truth <= high + 1e-9, False, why)
    yield Trial(_ANSWERED, result.kind in ("precise", "several"), False, result.advice)


def _convergence(seed: int, draw: Draw) -> Iterator[Trial]:
    params = draw(np.random.default_rng(seed))
    verdict = check_convergence(params, [1e5, 1e7, 1e9], 50, seed=seed, engine="auto").verdict
    yield Trial(_CONVERGES, verdict == "converges", verdict == "inconclusive", verdict)


def long_runs(seed: int, budget: float, draw: Draw) -> Iterator[Trial]:
    """Judge the map's ends, two steady states and a check of convergence."""
    params = draw(np.random.default_rng(seed), 1e-4)
    yield from long_run.one_end(long_run.WIDE, params)
    yield from long_run.all_ends(long_run.WIDE, params, seed)
    yield from _shares(seed, budget, draw)
    yield from steady_state_wide.large(seed, steady_state_wide.LARGE, budget, draw)
    yield from _convergence(seed, draw)


def trials(seed: int, budget: float = 0.1) -> Iterator[Trial]:
    """Judge one answer of each kind."""
    found = itertools.chain(
        fixation.trials(seed, draw_game),
        leap.trials(seed, draw_game),
        long_runs(seed, budget, draw_game),
    )
    with warnings.catch_warnings(action="ignore"):
        return iter([trial._replace(row=f"Own games, {trial.row}") for trial in found])
