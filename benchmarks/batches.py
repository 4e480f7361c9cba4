"""What a batch of many short points costs, with and without the check of its long run."""

import tempfile
from collections.abc import Iterator
from unittest import mock

import numpy as np

from benchmarks.timing import Comparison, seconds
from experiments import run_batch

SPEC = {
    "seed": 1,
    "generations": 100,
    "record_every": 10,
    "parameters": {"N": 10_000, "engine": "counts", "group_size": 3},
    "sweep": {"T": np.linspace(1.1, 1.9, 100), "P": np.linspace(0.1, 0.7, 100)},
}


def _with_check() -> float:
    with tempfile.TemporaryDirectory() as folder:
        return seconds(lambda: run_batch(SPEC, folder))


def _without_check() -> float:
    with mock.patch("experiments.batch.results.drifting.reasons_to_doubt", return_value=""):
        return _with_check()


def comparisons() -> Iterator[Comparison]:
    """Yield the comparison's name, and the two things to time."""
    yield "a batch of 10,000 points / the same unchecked", _with_check, _without_check
