"""First guesses at the escapes. The action has local minima, so each escape gets several.

All paths here are arrays of log shares, [point, strategy].
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from abm.parameters.parameters import Parameters
from abm.support.parallel import Tick
from mean_field.finite_size.stability.mesh import coordinates, evenly_spaced, lengths_of
from mean_field.finite_size.stability.pieces import shares_at
from mean_field.limits.integrators import StiffIntegrator, seconds_per_solver_step
from mean_field.limits.landmarks import Landmarks
from mean_field.limits.log_growth import Growth, log_shares
from mean_field.limits.long_run import LongRun

_POINTS_PER_LAP = 1000
_POINTS_PER_LINE = 100
_PHASES = 3  # At which a cycle is left.
_BISECTIONS = 4
_OFF_THE_SADDLE = 0.01  # In a log share.
_IMPURITY = 0.03
_MOST_STEPS = 10_000  # Of the solver, along one path.
# The flow has reached an attractor once so many of the solver's steps lie so near it.
_STEPS_TO_ARRIVE = 20
_NEAR = 0.01


class Route(NamedTuple):
    """A path that ends on the attractor `target`."""

    points: np.ndarray
    target: int


def _line(start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """Go straight in the roots of the shares, where noise is the same in all directions."""
    first, last = np.sqrt(shares_at(np.array([start, end])))
    return 2 * np.log(np.linspace(first, last, _POINTS_PER_LINE))


def _joined(lead_in: np.ndarray, down: Route) -> Route:
    between = _line(lead_in[-1], down.points[0])[1:-1]
    return Route(np.vstack([lead_in, between, down.points]), down.target)


def _nearest(points: np.ndarray, others: np.ndarray) -> tuple[int, float]:
    """Return which of `points` is nearest to any of the `others`, and how near."""
    gaps, _ = KDTree(coordinates(others)).query(coordinates(points))
    return int(gaps.argmin()), float(gaps.min())


class Landscape:
    """The attractors, and the ways down to them. `spend` is told the cost of all work.

    Attributes:
        orbits: The points of each attractor.
        jumpy: The cycles that exist only by the map's steps, and not in continuous time.
    """

    def __init__(self, params: Parameters, found: Landmarks, spend: Tick) -> None:
        self._params = params
        self.jumpy: list[int] = []
        self.orbits = [self._orbit(*each, spend) for each in enumerate(found.attracting)]
        self._points = np.concatenate(self.orbits)
        self._owners = np.repeat(range(len(self.orbits)), [len(each) for each in self.orbits])
        self._tree = KDTree(coordinates(self._points))
        self._saddles = [self._sides_of(root, spend) for root in found.unstable]
        kinds = len(params.labels)
        nearly_pure = (1 - _IMPURITY) * np.eye(kinds) + _IMPURITY / kinds
        self._from_pure = [self._way_down(start, spend) for start in np.log(nearly_pure)]

    def _solver(self, shares: np.ndarray, spend: Tick) -> StiffIntegrator:
        per_step = seconds_per_solver_step(self._params)
        solver = StiffIntegrator(self._params, shares, lambda _: spend(per_step))
        solver.most_steps = _MOST_STEPS
        return solver

    def _orbit(self, index: int, end: LongRun, spend: Tick) -> np.ndarray:
        start = log_shares(end.state)[None]
        if not end.period:
            return start
        states, _ = self._solver(end.state, spend).samples(end.state, 1.1 * end.period)
        lap = evenly_spaced(np.concatenate([start, log_shares(states)]), _POINTS_PER_LAP)
        half = _POINTS_PER_LAP // 2
        beyond_half, gap = _nearest(lap[half:], start)
        if gap > _NEAR + lengths_of(lap).max() or beyond_half == 0:
            self.jumpy.append(index)
        return lap[: half + beyond_half]

    def _way_down(self, start: np.ndarray, spend: Tick) -> Route | None:
        """Follow the flow to an attractor, if it leads to one."""
        solver = self._solver(shares_at(start[None])[0], spend)
        points = solver.trace(_STEPS_TO_ARRIVE, self._has_arrived)
        if not self._has_arrived(points[-_STEPS_TO_ARRIVE:]):
            return None
        _, (end,) = self._tree.query(coordinates(points[-1:]))
        return Route(np.vstack([points, self._points[end]]), int(self._owners[end]))

    def _has_arrived(self, latest: np.ndarray) -> bool:
        gaps, _ = self._tree.query(coordinates(latest))
        return bool(gaps.max() < _NEAR)

    def _sides_of(self, root: np.ndarray, spend: Tick) -> list[Route]:
        """Return the ways down from an unstable fixed point, in its most unstable direction."""
        y = log_shares(root)
        rates, directions = np.linalg.eig(Growth(self._params).jacobian(y))
        direction = directions[:, rates.real.argmax()].real
        nudge = _OFF_THE_SADDLE * direction / np.abs(direction).max()
        sides = (self._way_down(y + nudge, spend), self._way_down(y - nudge, spend))
        return [side for side in sides if side]

    def _lead_ins(self, source: int, towards: np.ndarray) -> list[np.ndarray]:
        """Return how an escape may begin: at a fixed point, or with a lap up to some phase."""
        orbit = self.orbits[source]
        if len(orbit) == 1:
            return [orbit]
        nearest, _ = _nearest(orbit, towards[None])
        shifts = [phase * len(orbit) // _PHASES - nearest for phase in range(_PHASES)]
        return [np.roll(orbit, shift, axis=0) for shift in shifts]

    def _over_saddles(self, source: int) -> Iterator[Route]:
        for sides in self._saddles:
            ups = [side for side in sides if side.target == source]
            downs = [side for side in sides if side.target != source]
            if not (ups and downs):
                continue
            (up,), (down,) = ups, downs
            if len(self.orbits[source]) == 1:  # Against the flow, a cycle would turn backwards.
                yield Route(np.vstack([up.points[::-1], down.points]), down.target)
            for lead_in in self._lead_ins(source, down.points[0]):
                yield _joined(lead_in, down)

    def _straight_out(self, source: int, lead_in: np.ndarray, down: Route, spend: Tick) -> Route:
        """Go straight towards the start of `down` until just in another basin, and then down."""
        line = _line(lead_in[-1], down.points[0])
        inside, outside = 0, len(line) - 1
        for _ in range(_BISECTIONS):
            middle = (inside + outside) // 2
            sooner = self._way_down(line[middle], spend)
            if sooner and sooner.target != source:
                outside, down = middle, sooner
            else:
                inside = middle
        return _joined(lead_in, down)

    def routes_from(self, source: int, spend: Tick) -> Iterator[Route]:
        """Yield ways out of one basin: over saddles, and towards attractors and pure states."""
        yield from self._over_saddles(source)
        for target, orbit in enumerate(self.orbits):
            if target == source:
                continue
            nearest, _ = _nearest(orbit, self.orbits[source])
            aim = Route(orbit[nearest][None], target)
            for lead_in in self._lead_ins(source, orbit[nearest]):
                route = self._straight_out(source, lead_in, aim, spend)
                yield route
                if route.target != target:  # That basin lay between, but may have a way round.
                    yield _joined(lead_in, aim)
        for aim in filter(None, self._from_pure):
            if aim.target != source:
                for lead_in in self._lead_ins(source, aim.points[0]):
                    yield self._straight_out(source, lead_in, aim, spend)

    def visited(self, points: np.ndarray) -> set[int]:
        """Return the attractors that a path touches."""
        gaps, nearest = self._tree.query(coordinates(points))
        return set(self._owners[nearest[gaps < _NEAR]].tolist())
