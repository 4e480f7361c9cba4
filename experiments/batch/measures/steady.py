"""`steady_state` as a batch's measure, with the infinite population beside each point."""

import dataclasses
import math
from collections.abc import Mapping
from typing import Any

from abm.parameters.parameters import Parameters
from abm.support.parallel import ProgressLike
from abm.support.report import in_one_cell
from experiments.batch.measures.columns import BUDGET_GIVEN, DOUBT, ENGINE_USED
from experiments.batch.points import Point
from mean_field.finite_size.steady import plan
from mean_field.finite_size.steady.result import row_of
from mean_field.finite_size.steady.study import steady_state_by_size

_SECONDS_FOR_THE_MAP = 1


def steady_values(
    params: Parameters,
    population_size: float,
    precision: float = 0.02,
    budget: float = 1,
    seed: int | None = None,
    *,
    method: str = "auto",
    engine: str | None = None,
    workers: int | None = None,
    progress: ProgressLike = None,
) -> dict[str, Any]:
    """Return a point's columns. `infinite_*` hold the least and the most over the attractors."""
    if population_size == math.inf:  # These are for the batch's other sizes.
        method, engine = "auto", None
    options: Any = {"method": method, "engine": engine, "workers": workers, "progress": progress}
    found = steady_state_by_size(params, [population_size], precision, budget, seed, **options)
    values = row_of(found.results[0])
    del values["population_size"]
    values[ENGINE_USED] = values.pop("engine")
    values["generations_used"] = values.pop("generations")
    for name in ("cooperation", "mean_payoff"):
        ends = [getattr(end, name) for end in found.attractors if end.attracts]
        values[f"infinite_{name}_least"] = min(ends, default=math.nan)
        values[f"infinite_{name}_most"] = max(ends, default=math.nan)
    values[BUDGET_GIVEN] = float(budget)
    about_the_map = dataclasses.replace(found, results=[]).doubts
    values[DOUBT] = in_one_cell([*found.results[0].doubts, *about_the_map])
    return values


def _request(point: Point, options: Mapping[str, Any]) -> plan.Request:
    settings = (options["precision"], options["budget"], options["method"])
    return plan.checked_request(point.params, *settings, point.engine, None)


def check_steady(point: Point, options: Mapping[str, Any]) -> None:
    """Refuse what `steady_state` would refuse."""
    plan.checked_size_for(_request(point, options), point.population_size)


def steady_seconds(point: Point, options: Mapping[str, Any]) -> float:
    """Estimate a point's cost. Runs stop once they are precise, so half the budget is a guess."""
    request = _request(point, options)
    if not point.is_finite:
        return 2 * _SECONDS_FOR_THE_MAP
    if plan.is_solved(request, point.population_size):
        return _SECONDS_FOR_THE_MAP + plan.chain_cost(point.params, point.population_size).seconds
    return _SECONDS_FOR_THE_MAP + request.seconds / 2
