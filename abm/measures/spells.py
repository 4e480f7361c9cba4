"""Cut a noisy series of cooperation into spells of cooperation and of collapse."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from abm.measures.defaults import THRESHOLDS
from abm.measures.other_starts import new_visited, note_visited
from abm.measures.runs import Runs
from abm.parameters import Parameters
from abm.parameters.rows import COOPERATION
from abm.support import checks
from abm.support.jit import inline, kernel

_NEITHER, _COLLAPSED, _COOPERATING = -1, 0, 1


class RegimeThresholds(NamedTuple):
    """A regime begins when cooperation stays at or beyond its threshold for `dwell` generations."""

    low: float
    high: float
    dwell: int

    @classmethod
    def checked(cls, params: Parameters, thresholds: Any, dwell: Any) -> "RegimeThresholds":
        """Check a user's values. The default dwell is 10/δ: ten turnovers of the population."""
        expected = f"two shares, the lower first, such as {THRESHOLDS}"
        given = checks.sequence("thresholds", thresholds, expected)
        shares = [checks.real("thresholds", share, 1) for share in given]
        if len(shares) != 2 or shares[0] >= shares[1]:
            raise ValueError(f"thresholds must be {expected}, got {checks.shown(thresholds)}")
        if dwell is None:
            dwell = math.ceil(min(10 / params.replacement, checks.MAX_GENERATIONS))
        return cls(shares[0], shares[1], checks.generation_count(dwell, "dwell", 1))


@inline
def _side_of(cooperation: float, criterion: RegimeThresholds) -> int:
    if cooperation >= criterion.high:
        return _COOPERATING
    if cooperation <= criterion.low:
        return _COLLAPSED
    return _NEITHER


@inline
def _last_on_side(
    first: int, end: int, final: float, slope: float, criterion: RegimeThresholds
) -> int:
    """Return the last generation on the side of `first`, along a line that is `final` at `end`."""
    side = _side_of(final - slope * (end - first), criterion)
    if side == _side_of(final, criterion):
        return end
    last, beyond = first, end
    while beyond - last > 1:
        middle = (last + beyond) // 2
        if _side_of(final - slope * (end - middle), criterion) == side:
            last = middle
        else:
            beyond = middle
    return last


@kernel
def _find_switches(
    ends: np.ndarray,
    cooperation: np.ndarray,
    criterion: RegimeThresholds,
    memory: np.ndarray,
    found: np.ndarray,
) -> int:
    """Write each new regime's first generation and kind to `found`, and return their number.

    `memory` holds the regime, the side that cooperation is on, and for how long it has been there.
    """
    regime, side, streak = memory[0], memory[1], memory[2]
    count = 0
    for step in range(1, len(ends)):
        done, end = ends[step - 1], ends[step]
        final = cooperation[step]
        slope = (final - cooperation[step - 1]) / (end - done)
        while done < end:  # A straight line has up to three stretches, each on one side.
            new_side = _side_of(final - slope * (end - done - 1), criterion)
            if new_side != side:
                side = new_side
                streak = 0
            last = _last_on_side(done + 1, end, final, slope, criterion)
            streak += last - done
            done = last
            if streak >= criterion.dwell and side != _NEITHER and side != regime:
                regime = side
                found[count, 0] = last + 1 - streak
                found[count, 1] = regime
                count += 1
    memory[0], memory[1], memory[2] = regime, side, streak
    return count


class SpellFinder:
    """Follows one run's regime, through the burn-in too."""

    def __init__(self, runs: Runs, criterion: RegimeThresholds) -> None:
        self._runs = runs
        self._criterion = criterion
        self._edges = runs.edges
        self._memory = np.array([_NEITHER, _NEITHER, 0])
        self._switches: list[list[int]] = []
        self.extremes = np.array([1.0, 0.0])  # The least and most cooperation after the burn-in.
        self.visited = new_visited(runs)

    def see(self, ends: np.ndarray, rows: np.ndarray) -> None:
        """Take in the generations after `ends[0]`."""
        note_visited(self.visited, self._edges, ends, rows)
        cooperation = rows[:, COOPERATION].copy()
        found = np.empty((2 * len(rows), 2), np.int64)
        count = _find_switches(ends, cooperation, self._criterion, self._memory, found)
        self._switches += found[:count].tolist()
        measured = cooperation[ends > self._runs.burn_in]
        least, most = self.extremes
        self.extremes[:] = measured.min(initial=least), measured.max(initial=most)

    def save(self) -> dict[str, Any]:
        """Return what it has seen, as plain values."""
        arrays = {name: getattr(self, name).tolist() for name in ("_memory", "extremes", "visited")}
        return {**arrays, "_switches": list(self._switches)}

    def restore(self, saved: Mapping[str, Any]) -> None:
        """Go on from what `save` returned for the same runs."""
        for name in ("_memory", "extremes", "visited", "_switches"):
            getattr(self, name)[:] = saved[name]

    def spells(self) -> dict[str, np.ndarray]:
        """Return the columns of the spells that reach past the burn-in, cut to start after it."""
        starts, regimes = np.array(self._switches, np.int64).reshape(-1, 2).T
        stops = np.append(starts, self._runs.generations + 1)[1:]
        order = np.arange(len(starts))
        measured_from = self._runs.burn_in + 1
        columns = {
            "cooperating": regimes == _COOPERATING,
            "start": starts.clip(measured_from),
            "duration": stops - starts.clip(measured_from),
            "start_seen": (starts >= measured_from) & (order > 0),
            "censored": order == len(starts) - 1,
        }
        return {name: column[stops > measured_from] for name, column in columns.items()}
