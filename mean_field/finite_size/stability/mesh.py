"""Where a path's points lie."""

import numpy as np

from mean_field.finite_size.stability.pieces import Path, Priced, shares_at

_LOG_WEIGHT = 0.03
_GRADING = 0.2  # A piece may be longer than its neighbour by this share.


def coordinates(points: np.ndarray) -> np.ndarray:
    """Place log shares in a space where both common and rare strategies add to a distance."""
    centred = points - points.max(axis=1, keepdims=True)
    return np.hstack([np.sqrt(shares_at(points)), _LOG_WEIGHT * centred])


def lengths_of(points: np.ndarray) -> np.ndarray:
    """Return the distance from each point to the next. It is never quite 0."""
    return np.linalg.norm(np.diff(coordinates(points), axis=0), axis=1) + 1e-12


def _running(values: np.ndarray) -> np.ndarray:
    return np.concatenate([[0], np.cumsum(values)])


def _middles(values: np.ndarray) -> np.ndarray:
    return (values[1:] + values[:-1]) / 2


def _points_at(points: np.ndarray, old: np.ndarray, new: np.ndarray) -> np.ndarray:
    return np.column_stack([np.interp(new, old, each) for each in points.T])


def evenly_spaced(points: np.ndarray, pieces: int) -> np.ndarray:
    """Return the ends of so many pieces of equal length along `points`."""
    old = _running(lengths_of(points))
    return _points_at(points, old, np.linspace(0, old[-1], pieces + 1))


def recut(path: Path, weights: np.ndarray, pieces: int) -> Path:
    """Cut a path into so many pieces, each with an equal part of the old ones' `weights`."""
    lengths = lengths_of(path.points)
    old = _running(lengths)
    new = np.interp(np.linspace(0, weights.sum(), pieces + 1), _running(weights), old)
    points = _points_at(path.points, old, new)
    # Time nearly stops at a fixed point, so it is the log of the slowness that is smooth.
    slowness = np.interp(_middles(new), _middles(old), np.log(path.times / lengths))
    return Path(points, np.exp(slowness) * lengths_of(points))


def respaced(priced: Priced, pieces: int) -> Path:
    """Cut a path afresh, into pieces that are shorter where the action is spent.

    The way up is often a small part of an escape. They lengthen only gradually, since a long piece
    could step over the top for nothing.
    """
    lengths = lengths_of(priced.path.points)
    effort = np.sqrt(priced.actions * lengths)
    weights = lengths / lengths.sum()
    if 0 < effort.sum() < np.inf:
        weights += effort / effort.sum()
    wanted = lengths / weights * weights.sum() / pieces
    ramp = _GRADING * _middles(_running(lengths))
    onwards = np.minimum.accumulate(wanted - ramp) + ramp
    backwards = np.minimum.accumulate((wanted + ramp)[::-1])[::-1] - ramp
    return recut(priced.path, lengths / np.minimum(onwards, backwards), pieces)
