"""The one description of mutation. Other code reads from it, and does not reason from μ."""

import functools
from typing import Any, NamedTuple

import numpy as np

from abm.parameters.own_game.tables import Names, checked_matrix
from abm.parameters.rules import UNIFORM
from abm.support import checks

NAMED_MATRICES = ("others", "neighbours")
Matrix = str | tuple[tuple[float, ...], ...] | None  # A checked `mutation_matrix`.

_SUM_WITHIN = 1e-6  # It lets single precision pass.
_LEAST_GAP = 1e-15  # A smaller one is lost in rounding.


class Mutation(NamedTuple):
    """How often mutants arise, where they go, and how fast they mix a population.

    With a matrix, `rate` and `chances` give the law of μ and that matrix with the fewest mutations
    that change nothing. So a matrix near the identity at μ = 1 counts as rare mutation.
    """

    rate: float
    chances: np.ndarray  # [parent, mutant], or `UNIFORM`.
    mixing: float  # How fast it erases a neutral population's past, per 1/δ generations.
    pace: float  # The same per generation.
    unreachable: str = ""  # Such as "from s0 to s3", if the matrix has no such way.

    @property
    def connects(self) -> bool:
        """Whether mutations can lead from every strategy to every other."""
        return self.rate > 0 and not self.unreachable

    @property
    def time_scale(self) -> float:
        """The generations in which mutation alone mixes the population. It is always finite."""
        return 1 / max(self.pace, 1e-300)

    def require_reach(self, what: str) -> None:
        """Refuse, for `what`, a matrix that does not join all strategies."""
        if self.unreachable:
            raise ValueError(
                f"{what} needs every strategy to be reachable from every other, but under this "
                f"mutation_matrix no series of mutations leads {self.unreachable}"
            )

    def require(self, what: str, more: str) -> None:
        """Refuse, for `what`, unless it `connects`. `more` follows the refusal of a rate of 0."""
        self.require_reach(what)
        if self.rate == 0:
            raise ValueError(f"{what} needs a mutation_rate above 0{more}")


def _checked_word(name: str, text: str, labels: Names) -> str | None:
    spelled = text.strip().lower().replace("neighbors", "neighbours")
    try:
        word = checks.choice(name, spelled, ("uniform", *NAMED_MATRICES))
    except ValueError as error:
        raise ValueError(f"{error} (or give a list of {len(labels)} rows of chances)") from None
    if word == "others" and len(labels) == 1:
        raise ValueError(f"{name}='others' needs two strategies, but there is only {labels[0]}")
    return None if word == "uniform" else word


def checked_mutation_matrix(name: str, value: Any, labels: Names) -> Matrix:
    """Check a word, or each strategy's row of chances, and return it in a hashable form."""
    if value is None:
        return None
    if isinstance(value, str):
        return _checked_word(name, value, labels)
    matrix = checked_matrix(name, value, labels, functools.partial(checks.real, high=1))
    for label, total in zip(labels, matrix.sum(axis=1), strict=True):
        if abs(total - 1) <= _SUM_WITHIN:
            continue
        problem = (
            f"{name}[{label}] must sum to 1, as that row has the chances of what a mutant of "
            f"{label} becomes, but it sums to {total:.9g}"
        )
        if np.abs(matrix.sum(axis=0) - 1).max() <= _SUM_WITHIN:
            problem += "; the columns sum to 1, so the matrix may be transposed"
        raise ValueError(problem)
    return tuple(map(tuple, (matrix + 0.0).tolist()))  # Adding turns -0.0 into 0.0.


def changing_chances(matrix: Matrix, kinds: int) -> np.ndarray:
    """Return a checked matrix as an array [parent, mutant], with 0 on the diagonal."""
    if matrix is None:
        chances = np.full((kinds, kinds), 1 / kinds)
    elif matrix == "others":
        chances = np.full((kinds, kinds), 1 / (kinds - 1))
    elif matrix == "neighbours":
        chances = (np.eye(kinds, k=1) + np.eye(kinds, k=-1)) / 2
    else:
        chances = np.array(matrix)
        chances /= chances.sum(axis=1, keepdims=True)
    np.fill_diagonal(chances, 0)
    return chances


def mutants_of(rng: np.random.Generator, params: Any, parents: np.ndarray) -> np.ndarray:
    """Draw a mutant's strategy for each of the `parents`' strategies, under some `Parameters`."""
    kinds = len(params.labels)
    if params.mutation_matrix is None:
        return rng.integers(0, kinds, len(parents))
    up_to = changing_chances(params.mutation_matrix, kinds).cumsum(axis=1)
    mutants = (up_to[parents] <= rng.random((len(parents), 1))).sum(axis=1)
    return np.where(mutants < kinds, mutants, parents)  # What chance is left changes nothing.


@functools.lru_cache(maxsize=32)  # All points of a batch may have the same matrix.
def _of_matrix(matrix: Matrix, labels: Names) -> tuple[float, np.ndarray, float, str]:
    """Return the greatest chance to change, the chances in those units, and how they mix.

    That is their spectral gap, the rate of the slowest decay, and any pair that they do not join.
    """
    from scipy.sparse import csgraph  # The command's help should not wait for SciPy.

    changes = changing_chances(matrix, len(labels))
    most = min(float(changes.sum(axis=1).max()), 1.0)
    changes /= most or 1
    leaving = changes.sum(axis=1)
    chances = changes + np.diag((1 - leaving).clip(0))

    reaches = np.isfinite(csgraph.shortest_path(changes > 0, unweighted=True))
    ways = (f"from {labels[i]} to {labels[j]}" for i, j in np.argwhere(~reaches))
    # Each set of strategies that no mutant leaves has an eigenvalue of 0.
    closed = len({row.tobytes() for row in reaches[(reaches <= reaches.T).all(axis=1)]})
    decays = np.sort(np.linalg.eigvals(np.diag(leaving) - changes).real)[closed:]
    gap = float(f"{max(decays[0], _LEAST_GAP):.3g}") if most else 0.0  # The same on any machine.
    return most, chances, gap, next(ways, "")


def describe_mutation(mu: float, matrix: Matrix, labels: Names, replacement: float) -> Mutation:
    """Describe the mutation of some checked parameters."""
    if matrix is None:
        return Mutation(mu, UNIFORM, mu, replacement * mu)
    most, chances, gap, unreachable = _of_matrix(matrix, labels)
    rate = mu * most
    return Mutation(rate, chances, rate * gap, replacement * rate * gap, unreachable)
