"""A study of one's own model: arguments, our results, labels, "1/N" and a raised burn-in."""

import json
import subprocess

import numpy as np
import openpyxl
import pandas as pd
import pytest

from abm import MemoryOne, Parameters, fixation, simulate, time_averages
from experiments import files, load_runs, load_trajectories, parameters_of, plot_batch, run_batch
from experiments.batch.results.result import stored_result
from experiments.batch.running import dry_run
from experiments.cli.app import main
from tests.experiments.batch.folders import (
    are_equal,
    assert_equal,
    assert_tidy,
    copies_before_each_change,
    tables,
)


def echo(params, population_size, seed, assortment=0.0, rule="best", generations=5):
    assert isinstance(generations, int)
    return {"total": assortment + params.temptation + generations, "letters": len(rule)}


@pytest.fixture(params=["threads", pytest.param("cluster", marks=pytest.mark.extras)])
def where(request):
    return {"scheduler": request.getfixturevalue("client")} if request.param == "cluster" else {}


def test_arguments_are_columns_that_select_widen_and_resume(tmp_path, where):
    spec = {"seed": 1, "measure": echo, "sweep": {"T": [1.25, 1.5]}}
    run_batch(spec, tmp_path / "out", **where)
    spec["sweep"] |= {"assortment": [0, 0.5], "generations": {"from": 5, "to": 7, "points": 2}}
    spec["design"] = [{"rule": "best"}, {"rule": "=1+1, or so"}]
    assert run_batch(spec, tmp_path / "out", **where).computed == 14
    assert run_batch(spec, tmp_path / "out", **where).computed == 0
    runs = load_runs(tmp_path / "out", assortment=0.5, T=1.5, generations=7)
    assert runs[["rule", "total", "letters"]].to_numpy().tolist() == [
        ["=1+1, or so", 9, 11],
        ["best", 9, 4],
    ]
    run_batch(spec, tmp_path / "fresh")
    assert_equal([load_runs(tmp_path / "out")], [load_runs(tmp_path / "fresh")])
    assert stored_result(tmp_path / "out").varied == [
        "rule",
        "temptation",
        "assortment",
        "generations",
    ]
    with pytest.raises(ValueError, match="does not have, such as"):
        run_batch({"seed": 1, "measure": echo, "sweep": {"T": [1.25, 1.5]}}, tmp_path / "out")


def test_an_option_of_a_built_in_measure_is_swept(tmp_path, where):
    measure = {"name": "fixation", "replicates": 50, "resident": "AllD"}
    values = {"N": 8, "n": 3, "strategies": ["AllD", 1, "WSLS"]}
    spec = {
        "seed": 1,
        "measure": measure,
        "parameters": values,
        "sweep": {"mutant": ["s1", "WSLS"]},
    }
    assert run_batch(spec, tmp_path, **where).varied == ["mutant"]
    (row,) = load_runs(tmp_path, mutant="WSLS").to_dict("records")
    assert fixation(parameters_of(row), 8, "AllD", "WSLS", 50, row["seed"]).fixed == row["fixed"]
    assert len(load_runs(tmp_path, mutant=1)) == 1
    with pytest.raises(ValueError, match="holds runs of the measure"):
        run_batch(spec | {"measure": measure | {"mutant": 1}, "sweep": {}}, tmp_path)


def needy(params, population_size, seed, rate, T=1):
    return {"rate": rate, "twice": 2 * rate}


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ({"measure": echo, "sweep": {"asortment": [0, 1]}}, "did you mean 'assortment'"),
        ({"measure": echo, "sweep": {"rule": [[1], [2]]}}, "number or a word"),
        ({"measure": {"function": echo, "rule": "a"}, "sweep": {"rule": ["b"]}}, "given twice"),
        ({"measure": needy}, "also needs 'rate'"),
        ({"measure": needy, "parameters": {"rate": 1, "T": 1.5}}, "could mean the parameter"),
        ({"measure": "regimes", "sweep": {"thresholds": [[0.1, 0.2]]}}, "no number or word"),
        ({"measure": "long_run", "parameters": {"delta": "1/N"}}, "exactly one population size"),
    ],
)
def test_refusals(tmp_path, spec, message):
    with pytest.raises((TypeError, ValueError), match=message):
        run_batch(spec, tmp_path)


def test_an_argument_that_is_not_set_may_share_a_parameters_name(tmp_path):
    spec = {"measure": needy, "sweep": {"rate": [1, 2], "temptation": [1.5]}}
    assert run_batch(spec, tmp_path).summary["twice"].tolist() == [2, 4]


def averages(params, population_size, seed, generations=300):
    return time_averages(params, population_size, generations, seed=seed)


def test_a_function_that_returns_our_result_is_kept_as_the_measure_is(tmp_path, where):
    spec = {"seed": 1, "parameters": {"N": 12, "n": 2}}
    own = run_batch(spec | {"measure": averages}, tmp_path / "own", **where)
    ours = run_batch(spec | {"measure": "time_averages", "generations": 300}, tmp_path / "ours")
    assert list(own.summary.loc[:, "runs":]) == list(ours.summary.loc[:, "runs":])
    (row,) = load_runs(tmp_path / "own").to_dict("records")
    direct = averages(parameters_of(row), 12, row["seed"])
    assert own.summary["cooperation_low"][0] == direct.table.loc["cooperation", "low"]
    assert own.summary["doubt"][0] == direct.doubts[0]
    assert "too short" in own.notes


def with_old_names(params, population_size, seed):
    return {"x_mean": 7, "error_rate": 0.25, "doubt": 1}


def test_released_functions_and_designs_keep_their_own_names(tmp_path):
    design = [{"T": 1.5, "strategies": "mine"}]
    spec = {"measure": with_old_names, "replicates": 2, "design": design, "labels": ["strategies"]}
    result = run_batch(spec, tmp_path)
    row = load_runs(tmp_path, error_rate=0.25, strategies="mine").iloc[0]
    assert parameters_of(row) == parameters_of(result.summary.iloc[0]) == Parameters(temptation=1.5)
    assert (result.summary["x_mean"][0], result.notes) == (7, {})
    with pytest.raises(ValueError, match="measured column error_rate"):
        run_batch(spec | {"sweep": {"error_rate": [0, 0.1]}}, tmp_path)


def test_strategies_and_sizes_have_their_columns(tmp_path):
    own = MemoryOne("Größe", 1, [0.3, 1], [0.3, 1])
    design = [
        {"n": 2, "strategies": ["AllD", own], "preferred_sizes": None, "initial": {"Größe": 1}},
        {"n": 3, "strategies": None, "preferred_sizes": [2, 3], "initial": "uniform"},
    ]
    spec = {"seed": 1, "generations": 3, "parameters": {"N": 70, "epsilon": 0.1}, "design": design}
    run_batch(spec, tmp_path)
    assert stored_result(tmp_path).summary["mean_size"].notna().tolist() == [False, True]
    named = load_trajectories(tmp_path, initial={"Größe": 1}, generation=0).iloc[0]
    assert (named["x_Größe"], parameters_of(named).strategies) == (1, ("AllD", own))
    sized = load_trajectories(tmp_path, preferred_sizes=[2, 3], generation=0).iloc[0]
    assert sized[["size2", "mean_size"]].tolist() == pytest.approx([3 / 7, 18 / 7])


LABELLED = """
seed = 1
generations = 2
labels = ["status"]
design = [
    { T = 1.2, name = "=SUM(A1)", status = "old" },
    { T = 1.6, name = "007", status = "new" },
    { T = 1.6, name = "again", status = "new" },
]
[parameters]
N = 60
"""


@pytest.mark.filterwarnings("ignore:the spec repeats")
def test_labels_are_columns_and_stay_text_in_a_table(tmp_path):
    (tmp_path / "spec.toml").write_text(LABELLED)
    out = tmp_path / "out"
    summary = run_batch(tmp_path / "spec.toml", out).summary
    assert summary["name"].tolist() == load_runs(out)["name"].tolist() == ["=SUM(A1)", "007, again"]
    assert load_runs(out, name="again", label_status="new")["temptation"].tolist() == [1.6]
    for suffix in (".csv", ".parquet", ".xlsx"):
        assert main(["batch", str(out), "--table", str(tmp_path / f"runs{suffix}")]) == 0
    assert pd.read_csv(tmp_path / "runs.csv")["name"][0] == "'=SUM(A1)"
    assert_equal([pd.read_parquet(tmp_path / "runs.parquet")], [load_runs(out)])
    titles, first, _ = openpyxl.load_workbook(tmp_path / "runs.xlsx").active.rows
    cells = {title.value: cell for title, cell in zip(titles, first, strict=True)}
    assert (cells["name"].value, cells["name"].data_type) == ("=SUM(A1)", "s")
    assert int(cells["seed"].value) == load_runs(out)["seed"][0]


def test_a_printed_summary_begins_with_the_first_label_on_one_line(tmp_path):
    design = [{"name": "mild", "T": 1.2}, {"name": "two\nlines " + "long " * 9, "T": 1.8}]
    result = run_batch({"generations": 2, "parameters": {"N": 60}, "design": design}, tmp_path)
    titles, *rows = repr(result).splitlines()[-3:]
    assert titles.split()[:2] == ["name", "temptation"]
    assert {row[:20].strip() for row in rows} == {"mild", "two lines long long…"}


@pytest.mark.parametrize(
    ("design", "begins"),
    [([{"T": 1.2}], "population_size must"), ([{"n": 2}, {"n": 4}], "design, point 2: pop")],
)
def test_a_row_of_a_design_is_blamed_only_for_its_own_error(tmp_path, design, begins):
    with pytest.raises(ValueError, match=f"^{begins}"):
        run_batch({"sweep": {"N": [60, 3]}, "design": design}, tmp_path)


def test_a_table_too_large_for_excel_is_refused_and_nothing_is_written(tmp_path):
    with pytest.raises(ValueError, match="1,048,575 rows"):
        files.write_table(pd.DataFrame({"a": np.zeros(2**20)}), tmp_path / "runs.xlsx")
    assert not list(tmp_path.iterdir())


def test_one_update_a_generation_is_the_number_at_each_size(tmp_path):
    spec = {"seed": 1, "generations": 5}
    written = run_batch(
        spec | {"parameters": {"delta": "1/N"}, "sweep": {"N": [30, 50]}}, tmp_path / "a"
    )
    run_batch(spec | {"design": [{"N": n, "delta": 1 / n} for n in (30, 50)]}, tmp_path / "b")
    assert_equal(tables(tmp_path / "a"), tables(tmp_path / "b"))
    assert (written.varied, written.fixed["replacement"]) == (["population_size"], "1/N")
    assert len(load_runs(tmp_path / "b", replacement="1/N")) == 2


@pytest.mark.parametrize("burn_in", [10, 30])
def test_the_burn_in_is_raised_with_the_generations(tmp_path, burn_in):
    engines = ["individuals", "counts", "leap", "mean_field"]
    short = {"seed": 1, "generations": 20, "burn_in": 5, "record_every": 5, "engine": engines}
    long = short | {"generations": 60, "burn_in": burn_in}
    folder = run_batch(short, tmp_path / "out").folder
    before, after = tables(folder), tables(run_batch(long, tmp_path / "fresh").folder)
    with pytest.raises(ValueError, match="raise generations along with it"):
        run_batch(short | {"burn_in": 10}, folder)
    with copies_before_each_change(folder) as copies:
        run_batch(long, folder)
    assert_equal(tables(folder), after)
    assert all(are_equal(tables(copy), before) or are_equal(tables(copy), after) for copy in copies)
    assert_tidy(folder)


def test_runs_that_have_not_begun_to_move_are_marked(tmp_path):
    values = {"n": 5, "mu": 0.005, "T": 1.25, "P": 0.85, "initial": "defect"}
    spec = {"seed": 7, "replicates": 10, "generations": 2000, "burn_in": 1000, "engine": "counts"}
    summary = run_batch(spec | {"parameters": values | {"N": 1000}}, tmp_path).summary
    assert summary["cooperation"][0] < 0.1
    assert summary["drifting"][0]
    assert "too few mutants" in stored_result(tmp_path).summary["doubt"][0]


@pytest.mark.parametrize(
    "copying", ["cp -rs {first} {copy}", "mkdir {copy}; cp -rs {first}/* {copy}"]
)
def test_a_linked_copy_leaves_the_original_whole(tmp_path, copying):
    spec = {"seed": 1, "generations": 3, "engine": "counts"}
    first = run_batch(spec, tmp_path / "first").folder
    before = tables(first)
    subprocess.run(copying.format(first=first, copy=tmp_path / "copy"), shell=True, check=True)
    run_batch(spec | {"generations": 6}, tmp_path / "copy")
    assert_equal(tables(first), before)
    (tmp_path / "shallow").mkdir()
    for entry in first.glob("[!.]*"):
        (tmp_path / "shallow" / entry.name).symlink_to(entry)
    with pytest.raises(ValueError, match="is a link into the batch"):
        run_batch(spec, tmp_path / "shallow")


def test_a_seed_too_large_for_an_old_generator_gets_a_hint(tmp_path):
    def legacy(params, population_size, seed):
        return {"draw": np.random.RandomState(seed).rand()}

    assert "seed % 2**32" in run_batch({"seed": 1, "measure": legacy}, tmp_path).errors[0]


@pytest.mark.parametrize("replacements", [[0.5, 0.001], [0.001, 0.5]])
def test_a_point_out_of_reach_is_refused_in_any_order(tmp_path, replacements):
    spec = {"measure": "small_mutation_limit", "parameters": {"N": 1e5, "selection": "linear"}}
    with pytest.raises(ValueError, match="out of reach"):
        run_batch(spec | {"sweep": {"delta": replacements}}, tmp_path, dry_run=True)


def marks(params, population_size, seed, assortment=0.0):
    return {"mark": params.temptation + assortment + params.group_size}


def test_a_plot_shows_each_point_once_whatever_is_varied(tmp_path):
    sweep = {"assortment": [0, 0.3], "T": np.linspace(1, 2, 4), "n": [3, 4], "P": [0.1, 0.2]}
    result = run_batch({"measure": marks, "sweep": sweep}, tmp_path)
    assert "1.667 " in repr(result)
    figure = plot_batch(tmp_path, quantity="mark", x="assortment", hue="T", col="n")
    drawn = [y for ax in figure.axes for line in ax.lines for y in line.get_ydata()]
    assert sorted(drawn) == sorted(result.summary["mark"])
    assert len(figure.axes) == 2


def test_the_advised_length_is_enough_to_forget_the_start(tmp_path):
    parameters = {"N": 24, "replacement": "1/N", "mutation_rate": 0.02}
    result = run_batch({"seed": 1, "generations": 2000, "parameters": parameters}, tmp_path)
    assert "generations = 40000" in result.notes["drifting"]  # δμ·40,000 = 33.


@pytest.mark.parametrize(("payoffs", "reaches_below"), [("0,1;1e-3,2", False), ("-1,1;0,2", True)])
def test_a_payoffs_interval_is_negative_only_if_payoffs_can_be(tmp_path, payoffs, reaches_below):
    parameters = {"n": 2, "N": 2, "payoffs": payoffs, "selection": "fermi", "delta": 1, "mu": 1}
    spec = {"seed": 1, "generations": 1, "replicates": 2, "parameters": parameters}
    summary = run_batch({**spec, "sweep": {"s": [1, 2, 3, 4, 5, 6]}}, tmp_path).summary
    assert (summary["mean_payoff_low"].min() < 0) == reaches_below


def test_one_update_a_generation_in_a_design_and_an_option(tmp_path, capsys):
    (tmp_path / "points.csv").write_text("N,delta\n40,1/N\n50,0.1")
    run_batch({"generations": 2, "design": tmp_path / "points.csv"}, tmp_path / "out")
    assert sorted(load_runs(tmp_path / "out")["replacement"]) == [1 / 40, 0.1]
    assert main(["run", "-N", "40", "--delta", "1/N", "--generations", "2", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["parameters"]["replacement"] == 1 / 40
    assert main(["converge", "--delta", "1/N"]) == 2
    with pytest.raises(ValueError, match="give the number"):
        Parameters(replacement="1/N")


def test_close_values_are_printed_with_the_digits_that_part_them(tmp_path):
    result = run_batch({"measure": marks, "sweep": {"T": [1.20001, 1.20002]}}, tmp_path)
    assert [line.split()[0] for line in repr(result).splitlines()[-2:]] == ["1.20001", "1.20002"]


def test_a_dry_run_counts_the_time_to_compile(tmp_path, monkeypatch):
    estimates = []
    for answer in (False, True):
        monkeypatch.setattr(dry_run, "would_compile", lambda _, answer=answer: answer)
        estimates.append(run_batch({"generations": 2}, tmp_path, dry_run=True))
    warm, cold = estimates
    assert cold.seconds - warm.seconds == pytest.approx(cold.compile_seconds)
    assert cold.compile_seconds > warm.compile_seconds == 0
    assert "compiling" in repr(cold)


def test_a_label_that_no_run_has_draws_a_warning(tmp_path):
    run_batch({"measure": marks, "design": [{"name": "mild", "T": 1.2}]}, tmp_path)
    with pytest.warns(UserWarning, match="no run has name = 'wild'"):
        assert load_runs(tmp_path, name="wild").empty


def test_the_sizes_columns_equal_those_of_simulate_to_the_last_digit(tmp_path):
    given = {"N": 97, "preferred_sizes": [2, 3, 5], "mu": 0.2}
    run_batch({"seed": 1, "generations": 200, "parameters": given}, tmp_path)
    rows = load_trajectories(tmp_path)
    alone = simulate(parameters_of(rows.iloc[0]), 97, 200, seed=rows["seed"][0])
    columns = ["size2", "size3", "size5", "mean_size"]
    assert rows[columns].equals(alone[columns])


@pytest.mark.parametrize("title", ["advice", "verdict", "unfinished"])
def test_a_label_is_not_taken_for_a_measured_column(tmp_path, title):
    spec = {"seed": 1, "generations": 2, "engine": "mean_field", "labels": [title]}
    result = run_batch({**spec, "design": [{title: "mine", "T": 1.2}]}, tmp_path)
    assert result.summary[title].tolist() == ["mine"]
    assert title not in result.notes
