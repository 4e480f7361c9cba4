"""The values of a measure's own arguments, which can be part of a point: numbers and words."""

import numbers
from collections.abc import Iterable
from typing import Any, cast

from abm.support import checks
from experiments.numerals import looks_like_number, number_from_text

Argument = bool | int | float | str | None  # None stands for the measure's default.
_TOO_LARGE = 2**63


def is_number_or_word(value: Any) -> bool:
    """Tell whether a table can hold this value, and a manifest can state it."""
    if isinstance(value, numbers.Real):
        return -_TOO_LARGE < cast(float, value) < _TOO_LARGE
    return isinstance(value, str)


def checked_argument(name: str, value: Any, default: Argument) -> Argument:
    """Return a value as the measure gets it. A number takes the type of the default if it can."""
    if getattr(value, "ndim", None) == 0:
        value = value.item()
    if value is None:
        return None
    if not is_number_or_word(value):
        raise TypeError(
            f"{name} must be a finite number or a word, got {checks.shown(value)}; give anything "
            "else under measure, where it holds for the whole folder"
        )
    takes_numbers = isinstance(default, int | float) and not isinstance(default, bool)
    if takes_numbers and isinstance(value, str) and looks_like_number(value):
        value = number_from_text(name, value)
    if isinstance(value, bool | str):
        return value
    if isinstance(default, int) and value == int(value):
        return int(value)
    return value if isinstance(value, int) and not isinstance(default, float) else float(value)


def argument_text(value: Argument) -> str:
    """Write a value as it enters a point's name. Numbers that agree to 12 digits are one value."""
    if isinstance(value, str | None):
        return str(value)
    return str(int(value)) if value == int(value) else f"{value:.12g}"


def column_type(values: Iterable[Argument]) -> type:
    """Return the narrowest type that holds all these values."""
    kinds = {type(value) for value in values}
    return next((kind for kind in (str, float, int, bool) if kind in kinds), float)


def as_stored(value: Argument, kind: type) -> Argument:
    """Return a value as a column of some `column_type` holds it."""
    if value is None:
        return None
    return argument_text(value) if kind is str else kind(value)
