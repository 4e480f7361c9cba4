"""A point's means over its runs, with their 95% intervals."""

import functools
import math
from collections.abc import Callable, Collection, Sequence

import numpy as np
import pyarrow as pa

from abm.estimates.intervals import average_interval, share_interval, unseen_share
from abm.parameters.parameters import Parameters, mutation_of
from experiments.batch.measures.columns import ranges_at
from experiments.batch.results.moments import Moments

_ENDS = ("_low", "_high")
_ANY = (-math.inf, math.inf)
_ROUNDING = 1e-9  # How far beyond its range a value may lie, as a share of its size.


def is_interval_end(name: str, columns: Collection[str]) -> bool:
    """Tell whether a column is an end of another's interval."""
    return any(name.endswith(end) and name.removesuffix(end) in columns for end in _ENDS)


def _is_random(params: Parameters) -> bool:
    return mutation_of(params).rate > 0 or params.initial_shares.max() < 1


class Estimates:
    """Gathers the measured numbers of some `points`. They are `ours` unless a user named them."""

    def __init__(self, points: int, fields: Sequence[pa.Field], ours: bool) -> None:
        self.names = [field.name for field in fields]
        self.moments = Moments(points, len(fields))
        self._real = [pa.types.is_floating(field.type) for field in fields]
        self._ours = ours
        # [point, quantity]: the extremes so far, and whether every value is 0 or 1.
        self._lowest = np.full((points, len(fields)), math.nan)
        self._highest = self._lowest.copy()
        self._yes_or_no = np.ones((points, len(fields)), bool)

    def add(self, points: np.ndarray, values: np.ndarray) -> None:
        """Take in `values[run, quantity]`, given the index of each run's point."""
        self.moments.add(points, values)
        np.fmin.at(self._lowest, points, values)
        np.fmax.at(self._highest, points, values)
        np.logical_and.at(self._yes_or_no, points, np.isnan(values) | (values == 0) | (values == 1))

    def columns(self, used_at: Callable[[int], list[Parameters]]) -> dict[str, np.ndarray]:
        """Return the means. A real number gets an interval over the runs, or a lone run's own.

        `used_at` gives the parameters that a point's runs used.
        """
        means = dict(zip(self.names, self.moments.mean.T, strict=True))
        lows, highs = self._intervals(used_at)
        columns = {}
        for index, name in enumerate(self.names):
            if is_interval_end(name, means):
                continue
            columns[name] = means[name]
            if self._real[index]:
                several = self.moments.count[:, index] > 1
                for end, values in zip(_ENDS, (lows[:, index], highs[:, index]), strict=True):
                    columns[name + end] = np.where(several, values, means.get(name + end, math.nan))
        return columns

    def _declared_ranges(self, params: Parameters) -> list[tuple[float, float]]:
        ranges = ranges_at(params)
        if not self._ours:  # A user's number borrows nothing from its name but to be a fraction.
            del ranges["mean_payoff"]
            ranges = {name: ends for name, ends in ranges.items() if ends == (0, 1)}
        return [ranges.get(name, _ANY) for name in self.names]

    def _ranges(self, used: dict[int, list[Parameters]]) -> tuple[np.ndarray, np.ndarray]:
        """Return the least and the most of [point, quantity]. Values beyond a range refute it."""
        least, most = (np.full(self._lowest.shape, end) for end in _ANY)
        declared_ranges = functools.lru_cache(self._declared_ranges)
        for point, games in used.items():
            ranges = np.array([declared_ranges(params) for params in games])
            least[point], most[point] = ranges[..., 0].min(axis=0), ranges[..., 1].max(axis=0)
        if not self._ours:
            least[self._yes_or_no], most[self._yes_or_no] = 0, 1
        too_low = self._lowest < least - _ROUNDING * (1 + abs(least))
        too_high = self._highest > most + _ROUNDING * (1 + abs(most))
        least[too_low | too_high], most[too_low | too_high] = _ANY
        return np.fmin(least, self._lowest), np.fmax(most, self._highest)

    def _intervals(self, used_at: Callable[[int], list[Parameters]]) -> np.ndarray:
        """Return [end, point, quantity]: Student's intervals, but where those would mislead."""
        mean, half, count = self.moments.mean, self.moments.half_width, self.moments.count
        used = {point: used_at(point) for point in np.flatnonzero((count > 1).any(axis=1)).tolist()}
        least, most = self._ranges(used)
        with np.errstate(invalid="ignore"):  # A user's values may be infinite.
            ends = np.array([mean - half, mean + half]).clip(least, most)
        counted = self._yes_or_no & (count > 1) & (least == 0) & (most == 1)
        for point, index in np.argwhere((counted | (half == 0)) & np.array(self._real, bool)):
            if self._ours and not any(map(_is_random, used[point])):
                continue
            cell = point, index
            runs = int(count[cell])
            if counted[cell]:
                ends[:, point, index] = share_interval(round(mean[cell] * runs), runs)
            else:  # Equal values do not show how far off a rarer one may be.
                found = average_interval(mean[cell], 0, least[cell], most[cell], unseen_share(runs))
                ends[:, point, index] = found if np.isfinite(found).all() else math.nan
        return ends
