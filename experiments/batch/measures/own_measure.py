"""A user's function as a measure: how it is given, and what it must return."""

import functools
import inspect
import numbers
from collections.abc import Callable, Mapping
from typing import Any

import pandas as pd

from abm.support import checks
from experiments.batch.fingerprint import fingerprint_of
from experiments.batch.points import NAMES

# The columns of the runs and of the summary that are not a measure's.
RESERVED = (
    *(*NAMES, "approximate", "point", "replicate", "seed", "status", "error", "version"),
    *("runs", "failed", "drifting"),
)
_ARGUMENTS = ("params", "population_size", "seed")
_CALL = f"({', '.join(_ARGUMENTS)})"


class WrongResultError(TypeError):
    """A user's function returned something that cannot be stored."""


def checked_function(given: Any) -> tuple[Callable[..., Any], str, str]:
    """Return the function, its name and its fingerprint, from a function or a table with one."""
    table = dict(given) if isinstance(given, Mapping) else {"function": given}
    function = inner = table.pop("function")
    if not callable(function):
        raise TypeError(
            f"measure: a function cannot be named, as {checks.shown(function)} is here, since a "
            'spec never imports code; from Python, pass the function itself as "measure"'
        )
    fingerprint = table.pop("fingerprint", None)
    if table:
        raise ValueError(
            f"measure: a function takes no option {next(iter(table))!r}; use functools.partial"
        )
    while isinstance(inner, functools.partial):
        inner = inner.func
    name = getattr(inner, "__name__", type(inner).__name__)
    if problem := _why_not_callable(function):
        raise TypeError(f"measure: the function {name} must take {_CALL}: {problem}{_hint(inner)}")
    return (
        function,
        name,
        str(fingerprint or fingerprint_of(function, getattr(inner, "__module__", None))),
    )


def _why_not_callable(function: Callable[..., Any]) -> str:
    """Say why a function cannot take a run's three values by position, if it cannot."""
    try:
        signature = inspect.signature(function)
        bound = signature.bind(*_ARGUMENTS).arguments
    except TypeError as error:
        return str(error)
    except ValueError:  # A compiled function need not have a signature.
        return ""
    # Names are free, but a seed that lands in `generations` would run for ever.
    for place, given in bound.items():
        if given in _ARGUMENTS and given != place and given in signature.parameters:
            return f"in that order, its {place!r} would be given the {given}"
    return ""


def _hint(function: Any) -> str:
    """Say what to do with one of triggersim's own functions, or with a model's class."""
    if inspect.isclass(function):
        return "; write a function that makes the model, runs it and returns its numbers"
    if str(getattr(function, "__module__", "")).partition(".")[0] in ("abm", "mean_field"):
        return '; triggersim\'s own measures go by name, as in "measure": "time_averages"'
    return ""


def checked_result(function: str, result: Any) -> dict[str, float]:
    """Check that a function returned numbers by name."""

    def wrong(problem: str) -> WrongResultError:
        return WrongResultError(
            f"the measure {function} must return a dict of numbers, such as "
            f'{{"mean_payoff": 0.7}}, but {problem}'
        )

    if not isinstance(result, Mapping | pd.Series) or not len(result):
        plain = result is None or isinstance(result, numbers.Number | str | list | tuple | dict)
        raise wrong(f"it returned {checks.shown(result) if plain else type(result).__name__}")
    values = {}
    for key, value in result.items():
        if not isinstance(key, str) or not key:
            raise wrong(f"the key {checks.shown(key)} is no name")
        if key in RESERVED:
            raise wrong(f"{key!r} is one of the batch's own columns; rename it")
        number = value.item() if getattr(value, "ndim", None) == 0 else value
        if not isinstance(number, numbers.Real):
            raise wrong(f"{key!r} is {checks.shown(value)}; give math.nan where there is no value")
        values[key] = float(number)
    return values
