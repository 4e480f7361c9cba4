"""A folder never hands back the results of a function's other data."""

import hashlib
import logging
import threading
from functools import partial
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse, stats

from abm import Parameters
from experiments import run_batch
from experiments.batch.measures.fingerprint import fingerprint_of
from experiments.batch.measures.measure import checked_measure

VALUES = {
    "graph": lambda k: nx.circulant_graph(10, [k]),
    "a graph's data": lambda k: nx.Graph([(0, 1, {"weight": k})]),
    "DataFrame": lambda k: pd.DataFrame({"a": [1, k]}),
    "set": lambda k: {"a", "b", k},
    "range": range,
    "path": lambda k: Path(f"net{k}.txt"),
    "sparse matrix": lambda k: sparse.csr_array([[0, k]]),
    "distribution": lambda k: stats.gamma(k),
    "histogram": lambda k: stats.rv_discrete(values=([0, k], [0.5, 0.5])),
    "array": lambda k: np.arange(2000) * k,
    "list": lambda k: [k],
    "anything else": lambda k: np.polynomial.Polynomial([1, k]),
}


def measure(params, population_size, seed, data=None):
    return {"one": 1}


def fingerprint(function):
    return checked_measure(function).fingerprint


def enclosing(data):
    return lambda params, population_size, seed: {"size": len(repr(data))}


@pytest.mark.parametrize("holding", [lambda data: partial(measure, data=data), enclosing])
@pytest.mark.parametrize("kind", VALUES)
def test_contents_are_compared(kind, holding):
    first, again, other = (fingerprint(holding(VALUES[kind](k))) for k in (2, 2, 3))
    assert first == again != other


def test_using_a_value_does_not_change_it():
    graph, law = nx.cycle_graph(5), stats.gamma(2)
    function = partial(measure, data=(graph, law))
    before = fingerprint(function)
    assert graph.degree[0] + len(graph.edges) + law.rvs() > 0
    assert fingerprint(function) == before


def test_caches_and_tools_play_no_part():
    calls, cache, lock, log = [], {}, threading.Lock(), logging.getLogger("study")

    def counting(params, population_size, seed):
        with lock:
            calls.append(seed)
            cache[seed] = log.name
        return {"one": 1}

    before = fingerprint(counting)
    counting(None, 1, 2)
    assert fingerprint(counting) == before


def test_what_cannot_be_compared_is_not_taken_for_the_same(tmp_path):
    spec = {"seed": 1, "measure": partial(measure, data=(k for k in range(3)))}
    with pytest.warns(UserWarning, match="cannot be compared"):
        first = run_batch(spec, tmp_path)
    with (
        pytest.warns(UserWarning, match="a generator"),
        pytest.raises(ValueError, match=first.measure["fingerprint"]),
    ):
        run_batch(spec, tmp_path)
    vouched = {"function": spec["measure"], "fingerprint": first.measure["fingerprint"]}
    assert run_batch(spec | {"measure": vouched}, tmp_path).computed == 0


def test_later_parameters_at_their_defaults_leave_a_fingerprint_as_it_was():
    class Released:
        def __repr__(self):
            return repr(Parameters()).partition(", error_rate")[0] + ")"

    text = repr(["measure", [], sorted([repr(["data", Released()])])])
    expected = hashlib.sha256(text.encode()).hexdigest()[:12]
    assert fingerprint_of(partial(measure, data=Parameters()), "elsewhere").digest == expected
