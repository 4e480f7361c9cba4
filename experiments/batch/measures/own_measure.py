"""A user's function as a measure: how it is given, and what it must return."""

import contextlib
import dataclasses
import functools
import inspect
import numbers
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import pandas as pd

from abm.parameters.descriptions import LATER_NAMES
from abm.support import checks
from abm.support.report import Report
from experiments.batch.measures.fingerprint import Fingerprint, fingerprint_of
from experiments.batch.measures.scalars import departures, scalars
from experiments.batch.points import NAMES, Argument, Point, is_number_or_word

# The columns of the runs and of the summary that are not a measure's.
RESERVED = (
    *(name for name in NAMES if name not in LATER_NAMES),
    *("approximate", "point", "replicate", "seed", "status", "error", "version"),
    *("runs", "failed", "drifting"),
)
_ARGUMENTS = ("params", "population_size", "seed")
_CALL = f"({', '.join(_ARGUMENTS)})"


class WrongResultError(TypeError):
    """A user's function returned something that cannot be stored."""


class OwnFunction(NamedTuple):
    """A user's function, with any options that hold for the whole folder bound to it."""

    function: Callable[..., Any]
    name: str
    fingerprint: Fingerprint
    arguments: dict[str, Argument]  # The further ones, with their defaults if those are plain.
    required: list[str]  # Those of them that have no default.


def checked_function(given: Any) -> OwnFunction:
    """Check a function, or a table with a function, its options and perhaps a fingerprint."""
    options = dict(given) if isinstance(given, Mapping) else {"function": given}
    function = inner = options.pop("function")
    if not callable(function):
        raise TypeError(
            f"measure: a function cannot be named, as {checks.shown(function)} is here, since a "
            'spec never imports code; from Python, pass the function itself as "measure"'
        )
    word = options.pop("fingerprint", None)
    while isinstance(inner, functools.partial):
        inner = inner.func
    name = getattr(inner, "__name__", type(inner).__name__)
    if options:
        function = functools.partial(function, **options)
    try:
        further = _further_arguments(function)
    except TypeError as error:
        raise TypeError(
            f"measure: the function {name} must take {_CALL}: {error}{_hint(inner)}"
        ) from None
    defaults = {each.name: each.default for each in further}
    arguments = {
        key: value if is_number_or_word(value) else None for key, value in defaults.items()
    }
    required = [key for key, value in defaults.items() if value is inspect.Parameter.empty]
    if word is not None and not is_number_or_word(word):
        raise TypeError(f"measure: fingerprint must be a word, got {checks.shown(word)}")
    if word:
        fingerprint = Fingerprint(str(word), incomparable=[], left_out=[], former=list)
    else:
        fingerprint = _fingerprint(function, name, inner)
    return OwnFunction(function, name, fingerprint, arguments, required)


def _fingerprint(function: Callable[..., Any], name: str, inner: Any) -> Fingerprint:
    try:
        found = fingerprint_of(function, getattr(inner, "__module__", None))
    except RecursionError:
        raise ValueError(f"measure: the data of the function {name} are nested too deep") from None
    if incomparable := found.incomparable:
        checks.warn(
            f"the function {name} uses a {incomparable[0]}, whose contents cannot be compared, so "
            'its folder will not resume by itself; pass "measure": {"function": ..., '
            '"fingerprint": "any word"}, and change that word whenever the results would change'
        )
    return found


def _further_arguments(function: Callable[..., Any]) -> list[inspect.Parameter]:
    """Return the arguments that can be given by name, once a run's three are given by position."""
    if isinstance(function, functools.partial) and function.keywords:
        with contextlib.suppress(ValueError):  # Says which option the function does not take.
            inspect.signature(function.func).bind_partial(**function.keywords)
    try:
        signature = inspect.signature(function)
    except ValueError:  # A compiled function need not have a signature.
        return []
    bound = signature.bind_partial(*_ARGUMENTS).arguments
    # Names are free, but a seed that lands in `generations` would run for ever.
    for place, given in bound.items():
        if given in _ARGUMENTS and given != place and given in signature.parameters:
            raise TypeError(f"in that order, its {place!r} would be given the {given}")
        if given == "seed" and isinstance(signature.parameters[place].default, str | float):
            checks.warn(f"the measure's third argument, {place}, is given each run's seed")
    by_name = (inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY)
    return [
        each
        for name, each in signature.parameters.items()
        if name not in bound and each.kind in by_name
    ]


def _hint(function: Any) -> str:
    """Say what to do with one of triggersim's own functions, or with a model's class."""
    if inspect.isclass(function):
        return "; write a function that makes the model, runs it and returns its numbers"
    if str(getattr(function, "__module__", "")).partition(".")[0] in ("abm", "mean_field"):
        return '; triggersim\'s own measures go by name, as in "measure": "time_averages"'
    return ""


def checked_result(function: str, result: Any, point: Point) -> dict[str, Any]:
    """Check that a function returned numbers by name, or one of our results."""
    if isinstance(result, Report) and dataclasses.is_dataclass(result):
        values = {key: value for key, value in scalars(result).items() if key not in RESERVED}
        if len(values) > 1:  # One is its doubt.
            return values | departures(result, point.params, point.population_size)

    def wrong(problem: str) -> WrongResultError:
        return WrongResultError(
            f"the measure {function} must return a dict of numbers, such as "
            f'{{"mean_payoff": 0.7}}, or a result such as that of time_averages, but {problem}'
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
