"""Checks on users' values. Each error names the parameter, the value and what would do."""

import difflib
import itertools
import math
import numbers
import reprlib
import sys
import warnings
from collections.abc import Collection, Iterable, Mapping
from decimal import Decimal, InvalidOperation
from typing import Any

MAX_GENERATIONS = 10**15
MAX_REPLICATES = 10**9
MAX_ITEMS = 10**6
MAX_DEPTH = 16
_MOST_BITS = 1000
_HUGE = "a number of over 300 digits"
_OUR_PACKAGES = ("abm", "mean_field", "experiments", "triggersim", "contextlib")


class _Quoting(reprlib.Repr):
    """Python refuses to write out a number of many thousand digits."""

    def repr_int(self, x: int, level: int) -> str:
        return _HUGE if x.bit_length() > _MOST_BITS else super().repr_int(x, level)


def shown(value: Any) -> str:
    """Quote a value for a message, shortened if it is long."""
    if getattr(value, "ndim", None) == 0:
        value = value.item()
    return _Quoting().repr(value)


def number_text(value: float, digits: int = 6) -> str:
    """Write a number with so many digits, but never 0.9999999 as 1."""
    text = f"{value:.{digits}g}"
    looks_whole = text.lstrip("-").isdecimal() and len(text) < 3
    return f"{value:.15g}" if looks_whole else text


def warn(message: str) -> None:
    """Warn, pointing at the user's own line, however deep inside triggersim the cause was found."""
    frame, level = sys._getframe(), 1
    while frame.f_back and (frame.f_globals.get("__name__", "").partition(".")[0] in _OUR_PACKAGES):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)


def is_graph(value: Any) -> bool:
    """Tell whether this is a networkx graph, without importing that library."""
    return "networkx" in sys.modules and isinstance(value, sys.modules["networkx"].Graph)


def _misplaced(value: Any) -> str:
    """Name a value of the wrong kind, and say where it belongs if that is known."""
    if is_graph(value):
        return "a graph; a population on it is Network(graph)"
    if where := getattr(type(value), "_where_it_serves", ""):
        return f"a {type(value).__name__}; {where}"
    return shown(value)


def _require_number(value: Any, problem: str) -> None:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{problem}, got {_misplaced(value)}")


def whole(name: str, value: Any, low: int, high: int, hint: str = "") -> int:
    """Return `value` as an int in [low, high]. 1e6 and NumPy scalars pass; 2.5 and True do not."""
    problem = f"{name} must be a whole number from {low:,} to {high:,}"
    _require_number(value, problem)
    finite = isinstance(value, numbers.Rational) or math.isfinite(value)
    if not (finite and int(value) == value and low <= int(value) <= high):
        raise ValueError(f"{problem}, got {shown(value)}{hint}")
    return int(value)


def _finite_float(value: Any, problem: str) -> float:
    _require_number(value, problem)
    try:
        number = float(value) + 0.0  # Adding zero turns -0.0 into 0.0.
    except OverflowError:
        number = math.inf
    if not math.isfinite(number):
        raise ValueError(f"{problem}, got {shown(value)}")
    return number


def finite(name: str, value: Any) -> float:
    """Return `value` as a finite float of either sign."""
    return _finite_float(value, f"{name} must be a finite number")


def real(name: str, value: Any, high: float = math.inf, *, positive: bool = False) -> float:
    """Return `value` as a finite float in [0, high], or (0, high] if `positive`."""
    problem = f"{name} must be a finite number, " + ("above 0" if positive else "at least 0")
    if high < math.inf:
        problem += f" and at most {high:g}"
    number = _finite_float(value, problem)
    if not 0 <= number <= high or (positive and number == 0):
        raise ValueError(f"{problem}, got {shown(value)}")
    return number


def sized(name: str, value: Any, expected: str, most: int = MAX_ITEMS) -> Collection[Any]:
    """Check a `sequence` without copying it. Only one that does not know its length is listed."""
    unordered = isinstance(value, str | bytes | Mapping | set | frozenset)
    if unordered or not isinstance(value, Iterable) or getattr(value, "ndim", 1) == 0:
        raise TypeError(f"{name} must be {expected}, got {_misplaced(value)}")
    items = value
    if not isinstance(items, Collection):  # It may have no end.
        most = min(most, MAX_ITEMS)
        items = list(itertools.islice(value, most + 1))
    if len(items[: most + 1] if isinstance(items, range) else items) > most:  # len() can overflow.
        raise ValueError(f"{name} has over {most:,} items, which is too many; got {shown(value)}")
    return items


def sequence(name: str, value: Any, expected: str) -> list[Any]:
    """Return the items of a list, tuple, range or array. Text, sets and mappings are refused."""
    return list(sized(name, value, expected))


def writable(name: str, value: Any, depth: int = 0) -> None:
    """Refuse a value that is too deep or too large to be copied, or written as text."""
    if depth > MAX_DEPTH:
        raise ValueError(f"{name} is nested more than {MAX_DEPTH} deep, which is the limit")
    if isinstance(value, int) and value.bit_length() > _MOST_BITS:
        raise ValueError(f"{name} holds {_HUGE}, which is too large")
    if isinstance(value, Mapping):
        value = list(value.values())
    if isinstance(value, list | tuple | range):
        for item in sized(name, value, "a list"):
            writable(name, item, depth + 1)


def spelling_in(options: Iterable[str], text: str) -> str | None:
    """Return the option that `text` spells, whatever its case and the spaces around it."""
    folded = text.strip().casefold()
    return next((option for option in options if option.casefold() == folded), None)


def suggestion(word: Any, options: Iterable[str]) -> str:
    """Return "; did you mean ...?" for a near miss, and otherwise nothing."""
    word = word.lower() if isinstance(word, str) else shown(word).lower()
    by_lower_case = {option.lower(): option for option in options}
    close = [each for each in by_lower_case if len(word) > 3 and each.startswith(word)]
    close = close or difflib.get_close_matches(word, by_lower_case, n=1)
    return f"; did you mean {by_lower_case[close[0]]!r}?" if close else ""


def choice(name: str, value: Any, options: Iterable[str]) -> str:
    """Return `value` if it is one of `options`."""
    options = list(options)
    if not (isinstance(value, str) and value in options):
        listed = ", ".join(map(repr, options))
        raise ValueError(
            f"{name} must be one of {listed}, got {shown(value)}{suggestion(value, options)}"
        )
    return str(value)


def number_from_text(name: str, text: str) -> int | float:
    """Read "0.33", "1e6" or "1_000_000". Whole numbers come back as exact ints."""
    try:
        number = Decimal(text.strip())
        if number.is_finite() and number.adjusted() < 100 and number == int(number):
            return int(number)
        return float(number)
    except (InvalidOperation, ValueError):
        raise ValueError(
            f"{name} must be a number such as 12, 0.5 or 1e6, got {shown(text)}"
        ) from None


def generation_count(value: Any, name: str = "generations", low: int = 0) -> int:
    """Check a number of generations."""
    return whole(name, value, low, MAX_GENERATIONS)


def replicate_count(value: Any, low: int = 1) -> int:
    """Check a number of replicates."""
    return whole("replicates", value, low, MAX_REPLICATES)


def burn_in(value: Any, generations: int) -> int:
    """Check a burn-in, which must leave a generation to average over."""
    return whole("burn_in", value, 0, generations - 1, f" (generations is {generations:,})")


def instance(name: str, value: Any, kind: type) -> None:
    """Refuse anything but a `kind`."""
    if not isinstance(value, kind):
        raise TypeError(f"{name} must be a {kind.__name__}, got a {type(value).__name__}")
