"""`stationary_distribution` under "fermi" with one death a generation, with the building.

Run as `python -m benchmarks.chains`, it shows how far off the sparse solvers are at rare mutation.
"""

import functools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import linalg

from abm import Parameters, stationary_distribution
from abm.exact.offspring import scored
from abm.exact.whole_chain.solving import in_band, in_extended_blocks
from abm.exact.whole_chain.transitions import transitions
from abm.support.blas import one_blas_thread
from abm.support.compositions import compositions
from abm.support.parallel import ignore
from benchmarks.egt import RATE, egttools, fermi_process, their_states
from benchmarks.timing import Comparison, Timer, seconds

SparseSolver = Callable[[Any], np.ndarray]


def superlu(matrix: Any) -> np.ndarray:
    """Solve the balance equations with the first state's weight fixed, in the quickest order."""
    balance = (sparse.identity(matrix.shape[0]) - matrix.T).tocsc()
    factors = linalg.splu(
        balance[1:, 1:], "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
    )
    return np.append(1, factors.solve(-balance[1:, [0]].toarray().ravel()))


def arpack(matrix: Any, tolerance: float = 1e-12) -> np.ndarray:
    """Find the eigenvector of the eigenvalue 1."""
    start = np.ones(matrix.shape[0])
    return linalg.eigs(matrix.T.tocsr(), k=1, v0=start, tol=tolerance)[1][:, 0].real


def _their_matrix(kinds: int, size: int, rate: float = RATE) -> Any:
    _, game = fermi_process(kinds - 1, size, rate)
    return egttools.analytical.PairwiseComparison(size, game).calculate_transition_matrix(1, rate)


def _shares(weights: np.ndarray, kinds: int, size: int) -> np.ndarray:
    return weights @ their_states(size, kinds - 1) / (size * weights.sum())


def _against(
    params: Parameters, size: int, other: Callable[[], tuple[float, np.ndarray]]
) -> tuple[Timer, Timer]:
    """Return timers of `other`, which gives its seconds and its shares, and of our whole call."""
    ours = []

    def other_timer() -> float:
        with one_blas_thread():
            taken, shares = other()
        np.testing.assert_allclose(shares, ours[-1], rtol=1e-6)
        return taken

    return other_timer, lambda: seconds(
        lambda: ours.append(stationary_distribution(params, size).shares)
    )


def beside_egttools(
    kinds: int, size: int, solve: SparseSolver, with_building: bool
) -> tuple[Timer, Timer]:
    """Time EGTtools' matrix with a sparse solver."""

    def theirs() -> tuple[float, np.ndarray]:
        found = []
        building = seconds(lambda: found.append(_their_matrix(kinds, size)))
        solving = seconds(lambda: found.append(solve(found[0])))
        return solving + building * with_building, _shares(found[1], kinds, size)

    return _against(fermi_process(kinds - 1, size)[0], size, theirs)


def beside_our_own(kinds: int, size: int, solve: Callable[..., np.ndarray]) -> tuple[Timer, Timer]:
    """Time one of our solvers in the extended range. It takes minutes, so it is timed only once."""
    params = Parameters(
        group_size=kinds - 1, selection="fermi", replacement=1 / size, mutation_rate=0.01
    )

    def shares() -> np.ndarray:
        each = scored(params, np.arange(kinds), compositions(size, kinds))
        return solve(each, transitions(each, ignore, ignore), ignore) @ each.counts / size

    @functools.cache
    def slower() -> tuple[float, np.ndarray]:
        found = []
        return seconds(lambda: found.append(shares())), found[0]

    return _against(params, size, slower)


def comparisons() -> Iterator[Comparison]:
    """Yield each comparison's name, and the two things to time."""
    for name, solve in [("the band", in_band), ("extended blocks", in_extended_blocks)]:
        for kinds, size in [(3, 630), (4, 56)]:
            yield (
                f"{name} / the chain, K = {kinds}, N = {size}",
                *beside_our_own(kinds, size, solve),
            )
    if egttools is None:
        return
    for name, solve, kinds, size in [
        ("SuperLU", superlu, 3, 630),
        ("SuperLU", superlu, 3, 1400),
        ("SuperLU", superlu, 4, 16),
        ("ARPACK", arpack, 4, 56),
        ("ARPACK", arpack, 4, 120),
        ("ARPACK", arpack, 7, 12),
    ]:
        chain = f"the chain, K = {kinds}, N = {size:,}"
        yield f"EGTtools with {name} / {chain}", *beside_egttools(kinds, size, solve, True)
    yield "ARPACK alone / the chain, K = 7, N = 12", *beside_egttools(7, 12, arpack, False)


def print_errors(kinds: int = 4, size: int = 56) -> None:
    """Print the largest error of a share for each sparse solver, as mutation grows rare."""
    for rate in (1e-2, 1e-6, 1e-8, 1e-10):  # At 1e-12 ARPACK does not finish in minutes.
        exact = stationary_distribution(fermi_process(kinds - 1, size, rate)[0], size).shares
        matrix = _their_matrix(kinds, size, rate)
        for name, solve in [
            ("SuperLU", superlu),
            ("ARPACK", functools.partial(arpack, tolerance=0)),
        ]:
            error = np.abs(_shares(solve(matrix), kinds, size) - exact).max()
            print(f"u = {rate:g}, {name}: {error:.1g}", flush=True)


if __name__ == "__main__":
    print_errors()
