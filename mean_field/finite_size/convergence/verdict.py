"""The rules that turn the convergence check's evidence into a verdict."""

import math
from typing import NamedTuple

import pandas as pd

from abm.parameters.parameters import mutation_of, start_counts
from mean_field.finite_size import defaults
from mean_field.finite_size.convergence.advice import (
    Advice,
    CheckSettings,
    advice_text,
    horizon_for,
    larger_or_shorter,
    with_mutation,
)
from mean_field.finite_size.convergence.errors import SIGNIFICANCE, PathTest
from mean_field.finite_size.convergence.prediction import Prediction
from mean_field.finite_size.convergence.step_residuals import StepTest

_LEAST_REPLICATES = 10
_LEAST_RANGE = 10
_WIDEST_SLOPE = 0.3
_SLOPE_TOLERANCE = 0.05


class Evidence(NamedTuple):
    """All that a verdict rests on. Both tests are of the largest N."""

    asked: CheckSettings
    prediction: Prediction
    table: pd.DataFrame
    slope_interval: tuple[float, float]
    steps: StepTest
    path: PathTest
    unstable_start: bool


class Verdict(NamedTuple):
    """A verdict, why it was given, and what would make an inconclusive check decide."""

    word: str
    explanation: str
    advice: Advice | None = None


def p_text(p_value: float) -> str:
    """Write a p-value, but no smaller than a normal tail can vouch for."""
    return "p < 1e-12" if p_value < 1e-12 else f"p = {p_value:.2g}"


def _disagreement(evidence: Evidence) -> str | None:
    """Describe evidence that a right map could not give, if there is any."""
    steps, path = evidence.steps, evidence.path
    size = evidence.asked.sizes[-1]
    found = []
    if steps.p_value <= SIGNIFICANCE:
        first, last = steps.generations
        label = evidence.prediction.params.labels[steps.strategy]
        amount = format(abs(steps.surplus), ",.0f" if abs(steps.surplus) >= 10 else ".2g")
        found.append(
            f"in generations {first:,} to {last:,} each step leaves {label} with about "
            f"{amount} {'more' if steps.surplus > 0 else 'fewer'} of the {size:,} individuals than "
            f"the map says ({p_text(steps.p_value)})"
        )
    enough = evidence.asked.replicates >= _LEAST_REPLICATES
    if path.p_value <= SIGNIFICANCE and path.trusted and enough:
        found.append(
            f"the mean run is {path.bias:.2g} further from the map than a population of {size:,} "
            f"explains ({p_text(path.p_value)})"
        )
    return ", and ".join(found) or None


def _too_rare(prediction: Prediction, size: int, generations: int) -> str:
    """Name the rounding or the mutation that leaves a population of `size` with nothing to show."""
    params = prediction.params
    lost = (params.initial_shares > 0) & (start_counts(params, size) == 0)
    if lost.any():
        k = int(lost.argmax())
        start = size * params.initial_shares[k]
        return f" ({params.labels[k]} starts with {start:.2g}, rounded to 0)"
    mutants = size * generations * params.replacement * mutation_of(params).rate
    return f" (a run expects {mutants:.2g} mutants)" if 0 < mutants < 10 else ""


def _obstacle_at_the_largest_size(evidence: Evidence) -> tuple[str, int] | None:
    """Say why the largest N cannot show the limit, and from which N to try again."""
    asked, prediction = evidence.asked, evidence.prediction
    last = evidence.table.iloc[-1]
    size = asked.sizes[-1]
    at = f"at N = {size:,}"
    if size * min(last["error"], last["predicted_error"]) < 1:
        cause = _too_rare(prediction, size, asked.generations)
        what = "the offset from the map" if size * last["error"] < 1 else "the effect of chance"
        return f"{at} {what} is under one individual{cause}", size
    if doubt := prediction.validity.cause(size):
        return f"{at} the runs need not follow the map: {doubt}", asked.sizes[0] + 1
    if not last["theory_applies"]:
        ratio = last["error"] / last["predicted_error"]
        return f"{at} the runs are {ratio:.2g} times as far from the map as predicted", 10 * size
    if not evidence.path.trusted:
        return f"{at} the runs do not yet spread around the map as a large population does", size
    return None


def _obstacle(evidence: Evidence) -> tuple[str, Advice] | None:
    """Say what keeps the check from passing, and what to change."""
    asked, prediction, table = evidence.asked, evidence.prediction, evidence.table
    low, high = evidence.slope_interval
    sizes = asked.sizes
    narrow = sizes[-1] < _LEAST_RANGE * sizes[0]
    too_small = sizes[0] < prediction.least_sizes[-1]
    present = (prediction.params.initial_shares > 0).sum()
    mutation = mutation_of(prediction.params)
    stays_pure = present == 1 and mutation.rate == 0
    if stays_pure or (prediction.variance == 0 and not mutation.connects):
        reason = "nothing is left to chance, so the runs equal the map and no error can shrink"
        return reason, with_mutation(prediction.params, asked)

    def onwards(size: int) -> Advice:
        # Growing N delays the departure from an unstable start only by its logarithm.
        horizon = horizon_for(prediction, sizes[0])
        if evidence.unstable_start and not narrow and 0 < horizon < asked.generations:
            return {"generations": horizon}
        return larger_or_shorter(prediction, asked, size)

    if asked.replicates < _LEAST_REPLICATES:
        advice = onwards(sizes[0]) if narrow or too_small else {}
        reason = f"a pass takes at least {_LEAST_REPLICATES} replicates"
        return reason, advice | {"replicates": defaults.CONVERGENCE_REPLICATES}
    if narrow:
        return f"population_sizes must span a factor of at least {_LEAST_RANGE}", onwards(sizes[0])
    if found := _obstacle_at_the_largest_size(evidence):
        reason, size = found
        return reason, onwards(size)
    wide = high - low > _WIDEST_SLOPE
    if wide and not too_small and table["theory_applies"].all():
        more = math.ceil(asked.replicates * (2 * (high - low) / _WIDEST_SLOPE) ** 2)
        return f"the slope's interval is {high - low:.2g} wide", {"replicates": more}
    if wide or not (low <= -0.5 + _SLOPE_TOLERANCE and high >= -0.5 - _SLOPE_TOLERANCE):
        doubtful = max(table["population_size"][~table["theory_applies"]], default=sizes[0])
        reason = "over these sizes the error is not yet seen to fall as 1/sqrt(N)"
        return reason, onwards(int(doubtful) + 1)
    return None


def judge(evidence: Evidence) -> Verdict:
    """Give the verdict."""
    if disagreement := _disagreement(evidence):
        if evidence.table.attrs["reference"] is None:
            disagreement += (
                f"; chance gives this in under {2 * SIGNIFICANCE:.1%} of checks, so if another "
                "seed gives it too, it is a fault in triggersim"
            )
        return Verdict("does not converge", disagreement)
    unstable = "the start is an unstable equilibrium, which the map keeps and runs leave by chance"
    if obstacle := _obstacle(evidence):
        reason, advice = obstacle
        reason = f"{unstable}; {reason}" if evidence.unstable_start else reason
        return Verdict("inconclusive", f"{reason}; use {advice_text(advice)}", advice)
    shown = (
        "the error falls as 1/sqrt(N), each step agrees with the map, and any lasting bias is "
        f"below {evidence.path.resolution:.2g}"
    )
    if evidence.unstable_start:
        shown += f"; but {unstable}, so this holds for {evidence.asked.generations:,} generations"
    return Verdict("converges", shown)
