"""Values that are too long, too deep or arrays, and options written as parameters are."""

import functools
import itertools
import tracemalloc

import numpy as np
import pytest

from abm import Parameters
from experiments.batch.spec.spec import read_spec
from mean_field import bifurcation, steady_state_by_size

DEEP = functools.reduce(lambda inner, _: [inner], range(100_000), [])
HUGE = 10**100_000
WORDS = np.array(["log", "counts"])
SEVEN = ("T", "P", "mu", "delta", "w", "s", "error_rate")


def own(params, population_size, seed, model=1, t=1):
    return {"a": 1}


def convergence(**options):
    return {"measure": {"name": "convergence", **options}}


def refusal_and_megabytes(call):
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match=r"too many|the limit is") as refusal:
            call()
        return str(refusal.value), tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


LONG = {
    "sweep": lambda values: read_spec({"sweep": {"N": values}}),
    "option": lambda values: read_spec(convergence(population_sizes=values)),
    "column": lambda values: read_spec({"design": {"N": values}}),
    "labels": lambda values: read_spec({"labels": values}),
    "sizes": lambda values: steady_state_by_size(Parameters(), values),
    "bifurcation": lambda values: bifurcation(Parameters(), "T", values),
}


@pytest.mark.parametrize("stop", [2 * 10**7, 10**30])
@pytest.mark.parametrize("place", LONG)
def test_a_long_range_is_refused_before_it_is_listed(place, stop):
    message, megabytes = refusal_and_megabytes(lambda: LONG[place](range(10, stop)))
    assert "items, which is too many; got range(10, " in message
    assert megabytes < 5


@pytest.mark.parametrize("place", LONG)
def test_a_generator_is_read_no_further_than_the_limit(place):
    values = itertools.repeat(10, 2 * 10**6)
    with pytest.raises(ValueError, match="over 1,000,000 items"):
        LONG[place](values)
    assert next(values) == 10


@pytest.mark.parametrize("values", [range(10**6), {"from": 0.1, "to": 0.9, "points": 10**6}])
def test_the_size_of_a_batch_is_checked_before_its_ranges_are_made(values):
    spec = {"sweep": dict.fromkeys(SEVEN, values)}
    message, megabytes = refusal_and_megabytes(lambda: read_spec(spec))
    assert f"the batch has {10**42:,} runs" in message
    assert megabytes < 5


REFUSED = {
    "deep option": (convergence(population_sizes=DEEP), "population_sizes is nested more than 16"),
    "deep reference": (convergence(reference={"T": DEEP}), "reference is nested more than 16"),
    "deep own option": ({"measure": {"function": own, "t": DEEP}}, "nested too deep"),
    "deep name": ({"measure": DEEP}, "measure must be one of"),
    "deep parameter": ({"parameters": {"selection": DEEP}}, "selection is nested more than 16"),
    "deep cell": ({"design": [{"T": DEEP}]}, "a cell is nested more than 16"),
    "huge seed": ({"seed": [HUGE]}, r"seed must be .* \[a number of over 300 digits\]"),
    "huge engine": ({"engine": HUGE}, "engine holds a number of over 300 digits"),
    "huge cell": ({"design": [{"N": HUGE}]}, "a cell holds a number of over 300 digits"),
    "scale": (
        {"sweep": {"P": {"from": 0.1, "to": 0.2, "points": 2, "scale": WORDS}}},
        "scale in the range of punishment must be 'linear' or 'log'",
    ),
    "swept engine": ({"sweep": {"engine": [WORDS]}}, "engine must be one of"),
    "engine": ({"engine": WORDS}, "engine must be one of"),
    "encoding": ({"encoding": WORDS}, "encoding must be one that Python knows"),
    "fingerprint": ({"measure": {"function": own, "fingerprint": WORDS}}, "must be a word"),
    "option twice": ({"measure": {"name": "long_run", "budget": 1, "Budget": 2}}, "option twice"),
    "option and sweep": (
        {"measure": {"name": "long_run", "BUDGET": 2}, "sweep": {"budget": [1, 3]}},
        "budget is given twice",
    ),
}


@pytest.mark.parametrize("case", REFUSED)
def test_the_usual_refusals(case):
    spec, message = REFUSED[case]
    with pytest.raises((ValueError, TypeError), match=message):
        read_spec(spec)


def test_an_array_without_effect_is_named():
    with pytest.warns(UserWarning, match="initial = array.* has no effect"):
        read_spec({"measure": "fixation", "parameters": {"initial": np.ones(7)}})


@pytest.mark.parametrize(
    ("written", "plain"),
    [
        (
            'measure = { name = "steady_state", precision = "0,05", Budget = "50%" }',
            'measure = { name = "steady_state", precision = 0.05, budget = 0.5 }',
        ),
        (
            'measure = { name = "regimes", thresholds = ["0.3", "50%"] }',
            'measure = { name = "regimes", thresholds = [0.3, 0.5] }',
        ),
        (
            'measure = "long_run"\nsweep.BUDGET = { from = "1", to = "3", points = 3 }',
            'measure = "long_run"\nsweep.budget = [1, 2, 3]',
        ),
        (
            'measure = "fixation"\ndesign = "points.csv"',
            'measure = "fixation"\ndesign = [{ mutant = 1, max_generations = 50 }]',
        ),
        ('engine = "leap"\ntolerance = "2%"', 'engine = "leap"\ntolerance = 0.02'),
    ],
)
def test_options_are_read_as_parameters_are(tmp_path, written, plain):
    def document(text):
        (tmp_path / "spec.toml").write_text(f"seed = 1\n{text}")
        return read_spec(tmp_path / "spec.toml").document

    (tmp_path / "points.csv").write_text("MUTANT,Max generations\n1,50\n")
    assert document(written) == document(plain)


def test_a_parameter_or_a_label_goes_before_another_spelling_of_an_argument():
    design = read_spec({"measure": own, "design": [{"T": 1.5, "Model": "first"}]}).design
    assert (design.points, design.labels) == ([{"temptation": 1.5}], {"Model": ["first"]})
