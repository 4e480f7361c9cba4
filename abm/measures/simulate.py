"""Run replicates of a finite population and tabulate them."""

import pandas as pd

from abm.engines.catalogue import checked_tolerance, engine_settings, warn_before_a_run
from abm.engines.population import checked_size_or_network
from abm.engines.strain import doubts_of
from abm.engines.tables import result_table
from abm.measures.runs import Runs, run_replicates
from abm.parameters import Parameters
from abm.parameters.network.network import Network
from abm.sampling.seeds import resolve_seed
from abm.support import checks
from abm.support.parallel import ProgressLike


def simulate(
    params: Parameters,
    population_size: int | Network = 10_000,
    generations: int = 500,
    replicates: int = 1,
    seed: int | None = None,
    record_every: int = 1,
    engine: str = "individuals",
    workers: int | None = None,
    *,
    tolerance: float | None = None,
    progress: ProgressLike = None,
) -> pd.DataFrame:
    """Simulate a population of N individuals.

    Args:
        params: The game, the process and the initial population.
        population_size: N, from n to 1e9, or to 1e12 with "counts" and "leap". Or a `Network`.
        generations: The number of rounds of death, birth and mutation, up to 1e15.
        replicates: The number of independent runs.
        seed: With a replicate's number, it fixes that run. One is drawn if none is given.
        record_every: Keep every so many generations, and always the first and the last.
        engine: "individuals" or "counts", which sample the same exact law, or "leap", an
            approximation that takes many generations in a step. Its leaps end at each recorded
            generation, so it is fast only if `record_every` is large.
        workers: The most cores to use. All of them by default.
        tolerance: Only for "leap": how much may change within a leap. It is 0.05 by default, and
            from 1e-6 to 0.2. Halve it to see whether a result depends on it.
        progress: True for a bar, or a function of the fraction done.

    Returns:
        A row for each recorded generation of each replicate, with the columns `replicate`,
        `generation`, each strategy's share (`x0` to `xn` by default), `mean_payoff` and
        `cooperation`. Preferred sizes add each size's share and `mean_size`. `attrs` holds the
        parameters, the settings, the seed, the version, and any `doubts` that were warned of.

    Raises:
        ValueError: If a value is out of range, or the work cannot fit in memory.
        TypeError: If an argument is of the wrong kind.

    Example:
        >>> run = simulate(Parameters(group_size=2), 100, generations=50, seed=1, record_every=25)
        >>> run["generation"].tolist()
        [0, 25, 50]
    """
    size, network = checked_size_or_network(params, population_size, engine)
    generations = checks.generation_count(generations)
    record_every = checks.generation_count(record_every, "record_every", 1)
    replicates = checks.replicate_count(replicates)
    seed = resolve_seed(seed)
    tolerance = checked_tolerance(engine, tolerance)
    doubts = warn_before_a_run(params, size, engine)
    runs = Runs(params, size, generations, 0, replicates, seed, engine, tolerance, network)
    outputs = run_replicates(runs, record_every, workers, progress)
    table = result_table(
        outputs.rows,
        params,
        population_size=size,
        network=network,
        generations=generations,
        replicates=replicates,
        record_every=record_every,
        seed=seed,
        **engine_settings(engine, tolerance),
    )
    for doubt in doubts_of(outputs.strain, tolerance):
        checks.warn(doubt)
        doubts.append(doubt)
    if doubts:
        table.attrs["doubts"] = doubts
    return table
