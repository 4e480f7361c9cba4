"""Follow fixed points along a line of parameters, by pseudo-arclength continuation.

A *point* holds the log shares and then the place on the line. A step goes along the tangent, and
Newton's method comes back to the branch at right angles. So a fold is no obstacle.
"""

import itertools
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from mean_field.limits.branches.line import LENGTH, Line, OverBudgetError
from mean_field.limits.fixed_points import instability, is_stable, leading_rate, nearby_root, newton
from mean_field.limits.log_growth import Growth, log_shares, shares_from

_LONGEST_STEP = 0.2
_SHORTEST_STEP = 1e-7
_MOST_STEPS = 5000
_LEAST_COSINE = 0.97  # Of the angle by which the tangent turns in a step.
_NUDGE = 1e-5
_SAME = 1e-4  # Fixed points whose log shares agree this far are one.


class Node(NamedTuple):
    """A fixed point on a branch."""

    value: float
    shares: np.ndarray
    stable: bool
    is_given: bool = False  # Whether `value` is one of the line's.
    event: str = ""  # How a stable state is gained or lost here, if one is.


class Branch(NamedTuple):
    """Fixed points in their order along a curve, and the values at which that was lost."""

    nodes: list[Node]
    lost_at: list[float]


class _NotFoundError(Exception):
    """Newton's method did not come back to the branch."""


def _slopes(line: Line, point: np.ndarray) -> np.ndarray:
    """Return the derivative of the growth by each entry of a point."""
    y, place = point[:-1], min(max(point[-1], 0), LENGTH)
    growth = Growth(line.at(place))
    nudge = _NUDGE if place < LENGTH / 2 else -_NUDGE
    by_place = (Growth(line.at(place + nudge))(y) - growth(y)) / nudge
    return np.column_stack([growth.jacobian(y), by_place])


def _tangent(line: Line, point: np.ndarray, heading: np.ndarray) -> np.ndarray:
    """Return the branch's direction, in the sense that agrees with `heading`."""
    tangent = np.linalg.svd(_slopes(line, point))[2][-1]
    return tangent if tangent @ heading >= 0 else -tangent


def _corrected(line: Line, guess: np.ndarray, normal: np.ndarray, within: float) -> np.ndarray:
    """Return the branch's point in the plane through `guess` that has this normal."""

    def residual(point: np.ndarray) -> np.ndarray:
        return np.append(Growth(line.at(point[-1]))(point[:-1]), normal @ (point - guess))

    found = newton(residual, lambda point: np.vstack([_slopes(line, point), normal]), guess, within)
    if found is None:
        raise _NotFoundError
    return found


def _shares(point: np.ndarray) -> np.ndarray:
    return shares_from(point[:-1])


def _node(line: Line, point: np.ndarray) -> Node:
    shares = _shares(point)
    return Node(line.value_at(point[-1]), shares, is_stable(line.at(point[-1]), shares))


def _beyond(place: float, point: np.ndarray) -> float:
    return point[-1] - place


class _Step:
    """A short stretch of a branch. A *part* of it runs from 0 to 1."""

    def __init__(self, line: Line, start: np.ndarray, tangent: np.ndarray, length: float) -> None:
        """Take the step, but not beyond an end of the line."""
        self._line, self._start = line, start
        guess, normal = start + length * tangent, tangent
        self.is_last = tangent[-1] != 0 and not 0 < guess[-1] < LENGTH
        if self.is_last:
            edge = 0 if tangent[-1] < 0 else LENGTH
            guess = start + (edge - start[-1]) / tangent[-1] * tangent
            normal = np.eye(len(start))[-1]
        self.end = _corrected(line, guess, normal, length / 2)
        if self.is_last:
            self.end[-1] = edge
        self.tangent = _tangent(line, self.end, tangent)
        if self.tangent @ tangent < _LEAST_COSINE or not 0 <= self.end[-1] <= LENGTH:
            raise _NotFoundError
        self._folds = self.tangent[-1] * tangent[-1] < 0

    def _point(self, part: float) -> np.ndarray:
        if part in (0, 1):
            return self.end if part else self._start
        chord = self.end - self._start
        return _corrected(self._line, self._start + part * chord, chord, _LONGEST_STEP)

    def _where(self, measure: Callable[[np.ndarray], float], low: float, high: float) -> float:
        """Return the part at which a measure of the point is 0."""
        try:
            return brentq(lambda part: measure(self._point(part)), low, high, xtol=1e-6)
        except ValueError as error:  # The measure has the same sign at both ends, or is NaN.
            raise _NotFoundError from error

    def _given_nodes(self, low: float, high: float) -> Iterator[tuple[float, Node]]:
        """Yield the nodes at the line's values, between two parts that have no fold between."""
        line, first, last = self._line, self._point(low)[-1], self._point(high)[-1]
        for value, place in zip(line.values, line.places, strict=True):
            if min(first, last) <= place <= max(first, last) and place != first:
                part = self._where(partial(_beyond, place), low, high)
                root = nearby_root(line.with_value(value), _shares(self._point(part)), 1e-2)
                if root is None:
                    raise _NotFoundError
                yield part, given_node(line, value, root)

    def _event(self) -> tuple[float, Node]:
        line = self._line

        def growth(point: np.ndarray) -> float:
            return instability(line.at(point[-1]), _shares(point))

        part = self._where(growth, 0, 1)
        node = _node(line, self._point(part))
        params = line.with_value(node.value)
        rate = leading_rate(params, node.shares)
        if self._folds:
            kind = "fold"
        elif rate.imag:
            kind = "hopf"
        else:
            kind = "flip" if rate.real * params.replacement < -1 else "branch point"
        return part, node._replace(event=kind)

    def nodes(self, was_stable: bool) -> list[Node]:
        """Return the nodes after its start: at given values, at any event, and at its end."""
        parts = [0.0, 1.0]
        if self._folds:
            fold = self._where(lambda point: _tangent(self._line, point, self.tangent)[-1], 0, 1)
            parts.insert(1, fold)
        found = [each for pair in itertools.pairwise(parts) for each in self._given_nodes(*pair)]
        end = _node(self._line, self.end)
        if end.stable != was_stable:
            found.append(self._event())
        return [*(node for _, node in sorted(found, key=lambda each: each[0])), end]


def given_node(line: Line, value: float, root: np.ndarray) -> Node:
    """Describe a fixed point at one of the line's values."""
    return Node(value, root, is_stable(line.with_value(value), root), is_given=True)


def _is_same(a: Node, b: Node) -> bool:
    return a.value == b.value and np.abs(log_shares(a.shares) - log_shares(b.shares)).max() < _SAME


def is_among(node: Node, others: list[Node]) -> bool:
    """Tell whether a node at a given value has been found before."""
    return any(other.is_given and _is_same(node, other) for other in others)


def _follow(line: Line, seed: Node, sense: int, known: list[Node]) -> Branch:
    """Go one way from `seed`, to an end of the line or to a node that is `known`."""
    point = np.append(log_shares(seed.shares), line.places[line.values.index(seed.value)])
    if point[-1] == (LENGTH if sense > 0 else 0):
        return Branch([], [])
    try:
        tangent = sense * _tangent(line, point, np.eye(len(point))[-1])
    except OverBudgetError:
        return Branch([], [seed.value])
    nodes, length = [seed], _LONGEST_STEP / 4
    while length > _SHORTEST_STEP and len(nodes) < _MOST_STEPS:
        try:
            step = _Step(line, point, tangent, length)
            passed = step.nodes(nodes[-1].stable)
        except (_NotFoundError, np.linalg.LinAlgError):
            length /= 3
            continue
        except OverBudgetError:
            break
        for node in passed:
            if node.is_given and is_among(node, known + nodes):
                return Branch([*nodes[1:], node._replace(is_given=False)], [])
            nodes.append(node)
        if step.is_last:
            return Branch(nodes[1:], [])
        point, tangent, length = step.end, step.tangent, min(1.5 * length, _LONGEST_STEP)
    return Branch(nodes[1:], [nodes[-1].value])


def branch_through(line: Line, seed: Node, known: list[Node]) -> Branch:
    """Follow the branch through a new fixed point both ways."""
    ahead = _follow(line, seed, 1, known)
    is_loop = bool(ahead.nodes) and _is_same(seed, ahead.nodes[-1])
    behind = Branch([], []) if is_loop else _follow(line, seed, -1, known + ahead.nodes)
    return Branch([*reversed(behind.nodes), seed, *ahead.nodes], behind.lost_at + ahead.lost_at)
