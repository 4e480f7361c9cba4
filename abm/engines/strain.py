"""How hard a run has pressed the approximations of `leap`, and the doubts that follow.

A run's strain is an array with an entry for each cause of doubt: the largest value so far. An exact
engine leaves it at 0. This file needs no numba.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from abm.engines.catalogue import LEAST_TOLERANCE

TIMING = 0  # How far leaps have shifted the run in time, in standard deviations of its own timing.
SMALL_POOL = 1  # 1 if the pool of a preferred size has had fewer than `LEAST_GROUPS` groups.
CAUSES = 2

LEAST_GROUPS = 10
# A shift of 0.1 standard deviations opens a gap of 0.04 between two distribution functions.
_MOST_SHIFT = 0.1


def _tolerance_for(shift: float, tolerance: float) -> float:
    """Return a round tolerance that brings a shift within bounds, if it falls in proportion."""
    needed = 0.5 * tolerance * _MOST_SHIFT / shift
    power = 10.0 ** math.floor(math.log10(needed))
    return max(math.floor(needed / power) * power, LEAST_TOLERANCE)


def doubts_of(strains: ArrayLike, tolerance: float | None, timing: bool = True) -> tuple[str, ...]:
    """Return a sentence for each cause of doubt that any of the runs has met.

    Args:
        strains: One run's strain, or those of several.
        tolerance: That of the runs. It is None on an exact engine.
        timing: Whether it matters when things happen. To an average over time it does not.
    """
    if tolerance is None:
        return ()
    worst = np.reshape(strains, (-1, CAUSES)).max(axis=0, initial=0)
    doubts = []
    if timing and worst[TIMING] > _MOST_SHIFT:
        doubts.append(
            'engine="leap" may run ahead of the true timing or behind it by more than chance '
            "would hide, so that a cycle's phase drifts; if the state at a given generation "
            f"matters, use tolerance={_tolerance_for(worst[TIMING], tolerance):g}"
        )
    if worst[SMALL_POOL]:
        doubts.append(
            f'engine="leap" is in doubt: some preferred size filled fewer than {LEAST_GROUPS} '
            'groups, where single individuals matter at any tolerance; use engine="counts"'
        )
    return tuple(doubts)
