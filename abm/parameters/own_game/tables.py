"""Make the tables of a game from a user's matrix or function.

A table has a row for each strategy, and a column for each composition of the *others* in its group.
Those are in the order of `compositions`, for one group size after another. So the table of a game
in pairs is its matrix. Stored games rely on this order.
"""

import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from abm.support import checks
from abm.support.compositions import composition_count, compositions, place_table, places, tails

Names = tuple[str, ...]
Sizes = tuple[int, ...]
Check = Callable[[str, Any], float]  # Takes a number's name and its value.


def column_count(kinds: int, sizes: Sequence[int]) -> int:
    """Return the width of a table for so many strategies."""
    return sum(composition_count(size - 1, kinds) for size in sizes)


def columns_of(others: np.ndarray, sizes: Sizes) -> np.ndarray:
    """Return the column of each of the counts `others[case, strategy]`, which have one total."""
    total, kinds = int(others[0].sum()), others.shape[1]
    first = column_count(kinds, sizes[: sizes.index(total + 1)])
    return first + places(tails(others), place_table(total, kinds))


def _by_strategy(name: str, values: Any, names: Names, expected: str) -> list[Any]:
    """Return one unchecked item for each strategy. pandas' labels may name them in any order."""
    if hasattr(values, "iloc"):
        labels = list(values.index)
        is_labelled = len(labels) == len(names) and set(labels) == set(names)
        order = map(labels.index, names) if is_labelled else range(len(labels))
        values = [values.iloc[position] for position in order]
    items = checks.sequence(name, values, expected)
    if len(items) != len(names):
        raise ValueError(f"{name} must be {expected}, got {len(items)}: {checks.shown(items)}")
    return items


def checked_row(name: str, values: Any, names: Names, check: Check) -> list[float]:
    """Check a number for each strategy."""
    items = _by_strategy(name, values, names, f"{len(names)} numbers, one for each strategy")
    return [check(f"{name}[{label}]", item) for label, item in zip(names, items, strict=True)]


def checked_matrix(
    name: str, matrix: Any, names: Names, check: Check = checks.finite
) -> np.ndarray:
    """Check a row for each strategy, with a number for each."""
    if isinstance(matrix, np.matrix):  # Its rows would be matrices again.
        matrix = np.asarray(matrix)
    if hasattr(matrix, "toarray") and matrix.shape == (len(names), len(names)):  # It is sparse.
        matrix = matrix.toarray()
    expected = f"a matrix of {len(names)} rows, one for each strategy"
    rows = []
    for label, row in zip(names, _by_strategy(name, matrix, names, expected), strict=True):
        rows.append(checked_row(f"{name}[{label}]", row, names, check))
    return np.array(rows)


def of_matrix(matrix: np.ndarray, sizes: Sizes) -> np.ndarray:
    """Return the table in which each gets its mean against the others."""
    kinds = len(matrix)
    shares = np.vstack([compositions(size - 1, kinds) / (size - 1) for size in sizes])
    table = np.zeros((kinds, len(shares)))
    for other in range(kinds):  # A matrix product would round differently on other machines.
        table += np.outer(matrix[:, other], shares[:, other])
    return table


def as_matrix(table: np.ndarray, sizes: Sizes) -> np.ndarray | None:
    """Return the matrix that gives this table, if there is one."""
    all_alike = (sizes[0] - 1) * np.eye(len(table), dtype=np.int64)
    matrix = table[:, columns_of(all_alike, sizes)]
    return matrix if np.array_equal(of_matrix(matrix, sizes), table) else None


def _groups(kinds: int, sizes: Sizes) -> Iterator[tuple[int, ...]]:
    """Yield the members of every group, in the order of `compositions`."""
    for size in sizes:
        yield from itertools.combinations_with_replacement(range(kinds), size)


def _results_in(
    members: tuple[int, ...], name: str, function: Callable[..., Any], names: Names, check: Check
) -> dict[int, float]:
    """Call a user's function, and return its value for each strategy that is present."""
    counts = np.bincount(members, minlength=len(names))
    present = {k: f"{counts[k]} {names[k]}" for k in members}
    where = f"in a group of {', '.join(present.values())}"
    try:
        result = function(counts)
    except Exception as error:
        raise ValueError(f"{name} raised {error!r} {where}") from error
    expected = f"{len(names)} numbers, one for each strategy"
    values = _by_strategy(f"the result of {name} {where}", result, names, expected)
    return {k: check(f"the {name} of {names[k]} {where}", values[k]) for k in present}


def of_function(
    name: str, function: Callable[..., Any], names: Names, sizes: Sizes, check: Check
) -> np.ndarray:
    """Return the table of a function of a group's counts."""
    all_others = _groups(len(names), tuple(size - 1 for size in sizes))
    columns = {others: column for column, others in enumerate(all_others)}
    table = np.empty((len(names), len(columns)))
    with np.errstate(all="ignore"):  # An absent strategy's value may well be 0/0.
        for members in _groups(len(names), sizes):
            for own, value in _results_in(members, name, function, names, check).items():
                seat = members.index(own)
                table[own, columns[members[:seat] + members[seat + 1 :]]] = value
    return table
