"""A function as a measure gets its three values by position."""

import pytest

from triggersim import ExtensibleModel, run_batch, time_averages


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
