"""Lower a path's action while its ends stay, by Levenberg and Marquardt's method."""

import contextlib
import math

import numpy as np
from scipy import linalg

from mean_field.finite_size.stability.mesh import lengths_of, recut, respaced
from mean_field.finite_size.stability.pieces import Path, Priced, Pricer

_FIRST_PIECES, _MOST_PIECES = 80, 1280
_FIRST_ROUNDS, _LATER_ROUNDS = 8, 6
_AGREEMENT = 0.01  # Between two meshes. A path that still gains turns may fall by 2% for long.
_STEPS_PER_ROUND = 8
_LONGEST_MOVE = 1.0  # Of a log share or a log time, in one step.
_LEAST_DAMPING = 1e-5
_MOST_TRIALS = 9  # Of one step, each with five times the damping.
_LEAST_GAIN = 1e-3  # A step that gains less ends a round.
_MOST_STRETCH = 2  # A piece that grows more in one round may be stepping over the top.
_LEAST_LOG = -600.0


def _assembled(gradients: np.ndarray, curvatures: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Add up the pieces, which overlap in their ends. The matrix is in LAPACK's lower band form."""
    pieces, width = gradients.shape
    kinds = width // 2
    stride, last = kinds + 1, pieces * (kinds + 1)
    gradient = np.zeros(last + kinds)
    bands = np.zeros((width, last + kinds))
    for k in range(width):
        gradient[k : last + k : stride] += gradients[:, k]
        bands[: width - k, k : last + k : stride] += curvatures[:, k:, k].T
    return gradient[kinds:-kinds], bands[:, kinds:-kinds]


def _moved(path: Path, change: np.ndarray) -> Path:
    kinds = path.points.shape[1]
    change = change.clip(-_LONGEST_MOVE, _LONGEST_MOVE)
    by_piece = np.append(change, np.zeros(kinds)).reshape(-1, kinds + 1)
    points = path.points.copy()
    points[1:] += by_piece[:, 1:]
    return Path(points.clip(_LEAST_LOG), path.times * np.exp(by_piece[:, 0]))


def _lower(pricer: Pricer, now: Priced, damping: float) -> tuple[Priced, float]:
    """Take one step, or stay if none helps. Return the damping that was needed too."""
    gradient, bands = _assembled(*pricer.slopes(now))
    for _ in range(_MOST_TRIALS):
        damped = bands.copy()
        damped[0] += damping * now.actions.mean()
        with contextlib.suppress(linalg.LinAlgError):
            change = linalg.solveh_banded(damped, -gradient, lower=True, check_finite=False)
            trial = pricer.priced(_moved(now.path, change), now.tilts)
            if trial.action < now.action:
                return trial, damping
        damping *= 5
    return now, damping


class Descent:
    """One path on its way down. It begins on a coarse mesh, which `refine` doubles.

    Attributes:
        best: The path after the last whole round.
        coarser: Its action on the mesh before, or infinity if there was none.
        has_converged: Whether it has settled on two meshes, and those agree.
    """

    def __init__(self, pricer: Pricer, points: np.ndarray) -> None:
        self._pricer = pricer
        self._damping = 1.0  # As a multiple of a piece's mean action.
        self._pieces = _FIRST_PIECES
        self.best = pricer.priced(recut(pricer.timed(points), lengths_of(points), self._pieces))
        self.coarser = math.inf
        self.has_converged = False
        self._is_settled = self._settle(_FIRST_ROUNDS)

    @property
    def is_done(self) -> bool:
        """Whether there is no use in a finer mesh."""
        return self.has_converged or self._pieces >= _MOST_PIECES

    def refine(self) -> None:
        """Go on with twice as many pieces."""
        before = self.best.action
        was_settled = self._is_settled and self._pieces > _FIRST_PIECES  # That mesh proves little.
        self._pieces *= 2
        self._is_settled = self._settle(_LATER_ROUNDS)
        self.coarser = before
        agrees = abs(self.best.action - before) < _AGREEMENT * self.best.action
        self.has_converged = was_settled and self._is_settled and agrees

    def _settle(self, rounds: int) -> bool:
        """Make rounds until one settles, and tell whether one did."""
        return any(self._round() for _ in range(rounds))

    def _round(self) -> bool:
        """Space the points afresh, take a few steps, and tell whether the path has settled."""
        now = self._pricer.priced(respaced(self.best, self._pieces))
        lengths, damping = lengths_of(now.path.points), min(self._damping, 1.0)
        has_stalled = False
        for _ in range(_STEPS_PER_ROUND):
            if has_stalled or not 0 < now.action < math.inf:
                break
            before = now.action
            now, damping = _lower(self._pricer, now, damping)
            has_stalled = now.action > (1 - _LEAST_GAIN) * before
            damping = max(damping / 4, _LEAST_DAMPING)
        stretch = (lengths_of(now.path.points) / lengths).max()
        self.best, self._damping = now, damping
        return has_stalled and bool(stretch < _MOST_STRETCH)
