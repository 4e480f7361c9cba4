"""A function as a measure gets its three values by position."""

import pytest

from triggersim import ExtensibleModel, load_runs, run_batch, time_averages


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (time_averages, "'generations' would be given the seed; triggersim's own measures go by"),
        (lambda params, size, steps=10, seed=None: {}, "'steps' would be given the seed"),
        (lambda params, seed, population_size: {}, "'seed' would be given the population_size"),
        (ExtensibleModel, "write a function that makes the model"),
    ],
)
def test_a_value_may_not_land_in_another_argument(function, message, tmp_path):
    with pytest.raises(TypeError, match=message):
        run_batch({"measure": function}, tmp_path / "out", dry_run=True)


@pytest.mark.parametrize(
    "function", [lambda p, size, rng: {}, lambda *given: {}, lambda p, size, seed, steps=10: {}]
)
def test_the_names_are_free(function, tmp_path):
    run_batch({"measure": function}, tmp_path / "out", dry_run=True)


def doubled(params, size, seed, noise=0.01):
    return {"twice": 2 * noise}


def test_a_quoted_number_reaches_the_function_as_a_number(tmp_path):
    run_batch({"measure": doubled, "sweep": {"noise": ["0.1", "0,2"]}}, tmp_path)
    assert sorted(load_runs(tmp_path)["twice"]) == [0.2, 0.4]


def test_a_function_that_has_no_place_for_the_seed_draws_a_warning(tmp_path):
    with pytest.warns(UserWarning, match="third argument, rival, is given each run's seed"):
        run_batch({"measure": lambda params, size, rival="Grim": {"one": 1}}, tmp_path)
