"""Time averages of a finite population, accumulated as it runs."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from abm.engines.base import add_steps
from abm.engines.catalogue import approximation_note
from abm.engines.tables import game_note
from abm.estimates.autocorrelation import uncertainty
from abm.estimates.intervals import average_interval
from abm.measures.other_starts import (
    LONGER_RUNS,
    PROBE_LENGTH,
    OtherStarts,
    new_visited,
    note_visited,
    try_other_starts,
)
from abm.measures.quantities import Averages, quantity_ranges
from abm.measures.runs import Runs
from abm.measures.streaming import stream
from abm.parameters.labels import size_weights
from abm.parameters.network.fit import as_played
from abm.parameters.network.network import Network, network_note
from abm.parameters.parameters import Parameters, rules_of
from abm.parameters.rows import PAYOFF, SHARES, row_length
from abm.support.parallel import Progress, ProgressLike, ignore, reporting, stages
from abm.support.report import interval_text


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class TimeAverages(Averages):
    """The outcome of `time_averages`.

    Attributes:
        table: A row for each strategy's share, for `mean_payoff` and `cooperation`, and for each
            preferred size's share and `mean_size` if sizes evolve. Each has its `mean`,
            `standard_error`, 95% interval (`low`, `high`), standard deviation over time and runs
            (`std`), and whether the runs are `too_short` for it. Its `attrs` hold the settings.
        doubts: Why these may not be the long-run values, and what to change.
    """

    table: pd.DataFrame
    doubts: tuple[str, ...] = ()

    @property
    def too_short(self) -> bool:
        """Whether the runs are too short for any of the quantities."""
        return bool(self.table["too_short"].any())

    def _facts(self) -> dict[str, str]:
        payoff = self.table.loc["mean_payoff"]
        return {
            "mean payoff": interval_text(self.mean_payoff, (payoff["low"], payoff["high"])),
            "network": network_note(self.table.attrs),
            "game": game_note(self.table.attrs),
            "note": approximation_note(self.table.attrs),
            "seed": str(self.table.attrs["seed"]),
        }


class BlockSums:
    """Sums one run's quantities over a fixed number of blocks.

    The sums are of differences from the first measured row, `origin`, which keeps the digits of a
    tiny variance. They are in `units`, so that the square of a huge payoff does not overflow.
    """

    _SAVED = ("visited", "origin", "squares", "sums")

    def __init__(self, runs: Runs) -> None:
        self.edges = runs.edges
        self.visited = new_visited(runs)
        self.size_weights = size_weights(runs.params)
        units = np.ones(row_length(runs.params))
        units[PAYOFF] = rules_of(as_played(runs.params, runs.network)).scale
        self.units = np.append(units, np.ones(self.size_weights.shape[1]))
        columns = len(self.units)
        self.origin = np.zeros(columns)
        self.squares = np.zeros(columns)
        self.sums = np.zeros((len(self.edges) - 1, columns))

    def see(self, ends: np.ndarray, rows: np.ndarray) -> None:
        """Take in the generations after `ends[0]`."""
        note_visited(self.visited, self.edges, ends, rows)
        if self.size_weights.size:
            rows = np.hstack([rows, rows[:, SHARES] @ self.size_weights])
        if ends[0] < self.edges[0] <= ends[-1]:
            self.origin = rows[ends.searchsorted(self.edges[0])] / self.units
        add_steps(ends, rows / self.units - self.origin, self.edges, self.sums, self.squares)

    def save(self) -> dict[str, Any]:
        """Return what it has seen, as plain values."""
        return {name: getattr(self, name).tolist() for name in self._SAVED}

    def restore(self, saved: Mapping[str, Any]) -> None:
        """Go on from what `save` returned for the same runs."""
        for name in self._SAVED:
            getattr(self, name)[:] = saved[name]


def _moments(runs: Runs, seen: Sequence[BlockSums]) -> tuple[np.ndarray, np.ndarray]:
    """Return each quantity's mean and standard deviation, over time and runs."""
    offsets = np.array([run.sums.sum(axis=0) for run in seen]) / runs.measured
    squares = np.array([run.squares for run in seen]) / runs.measured
    run_means = np.array([run.origin for run in seen]) + offsets
    within_runs = (squares - offsets**2).mean(axis=0).clip(0)
    std = np.sqrt(within_runs + run_means.var(axis=0))
    return run_means.mean(axis=0) * seen[0].units, std * seen[0].units


def _uncertainties(runs: Runs, seen: Sequence[BlockSums]) -> pd.DataFrame:
    """Return the fields of `Uncertainty`, with a row for each quantity."""
    lengths = np.diff(runs.edges)[:, None]
    blocks = np.array([run.origin - seen[0].origin + run.sums / lengths for run in seen])
    found = pd.DataFrame([uncertainty(blocks[:, :, column]) for column in range(blocks.shape[2])])
    found["standard_error"] *= seen[0].units
    found["half_width"] *= seen[0].units
    return found


def _doubt_about_length(too_short: pd.Series) -> str:
    if not too_short.any():
        return ""
    names = "every quantity" if too_short.all() else ", ".join(too_short.index[too_short])
    return f"the runs are too short to average out the slow changes in {names}; {LONGER_RUNS}"


def summarise_averages(
    runs: Runs, seen: Sequence[BlockSums], strains: np.ndarray, progress: Progress = ignore
) -> TimeAverages:
    """Combine the runs' sums, and try other starts. `progress` is that of the latter."""
    ranges = quantity_ranges(runs.params, runs.network)
    mean, std = _moments(runs, seen)
    found = _uncertainties(runs, seen).set_index(ranges.index)
    elsewhere = OtherStarts()
    if not found["too_short"].all():
        elsewhere = try_other_starts(runs, [run.visited for run in seen], progress)
    least, most = ranges["least"], ranges["most"]
    low, high = average_interval(mean, found["half_width"], least, most, elsewhere.unseen)
    table = pd.DataFrame(
        {
            "mean": mean,
            "standard_error": found["standard_error"],
            "low": low,
            "high": high,
            "std": std,
            "too_short": found["too_short"] | bool(elsewhere.doubt),
        }
    )
    table.attrs = runs.attrs()
    doubts = [elsewhere.doubt or _doubt_about_length(found["too_short"])]
    doubts += runs.engine_doubts(strains)
    return TimeAverages(table, tuple(doubt for doubt in doubts if doubt))


def time_averages(
    params: Parameters,
    population_size: int | Network = 10_000,
    generations: int = 100_000,
    burn_in: int | None = None,
    replicates: int = 1,
    seed: int | None = None,
    engine: str = "individuals",
    workers: int | None = None,
    *,
    tolerance: float | None = None,
    progress: ProgressLike = None,
) -> TimeAverages:
    """Average the payoff, cooperation and shares over the generations after `burn_in`.

    The runs are those of `simulate` with the same seed, but memory does not grow with
    `generations`. The intervals respect autocorrelation. Short runs from other starts then check
    that these are the long-run values, and the result has `doubts` if they may not be.
    `steady_state` chooses the starts and the length for you.

    Where selection uses expected scores, with at most one death a generation, a round of games
    stands for all generations until somebody changes strategy. The payoff and cooperation then have
    the expected values of `simulate`'s, but not the same digits. On a network they are the same.

    Args:
        params: The game, the process and the initial population.
        population_size: N, from n to 1e9, or to 1e12 with "counts" and "leap". Or a `Network`.
        generations: The length of each run, up to 1e15.
        burn_in: The first generations, which are left out. A tenth of them by default.
        replicates: The number of independent runs, up to 10,000.
        seed: With a replicate's number, it fixes that run. One is drawn if none is given.
        engine: "individuals" or "counts", which are exact, or "leap", an approximation in which
            straight lines stand in for the skipped generations.
        workers: The most cores to use. All of them by default.
        tolerance: Only for "leap": how much may change within a leap. It is 0.05 by default, and
            from 1e-6 to 0.2. Halve it to see whether a result depends on it.
        progress: True for a bar, or a function of the fraction done.

    Returns:
        The means with their 95% intervals, and any doubts.

    Raises:
        ValueError: If a value is out of range, or the work cannot fit in memory.
        TypeError: If an argument is of the wrong kind.

    Example:
        >>> result = time_averages(Parameters(group_size=2, mutation_rate=0.5), 50, seed=1)
        >>> result.table.index.tolist(), result.doubts
        (['x0', 'x1', 'x2', 'mean_payoff', 'cooperation'], ())
    """
    settings = (population_size, generations, burn_in, replicates, seed, engine, tolerance)
    runs = Runs.checked(params, *settings)
    with reporting(progress) as report:
        running, probing = stages(report, [runs.replicates, PROBE_LENGTH])
        (seen,), strains = stream(runs, [BlockSums], workers, running, sparse_games=True)
        result = summarise_averages(runs, seen, strains, probing)
        report(1)
    return result
