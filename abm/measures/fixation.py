"""The fate of one mutant in a resident population."""

import dataclasses
import math
from typing import Any

from abm.engines.catalogue import require_exact
from abm.engines.population import checked_size_or_network
from abm.engines.tables import provenance
from abm.estimates.intervals import mean_with_interval, share_interval
from abm.measures.runs import Runs, run_replicates
from abm.parameters.labels import position_of, require_several_strategies, result_name
from abm.parameters.network.fit import require_one_part
from abm.parameters.network.network import Network, network_note
from abm.parameters.parameters import Parameters, among_only, require_parameters
from abm.parameters.strategies import listing
from abm.sampling.seeds import resolve_seed
from abm.support import checks
from abm.support.parallel import ProgressLike
from abm.support.report import Report, interval_text


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Fixation(Report):
    """The outcome of `fixation`.

    Attributes:
        probability: The share of the finished runs that the mutant won; NaN if none finished.
        interval: Its exact 95% interval, widened to hold however the unfinished runs would end.
        mean_time, mean_time_interval: The mean generation of the mutant's wins, and its 95%
            interval. Unfinished runs are left out, so with any of them the true mean is higher.
        fixed, lost, unfinished: The numbers of runs.
        attrs: What is needed to repeat the estimate.
    """

    probability: float
    interval: tuple[float, float]
    mean_time: float
    mean_time_interval: tuple[float, float]
    fixed: int
    lost: int
    unfinished: int
    attrs: dict[str, Any]

    @property
    def doubts(self) -> tuple[str, ...]:
        """Why `probability` and `mean_time` may be wrong, and what to change."""
        if not self.unfinished:
            return ()
        exactly = (
            "" if "network" in self.attrs else ", or use fixation_matrix() for the exact answer"
        )
        return (
            f"{self.unfinished:,} runs were unfinished after {self.attrs['max_generations']:,} "
            "generations, and probability and mean_time leave them out, though wins are often the "
            f"slow runs; raise max_generations{exactly}",
        )

    def _facts(self) -> dict[str, str]:
        return {
            "probability": interval_text(self.probability, self.interval),
            "neutral": f"{1 / self.attrs['population_size']:.4g}",
            "mean time": interval_text(self.mean_time, self.mean_time_interval),
            "runs": f"{self.fixed:,} fixed, {self.lost:,} lost, {self.unfinished:,} unfinished",
            "network": network_note(self.attrs),
            "seed": str(self.attrs["seed"]),
        }


def checked_pair(params: Parameters, resident: Any, mutant: Any) -> tuple[int, int]:
    """Return the positions of the resident and the mutant. They are s_n and s2 by default."""
    require_several_strategies(params, "fixation")
    defector = f"s{params.group_size}"
    if (resident is None or mutant is None) and not {defector, "s2"} <= set(params.labels):
        defaults = "s1 and s2" if defector == "s2" else f"s2 and {defector}"
        unless = "" if params.game else f", unless {defaults} are among the strategies"
        raise ValueError(
            f"fixation needs both resident and mutant{unless}; name two of {listing(params.labels)}"
        )
    first = position_of(params, "resident", defector if resident is None else resident)
    if mutant is None:
        mutant = "s1" if params.labels[first] == "s2" else "s2"
    second = position_of(params, "mutant", mutant)
    if first == second:
        raise ValueError(
            f"mutant must differ from resident, got {result_name(params, first)} for both"
        )
    return first, second


def _default_cap(params: Parameters, size: int, network: Network | None) -> int:
    deaths = max(params.replacement * size, 1)
    if network:  # On a ring, drift takes about N²/3 lifetimes.
        return math.ceil(min(max(100, 5 * size) * size / params.replacement, 1e10 / deaths))
    most = 1e6 if params.selection == "realised" else max(1e6, 1e8 / deaths)
    return math.ceil(min(100 * size / params.replacement, most))


def fixation(
    params: Parameters,
    population_size: int | Network = 100,
    resident: int | str | None = None,
    mutant: int | str | None = None,
    replicates: int = 10_000,
    seed: int | None = None,
    max_generations: int | None = None,
    engine: str = "individuals",
    workers: int | None = None,
    *,
    progress: ProgressLike = None,
) -> Fixation:
    """Estimate the chance that one `mutant` takes over from N - 1 of the strategy `resident`.

    A run stops when one strategy is left. In a well-mixed population `fixation_matrix` gives the
    exact answer, where that is in reach.

    Args:
        params: The game and the process. Mutation and `initial` are not used.
        population_size: N, or a connected `Network`, where the mutant begins on a random node.
        resident: A level or a label, such as 3 or "TFT". It is level n by default.
        mutant: Likewise. It is level 2 by default, or level 1 if the resident is level 2.
        replicates: The number of runs.
        seed: Fixes the result. One is drawn if none is given.
        max_generations: Where a run is cut off, with a warning. By default that is 100·N/δ, far
            beyond the time that drift needs. The default is at most a million, or 1e8 deaths if
            that is more and selection is on expected scores. On a network it is 5·N²/δ if that
            is more, and at most 1e10 deaths.
        engine: "individuals" or "counts". "leap" cannot follow one mutant.
        workers: The most cores to use. All of them by default.
        progress: True for a bar, or a function of the fraction done.

    Returns:
        The chance and the mean time of a takeover, with their 95% intervals.

    Raises:
        ValueError: If a value is out of range, or the work cannot fit in memory.
        TypeError: If an argument is of the wrong kind.

    Example:
        >>> neutral = Parameters(group_size=2, intensity=0)
        >>> round(fixation(neutral, 10, resident=2, mutant=1, seed=1).probability, 1)
        0.1
    """
    if not isinstance(population_size, Network):
        require_exact(engine, "an approximation cannot follow one mutant, as fixation_matrix() can")
    require_parameters(params)
    first, second = checked_pair(params, resident, mutant)
    pair, (as_resident, as_mutant) = among_only(params, [first, second])
    size, network = checked_size_or_network(pair, population_size, engine)
    if network:
        require_one_part(network)
    if max_generations is None:
        max_generations = _default_cap(params, size, network)
    cap = checks.generation_count(max_generations, "max_generations", 1)
    replicates = checks.replicate_count(replicates)
    seed = resolve_seed(seed)

    counts = {params.labels[first]: size - 1, params.labels[second]: 1}
    start = {"mutation_rate": 0, "initial": counts}
    runs = Runs(pair.replace(**start), size, cap, 0, replicates, seed, engine, network=network)
    outputs = run_replicates(runs, None, workers, progress)
    times, winners = outputs.last, outputs.winner
    fixed = int((winners == as_mutant).sum())
    lost = int((winners == as_resident).sum())
    unfinished = replicates - fixed - lost
    result = Fixation(
        fixed / (fixed + lost) if fixed + lost else math.nan,
        share_interval(fixed, replicates, unknown=unfinished),
        *mean_with_interval(times[winners == as_mutant]),
        fixed,
        lost,
        unfinished,
        provenance(
            params.replace(**start),
            network,
            population_size=size,
            resident=result_name(params, first),
            mutant=result_name(params, second),
            replicates=replicates,
            max_generations=cap,
            seed=seed,
            engine=engine,
        ),
    )
    for doubt in result.doubts:
        checks.warn(doubt)
    return result
