"""`stochastic_stability`."""

from abm.engines.tables import provenance
from abm.parameters.labels import require_several_strategies
from abm.parameters.parameters import Parameters, mutation_of, require_parameters
from abm.sampling.seeds import resolve_seed
from abm.support.parallel import ProgressLike, reporting, stages
from abm.support.resources import worker_count
from mean_field.finite_size.stability.escapes import find_escapes
from mean_field.finite_size.stability.result import StochasticStability, from_escapes
from mean_field.limits.landmarks import SECONDS_PER_BUDGET, find_landmarks
from mean_field.limits.long_run import checked_budget

_RANDOM_STARTS = 24


def stochastic_stability(
    params: Parameters,
    seed: int | None = None,
    *,
    budget: float = 1,
    workers: int | None = None,
    progress: ProgressLike = None,
) -> StochasticStability:
    """Find which of the mean field's attractors holds a large population in the long run.

    Noise carries N individuals from one attractor to another in about exp(N·S) generations. S is
    the least action of any path between them, and is found without sampling. The attractor that is
    cheapest to reach from all the others wins. This is an approximation for large N.

    Args:
        params: The game and the rates, with a `mutation_rate` above 0. `initial` has no effect.
        seed: Fixes the search for attractors. One is drawn and recorded if none is given.
        budget: The most work in all, where 1 is about a minute of one core. It is counted in steps,
            so the result does not depend on the machine or on `workers`.
        workers: The most cores to use. All of them by default.
        progress: True for a bar, or a function of the fraction done.

    Returns:
        The `attractors`, a `table` of the escapes between them, their `paths`, and the `winner`.
        With fewer than two attractors the table is empty, and `verdict` says so.

    Raises:
        ValueError: If a value is out of range, or mutation does not join all strategies.
        TypeError: If an argument is of the wrong kind.

    Example:
        >>> hunt = Game(["Stag", "Hare"], [[4, 0], [3, 3]])
        >>> result = stochastic_stability(Parameters(game=hunt, mutation_rate=0.01), seed=1)
        >>> round(result.attractors[result.winner].cooperation, 1)
        0.0
    """
    require_parameters(params)
    require_several_strategies(params, "stochastic stability")
    mutation_of(params).require(
        "stochastic stability",
        ": without mutation a finite population ends with one strategy for good, and "
        "small_mutation_limit() gives the limit of rare mutation",
    )
    seed, budget, workers = resolve_seed(seed), checked_budget(budget), worker_count(workers)
    with reporting(progress) as report:
        searching, descending = stages(report, [1, 2])
        found = find_landmarks(params, seed, budget, _RANDOM_STARTS, workers, searching)
        seconds = budget * SECONDS_PER_BUDGET - found.seconds
        escapes = find_escapes(params, found, seconds, workers, descending)
        descending(1)
    return from_escapes(params, found.ends, escapes, provenance(params, budget=budget, seed=seed))
