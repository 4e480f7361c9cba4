"""Among several places, the one that holds a population of a given size in the long run."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from abm.parameters.labels import share_columns
from abm.parameters.parameters import Parameters
from abm.support.parallel import Progress
from mean_field.finite_size.stability.escapes import find_escapes
from mean_field.finite_size.stability.result import from_escapes, holds_from, rough_size
from mean_field.limits.landmarks import Landmarks

_NEAR = 0.1  # In every share. A place that is further from an attractor is something else.


class Favour(NamedTuple):
    """Whether each place is favoured, that in words, and any doubts about it."""

    flags: list[bool]
    words: str
    doubts: tuple[str, ...] = ()


class Contest:
    """The escapes between two or more attractors, as far as `seconds` allow.

    Attributes:
        seconds: What they cost.
    """

    def __init__(
        self, params: Parameters, found: Landmarks, seconds: float, workers: int, progress: Progress
    ) -> None:
        escapes = find_escapes(params, found, seconds, workers, progress)
        self.seconds = escapes.seconds
        self._params = params
        self._centres = np.array([end.shares for end in found.attracting])
        self._result = from_escapes(params, found.ends, escapes, {})

    def _attractors_at(self, states: pd.DataFrame) -> list[int]:
        """Return each place's attractor, or nothing unless each place has one of its own."""
        places = states[share_columns(self._params)].to_numpy()
        gaps = np.abs(places[:, None] - self._centres).max(axis=2)
        nearest = gaps.argmin(axis=1).tolist()
        are_attractors = gaps.min(axis=1).max() < _NEAR and len(set(nearest)) == len(nearest)
        return nearest if are_attractors else []

    def favour(self, states: pd.DataFrame, size: float) -> Favour:
        """Judge the places in `states`, for a population of this size."""
        result, none = self._result, [False] * len(states)
        if result.winner is None:
            return Favour(none, f"stochastic_stability {result.verdict}")
        least = holds_from(result, self._params)
        if size < least:
            return Favour(
                none, f"stochastic_stability tells which wins only from {rough_size(least)} on"
            )
        attractors = self._attractors_at(states)
        if result.winner not in attractors:
            return Favour(none, "the places do not match the attractors, so none is favoured")
        words = (
            f"place {attractors.index(result.winner) + 1} is favoured: by the approximation of "
            "stochastic_stability(params), a large population spends nearly all of a long enough "
            "time there"
        )
        return Favour([each == result.winner for each in attractors], words, result.doubts)
