"""Whatever lists the parameters or the engines agrees with their one description."""

import dataclasses
import inspect

import pytest
import typer

import triggersim
from abm.engines.catalogue import ENGINES
from abm.parameters.descriptions import DEFAULTS, PARAMETERS
from experiments.cli.app import app
from experiments.notation import caption, value_as_text, value_from_text
from tests.commands import ROOT

# A value away from the default for each parameter, which goes with the other defaults.
OTHER = dict(
    group_size=3,
    temptation=1.25,
    punishment=0.125,
    replacement=0.5,
    mutation_rate=0.25,
    initial=(1, 0, 0, 2, 0, 0, 3),
    payoffs=((0, 1, 2, 3, 4, 5), (1, 2, 3, 4, 5, 9)),
    continuation=0.5,
    group_mix={2: 1, 6: 2},
    selection="fermi",
    intensity=0.25,
    error_rate=0.125,
    strategies=("WSLS", 2, triggersim.MemoryOne("Own", 1, [0.5] * 6, [0.25] * 6)),
    preferred_sizes=(3, 6),
    game=triggersim.Game(["A", "B"], lambda counts: [counts[1] ** 2, 1 / 3], 6, [0.5, 1]),
    mutation_matrix=[
        [(j == (i + 1) % 7) / 3 + (j == 0) * 2 / 3 for j in range(7)] for i in range(7)
    ],
)
each_parameter = pytest.mark.parametrize("name", PARAMETERS)


def test_the_fields_of_parameters():
    fields = {field.name: field.default for field in dataclasses.fields(triggersim.Parameters)}
    assert list(fields.items()) == list(DEFAULTS.items())
    assert all(f"{name}:" in triggersim.Parameters.__doc__ for name in fields)


@pytest.mark.parametrize("model", ["TriggerModel", "ExtensibleModel"])
def test_the_models_signatures(model):
    taken = inspect.signature(getattr(triggersim, model)).parameters
    assert {name: taken[name].default for name in PARAMETERS} == DEFAULTS


@pytest.mark.parametrize("command", ["run", "converge", "deviations"])
def test_the_options(command):
    options = typer.main.get_command(app).commands[command].params
    assert {option.name for option in options} >= PARAMETERS.keys()


@each_parameter
def test_a_value_takes_effect_and_its_text_reads_back(name):
    plain, params = triggersim.Parameters(), triggersim.Parameters(**{name: OTHER[name]})
    text = value_as_text(name, getattr(params, name))
    assert plain.replace(**{name: value_from_text(name, text)}) == params
    assert name == "initial" or caption(params) != caption(plain)
    for run in (lambda p: triggersim.simulate(p, 600, 9, seed=1), triggersim.trajectory):
        assert not run(params).equals(run(plain))


@each_parameter
def test_a_batch_stores_it(name, tmp_path):
    spec = {"seed": 1, "generations": 1, "design": [{name: OTHER[name]}]}
    triggersim.run_batch(spec, tmp_path, workers=1)
    row = triggersim.load_runs(tmp_path).iloc[0]
    assert name in row
    found, given = triggersim.parameters_of(row), triggersim.Parameters(**{name: OTHER[name]})
    assert found == given


def test_the_manual_has_each_parameter_and_engine():
    rows = (ROOT / "docs" / "model.md").read_text(encoding="utf-8").replace("|  |", "| |")
    for each in PARAMETERS.values():
        default = f"{each.default:g}" if each.typed == "number" else f"`{each.default!r}`"
        row = f"| {each.symbol} | `{each.name}` | {default} |".replace("'", '"')
        assert row.replace("|  |", "| |") in rows
    assert all(f"`{name}`" in (ROOT / "README.md").read_text(encoding="utf-8") for name in ENGINES)
