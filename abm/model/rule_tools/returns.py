"""Checks on arrays from users' code. Each error begins with a `demand`, which names the source."""

from typing import Any

import numpy as np

from abm.support import checks


def as_array(value: Any, demand: str, kinds: str, dimensions: int) -> np.ndarray:
    """Return `value` as an array with so many dimensions, and one of NumPy's `kinds` of number."""
    if value is None:
        raise TypeError(f"{demand}, got None")
    try:
        array = np.asarray(value)
    except ValueError:
        raise ValueError(f"{demand}, got rows of unequal length: {checks.shown(value)}") from None
    if array.size and array.dtype.kind not in kinds:
        hints = {"b": "; np.flatnonzero turns a mask into indices", "f": "; use .astype(int)"}
        got = f"an array of {array.dtype}" if array.ndim else checks.shown(value)
        raise TypeError(f"{demand}, got {got}{hints.get(array.dtype.kind, '')}")
    if array.ndim != dimensions:
        raise ValueError(f"{demand}, got an array of shape {array.shape}")
    return array


def checked_integers(value: Any, demand: str, top: int, length: int | None = None) -> np.ndarray:
    """Return a read-only copy of a vector of whole numbers from 0 to `top`."""
    demand += f" from 0 to {top:,}"
    array = as_array(value, demand, "iu", 1)
    if length is not None and len(array) != length:
        raise ValueError(f"{demand}, got {len(array):,} values")
    array = array.astype(np.int64)
    if len(array) and array.view(np.uint64).max() > top:  # Seen unsigned, negatives are huge.
        raise ValueError(f"{demand}, got {array[(array < 0) | (array > top)][0]}")
    return read_only(array)


def checked_deaths(value: Any, demand: str, size: int) -> np.ndarray:
    """Return a read-only copy of a vector of distinct indices."""
    dead = checked_integers(value, demand, size - 1)
    ordered = np.sort(dead)
    if len(twice := ordered[1:][ordered[1:] == ordered[:-1]]):
        raise ValueError(f"{demand}, got {twice[0]} more than once")
    return dead


def checked_scores(value: Any, demand: str, size: int, what: str = "scores") -> np.ndarray:
    """Return a read-only copy of `size` finite numbers."""
    demand += f" {size:,} finite {what}"
    scores = as_array(value, demand, "biuf", 1).astype(float)
    if len(scores) != size:
        raise ValueError(f"{demand}, got {len(scores):,} values")
    if not (finite := np.isfinite(scores)).all():
        raise ValueError(
            f"{demand}, got {scores[finite.argmin()]} for individual {finite.argmin()}"
        )
    return read_only(scores)


def checked_rates(value: Any, demand: str, size: int) -> np.ndarray:
    """Return a read-only copy of `size` numbers from 0 to 1."""
    rates = checked_scores(value, demand, size, "shares of rounds")
    outside = np.abs(rates - 0.5) > 0.5 + 1e-9
    if outside.any():
        raise ValueError(f"{demand} shares from 0 to 1, got {rates[outside][0]}")
    return rates


def read_only(array: np.ndarray) -> np.ndarray:
    """Protect an array from changes in place, and return it."""
    array.flags.writeable = False
    return array
