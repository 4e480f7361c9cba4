"""What to change so that an inconclusive convergence check can decide."""

import math
from typing import Any, NamedTuple

from abm.engines.catalogue import ENGINES, cheaper_engine
from abm.parameters.parameters import Parameters, mutation_of
from abm.support.parallel import ignore
from mean_field.finite_size.convergence.prediction import Prediction

Advice = dict[str, Any]
"""New values for arguments of `check_convergence`, or for fields of its `Parameters`."""

_MARGIN = 10  # Advised sizes are this far above the least at which the theory has a chance.
_PATIENT_SIZE = 10**7  # With more explicit individuals a check takes hours.
_RARE_MUTATION = 1e-6
_COMMON_MUTATION = 0.001


class CheckSettings(NamedTuple):
    """What the user asked for."""

    sizes: list[int]
    generations: int
    replicates: int
    engine: str


def _power_of_ten_from(value: float) -> int:
    return 10 ** math.ceil(math.log10(min(value, 1e100)) - 1e-9)


def horizon_for(prediction: Prediction, size: int) -> int:
    """Return the most generations over which the theory should hold from `size` up, or 0."""
    return int(prediction.times[prediction.least_sizes <= size / _MARGIN].max(initial=0))


def _fewer_generations(prediction: Prediction, size: int, generations: int) -> Advice:
    """Shorten the check. If no length would do, change what makes some shares so small."""
    params = prediction.params
    horizon = horizon_for(prediction, size)
    if horizon:
        return {"generations": horizon} if horizon < generations else {}
    if 0 < params.mutation_rate < _RARE_MUTATION:
        return {"mutation_rate": _COMMON_MUTATION}
    shares = params.initial_shares
    if shares[shares > 0].min() * size < _MARGIN**2:
        least = _MARGIN**3 / size
        return {"initial": [float(f"{max(x, least):.3g}") if x else 0 for x in shares]}
    first = int(prediction.times[0])
    return {"generations": math.ceil(first / 10)} if first > 1 else {}


def larger_or_shorter(prediction: Prediction, asked: CheckSettings, at_least: int) -> Advice:
    """Advise three sizes from `at_least` up, and fewer generations if no engine goes far enough."""
    params, sizes = prediction.params, asked.sizes
    counts = ENGINES["counts"]
    limit = max(_PATIENT_SIZE, sizes[-1]) if counts.objection(params) else counts.max_population
    wanted = _power_of_ten_from(max(_MARGIN * float(prediction.least_sizes[-1]), at_least))
    low = min(wanted, limit // 100)
    if low <= sizes[0] and sizes[-1] >= max(100 * low, 10 * sizes[0]):
        return _at_the_same_sizes(prediction, asked, wanted)

    advice: Advice = {"population_sizes": [low, 10 * low, 100 * low]}
    if asked.engine not in ("auto", cheaper_engine(params, 100 * low)):
        advice["engine"] = "auto"
    if low < wanted and (shorter := _fewer_generations(prediction, low, asked.generations)):
        return advice | shorter
    if at_least >= limit and asked.generations > 1:
        return advice | {"generations": math.ceil(asked.generations / 4)}
    return advice


def _at_the_same_sizes(prediction: Prediction, asked: CheckSettings, wanted: int) -> Advice:
    """Advise a check whose sizes are already as large as any that we would propose."""
    least = asked.sizes[0]
    if least < wanted and (shorter := _fewer_generations(prediction, least, asked.generations)):
        return shorter
    if asked.generations > 1:
        return {"generations": math.ceil(asked.generations / 4)}
    return {"replicates": 4 * asked.replicates}


def with_mutation(params: Parameters, asked: CheckSettings) -> Advice:
    """Advise a mutation rate, and the sizes that it calls for."""
    advice: Advice = {"mutation_rate": _COMMON_MUTATION}
    if mutation_of(params).unreachable:
        advice["mutation_matrix"] = "uniform"
    prediction = Prediction(params.replace(**advice), asked.generations, ignore)
    if asked.sizes[0] >= prediction.least_sizes[-1]:
        return advice
    return advice | larger_or_shorter(prediction, asked, asked.sizes[0])


def _value_text(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_value_text, value))}]"
    if isinstance(value, str):
        return f'"{value}"'
    short = f"{value:.0e}".replace("e+0", "e").replace("e+", "e")
    return short if value >= 10_000 and float(short) == value else str(value)


def advice_text(advice: Advice) -> str:
    """Write advice as keyword arguments."""
    return " and ".join(f"{name}={_value_text(value)}" for name, value in advice.items())
