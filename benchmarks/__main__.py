"""Print triggersim's speed as ratios to baselines timed in the same run: python -m benchmarks"""

import argparse
import subprocess
import sys
import warnings
from collections.abc import Iterator
from functools import partial
from importlib import metadata

import numpy as np

import mean_field
from abm import ExtensibleModel, Parameters, TriggerModel, simulate
from abm.engines import individuals
from abm.parameters.parameters import rules_of
from abm.support.resources import worker_count
from benchmarks import batches, chains, cold_starts, egt, engines, leap, networks, other_games
from benchmarks.timing import (
    PARAMS,
    Comparison,
    Timer,
    duration,
    mesa_baseline,
    numpy_baseline,
    ours,
    ratio,
    seconds,
)

SIZES = {120_000: 1000, 1_200_000: 200, 12_000_000: 20}  # With the generations to run.
WIDER_GAMES = {
    "w = 0.9": {"continuation": 0.9},
    "groups of 3 and 6": {"group_mix": {3: 1, 6: 2}},
}


def map_step(n: int, generations: int) -> Timer:
    """Time a generation of the map. With this much mutation no level becomes negligible."""
    params = Parameters(group_size=n, mutation_rate=0.01)
    return lambda: (
        seconds(lambda: mean_field.trajectory(params, generations, generations)) / generations
    )


def shuffle_only(size: int, calls: int) -> Timer:
    """Time the engine's own shuffle of `size` bytes, the floor for explicit individuals."""
    buffers, rng = individuals.allocate(PARAMS, size), np.random.SFC64(1).state["state"]["state"]
    arrays = (buffers.guests, buffers.piles, rng, buffers.strategies, buffers.seats)
    pools = (np.array([size]), rules_of(PARAMS))
    return lambda: seconds(lambda: individuals.seat(*arrays, *pools), calls)


def comparisons() -> Iterator[Comparison]:
    """Yield each comparison's name, and the two things to time."""
    for size, generations in SIZES.items():
        baseline = numpy_baseline(size, generations // 10)
        yield f"NumPy / individuals, N = {size:,}", baseline, ours(size, generations)
    yield (
        "plain Mesa / individuals, N = 120,000",
        mesa_baseline(120_000, 3),
        ours(120_000, 1000),
    )
    yield (
        "plain Mesa / `TriggerModel.step()`, N = 1,200",
        mesa_baseline(1200, 200),
        lambda: seconds(TriggerModel(1200, rng=1).step, 2000),
    )
    yield (
        "plain Mesa / `ExtensibleModel.step()`, N = 120,000",
        mesa_baseline(120_000, 3),
        lambda: seconds(ExtensibleModel(120_000, rng=1).step, 30),
    )
    for name, changes in WIDER_GAMES.items():
        wider = ours(120_000, 500, params=PARAMS.replace(**changes))
        yield f"NumPy / individuals with {name}, N = 120,000", numpy_baseline(120_000, 50), wider
    counts = partial(ours, generations=200, replicates=100, engine="counts")
    yield (
        "NumPy / counts, N = 1,200,000",
        numpy_baseline(1_200_000, 10),
        counts(1_200_000),
    )
    yield "counts at N = 1e12 / at 1,200,000", counts(10**12), counts(1_200_000)
    replicates = partial(ours, 120_000, 200, 32)
    yield "replicates on one core / on two", replicates(), replicates(workers=2)
    yield "the map at n = 100 / at n = 50", map_step(100, 2000), map_step(50, 10_000)
    yield (
        "NumPy generation at N = 1,200 / one of 30,000 replicates, N = 12",
        numpy_baseline(1200, 30_000),
        lambda: seconds(lambda: simulate(PARAMS, 12, 1, 30_000, 1, workers=1)) / 30_000,
    )
    for size, generations in SIZES.items():
        floor = shuffle_only(size, generations)
        yield f"individuals / only shuffling, N = {size:,}", ours(size, generations), floor
    if equation := egt.replicator_equation(Parameters(group_size=8)):
        theirs = partial(seconds, equation)
        yield "EGTtools / the map, n = 8", theirs, map_step(8, 300_000)
    yield from egt.comparisons()
    yield from chains.comparisons()
    yield from leap.comparisons()
    yield from other_games.comparisons()
    yield from networks.comparisons()
    yield from batches.comparisons()
    yield from cold_starts.comparisons()
    yield from engines.comparisons()


def peak_memory(size: int, generations: int) -> int:
    """Return the peak resident bytes of a new process that makes one run, on Linux."""
    script = (
        "from abm import Parameters, simulate;"
        f"simulate(Parameters(), {size}, {generations}, record_every={generations});"
        "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    )
    return 1024 * int(subprocess.check_output([sys.executable, "-c", script]))


def main() -> None:
    """Print a Markdown table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=7, help="timings of each side")
    parser.add_argument("--only", default="", help="a word in the names of the rows to measure")
    options = parser.parse_args()
    warnings.filterwarnings("ignore", 'engine="leap" may run ahead')  # No phase is used here.
    versions = ", ".join(f"{name} {metadata.version(name)}" for name in ("numpy", "numba", "mesa"))
    print(f"Python {sys.version.split()[0]}, {versions}, {worker_count(None)} cores\n")
    print("| Ratio of times | Median | Range | Times |\n| --- | --- | --- | --- |")
    for name, first, second in comparisons():
        if options.only in name:
            result = ratio(first, second, options.rounds)
            median, low, high = (
                f"{x:,.{2 if x < 10 else 1 if x < 100 else 0}f}" for x in result[:3]
            )
            times = f"{duration(result.first)} / {duration(result.second)}"
            print(f"| {name} | {median} | {low} to {high} | {times} |", flush=True)
    if options.only in "memory" and sys.platform == "linux":
        small = min(peak_memory(1000, 10) for _ in range(2))  # The first may compile.
        each = (peak_memory(10**8, 2) - small) / 10**8
        growth = (peak_memory(1000, 2_000_000) - small) / 1e6
        print(f"\nMemory: {each:.2f} bytes an individual, and {growth:+.1f} MB")
        print("from 10 generations to 2,000,000.")
    if options.only in "memory on a network":
        games = {"pairs": networks.PAIRS, **networks.FIVES}
        found = [
            f"{networks.bytes_for_a_node(each):.0f} for {name}" for name, each in games.items()
        ]
        print(f"\nBytes for each of a million nodes: {', '.join(found)}.")


if __name__ == "__main__":
    main()
