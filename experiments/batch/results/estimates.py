"""A point's means over its runs, with their 95% intervals."""

import functools
import math
import re
from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd
import pyarrow as pa

from abm.estimates.intervals import average_interval, share_interval, unseen_share
from abm.parameters.parameters import Parameters
from experiments.batch.points import parameters_of
from experiments.batch.results.moments import Moments

_FRACTIONS = ("cooperation", "cooperating", "in_neither", "probability", "bias_p_value")
_OF_ANY_SIGN = ("slope", "mean_payoff")
_ENDS = ("_low", "_high")


def is_interval_end(name: str, columns: Collection[str]) -> bool:
    """Tell whether a column is an end of another's interval."""
    return any(name.endswith(end) and name.removesuffix(end) in columns for end in _ENDS)


def _is_fraction(name: str, ours: bool) -> bool:
    if ours:
        return name in _FRACTIONS or name.startswith(("x", "size"))
    return name in _FRACTIONS or bool(re.fullmatch("x[0-9]+", name))


def _is_random(params: Parameters) -> bool:
    return params.mutation_rate > 0 or params.initial_shares.max() < 1


class Estimates:
    """Gathers the measured numbers of the `points`. They are `ours` unless a user named them."""

    def __init__(self, points: pd.DataFrame, fields: Sequence[pa.Field], ours: bool) -> None:
        self.names = [field.name for field in fields]
        self.moments = Moments(len(points), len(fields))
        self._real = [pa.types.is_floating(field.type) for field in fields]
        self._points = points
        self._ours = ours
        self._parameters = functools.cache(lambda point: parameters_of(points.iloc[point]))
        # [point, quantity]: whether every value so far is of that kind.
        self._fractions = np.ones((len(points), len(fields)), bool)
        self._yes_or_no = self._fractions.copy()

    def add(self, points: np.ndarray, values: np.ndarray) -> None:
        """Take in `values[run, quantity]`, given the index of each run's point."""
        self.moments.add(points, values)
        values = np.where(np.isnan(values), 0, values)
        np.logical_and.at(self._fractions, points, (values >= 0) & (values <= 1))
        np.logical_and.at(self._yes_or_no, points, (values == 0) | (values == 1))

    def columns(self) -> dict[str, np.ndarray]:
        """Return the means. A real number gets an interval over the runs, or a lone run's own."""
        means = dict(zip(self.names, self.moments.mean.T, strict=True))
        half_widths = self.moments.half_width
        columns = {}
        for index, name in enumerate(self.names):
            if is_interval_end(name, means):
                continue
            columns[name] = means[name]
            if self._real[index]:
                several = self.moments.count[:, index] > 1
                ends = self._interval(index, means[name], half_widths[:, index])
                for end, values in zip(_ENDS, ends, strict=True):
                    columns[name + end] = np.where(several, values, means.get(name + end, math.nan))
        return columns

    def _range(self, index: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the least and the most that a quantity can be at each point."""
        name = self.names[index]
        fraction = self._fractions[:, index] & _is_fraction(name, self._ours)
        if not self._ours:
            fraction |= self._yes_or_no[:, index]
        not_negative = fraction | (self._ours and name not in _OF_ANY_SIGN)
        if self._ours and name == "mean_payoff":
            has_negative = self._points["payoffs"].astype(str).str.contains("(?<!e)-", na=False)
            not_negative = ~has_negative.to_numpy(bool)
        return np.where(not_negative, 0, -math.inf), np.where(fraction, 1, math.inf)

    def _interval(self, index: int, mean: np.ndarray, half: np.ndarray) -> np.ndarray:
        """Return the low and the high ends: Student's, but where that would mislead."""
        count = self.moments.count[:, index]
        least, most = self._range(index)
        with np.errstate(invalid="ignore"):  # A user's values may be infinite.
            ends = np.array([mean - half, mean + half]).clip(least, most)
        counted = self._yes_or_no[:, index] & (count > 1) & (most == 1)
        for point in np.flatnonzero(counted | (half == 0)):
            runs, limits = int(count[point]), (least[point], most[point])
            if self._ours:
                params = self._parameters(point)
                if not _is_random(params):
                    continue
                if self.names[index] == "mean_payoff":
                    limits = (params.payoff_table.min(), params.payoff_table.max())
            if counted[point]:
                ends[:, point] = share_interval(round(mean[point] * runs), runs)
            else:  # Equal values do not show how far off a rarer one may be.
                found = average_interval(mean[point], 0, *limits, unseen_share(runs))
                ends[:, point] = found if np.isfinite(found).all() else math.nan
        return ends
