"""The convergence verdict, on the right map and on one just beyond the check's resolution.

A verdict of "inconclusive" counts as marked. The settings come from a wider range than the others.
"""

from collections import Counter
from collections.abc import Iterable

from abm import Parameters
from abm.parameters.descriptions import DEFAULTS
from abm.parameters.parameters import without_warning
from benchmarks.calibration.drawn_checks import Settings, draw_settings, seconds_for, wrong_map
from benchmarks.calibration.trials import Trial
from mean_field import Convergence, check_convergence

RIGHT, WRONG = "The right map", "A map just beyond the resolution"
ADVISED = ("The right map, after taking the advice", "The right map, after taking it twice")
SETTINGS = 200
_MOST_ADVISED_SECONDS = 5

Tally = dict[str, Counter[str]]


def following_advice(settings: Settings, result: Convergence) -> Settings:
    """Return the settings with the changes that an inconclusive `result` advises."""
    advice = dict(result.advice or {})
    changes = {name: advice.pop(name) for name in DEFAULTS if name in advice}
    params = without_warning(**{**settings["params"].to_dict(), **changes})
    return {**settings, **advice, "params": params}


def _verdicts(number: int) -> Iterable[tuple[str, str]]:
    settings = draw_settings(number)
    result = check_convergence(**settings, workers=1)
    yield RIGHT, result.verdict
    if wrong := wrong_map(settings, result.resolution):  # The same seed gives the same resolution.
        yield WRONG, check_convergence(**settings, reference=wrong[1], workers=1).verdict
    for row in ADVISED:
        if result.verdict != "inconclusive":
            break
        settings = following_advice(settings, result)
        if settings["generations"] * seconds_for(settings) > _MOST_ADVISED_SECONDS:
            break
        result = check_convergence(**settings, workers=1)
        yield row, result.verdict


def across_settings(numbers: Iterable[int]) -> Tally:
    """Count the verdicts over drawn settings."""
    tally: Tally = {row: Counter() for row in (RIGHT, WRONG, *ADVISED)}
    for number in numbers:
        for row, verdict in _verdicts(number):
            tally[row][verdict] += 1
    return tally


def against_a_small_error(seeds: Iterable[int]) -> Tally:
    """Count the verdicts on T = 1.61 for 1.6, with the default sizes and replicates."""
    tally: Tally = {}
    for seed in seeds:
        for delta in (0.1, 1):
            params = Parameters(replacement=delta)
            wrong = params.replace(temptation=1.61)
            result = check_convergence(params, seed=seed, engine="auto", reference=wrong, workers=1)
            tally.setdefault(f"T = 1.61 for 1.6, at δ = {delta}", Counter())[result.verdict] += 1
    return tally


def trials(seed: int) -> Iterable[Trial]:
    """Judge the verdicts on one drawn setting."""
    for row, verdict in _verdicts(seed):
        expected = "does not converge" if row == WRONG else "converges"
        name = f"`check_convergence`: {row.lower()}"
        yield Trial(name, verdict == expected, verdict == "inconclusive", verdict)
