"""Compile every kernel ahead of time, by doing a tiny piece of each kind of work.

The tests compile this way too, and fail if any function of the product then compiles more.
"""

import multiprocessing
import signal
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, as_completed
from functools import partial

import numpy as np
from scipy import sparse

import abm
import mean_field
from abm import Parameters
from abm.engines import loop
from abm.engines.catalogue import ENGINES
from abm.exact.grouping_integral import integrated_births
from abm.exact.groupings import Pool
from abm.exact.offspring import scored
from abm.exact.whole_chain.solving import in_blocks_of_doubles, in_extended_blocks
from abm.exact.whole_chain.transitions import transitions
from abm.support.compositions import compositions
from abm.support.notices import compile_notice, would_compile
from abm.support.parallel import Progress, ignore
from abm.support.resources import worker_count, workers_that_fit
from mean_field.finite_size.convergence.step_residuals import expect
from mean_field.finite_size.stability.pieces import Pricer
from mean_field.limits.integrators import MapIntegrator, StiffIntegrator
from mean_field.limits.log_growth import Growth

_BYTES_PER_WORKER = 700 * 10**6
# A kernel is compiled for each kind of game: endless, of finite length, and with a table.
_ENDLESS = Parameters(group_size=2)
_GAMES = (_ENDLESS, _ENDLESS.replace(continuation=0.5), _ENDLESS.replace(error_rate=0.1))


def _runs(params: Parameters, engine: str) -> None:
    for selection in ("realised", "fermi"):  # The other rules share the code of "fermi".
        abm.simulate(params.replace(selection=selection), 1000, 1, engine=engine, workers=1)


def _on_a_network(params: Parameters) -> None:
    pair = abm.Network(sparse.csr_array([[0, 1], [1, 0]]))
    abm.TriggerModel(params, pair).triggers = [0, 1]


def _theory(params: Parameters) -> None:
    shares = params.initial_shares
    mean_field.fitness(params, shares)
    mean_field.long_run(params, budget=1e-4)
    mean_field.mean_offset(params, 1)
    Growth(params).velocity_jacobian(-shares)
    MapIntegrator(params, shares, ignore).lyapunov_exponent(1)
    StiffIntegrator(params, shares, ignore).average(shares, 1)
    Pricer(params, ignore).chances(shares[None])
    expect(params, params.initial_counts(9)[None], realised=True)
    abm.stationary_distribution(params, 4)
    abm.ExtensibleModel(params.replace(selection="linear"), 20).step()
    abm.play(params, [0, 1])


def _the_rest() -> None:
    fermi = _ENDLESS.replace(selection="fermi")
    for params in (_ENDLESS, fermi):
        abm.small_mutation_limit(params.replace(mutation_rate=0), 4)
        abm.stationary_distribution(params, 4)
        abm.ExtensibleModel(params, 20).step()
    each = scored(fermi, np.arange(3), compositions(25, 3))
    for solve in (in_blocks_of_doubles, in_extended_blocks):
        solve(each, transitions(each, ignore, ignore), ignore)
    integrated_births(_ENDLESS, (Pool(2, 4, (0, 1)),), np.array([0, 1]), [1])
    abm.time_averages(_ENDLESS, 4, 2, workers=1)
    abm.regimes(_ENDLESS, 4, 2, workers=1)
    abm.play(_ENDLESS.replace(error_rate=1e-200), [0, 1])  # It needs the extended range.
    abm.TriggerModel(_ENDLESS, 4).scores.sum()


# Work that is listed later finds stored what it shares with the earlier.
_WORK: list[Callable[[], None]] = [
    *(partial(_runs, params, engine) for engine in ENGINES for params in _GAMES),
    *(partial(_on_a_network, params) for params in _GAMES),
    *(partial(_theory, params) for params in _GAMES),
    _the_rest,
]


def _without_notice(work: Callable[[], None]) -> None:
    compile_notice.told = True
    work()


def _do_in_processes(pieces: list[Callable[[], None]], workers: int, progress: Progress) -> None:
    """numba compiles only one function at a time in a process, so threads would not help."""
    ignore_ctrl_c = partial(signal.signal, signal.SIGINT, signal.SIG_IGN)  # We end them ourselves.
    others = set(multiprocessing.active_children())
    with ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), ignore_ctrl_c) as pool:
        try:
            futures = [pool.submit(_without_notice, work) for work in pieces]
            for done, future in enumerate(as_completed(futures), 1):
                future.result()
                progress(done / len(pieces))
        except BrokenExecutor:
            raise OSError("a worker was killed, perhaps for its memory; lower --workers") from None
        finally:
            for worker in set(multiprocessing.active_children()) - others:
                worker.kill()


def compile_everything(workers: int | None, progress: Progress) -> bool:
    """Store all compiled code, and tell whether any was missing."""
    workers = workers_that_fit(worker_count(workers), _BYTES_PER_WORKER)
    missing = [work for work in _WORK if would_compile(work)]
    if not missing:
        return False
    folder = loop.run.stats.cache_path  # type: ignore[attr-defined]
    if folder is None:
        raise OSError("there is no writable folder for compiled code; NUMBA_CACHE_DIR can name one")
    _do_in_processes(missing, workers, progress)
    if any(map(would_compile, missing)):
        raise OSError(f"compiled code could not be stored in {folder}; is that disk full?")
    return True
