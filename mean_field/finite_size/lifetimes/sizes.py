"""Find the population sizes at which escapes from an attractor are slow, yet can still be seen."""

import bisect
import functools
import math
from collections.abc import Callable

from abm.support.parallel import Tick
from mean_field.finite_size.lifetimes.escapes import CENSORED, EscapeSettings, Series, run_series
from mean_field.finite_size.population_sizes import smallest_size

_LADDER = [first * 10**power for power in range(1, 12) for first in (1, 3)]
_FIRST_RUNG = 1000
_PILOT_ESCAPES = 6
_PILOT_SECONDS = 1.5
USUAL_PILOTS = 6  # For progress reports.
_BISECTIONS = 2
# Even steps suit a fit that is linear in N. The full runs afford more than the pilots.
_FACTORS = (0.4, 0.6, 0.8, 1.0, 1.2)


def _rounded(size: float) -> int:
    return int(float(f"{size:.2g}"))


def _largest_quick_size(escapes_at: Callable[[int], int], ladder: list[int]) -> int:
    """Climb the ladder until two rungs running are too slow after a quick one, then bisect.

    Small sizes can be slow too, as strong noise seldom lets a population stay in one basin.
    The rungs where `leap` is in doubt are a last resort.
    """
    quick = None
    first = bisect.bisect_left(ladder, _FIRST_RUNG)
    for rung in range(first, len(ladder)):
        if escapes_at(ladder[rung]) == _PILOT_ESCAPES:
            quick = rung
        elif quick is not None and rung == quick + 2:
            break
    if quick is None:
        for rung in reversed(range(first)):
            if escapes_at(ladder[rung]) == _PILOT_ESCAPES:
                quick = rung
                break
    if quick is None:
        return max(ladder, key=escapes_at)
    low, high = ladder[quick], ladder[min(quick + 1, len(ladder) - 1)]
    for _ in range(_BISECTIONS):
        middle = _rounded(math.sqrt(low * high))
        if escapes_at(middle) == _PILOT_ESCAPES:
            low = middle
        else:
            high = middle
    return _rounded(math.sqrt(low * high))


def sizes_for(settings: EscapeSettings, attractor: int, budget: float, tick: Tick) -> list[int]:
    """Choose sizes by pilot runs. These are then dropped, as the choice would bias them."""

    @functools.cache
    def escapes_at(size: int) -> int:
        pilot = Series(attractor, size, _PILOT_ESCAPES, budget * _PILOT_SECONDS, "pilot")
        stays = run_series(settings, pilot, lambda _: tick(0))
        escapes = sum(stay.destination != CENSORED for stay in stays)
        tick(escapes < _PILOT_ESCAPES)
        return escapes

    least = 2 * smallest_size(settings.params) / _FACTORS[0]  # Two groups of each size.
    ladder = [size for size in _LADDER if size >= least] or _LADDER[-1:]
    top = _largest_quick_size(escapes_at, ladder)
    return [_rounded(factor * top) for factor in _FACTORS]
