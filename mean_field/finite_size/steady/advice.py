"""What to do when a steady state falls short of its precision."""

import math

import numpy as np

from abm.engines.catalogue import ENGINES
from abm.exact.fixation_matrix import matrix_cost
from abm.exact.reach import MOST_STATES
from abm.parameters.parameters import mutation_of
from abm.support.checks import MAX_GENERATIONS
from mean_field.finite_size.steady.epochs import Epochs, Scale
from mean_field.finite_size.steady.places import Bounds
from mean_field.finite_size.steady.plan import (
    Request,
    chain_cost,
    engines_for,
    is_solved,
    leaps_pay,
)
from mean_field.limits.landmarks import SECONDS_PER_BUDGET
from mean_field.limits.long_run import MOST_BUDGET

_MARGIN = 1.25  # The interval of longer runs is itself random.
_LONGER = 8  # How many times as long to try runs that have not met.
_TURNOVERS_TO_TRY = 30
_RARE = 0.1  # With fewer mutations than this in N births, a population is mostly pure.


def main_values(scale: Scale, values: np.ndarray) -> np.ndarray:
    """Pick out the quantities to which the precision applies."""
    return values[scale.names.get_indexer(scale.main_names)]


def _budget_for(request: Request, epochs: Epochs, times_as_long: float) -> float:
    """Return a round budget for runs that are at least so many times as long, or else infinity."""
    doublings = math.ceil(math.log2(min(times_as_long, MAX_GENERATIONS)))
    before_the_runs = request.seconds - epochs.most_seconds
    seconds = before_the_runs + epochs.seconds + epochs.next_seconds * (2**doublings - 1)
    budget = max(_MARGIN * seconds / SECONDS_PER_BUDGET, 1.5 * request.budget)
    if budget > MOST_BUDGET or epochs.generations * 2**doublings > MAX_GENERATIONS:
        return math.inf
    power = 10.0 ** math.floor(math.log10(budget))
    return math.ceil(budget / power) * power


def _length_for_precision(request: Request, scale: Scale, bounds: Bounds) -> int:
    """Return how many times as long the runs must be. Chance shrinks only with the root."""
    chance = main_values(scale, bounds.chance)
    unseen = (main_values(scale, bounds.high - bounds.low) / 2 - chance).clip(0)
    times = 2
    while _MARGIN * (chance / math.sqrt(times) + unseen / times).max() > request.precision:
        times *= 2
    return times


def _without_runs(request: Request, size: int) -> str:
    """Name an exact method that is in reach, or return nothing."""
    params = request.params
    if not request.has_theory:
        return ""
    # If the plan was to solve the chain, only deep wells can have led to runs.
    if (cost := chain_cost(params, size, deep_wells=is_solved(request, size))).in_reach:
        return f'method="exact" solves it, in about {math.ceil(cost.seconds)} s'
    rare = size < MOST_STATES and size * mutation_of(params).rate < _RARE
    if rare and len(params.labels) > 1 and matrix_cost(params, size).in_reach:
        return (
            f"small_mutation_limit(params, {size}) weighs the pure populations, if "
            f"{params.mutation_rate:g} is below its valid_below"
        )
    return ""


def _why_no_leaps(request: Request, size: int) -> str:
    """Say why leaps were not chosen though they would be quicker, or return nothing."""
    if request.engine or not request.has_theory:
        return ""
    engine, _ = engines_for(request, size)
    cause = ENGINES["leap"].doubt(request.params, size)
    if engine == "leap" or not cause or not leaps_pay(request.params, size, engine):
        return ""
    return f'; engine="leap" would be quicker, but was ruled out since {cause}'


def _with_runs(request: Request, kind: str, epochs: Epochs, bounds: Bounds, verdict: str) -> str:
    if verdict:
        return (
            f"the places stayed apart for {epochs.generations:,} generations; {verdict}; "
            "lifetimes(params) estimates how long each lasts"
        )
    if kind == "rough":
        times_as_long: float = _length_for_precision(request, epochs.scale, bounds)
        way = "budget={:g} should reach the precision"
    else:
        so_far = max(epochs.generations, 1 / request.params.replacement)
        to_try = _TURNOVERS_TO_TRY * mutation_of(request.params).time_scale
        times_as_long = max(_LONGER, to_try / so_far)
        way = "try budget={:g}, for runs that have time to meet"
    budget = _budget_for(request, epochs, times_as_long)
    if math.isinf(budget):
        return (
            f"the runs would have to be {times_as_long:.2g} times as long, which no budget allows"
        )
    return way.format(budget)


def what_to_do(
    request: Request, size: int, kind: str, epochs: Epochs, bounds: Bounds, verdict: str
) -> str:
    """Return the `advice` of a sampled result. `verdict` is that of any escapes between places."""
    if kind == "precise":
        return ""
    longer = _with_runs(request, kind, epochs, bounds, verdict)
    if exactly := _without_runs(request, size):
        return f"{longer}; or {exactly}"
    return longer + _why_no_leaps(request, size)
