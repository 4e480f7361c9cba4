"""The steady state of the infinite population, whose places are the map's attractors."""

import math

import numpy as np
import pandas as pd

from abm.measures.quantities import quantity_ranges
from abm.parameters.parameters import Parameters
from abm.support.parallel import Progress
from mean_field.finite_size.steady.epochs import Scale
from mean_field.finite_size.steady.favoured import Contest
from mean_field.finite_size.steady.plan import Request
from mean_field.finite_size.steady.result import SteadyState, states_table
from mean_field.limits.attractors import Attractor, doubts_about
from mean_field.limits.landmarks import NOT_SEARCHED, Landmarks

_UNDECIDED = "a larger budget may decide where the remaining starts lead"


def _place(params: Parameters, scale: Scale, end: Attractor) -> list[object]:
    means = scale.with_sizes(np.array([*end.shares, end.mean_payoff, end.cooperation]))
    pure = [params.labels[each] if isinstance(each, int) else each for each in end.pure_starts]
    return [*means, tuple(pure) or ("some mixed populations",), math.inf]


def infinite_state(
    request: Request, seed: int, found: Landmarks, workers: int, progress: Progress
) -> SteadyState:
    """Return the result for N = ∞. The favoured place is the limit of a growing population's."""
    params, ends = request.params, found.attracting
    scale = Scale(params)
    states = states_table(scale.names, [_place(params, scale, end) for end in ends])
    values = states[scale.names]
    table = pd.DataFrame({"mean": math.nan, "low": values.min(), "high": values.max()}, scale.names)
    doubts = doubts_about(found.ends) if found.ends else (NOT_SEARCHED,)
    advice = _UNDECIDED if not ends or found.ends[-1].kind == "undecided" else ""
    if not ends:
        kind = "unsettled"
        table[["low", "high"]] = quantity_ranges(params).to_numpy()
    elif len(ends) == 1:
        kind = "solved"
        table["mean"] = table["low"]
    else:
        kind = "several"
        contest = Contest(params, found, request.seconds - found.seconds, workers, progress)
        states["favoured"], advice, about_escapes = contest.favour(states, math.inf)
        doubts = tuple(dict.fromkeys(doubts + about_escapes))
    table.attrs = request.attrs(seed, population_size=math.inf) | {"engine": None}
    return SteadyState(kind, table, states, 0, advice, doubts)
