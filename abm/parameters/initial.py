"""The initial population: the ways to write it, its shares, and its counts."""

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from abm.parameters.strategies import LEVEL, NAMED, Strategy, find_strategy, listing
from abm.support import checks

InitialLike = str | int | Iterable[float] | Mapping[Any, float]
Initial = str | int | tuple[float, ...]  # A word or a label, a trigger level, or K weights.

_WORDS = ("uniform", "defect")


def checked_weights(name: str, values: Any, labels: Sequence[str]) -> tuple[float, ...]:
    """Check one non-negative weight for each label."""
    expected = f"{len(labels)} weights, one for each of {listing(labels)}"
    items = checks.sequence(name, values, expected)
    if len(items) != len(labels):
        raise ValueError(f"{name} must be {expected}, got {len(items)}: {checks.shown(items)}")
    checked = tuple(
        checks.real(f"{name}[{label}]", weight) for label, weight in zip(labels, items, strict=True)
    )
    if not any(checked):
        raise ValueError(f"{name} needs at least one weight above 0, got {checks.shown(items)}")
    return checked


def normalised(values: Iterable[float]) -> np.ndarray:
    """Scale weights to sum to 1, without overflow."""
    shares = np.array(values, dtype=float)
    shares /= shares.max()
    return shares / shares.sum()


def checked_initial(name: str, initial: Any, strategies: Sequence[Strategy], n: int) -> Initial:
    """Check a start, and return it in a hashable form."""
    labels = [each.label for each in strategies]
    if isinstance(initial, Mapping):
        by_position = {}
        for key, weight in initial.items():
            by_position[find_strategy(f"a key of {name}", key, strategies)] = weight
        if len(by_position) < len(initial):
            raise ValueError(f"{name} must name each strategy once, got {checks.shown(initial)}")
        return checked_weights(name, [by_position.get(k, 0) for k in range(len(labels))], labels)
    if isinstance(initial, str):
        is_label = checks.spelling_in(labels, initial)  # A game may have one called Defect.
        word = None if is_label else checks.spelling_in(_WORDS, initial)
        if word == "defect" and not _defectors(strategies, n):
            raise ValueError(
                f"{name}='defect' needs s{n} or AllD among the strategies, which are "
                f"{listing(labels)}; name another start"
            )
        if word:
            return word
        if not (is_label or LEVEL.fullmatch(initial.strip()) or checks.spelling_in(NAMED, initial)):
            raise ValueError(
                f"{name} must be 'uniform', 'defect', one of {listing(labels)}, {len(labels)} "
                f"weights or {{label: weight}}, got {checks.shown(initial)}"
                + checks.suggestion(initial, [*_WORDS, *labels])
            )
    elif isinstance(initial, Iterable):
        return checked_weights(name, initial, labels)
    only = strategies[find_strategy(name, initial, strategies)]
    if only.level is None or only.preferred_size:
        return only.label
    return only.level


def _defectors(strategies: Sequence[Strategy], n: int) -> list[Strategy]:
    """Return the strategies that "defect" starts with: one, or one for each preferred size."""
    triggers = [each for each in strategies if each.level == (each.preferred_size or n)]
    return triggers or [each for each in strategies if each.rule == "AllD"]


def as_weights(initial: Initial, strategies: Sequence[Strategy], n: int) -> tuple[float, ...]:
    """Return the K weights that a checked `initial` stands for."""
    if isinstance(initial, tuple):
        return initial
    if initial == "uniform":
        present = list(strategies)
    elif initial == "defect" and all(each.label != "defect" for each in strategies):
        present = _defectors(strategies, n)
    else:
        present = [strategies[find_strategy("initial", initial, strategies)]]
    labels = {each.label for each in present}
    return tuple(float(each.label in labels) for each in strategies)


def largest_remainder(values: Iterable[float], total: int) -> np.ndarray:
    """Split `total` in proportion to `values`. Equal remainders favour the earlier entry."""
    # Exact decimal arithmetic: the weights 0.1, 0.3 and the weights 1, 3 give the same counts.
    exact = [Fraction(repr(value)) for value in values]
    whole = sum(exact)
    parts = [divmod(weight * total, whole) for weight in exact]
    counts = np.array([quotient for quotient, _ in parts], dtype=np.int64)
    order = sorted(range(len(parts)), key=lambda entry: -parts[entry][1])
    counts[order[: total - counts.sum()]] += 1
    return counts
