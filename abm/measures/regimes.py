"""How long cooperation lasts, how long it takes to recover, and how regularly it does both."""

import dataclasses
import math
from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from abm.engines.catalogue import approximation_note
from abm.engines.tables import game_note
from abm.estimates.autocorrelation import uncertainty
from abm.estimates.intervals import average_interval, mean_with_interval
from abm.estimates.waiting_times import WaitingTime, waiting_time
from abm.measures.defaults import THRESHOLDS
from abm.measures.other_starts import LONGER_RUNS, PROBE_LENGTH, OtherStarts, try_other_starts
from abm.measures.runs import Runs
from abm.measures.spells import RegimeThresholds, SpellFinder
from abm.measures.streaming import stream
from abm.parameters import Parameters
from abm.parameters.network.network import Network, network_note
from abm.support.parallel import Progress, ProgressLike, ignore, reporting, stages
from abm.support.report import Report, interval_text

_MOST_IN_NEITHER = 0.01


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Regimes(Report):
    """The outcome of `regimes`. Times are in generations.

    Attributes:
        cooperating, cooperating_interval: The share of time in the cooperative regime, and its
            95% interval.
        collapse, recovery: The waiting times until cooperation collapses, and until it recovers.
            Each has a `mean`, an `interval`, `events`, `censored` and `outlasted`.
        period, period_interval, period_std: The mean time from one collapse to the next, its 95%
            interval, and the standard deviation. Only the `cycles` that fit in a run count.
        spells: A row for each spell: `replicate`, `cooperating`, `start`, `duration`, whether
            the switch that began it was measured (`start_seen`), and whether the run's end cut it
            off (`censored`). Its `attrs` hold the settings.
        cooperation_range: The least and the most cooperation after the burn-in. The default
            thresholds suit the paper's cycle; other parameters may need others within this range.
        doubts: Why these may not be the long-run values, and what to change.
    """

    cooperating: float
    cooperating_interval: tuple[float, float]
    collapse: WaitingTime
    recovery: WaitingTime
    period: float
    period_interval: tuple[float, float]
    period_std: float
    cycles: int
    spells: pd.DataFrame
    cooperation_range: tuple[float, float] = (math.nan, math.nan)
    doubts: tuple[str, ...] = ()

    @property
    def in_neither(self) -> float:
        """The share of time before any regime began, with cooperation between the thresholds."""
        attrs = self.spells.attrs
        measured = (attrs["generations"] - attrs["burn_in"]) * attrs["replicates"]
        return float(1 - self.spells["duration"].sum() / measured)

    def _facts(self) -> dict[str, str]:
        neither = f"{self.in_neither:.3f} of the time, as neither of the thresholds was held"
        period = f"{self.cycles} whole cycles, too few to measure"
        if self.cycles > 1:
            period = interval_text(self.period, self.period_interval, ",.0f")
            period += f"; standard deviation {self.period_std:,.0f} over {self.cycles:,} cycles"
        low, high = self.spells.attrs["thresholds"]
        unseen = ""
        if not self.spells["start_seen"].any() and not math.isnan(self.cooperation_range[0]):
            unseen = "cooperation ranged from {:.3f} to {:.3f}".format(*self.cooperation_range)
            unseen += f", and the thresholds are {low:g} and {high:g}"
        return {
            "time cooperating": interval_text(self.cooperating, self.cooperating_interval, ".3f"),
            "in no regime": neither if self.in_neither else "",
            "no switch seen": unseen,
            "wait for collapse": str(self.collapse),
            "wait for recovery": str(self.recovery),
            "period": period,
            "network": network_note(self.spells.attrs),
            "game": game_note(self.spells.attrs),
            "note": approximation_note(self.spells.attrs),
            "seed": str(self.spells.attrs["seed"]),
        }


def _cooperating_by_block(runs: Runs, spells: dict[str, np.ndarray]) -> np.ndarray:
    """Return the share of each block that one run spent cooperating."""
    edges = runs.edges
    switches = np.append(spells["start"], runs.generations + 1)
    so_far = np.append(0, np.cumsum(spells["duration"] * spells["cooperating"]))
    return np.diff(np.interp(edges, switches, so_far)) / np.diff(edges)


def _periods(spells: dict[str, np.ndarray]) -> np.ndarray:
    """Return one run's times from a collapse to the next."""
    collapses = spells["start_seen"] & ~spells["cooperating"]
    return np.diff(spells["start"][collapses])


def _spell_table(by_run: list[dict[str, np.ndarray]]) -> pd.DataFrame:
    replicate = np.repeat(np.arange(len(by_run)), [len(run["start"]) for run in by_run])
    columns = {name: np.concatenate([run[name] for run in by_run]) for name in by_run[0]}
    return pd.DataFrame({"replicate": replicate, **columns})


def _wait(spells: pd.DataFrame) -> WaitingTime:
    return waiting_time(
        *(spells[name].to_numpy() for name in ("duration", "censored", "start_seen"))
    )


def _doubt_about_spells(result: Regimes, too_short: bool) -> str:
    """Say what the spells themselves show to be amiss, or return nothing."""
    if result.in_neither > _MOST_IN_NEITHER:
        least, most = result.cooperation_range
        return (
            f"cooperation ranged from {least:.3f} to {most:.3f} and long held neither threshold; "
            "choose thresholds within that range, or a shorter dwell"
        )
    if too_short:
        return f"the runs are too short to average over the switches of regime; {LONGER_RUNS}"
    for name, wait in {"collapse": result.collapse, "recovery": result.recovery}.items():
        if wait.outlasted and wait.events:
            return (
                f"the longest wait for a {name} did not end, so the mean wait may be far too low; "
                "raise generations"
            )
    return ""


def summarise_regimes(
    runs: Runs,
    criterion: RegimeThresholds,
    seen: Sequence[SpellFinder],
    strains: np.ndarray,
    progress: Progress = ignore,
) -> Regimes:
    """Combine the runs' spells, and try other starts. `progress` is that of the latter."""
    by_run = [finder.spells() for finder in seen]
    spells = _spell_table(by_run)
    spells.attrs = runs.attrs(thresholds=[criterion.low, criterion.high], dwell=criterion.dwell)
    cooperative = spells[spells["cooperating"]]
    collapsed = spells[~spells["cooperating"]]
    periods = np.concatenate([_periods(run) for run in by_run])
    extremes = np.array([run.extremes for run in seen])

    total = runs.measured * runs.replicates
    share = float(cooperative["duration"].sum() / total)
    found = uncertainty(np.array([_cooperating_by_block(runs, run) for run in by_run]))
    elsewhere = OtherStarts()
    if not found.too_short:
        elsewhere = try_other_starts(runs, [run.visited for run in seen], progress)
    low, high = average_interval(share, found.half_width, 0, 1, elsewhere.unseen)

    result = Regimes(
        share,
        (float(low), float(high)),
        _wait(cooperative),
        _wait(collapsed),
        *mean_with_interval(periods),
        float(periods.std(ddof=1)) if len(periods) > 1 else math.nan,
        len(periods),
        spells,
        (float(extremes[:, 0].min()), float(extremes[:, 1].max())),
    )
    doubts = [elsewhere.doubt, _doubt_about_spells(result, found.too_short)]
    doubts += runs.engine_doubts(strains)
    return dataclasses.replace(result, doubts=tuple(doubt for doubt in doubts if doubt))


def regimes(
    params: Parameters,
    population_size: int | Network = 10_000,
    generations: int = 100_000,
    burn_in: int | None = None,
    replicates: int = 1,
    seed: int | None = None,
    engine: str = "individuals",
    workers: int | None = None,
    *,
    thresholds: tuple[float, float] = THRESHOLDS,
    dwell: int | None = None,
    tolerance: float | None = None,
    progress: ProgressLike = None,
) -> Regimes:
    """Measure the switches between cooperation and its collapse, in the runs of `time_averages`.

    Cooperation collapses when the share that cooperates stays at or below the lower of the
    `thresholds` for `dwell` generations in a row, and recovers when it stays at or above the higher
    for as long. So noise around either threshold is no switch.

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
        thresholds: The lower and the higher share of cooperation. The defaults suit the paper's
            cycle.
        dwell: How many generations in a row make a regime. It is 10/δ by default.
        tolerance: Only for "leap": how much may change within a leap. It is 0.05 by default, and
            from 1e-6 to 0.2. Halve it to see whether a result depends on it.
        progress: True for a bar, or a function of the fraction done.

    Returns:
        The share of time spent cooperating, the waits for each switch, the period, and the spells.

    Raises:
        ValueError: If a value is out of range, or the work cannot fit in memory.
        TypeError: If an argument is of the wrong kind.

    Example:
        >>> result = regimes(Parameters(group_size=2, mutation_rate=0.01), 20, seed=1)
        >>> result.collapse.events > 0
        True
    """
    settings = (population_size, generations, burn_in, replicates, seed, engine, tolerance)
    runs = Runs.checked(params, *settings)
    criterion = RegimeThresholds.checked(params, thresholds, dwell)
    with reporting(progress) as report:
        running, probing = stages(report, [runs.replicates, PROBE_LENGTH])
        finder = partial(SpellFinder, criterion=criterion)
        (seen,), strains = stream(runs, [finder], workers, running)
        result = summarise_regimes(runs, criterion, seen, strains, probing)
        report(1)
    return result
