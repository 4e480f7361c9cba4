"""Recognise a limit cycle from a path's crossings of a plane, known as a Poincaré section.

The map crosses between two generations, on a straight line that is only assumed. So where its steps
are long, the generations themselves must confirm the cycle, which `swings.py` sees to.
"""

from typing import NamedTuple

import numpy as np

MOST_CROSSINGS_PER_CYCLE = 8
SMALLEST_SWING = 1e-3
_CLOSED = 1e-4  # The gap between two crossings that count as one, relative to the swing.
IN_PLACE = 1e-3  # How far a cycle may shift over a long time, likewise.
_SHORT_STEP = 0.02  # Relative to the swing.


class Section(NamedTuple):
    """The plane on which one strategy's log share is `height`. Upward crossings count."""

    level: int  # That strategy's position.
    height: float


class Crossing(NamedTuple):
    """A pass through a section: when, at which log shares, and the widest swing since the last."""

    time: float
    point: np.ndarray
    swing: float
    step: float  # The largest change of a log share along the straight line, if there is one.


class CycleFinder:
    """Collects a path's crossings of `section`, until the path closes or there are `most`.

    Gaps are measured against the swing, so a spiral into a fixed point never closes. A quick
    oscillation must also have stayed in place for `slow_time`, on which mutation moves things.

    Attributes:
        period: The cycle's length in generations once the path has closed, and None until then.
        is_sure: Whether it closed with so short a step that the period needs no confirming.
    """

    def __init__(self, section: Section, slow_time: float, most: float) -> None:
        self.section = section
        self.crossings: list[Crossing] = []
        self.period: float | None = None
        self.is_sure = False
        self._slow_time = slow_time
        self._most = most

    @property
    def done(self) -> bool:
        """Whether there is no use in following the path any further."""
        return self.is_sure or len(self.crossings) >= self._most

    def see(self, crossing: Crossing) -> None:
        """Take in the next crossing."""
        self.crossings.append(crossing)
        if crossing.swing < SMALLEST_SWING:
            return
        longest = min(MOST_CROSSINGS_PER_CYCLE, (len(self.crossings) - 1) // 2)
        for lag in range(1, longest + 1):
            if self._gap(lag) <= _CLOSED:
                if period := self._steady_period(lag):
                    self.period = period
                    self.is_sure = crossing.step < _SHORT_STEP * crossing.swing
                return

    def _gap(self, lag: int) -> float:
        """Return how far the last crossing is from the one `lag` before, relative to the swing."""
        last, earlier = self.crossings[-1], self.crossings[-1 - lag]
        return float(np.abs(last.point - earlier.point).max() / last.swing)

    def _steady_period(self, lag: int) -> float | None:
        """Return the period of a path that has closed after `lag` crossings, if it is to last."""
        # A path that nears its cycle from alternate sides closes first at twice the true lag.
        # If the cycle really is that long, its gap shrinks while the shorter lag's stays.
        near = min(100 * _CLOSED, 1000 * self._gap(lag))
        if any(self._gap(part) < near for part in range(1, lag) if lag % part == 0):
            return None
        crossings = self.crossings
        period = crossings[-1].time - crossings[-1 - lag].time
        previous = crossings[-1 - lag].time - crossings[-1 - 2 * lag].time
        if abs(period - previous) > 1e-3 * period:
            return None
        long_lag = lag * max(1, int(self._slow_time / period))
        if long_lag >= len(crossings) or self._gap(long_lag) > IN_PLACE:
            return None
        return period
