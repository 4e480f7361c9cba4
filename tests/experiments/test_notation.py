"""The same text means the same thing in an option, a spec and a design table."""

import json
import typing

import numpy as np
import pytest
import typer
from hypothesis import assume, example, given

from abm import Game, MemoryOne, Parameters
from abm.parameters.descriptions import PARAMETERS
from abm.parameters.labels import shares_text
from abm.parameters.parameters import without_warning
from experiments.batch.designs.design import checked_design
from experiments.batch.points import checked_value
from experiments.batch.spec.spec_file import read_spec_file
from experiments.cli import app, options
from experiments.cli.summaries.layout import heading_of
from experiments.notation import changes_from_text, value_as_text, value_from_text
from experiments.numerals import numbers_from_text
from tests.drawn import any_parameters

COMMANDS = typer.main.get_command(app.app).commands
TABLE = [[0, 3, 3, 3], [1, 1, 4, 4]]


def from_option(name, text, command="run"):
    flag = "--" + name.replace("_", "-")
    try:
        return COMMANDS[command].make_context(command, [f"{flag}={text}"]).params[name]
    except typer.BadParameter as error:
        raise ValueError(error.message) from None


@pytest.fixture(params=["option", "spec", "table", "box"])
def read(request, tmp_path):
    def from_spec(name, text):
        (tmp_path / "spec.toml").write_text(f"[parameters]\n{name} = {json.dumps(text)}")
        return checked_value(name, read_spec_file(tmp_path / "spec.toml")["parameters"][name])

    def from_table(name, text):
        cell = text.replace('"', '""')
        (tmp_path / "points.csv").write_text(f'id,{name}\na,"{cell}"', encoding="utf-8")
        return checked_design(tmp_path / "points.csv").points[0][name]

    ways = {"option": from_option, "spec": from_spec, "table": from_table, "box": value_from_text}
    return ways[request.param]


@pytest.mark.parametrize(
    ("name", "value", "texts"),
    [
        (
            "population_size",
            10**6,
            ["1e6", "1_000_000", "1,000,000", "1.000.000", "1\u00a0000 000"],
        ),
        ("population_size", 2000, ["2000.0", "2'000", "２０００", "2.000e3"]),
        ("temptation", 1.25, ["1.25", "1.250", "1,25", "125%", "1,25E+00"]),
        ("temptation", 2, ["2.000"]),
        ("mutation_rate", 0.001, ["0.001", "0,001", "1e−3", "0.1 %"]),
        ("initial", 3, ["3", "3.0", "3.000000e+00"]),
        ("initial", [1, 0, 3], ["1,0,3", "1 0 3", "[1, 0, 3]", "(1.0, 0.0, 3.0,)", "c(1, 0, 3)"]),
        ("initial", {"s1": 1, "s2": 3}, ["s1=1,s2=3", "s1: 1 s2: 3", "{'s1': 1, 's2': 3}"]),
        (
            "payoffs",
            TABLE,
            [
                "0,3,3,3;1,1,4,4",
                "0 3 3 3; 1 1 4 4;",
                "[0,3,3,3];[1,1,4,4]",
                "0, 3, 3, 3\n1, 1, 4, 4",
                "[[0,3,3,3],[1,1,4,4]]",
                "list(c(0, 3, 3, 3), c(1, 1, 4, 4))",
                repr(tuple(map(tuple, TABLE))),
                json.dumps(TABLE, indent=2),
                str(np.array(TABLE, float)),
                repr(np.array(TABLE, float)),
                repr([list(row) for row in np.array(TABLE, float)]),
            ],
        ),
        (
            "group_mix",
            [[3, 1], [6, 2]],
            ["3=1,6=2", "3:1 6:2", "3=1; 6=2;", '{"3": 1.0, "6": 2.0}', "((3, 1.0), (6, 2.0))"],
        ),
    ],
)
def test_ways_to_write_a_value(read, name, value, texts):
    assert [read(name, text) for text in texts] == [value] * len(texts)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("population_size", "10.000", "ambiguous: it could be 10000 or 10;"),
        ("population_size", "100,200", "ambiguous"),
        ("population_size", "10⁴", "must be a number"),
        ("temptation", "1,250", "ambiguous: it could be 1250 or 1.25;"),
        ("payoffs", "0 0,5 1;0,3 1 2", "where one number ends"),
        ("payoffs", "0,05,1;1,2,3", "where one number ends"),
        ("initial", "0,5 0,5", "where one number ends"),
        ("initial", "0,5, 0,5", "where one number ends"),
        ("initial", "1,,3", "must be a number"),
        ("initial", "s2=0,5 s6=0,5", "point as the decimal mark"),
        ("group_mix", "3=0,5,6=0,5", "point as the decimal mark"),
        ("group_mix", "3,6", "pairs such as 3=1,6=2"),
    ],
)
def test_unclear_text_is_refused(read, name, text, message):
    with pytest.raises(ValueError, match=message):
        read(name, text)


def test_a_size_as_the_summaries_print_it():
    assert from_option("population_size", f"{10_000:,}") == 10_000


def test_a_size_with_two_separators_is_one_number():
    assert from_option("population_size", "1,234,567") == 1_234_567


@pytest.mark.parametrize(
    "text", ["1,000,10,000", "1,000 10,000", "10 000, 100 000", "10,000", "12 500, 125 600"]
)
def test_sizes_with_separators_inside_say_what_to_write(text):
    with pytest.raises(ValueError, match="as in 1000,10000"):
        from_option("population_sizes", text, "converge")


def test_lists_of_sizes():
    for text in (
        "1e3,1e4,2e4",
        "1000, 10000,20000",
        "1e3 1e4 2e4",
        options.listed((1e3, 1e4, 2e4)),
    ):
        assert numbers_from_text("population_sizes", text) == [1000, 10_000, 20_000]
    with pytest.raises(ValueError, match="ambiguous"):
        numbers_from_text("population_sizes", "1.000,10.000")


@pytest.mark.parametrize("command", app.app.registered_commands, ids=lambda c: c.callback.__name__)
def test_every_whole_option_refuses_a_point_between_thousands(command):
    for name, kind in typing.get_type_hints(command.callback).items():
        if kind in (int, int | None):
            with pytest.raises(ValueError, match="ambiguous"):
                from_option(name, "10.000", command.callback.__name__)


@given(any_parameters())
@example(Parameters(group_size=2, strategies=["AllD", MemoryOne("Own", 0.4, [1, 0.2], [0.7, 1])]))
def test_what_is_printed_reads_back(params):
    plain = params.to_dict()
    for write in (
        lambda name: value_as_text(name, getattr(params, name)) or "none",
        lambda name: json.dumps(plain[name], indent=2, ensure_ascii=False).strip('"'),
    ):
        values = {name: value_from_text(name, write(name)) for name in PARAMETERS}
        assert without_warning(**values) == params


@given(any_parameters())
def test_what_python_prints_reads_back(params):
    assume(not any(isinstance(each, MemoryOne) for each in params.strategies or ()))
    values = {name: value_from_text(name, str(getattr(params, name))) for name in PARAMETERS}
    assert without_warning(**values) == params
    printed = {name: repr(getattr(params, name)) for name in PARAMETERS} | {"game": params.game}
    changes = ", ".join(f"{name}={text}" for name, text in printed.items())
    assert without_warning(**changes_from_text(changes)) == params


def test_printed_shares_are_an_initial_population():
    assert value_from_text(
        "initial", shares_text(without_warning(group_size=2), [0.25, 0, 0.75])
    ) == {"s2": 0.75, "s0": 0.25}


def test_changes():
    assert changes_from_text("T = 1.7, δ = 0.2 µ:1e-2,initial=s1=1,s2=3, s=0.5") == {
        "temptation": 1.7,
        "replacement": 0.2,
        "mutation_rate": 0.01,
        "initial": {"s1": 1, "s2": 3},
        "intensity": 0.5,
    }
    with pytest.raises(ValueError, match="temptation is given twice"):
        changes_from_text("T=1.2,temptation=1.5")
    with pytest.raises(ValueError, match="expected changes"):
        changes_from_text("1.7")


def test_a_heading_shows_the_values_as_read():
    parameters = dict(
        group_size=2, payoffs=[[3, 0], [5, 1]], initial=[1, 0, 3], replacement=0.123456789
    )
    assert heading_of({"parameters": parameters, "seed": 1}, "one run").splitlines() == [
        "n = 2, own payoffs, δ = 0.123456789, μ = 0.001, from s0=1,s2=3",
        "  among 0 to 1 other cooperators, a cooperator gets 3, 0",
        "  among 0 to 1 other cooperators, a defector gets   5, 1",
        "one run, seed 1",
    ]


@pytest.mark.parametrize(
    "text",
    [
        "Hawk,Dove: -1,2; 0,0.5",
        " Hawk, Dove : [[-1, 2], [0, 0.5]] ",
        "['Hawk', 'Dove']: (−1, 2), (0, 50%)",
        "Hawk Dove:\n-1 2\n0 5e-1\n",
        "Hawk,Dove: -1,2; 0,.5; Groups of 2; cooperation 1 0;",
    ],
)
def test_ways_to_type_a_game(text):
    typed = without_warning(game=value_from_text("game", text), intensity=0)
    assert typed.game == Game(["Hawk", "Dove"], [[-1, 2], [0, 0.5]])
