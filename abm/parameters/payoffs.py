"""The payoffs of one round: the paper's, or a user's own."""

from typing import Any

import numpy as np

from abm.support import checks

Payoffs = tuple[tuple[float, ...], ...]


def checked_payoffs(name: str, payoffs: Any, n: int) -> Payoffs | None:
    """Check V(C|0..n-1) and V(D|0..n-1), and return them in a hashable form."""
    if payoffs is None:
        return None
    expected = f"two lists of {n} numbers, V(C|0..{n - 1}) and V(D|0..{n - 1})"
    rows = [
        checks.sequence(name, row, expected) for row in checks.sequence(name, payoffs, expected)
    ]
    if [len(row) for row in rows] != [n, n]:
        raise ValueError(
            f"{name} must be {expected} when group_size is {n}, got {checks.shown(rows)}"
        )
    return tuple(
        tuple(checks.finite(f"{name} V({action}|{k})", value) for k, value in enumerate(row))
        for action, row in zip("CD", rows, strict=True)
    )


def payoffs_in(params: Any, size: int) -> np.ndarray:
    """Return V(C|k) and V(D|k) of some `Parameters` in a group of `size`, shape (2, size)."""
    if params.payoffs is not None:
        return np.array(params.payoffs)
    others = np.arange(size) / (size - 1)
    return np.array([others, params.temptation * others + params.punishment * others[::-1]])


def doubt_about_order(payoffs: Payoffs) -> str | None:
    """Return a warning if the table looks reversed, as a textbook's (R, S; T, P) would."""
    steps = np.diff(payoffs)
    if (steps > 0).any() or not (steps < 0).any(axis=1).all():
        return None
    other = ";".join(",".join(f"{value:.12g}" for value in row[::-1]) for row in payoffs)
    return (
        "both rows of payoffs fall as more others cooperate. Each row is read from 0 other "
        f"cooperators upwards; if yours begin with all cooperating, write {other}"
    )
