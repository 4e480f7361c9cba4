"""Tell from their epochs where runs have come to rest, and bound the long-run means.

Runs *agree* in an epoch if their means lie close to the place's latest mean, compared with how much
they vary in time. That is Gelman and Rubin's R-hat, with a floor. All values are scaled.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from abm.estimates.intervals import average_interval, half_width
from mean_field.finite_size.steady.epochs import Epoch

_MOST_SPREAD = 0.3  # As a share of the variance in time.
_UNSEEN_EXCURSIONS = 3


class Place(NamedTuple):
    """Some runs that end up together.

    Attributes:
        runs: Their numbers.
        measured: The epochs after the first of those in which they have always agreed. There are
            none if they are still moving.
    """

    runs: list[int]
    measured: Sequence[Epoch]

    @property
    def lasted(self) -> int:
        """The generations that were measured in each run."""
        return sum(epoch.length for epoch in self.measured)

    def run_means(self) -> np.ndarray:
        """Return the means of the measured generations, as [run, quantity]."""
        lengths = [float(epoch.length) for epoch in self.measured]
        means = [epoch.mean[self.runs] for epoch in self.measured]
        return np.average(means, axis=0, weights=lengths)


def _agree(runs: list[int], epochs: Sequence[Epoch], floor: float) -> bool:
    """Tell whether some runs agree in each of `epochs`.

    Means of runs that mix draw together as the epochs grow, and that of a trapped run does not. So
    the bound tightens, though only by the root of what is to be expected.
    """
    centre = epochs[-1].mean[runs].mean(axis=0)
    for epoch in epochs:
        spread = ((epoch.mean[runs] - centre) ** 2).sum(axis=0) / max(len(runs) - 1, 1)
        allowed = _MOST_SPREAD * math.sqrt(epochs[0].length / epoch.length)
        if (spread > allowed * epoch.variance[runs].mean(axis=0) + floor**2).any():
            return False
    return True


def _place_of(runs: list[int], epochs: Sequence[Epoch], floor: float) -> Place:
    for first in range(len(epochs)):
        if _agree(runs, epochs[first:], floor):
            return Place(runs, epochs[first + 1 :])
    return Place(runs, [])


def find_places(epochs: Sequence[Epoch], floor: float) -> list[Place]:
    """Return one place if all runs have met, and otherwise group them by the last epoch.

    Means that differ by about `floor` count as the same, however little they vary.
    """
    everyone = list(range(len(epochs[-1].mean)))
    if (together := _place_of(everyone, epochs, floor)).measured:
        return [together]
    groups: list[list[int]] = []
    for run in everyone:
        for group in groups:
            if _agree([group[0], run], epochs[-1:], floor):
                group.append(run)
                break
        else:
            groups.append([run])
    return [_place_of(group, epochs, floor) for group in groups]


class Bounds(NamedTuple):
    """Each quantity's interval, and how much of its half-width is Student's."""

    low: np.ndarray
    high: np.ndarray
    chance: np.ndarray


def bounds_at_rest(places: Sequence[Place], least: np.ndarray, most: np.ndarray) -> Bounds:
    """Return intervals that span the places, and allow for what the runs have not seen.

    An unseen excursion may last as long as the runs took to come to rest, and may lead anywhere
    from `least` to `most`.
    """
    settling = max(place.measured[0].start for place in places)
    seen = sum(place.lasted * len(place.runs) for place in places)
    unseen = min(_UNSEEN_EXCURSIONS * settling / seen, 1)
    lows, highs, halves = [], [], []
    for place in places:
        means = place.run_means()
        if len(means) == 1:  # A lone run's epochs stand in for other runs.
            means = np.array([epoch.mean[place.runs[0]] for epoch in place.measured])
        halves.append(half_width(means.std(axis=0, ddof=1), len(means)))
        centre = place.run_means().mean(axis=0)
        low, high = average_interval(centre, halves[-1], least, most, unseen)
        lows.append(low)
        highs.append(high)
    return Bounds(np.min(lows, axis=0), np.max(highs, axis=0), np.max(halves, axis=0))


def bounds_in_motion(last: Epoch, least: np.ndarray, most: np.ndarray) -> Bounds:
    """Return intervals that span all that the runs did in the `last` epoch, and allow for more."""
    unseen = _UNSEEN_EXCURSIONS / len(last.mean)  # Each is as long as a whole run.
    low, _ = average_interval(last.least.min(axis=0), 0, least, most, unseen)
    _, high = average_interval(last.most.max(axis=0), 0, least, most, unseen)
    return Bounds(low, high, np.zeros_like(low))
