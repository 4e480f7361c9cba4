"""Tell from a sample of the map's generations whether its swings repeat, or are chaos."""

import numpy as np

from mean_field.limits.cycles import IN_PLACE, MOST_CROSSINGS_PER_CYCLE, SMALLEST_SWING, CycleFinder
from mean_field.limits.integrators import Integrator, MapIntegrator

MANY_CROSSINGS = 100
_REPEATED = 1e-9  # The gap between two generations that count as one, relative to the swing.
_LONGEST_REPEAT = 1000  # In generations.
_PARTED = 50  # The log growth of a small gap that only chaos gives.

_OUT_OF_BUDGET = "no fixed point or cycle was confirmed within the budget; raise budget"
_NEVER_CLOSED = (
    "the shares swung many times without repeating: they may be quasi-periodic or chaotic, or "
    "still settling; to tell, raise budget or plot the trajectory"
)
_CHAOS = (
    "the shares swing without repeating, and nearby paths part: this is chaos, in which the motion "
    "never repeats (its Lyapunov exponent is about {:.2g} a generation)"
)


def confirmed_period(
    path: Integrator, finder: CycleFinder, slow_time: float, sample: int
) -> float | None:
    """Return the period of a map with long steps, if the next `sample` generations bear it out."""
    swings = finder.period or len(finder.crossings) >= MANY_CROSSINGS
    if not (isinstance(path, MapIntegrator) and swings and sample > 1):
        return None
    logs = path.logs_ahead(sample)
    if period := exact_period(logs, slow_time):
        return period
    claimed, finder.period = finder.period, None
    if not claimed or _chaos_text(path, sample):
        return None
    if claimed > sample / 2:  # The sample is too short to say more.
        return claimed
    return shortest_period(logs, claimed) if keeps_its_swing(logs) else None


def _chaos_text(path: MapIntegrator, sample: int) -> str:
    """Describe the chaos in the next `sample` generations, or return nothing."""
    exponent = path.lyapunov_exponent(sample)
    return _CHAOS.format(exponent) if exponent * sample > _PARTED else ""


def why_undecided(path: Integrator, finder: CycleFinder, sample: int) -> str:
    """Return the note for a path that has reached no end."""
    if path.failed:
        return 'the stiff solver failed; use long_run with method="map"'
    if len(finder.crossings) < MANY_CROSSINGS:
        return _OUT_OF_BUDGET
    chaos = _chaos_text(path, sample) if isinstance(path, MapIntegrator) else ""
    return chaos or _NEVER_CLOSED


def exact_period(logs: np.ndarray, slow_time: float) -> int | None:
    """Return after how many generations `logs[generation, strategy]` repeat, if they swing and do.

    As for a crossing, what gap remains must not add up to much within `slow_time`.
    """
    latest = logs[::-1][:_LONGEST_REPEAT]
    swing = np.ptp(latest, axis=0).max()
    if swing < SMALLEST_SWING:
        return None
    gaps = np.abs(latest[1:] - latest[0]).max(axis=1) / swing
    # Asking for the first that is merely near keeps a multiple of the period from closing sooner.
    period = 1 + int(np.argmax(gaps < 1000 * _REPEATED))
    gap = gaps[period - 1]
    return period if gap < _REPEATED and gap * slow_time / period < IN_PLACE else None


def keeps_its_swing(logs: np.ndarray) -> bool:
    """Tell whether `logs[generation, strategy]` swing as widely in their second half as before."""
    before, after = (np.ptp(half, axis=0).max() for half in np.array_split(logs, 2))
    return bool(abs(after - before) < IN_PLACE * after)


def shortest_period(logs: np.ndarray, period: float) -> float:
    """Return the length of one turn, since several may close better, by fitting whole generations.

    A straight line between two generations errs by up to an eighth of the path's second difference.
    """
    allowed = np.abs(np.diff(logs, 2, axis=0)).mean() / 4
    for turns in range(min(MOST_CROSSINGS_PER_CYCLE, int(period / 2)), 1, -1):
        whole, part = int(period / turns), period / turns % 1
        later = (1 - part) * logs[whole:-1] + part * logs[whole + 1 :]
        if np.abs(later - logs[: len(later)]).mean() < allowed:
            return period / turns
    return period
