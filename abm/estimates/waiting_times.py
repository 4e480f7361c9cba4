"""The mean length of spells, of which some are cut off by the end of a run."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from abm.estimates.intervals import half_width, positive_interval
from abm.support.report import interval_text

_FEW_EVENTS = 10


class WaitingTime(NamedTuple):
    """The mean length of a regime, in generations.

    Attributes:
        mean: NaN if the regime never ended; the interval then still has a lower end.
        interval: Its approximate 95% interval. Below ten events it takes waits to be exponential.
        events, censored: The numbers of spells that ended, and that the run's end cut off.
        outlasted: Whether a censored spell is longer than all that ended. The runs then say
            nothing of the longest waits, and the true mean may be far above the interval.
    """

    mean: float
    interval: tuple[float, float]
    events: int
    censored: int
    outlasted: bool

    def __str__(self) -> str:
        counts = f"{self.events:,} seen, {self.censored:,} censored"
        if self.events:
            if self.outlasted:
                counts += "; the longest did not end, so this may be far too low"
            return f"{interval_text(self.mean, self.interval, ',.0f')}; {counts}"
        return f"above {self.interval[0]:,.0f}; {counts}" if self.censored else "never began"


def _kaplan_meier(durations: np.ndarray, censored: np.ndarray) -> tuple[float, float]:
    """Return the area under the survival curve, and Greenwood's standard error for it."""
    times, ended = np.unique(durations[~censored], return_counts=True)
    at_risk = len(durations) - np.searchsorted(np.sort(durations), times)
    survival = np.cumprod(1 - ended / at_risk)
    beyond = np.cumsum((survival[:-1] * np.diff(times))[::-1])[::-1]
    variance = (beyond**2 * ended[:-1] / at_risk[:-1] / (at_risk - ended)[:-1]).sum()
    return float(times[0] + beyond[:1].sum()), math.sqrt(variance)


def waiting_time(
    durations: np.ndarray, censored: np.ndarray, start_seen: np.ndarray
) -> WaitingTime:
    """Estimate a regime's mean length from its spells.

    Kaplan and Meier's estimate assumes no law, but needs the longest spell to have ended. Failing
    that, the mean is all the time spent in the regime over the number of times that it ended.
    """
    exposure = float(durations.sum())
    events = int((~censored).sum())
    whole = durations[start_seen & ~censored]
    outlasted = durations[censored].max(initial=0) > durations[~censored].max(initial=0)
    mean = exposure / events if events else math.nan
    if len(whole) >= _FEW_EVENTS and whole.max() == durations.max():
        mean, error = _kaplan_meier(durations[start_seen], censored[start_seen])
        interval = positive_interval(mean, half_width(error * math.sqrt(len(whole)), len(whole)))
    elif events >= _FEW_EVENTS:  # The delta method for a ratio.
        std = math.sqrt(((durations - mean * ~censored) ** 2).sum() / (events - 1))
        interval = positive_interval(mean, half_width(std, events))
    else:
        high = exposure / special.gammaincinv(events, 0.025) if events else math.inf
        interval = (float(exposure / special.gammaincinv(events + 1, 0.975)), float(high))
    return WaitingTime(mean, interval, events, len(durations) - events, bool(outlasted))
