"""The generation loop, compiled once for each exact engine.

A row is what a result table holds for one generation: x_0..x_n, mean payoff, cooperation.
"""

import importlib
import sys
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numba.extending import overload

from abm.engines.breeding import draw_deaths
from abm.engines.catalogue import EXACT_ENGINES
from abm.engines.state import PLAYED, PopulationState, copy, fill, size_of
from abm.game.cascade.settled_scores import ScoreBuffers
from abm.parameters.rules import REALISED, ModelRules
from abm.sampling.generator import branch_off, seed_generator
from abm.support.jit import OPTIONS, inline, kernel
from abm.support.linking import CalleeCompiler

ENGINE_MODULES = {name: importlib.import_module(f"abm.engines.{name}") for name in EXACT_ENGINES}
EngineBuffers = Any  # The named tuple that an engine's `allocate` returns.


def _by_engine(name: str) -> Callable[..., Any]:
    """Make a function that compiles to the function `name` of its first argument's engine."""

    def placeholder(buffers: EngineBuffers, *args: Any) -> None:
        raise TypeError(f"{name} can only be called from a kernel")

    def choose(buffers: Any, *args: Any) -> Callable[..., Any]:
        return getattr(sys.modules[buffers.instance_class.__module__], name).py_func

    placeholder.__name__ = placeholder.__qualname__ = name
    vars(placeholder)["stands_for"] = tuple(getattr(m, name) for m in ENGINE_MODULES.values())
    options: Any = {**OPTIONS, "forceinline": True, "pipeline_class": CalleeCompiler}
    overload(placeholder, jit_options=options, strict=False)(choose)
    return placeholder


_populate, _replace, _play = map(_by_engine, ("populate", "replace", "play"))


class Arrays(NamedTuple):
    """All that the loop needs of one population."""

    buffers: EngineBuffers
    state: PopulationState
    rules: ModelRules
    work: ScoreBuffers


class RunSettings(NamedTuple):
    """What to do with each run of a block."""

    generations: int
    record_every: int
    burn_in: int  # Generations after this one enter the time averages.
    until_absorbed: bool  # Stop a run once one level holds everyone.


class RunOutputs(NamedTuple):
    """The inputs and outputs of several runs. The first axis is the run."""

    keys: np.ndarray  # The words that seed each run.
    rows: np.ndarray  # [run, record, column]; with no room for records, none are kept.
    sums: np.ndarray  # [run, column]: rows summed after the burn-in, in units of the scale.
    ends: np.ndarray  # [run]: its last generation, and the level that holds everyone or -1.


@kernel
def play(buffers: EngineBuffers, state: PopulationState, rules: ModelRules) -> None:
    """Group the population and let it play.

    Where selection uses expected scores, nothing but the row depends on the games. They are then
    played only for a row, from a side stream, so that recording does not change the run.
    """
    rng = state.rng
    saved = (rng[0], rng[1], rng[2], rng[3])
    if rules.selection != REALISED:
        branch_off(rng)
    fill(state.totals, 0)
    state.cooperators[0] = 0
    _play(buffers, state, rules)
    state.known[PLAYED] = True
    if rules.selection != REALISED:
        rng[0], rng[1], rng[2], rng[3] = saved


@kernel
def begin(arrays: Arrays, initial: np.ndarray, key: np.ndarray) -> None:
    """Make generation 0: the initial counts, already played."""
    buffers, state, rules, _ = arrays
    seed_generator(state.rng, key)
    copy(initial, state.counts)
    fill(state.known, 0)
    _populate(buffers, state)
    play(buffers, state, rules)


@kernel
def advance(arrays: Arrays, generations: int, until_absorbed: bool) -> int:
    """Make some generations, and return how many: fewer only if one level then holds everyone."""
    buffers, state, rules, work = arrays
    for done in range(1, generations + 1):
        _replace(buffers, state, rules, work, draw_deaths(state, rules))
        state.known[PLAYED] = False
        if rules.selection == REALISED:
            play(buffers, state, rules)
        if until_absorbed and _sole_level(state) >= 0:
            return done
    return generations


@kernel
def observe(arrays: Arrays, scale: float, row: np.ndarray) -> None:
    """Write the current generation's row."""
    buffers, state, rules, _ = arrays
    if not state.known[PLAYED]:
        play(buffers, state, rules)
    size, score = size_of(state), 0.0
    for level in range(len(state.counts)):
        score += state.totals[level]
        row[level] = state.counts[level] / size
    row[-2] = score / size * scale
    row[-1] = state.cooperators[0] / size


@kernel
def run_rows(arrays: Arrays, rows: np.ndarray, every: int) -> None:
    """Run `every` generations for each of `rows`, and write it there."""
    for t in range(len(rows)):
        advance(arrays, every, np.bool_(False))
        observe(arrays, arrays.rules.scale, rows[t])


@inline
def _sole_level(state: PopulationState) -> int:
    sole = -1
    for level in range(len(state.counts)):
        if state.counts[level] > 0:
            if sole >= 0:
                return -1
            sole = level
    return sole


@kernel
def fill_outputs(
    arrays: Arrays,
    initial: np.ndarray,
    settings: RunSettings,
    outputs: RunOutputs,
    row: np.ndarray,
    run: int,
    t: int,
    budget: int,
) -> tuple[int, int]:
    """Make at most `budget` generations from generation `t` of run `run`; return where to resume.

    Where the work is cut makes no difference to any result. `row` is scratch.
    """
    every, state = settings.record_every, arrays.state
    while budget > 0 and run < len(outputs.keys):
        made = 1
        if t == 0:
            begin(arrays, initial, outputs.keys[run])
        else:  # Go on to the next generation whose row is needed.
            needed = min(-(-t // every) * every, max(t, settings.burn_in + 1), settings.generations)
            made = advance(arrays, min(needed + 1 - t, budget), settings.until_absorbed)
        t, budget = t + made - 1, budget - made
        last = t == settings.generations
        if outputs.rows.shape[1] and (last or t % every == 0):
            observe(arrays, arrays.rules.scale, outputs.rows[run, -(-t // every)])
        if t > settings.burn_in:
            observe(arrays, 1.0, row)
            for column in range(len(row)):
                outputs.sums[run, column] += row[column]
        if last or (settings.until_absorbed and _sole_level(state) >= 0):
            outputs.ends[run, 0], outputs.ends[run, 1] = t, _sole_level(state)
            run, t = run + 1, 0
        else:
            t += 1
    return run, t
