"""A folder never hands back the results of a function's other data."""

import hashlib
import logging
import shutil
import sys
import threading
import types
from collections import defaultdict
from functools import partial, wraps
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse, stats

from abm import Parameters
from experiments import load_runs, run_batch
from experiments.batch.measures.fingerprint import fingerprint_of
from experiments.batch.measures.measure import checked_measure
from tests.commands import ROOT

VALUES = {
    "graph": lambda k: nx.circulant_graph(10, [k]),
    "a graph's data": lambda k: nx.Graph([(0, 1, {"weight": k})]),
    "DataFrame": lambda k: pd.DataFrame({"a": [1, k]}),
    "categories": lambda k: pd.Series(pd.Categorical([2, 3], [k, 5 - k])),
    "ordered or not": lambda k: pd.DataFrame({"a": pd.Categorical([2, 3], ordered=k == 2)}),
    "an index's categories": lambda k: pd.Series([0, 1], pd.CategoricalIndex([2, 3], [k, 5 - k])),
    "the names of levels": lambda k: pd.MultiIndex.from_tuples([(0, 1)], names=[k, 5 - k]),
    "a dict's default": lambda k: defaultdict(lambda: k),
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

# Each defines `used`, whose behaviour depends on the number that takes the place of K.
CODE = {
    "function": "def used(): return K",
    "class": "class used:\n def f(self): return K",
    "annotated class": "class used:\n a: int = K",
    "dataclass": "@dataclass\nclass used:\n a: int = K",
    "default factory": "@dataclass\nclass used:\n a: int = field(default_factory=lambda: K)",
    "slots": "@dataclass(slots=True)\nclass C:\n a: int\n def f(self): return K\nused = C(1)",
    "named tuple": "class C(typing.NamedTuple):\n a: int\n def f(self): return K\nused = C(1)",
    "classmethod": "class used:\n @classmethod\n def f(cls): return K",
    "staticmethod": "class used:\n @staticmethod\n def f(): return K",
    "cached_property": "class used:\n @functools.cached_property\n def f(self): return K",
    "cache": "@functools.cache\ndef used(): return K",
    "singledispatch": "@functools.singledispatch\ndef used(a): return K",
    "errstate": "@np.errstate(all='ignore')\ndef used(): return K",
    "vectorize": "def f(a): return K\nused = np.vectorize(f)",
    "jitclass": "@jitclass\nclass used:\n a: int\n def __init__(self): self.a = K",
    "another module's decorator": "@scaled(K)\ndef used(): return 1",
}
IMPORTS = """
import functools, typing
from dataclasses import dataclass, field
import numpy as np, pandas as pd
from numba.experimental import jitclass
"""
# Bytecode, and so a stored fingerprint, holds for one version of Python.
stored_by_3_11 = pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="another Python")


def scaled(factor):
    return lambda inner: wraps(inner)(lambda: factor * inner())


def in_a_new_study(code, number):
    """Return a measure that reads `used`, from a module of its own, as a new process would."""
    sys.modules["study"] = study = types.ModuleType("study")
    study.scaled = scaled
    own = "def measure(params, size, seed): return {'one': used is not None}"
    exec("\n".join([IMPORTS, code.replace("K", str(number)), own]), vars(study))
    return study.measure


@pytest.fixture(autouse=True)
def forget_the_study():
    yield
    sys.modules.pop("study", None)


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


@pytest.mark.skipif(not hasattr(sparse.coo_array, "tensordot"), reason="SciPy before 1.15")
def test_every_axis_of_a_sparse_array_is_compared():
    arrays = (sparse.coo_array(([1], ([k], [0], [0])), shape=(4, 1, 1)) for k in (2, 2, 3))
    first, again, other = (fingerprint(enclosing(each)) for each in arrays)
    assert first == again != other


@pytest.mark.parametrize("kind", CODE)
def test_own_code_is_compared_whatever_a_library_makes_of_it(kind):
    first, again, other = (checked_measure(in_a_new_study(CODE[kind], k)) for k in (2, 2, 3))
    assert first == again != other
    assert not first.left_out


@pytest.mark.parametrize("kind", ["dataclass", "jitclass"])
def test_a_batch_resumes_in_silence_after_a_class_was_used_and_defined_again(kind, tmp_path):
    function = in_a_new_study(CODE[kind], 2)
    assert function.__globals__["used"]().a == 2
    run_batch({"measure": function}, tmp_path)
    again = {"measure": in_a_new_study(CODE[kind], 2), "replicates": 2}
    assert run_batch(again, tmp_path).computed == 1
    with pytest.raises(ValueError, match="holds runs of the measure"):
        run_batch({"measure": in_a_new_study(CODE[kind], 3)}, tmp_path)


def test_a_built_in_function_is_only_named():
    assert fingerprint(partial(max, 1)) != fingerprint(partial(min, 1))


@stored_by_3_11
@pytest.mark.parametrize(
    ("kind", "released"),
    [
        ("function", "5a177b5fd1fc"),
        ("class", "ecb99df39de1"),
        ("graph", "78b31cbe9d55"),
        ("dataclass", "8b788aece116"),
        ("slots", "d1337bf8a66c"),
        ("named tuple", "198f55b46795"),
        ("classmethod", "7462cd145208"),
        ("cache", "e07234a433ad"),
        ("categories", "c7ed8eb8ea59"),
        ("a dict's default", "3eaaa1e44903"),
    ],
)
def test_what_release_0_4_stored_is_still_recognised(kind, released):
    code = CODE.get(kind, "")
    function = in_a_new_study(code, 2) if code else enclosing(VALUES[kind](2))
    found = fingerprint_of(function, function.__module__)
    assert released in found.former()
    assert (found.digest == released) == (kind in ("function", "class", "graph"))


@stored_by_3_11
def test_a_folder_of_release_0_4_resumes_and_is_then_held_to_the_new_rules(tmp_path):
    def spec(default, first_category):
        categories = f"pd.Series(pd.Categorical([2, 3], [{first_category}, 5 - {first_category}]))"
        code = f"{CODE['dataclass']}\n b = {categories}"
        return {"measure": in_a_new_study(code, default), "replicates": 3}

    folder = shutil.copytree(ROOT / "tests" / "data" / "batch-format-3-own", tmp_path / "own")
    assert load_runs(folder)["one"].tolist() == [1, 1]
    with pytest.raises(ValueError, match="holds runs of the measure"):
        run_batch(spec(3, 2), folder)
    assert run_batch(spec(2, 2), folder).computed == 1
    with pytest.raises(ValueError, match="holds runs of the measure"):
        run_batch(spec(2, 3), folder)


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


def test_a_number_too_long_to_write_has_a_fingerprint():
    found = {fingerprint_of(10**5000 + last, None).digest for last in (0, 0, 1)}
    assert len(found) == 2
