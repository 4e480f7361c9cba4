"""A batch of any measure gives what the measure gives alone."""

import functools
import json
import math
import sys

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import triggersim
from abm.measures.quantities import quantity_ranges
from experiments import load_runs, load_trajectories, parameters_of, plot_batch, run_batch
from experiments.batch.measures.columns import DECLARED
from experiments.batch.measures.measure import KINDS, checked_measure
from experiments.batch.storage.schema import value_names, with_ends
from experiments.cli.app import main
from tests.experiments.batch.folders import assert_equal


def final_payoff(params, population_size, seed):
    run = triggersim.simulate(params, population_size, 5, seed=seed)
    return {"payoff": run["mean_payoff"].iloc[-1], "generations": 5, "Rich": run["x0"].max() > 0.3}


SIZES, N = [1e4, 1e5, 1e6], {"N": 30, "mu": 0.05}
# A measure, its spec, the same run made alone, and some of its columns with how to get them.
CASES = {
    "time_averages": (
        {"measure": "time_averages", "generations": 300, "parameters": N},
        lambda p, seed: triggersim.time_averages(p, 30, 300, seed=seed),
        lambda r: {
            "mean_payoff": r.mean_payoff,
            "cooperation_high": r.table.loc["cooperation", "high"],
            "x1": r.shares[1],
            "too_short": r.too_short,
        },
    ),
    "steady_state": (
        {
            "measure": {"name": "steady_state", "precision": 0.1, "budget": 0.01},
            "engine": "counts",
            "parameters": N | {"mu": 0.3},
        },
        lambda p, seed: triggersim.steady_state(p, 30, 0.1, 0.01, seed, engine="counts"),
        lambda r: {
            "cooperation": r.cooperation,
            "x1_low": r.table.loc["x1", "low"],
            "kind": "precise",
            "generations_used": r.generations,
        },
    ),
    "regimes": (
        {
            "measure": {
                "name": "regimes",
                "generations": 2e3,
                "thresholds": [0.3, 0.5],
                "dwell": 2,
            },
            "engine": "counts",
            "parameters": N,
        },
        lambda p, seed: triggersim.regimes(
            p, 30, 2000, seed=seed, engine="counts", thresholds=(0.3, 0.5), dwell=2
        ),
        lambda r: {
            "cooperating": r.cooperating,
            "cooperating_low": r.cooperating_interval[0],
            "collapse": r.collapse.mean,
            "recovery_high": r.recovery.interval[1],
            "recovery_events": r.recovery.events,
            "cycles": r.cycles,
        },
    ),
    "fixation": (
        {
            "measure": {"name": "fixation", "mutant": "s1", "replicates": 2e2},
            "parameters": {"N": 12},
        },
        lambda p, seed: triggersim.fixation(p, 12, mutant=1, replicates=200, seed=seed),
        lambda r: {
            "probability": r.probability,
            "probability_low": r.interval[0],
            "mean_time_high": r.mean_time_interval[1],
            "fixed": r.fixed,
        },
    ),
    "small_mutation_limit": (
        {"measure": "small_mutation_limit", "parameters": {"N": 12}},
        lambda p, _: triggersim.small_mutation_limit(p.replace(mutation_rate=0), 12),
        lambda r: {"mean_payoff": r.mean_payoff, "valid_below": r.valid_below, "x2": r.shares[2]},
    ),
    "stationary_distribution": (
        {"measure": "stationary_distribution", "parameters": {"N": 6}},
        lambda p, _: triggersim.stationary_distribution(p, 6),
        lambda r: {"mean_payoff": r.mean_payoff, "x2": r.shares[2]},
    ),
    "long_run": (
        {"measure": {"name": "long_run", "method": "map"}, "parameters": {"mu": 0.05}},
        lambda p, _: triggersim.long_run(p, "map"),
        lambda r: {"mean_payoff": r.mean_payoff, "kind": r.kind, "period": math.nan},
    ),
    "convergence": (
        {
            "measure": {"name": "convergence", "population_sizes": SIZES, "replicates": 12},
            "generations": 5,
            "engine": "counts",
            "parameters": {},
        },
        lambda p, seed: triggersim.check_convergence(p, SIZES, 5, 12, seed, "counts"),
        lambda r: {"verdict": r.verdict, "slope": r.slope, "slope_low": r.slope_interval[0]},
    ),
    "function": (
        {"measure": final_payoff, "parameters": N},
        lambda p, seed: final_payoff(p, 30, seed),
        lambda r: r,
    ),
}


def spec_of(name, punishments=(0.2, 0.4), replicates=2):
    spec = CASES[name][0]
    parameters = spec["parameters"] | {"n": 3, "w": 0.9, "selection": "linear", "s": 0.5}
    sweep = {"P": punishments}
    return spec | {"seed": 3, "replicates": replicates, "parameters": parameters, "sweep": sweep}


def test_each_measure_has_a_case():
    assert CASES.keys() - {"function"} == KINDS.keys() - {"trajectory"}


def assert_declared(declared, runs):
    """A measure declares just the columns that it gives, and their values are as it says."""
    of_the_game = quantity_ranges(parameters_of(runs.iloc[0])).index
    favoured = [f"favoured_{name}" for name in of_the_game if "favoured" in declared]
    assert set(value_names(list(runs))) <= with_ends([*declared, *of_the_game, *favoured, "doubt"])
    for name, column in declared.items():
        assert column == DECLARED[name], "a name has one meaning under all measures"
        assert column.is_text != pd.api.types.is_numeric_dtype(runs[name])
        assert column.is_text or runs[name].dropna().between(column.least, column.most).all()


@pytest.mark.parametrize("name", CASES)
def test_a_measure_in_a_batch(name, tmp_path):
    first = run_batch(spec_of(name, [0.4], 1), tmp_path)
    dry, result = (
        run_batch(spec_of(name), tmp_path, dry_run=True),
        run_batch(spec_of(name), tmp_path),
    )
    sampled = name not in ("long_run", "small_mutation_limit", "stationary_distribution")
    assert (first.computed, dry.to_run, result.computed) == (1, *[3 if sampled else 1] * 2)
    assert math.isnan(dry.seconds) == (name == "function")
    runs, (_, alone, columns) = load_runs(tmp_path), CASES[name]
    assert (runs["seed"].notna() == sampled).all()
    for _, row in runs.iterrows():
        expected = columns(alone(parameters_of(row), row["seed"]))
        np.testing.assert_equal(row[[*expected]].to_dict(), expected)
    assert len(pd.read_parquet(tmp_path / "runs")) == len(runs)
    if name in KINDS:
        assert set(KINDS[name].headline) <= set(result.summary), "headline must name columns"
        assert_declared(KINDS[name].columns, runs)
    assert run_batch(spec_of(name), tmp_path).computed == 0

    main_column = "payoff" if name == "function" else KINDS[name].headline[0]
    means = runs.groupby("punishment")[main_column].mean()
    ax = plot_batch(tmp_path).axes[0]
    assert ax.lines[0].get_xydata() == pytest.approx(means.reset_index().to_numpy())
    assert ax.get_xlabel() == "Punishment P"
    assert "w = 0.9" in ax.figure.get_suptitle()
    plt.close("all")
    assert main_column in repr(result)
    with pytest.raises(ValueError, match="no trajectories"):
        load_trajectories(tmp_path)
    with pytest.raises(ValueError, match="holds runs of the measure"):
        run_batch({"seed": 3}, tmp_path)


@pytest.mark.extras
@pytest.mark.parametrize("name", CASES)
def test_a_cluster_gives_the_same(name, tmp_path, client):
    assert not run_batch(spec_of(name), tmp_path / "there", scheduler=client).failed
    run_batch(spec_of(name), tmp_path / "here")
    assert_equal([load_runs(tmp_path / "there")], [load_runs(tmp_path / "here")])


def test_a_folder_knows_its_options_however_they_are_written(tmp_path):
    spec = spec_of("fixation")
    result = run_batch(spec, tmp_path)
    stored = json.loads((tmp_path / "manifest.json").read_text())["spec"]
    same = {"name": "fixation", "replicates": np.int64(200), "mutant": 1, "resident": None}
    assert run_batch(stored, tmp_path).computed == 0
    assert run_batch(spec | {"measure": same}, tmp_path).computed == 0
    with pytest.raises(ValueError, match=r"with mutant = 1.*spec has fixation with mutant = 2"):
        run_batch(spec | {"measure": same | {"mutant": 2}}, tmp_path)

    fixed = load_runs(tmp_path, P=0.2)["fixed"].sum()
    pooled = result.summary.loc[0, ["probability_low", "probability_high"]].tolist()
    assert pooled == pytest.approx(stats.binomtest(fixed, 400).proportion_ci())


def test_the_wrong_map_does_not_converge(tmp_path):
    spec = spec_of("convergence")
    spec["measure"] = spec["measure"] | {"reference": {"delta": 0.2}}
    assert set(run_batch(spec, tmp_path).summary["verdict"]) == {"does not converge"}
    assert "does not converge" in plot_batch(tmp_path).axes[0].get_legend_handles_labels()[1]
    plt.close("all")


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ({"measure": "fixaton"}, "did you mean 'fixation'"),
        ({"measure": {"mutant": 1}}, "needs a name"),
        ({"measure": {"name": "fixation", "mutants": 1}}, "did you mean 'mutant'"),
        ({"measure": {"name": "fixation", "seed": 1}}, "the batch supplies"),
        ({"measure": {"name": "fixation", "mutant": 4}, "sweep": {"n": [6, 3]}}, "mutant.*got 4"),
        ({"measure": {"name": "fixation", "mutant": 6}}, "differ from resident"),
        ({"measure": "fixation", "generations": 10}, "generations has no effect.*max_generations"),
        ({"measure": "fixation", "sweep": {"mu": [0.1, 0.2]}}, "mutation_rate is swept"),
        ({"measure": "fixation", "engine": "leap"}, "takes the engine 'individuals' or 'counts'"),
        ({"measure": "time_averages", "engine": "mean_field"}, "takes the engine"),
        ({"measure": "time_averages", "record_every": 5}, "record_every has no effect"),
        ({"measure": {"name": "regimes", "thresholds": [0.9, 0.1]}}, "the lower first"),
        ({"measure": {"name": "regimes", "burn_in": 1}, "burn_in": 2}, "given twice"),
        ({"measure": "long_run", "sweep": {"N": [10, 20]}}, "population_size is swept"),
        (
            {"measure": {"name": "long_run", "method": "stiff solver"}, "sweep": {"mu": [0.1, 0]}},
            "above 0",
        ),
        ({"measure": "convergence", "sweep": {"N": [10, 20]}}, "option population_sizes"),
        ({"measure": {"name": "convergence", "population_sizes": [1e3]}}, "2 or more sizes"),
        (
            {"measure": {"name": "convergence", "reference": {"T": -1}}},
            "temptation gives a score of -1",
        ),
        ({"measure": "small_mutation_limit", "parameters": {"N": 1e9}}, "population_size"),
        ({"measure": "long_run", "engine": "auto"}, "got 'auto'"),
        ({"measure": final_payoff, "engine": "counts"}, "takes no engine"),
        ({"measure": lambda params: {}}, r"must take \(params, population_size, seed\)"),
    ],
)
def test_what_a_measure_cannot_use_is_refused_before_any_work(spec, message, tmp_path):
    with pytest.raises((ValueError, TypeError), match=message):
        run_batch(spec, tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_fixed_value_without_effect_is_named(tmp_path):
    with pytest.warns(UserWarning, match="mutation_rate = 0.5 has no effect"):
        run_batch({"measure": "fixation", "parameters": {"mu": 0.5}}, tmp_path, dry_run=True)


@pytest.mark.parametrize(
    "line", ['measure = "planted.run"', 'measure = { function = "planted.run", fingerprint = "1" }']
)
def test_a_spec_file_imports_nothing(line, tmp_path, monkeypatch, capsys):
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "planted.py").write_text("def run(*_): return {'a': 1}")
    (tmp_path / "spec.toml").write_text(line)
    assert main(["batch", str(tmp_path / "spec.toml"), "--out", str(tmp_path / "out")]) == 2
    assert "measure" in capsys.readouterr().err
    assert "planted" not in sys.modules


@pytest.mark.parametrize(
    ("value", "message"),
    [
        (None, "it returned None"),
        (0.5, "it returned 0.5"),
        ({}, "it returned {}"),
        (pd.DataFrame({"a": [1]}), "it returned DataFrame"),
        ({"a": "high"}, "'a' is 'high'"),
        ({"a": np.ones(2)}, "'a' is array"),
        ({1: 1}, "the key 1"),
        ({"seed": 1}, "'seed' is one of the batch's own columns"),
    ],
)
def test_a_wrong_result_stops_the_batch_at_its_first_run(value, message, tmp_path):
    calls = []
    spec = {"replicates": 20, "measure": lambda *_: calls.append(1) or value}
    with pytest.raises(TypeError, match=f"must return a dict of numbers.*{message}"):
        run_batch(spec, tmp_path, workers=2)
    assert len(calls) == 1
    assert run_batch(spec | {"measure": lambda *_: {"a": 1}}, tmp_path).runs == 20


def test_a_function_that_raises_is_retried_and_may_return_other_keys(tmp_path):
    mended = tmp_path.with_suffix(".mended")

    def by_size(params, population_size, seed):
        if not mended.exists() and population_size == 20:
            raise RuntimeError("not now")
        return {"size": population_size, f"only_{population_size}": seed % 2}

    spec = {"seed": 1, "measure": by_size, "sweep": {"N": [10, 20]}}
    assert run_batch(spec, tmp_path).errors == ["RuntimeError: not now"]
    assert load_runs(tmp_path)["status"].tolist() == ["ok", "failed"]
    mended.touch()
    assert run_batch(spec, tmp_path).computed == 1
    files = [pd.read_parquet(path) for path in tmp_path.glob("runs/*")]
    assert {tuple(sorted(file.columns[-3:])) for file in files} == {("only_10", "only_20", "size")}
    assert load_runs(tmp_path, size=20)["only_10"].isna().all()


def test_a_batch_in_which_every_run_failed_prints(tmp_path):
    result = run_batch({"measure": lambda *_: 1 / 0, "sweep": {"N": [10, 20]}}, tmp_path)
    assert "ZeroDivisionError" in repr(result)
    with pytest.raises(ValueError, match="nothing to plot"):
        plot_batch(result)


def test_a_function_is_known_by_what_it_computes(tmp_path):
    def defined(source):
        exec(source, scope := {})
        return scope["f"]

    def scaled(factor):
        return lambda params, size, seed: {"a": factor * size}

    plain = defined("def f(p, n, s, k=1): return {'a': k * n}")
    reworded = defined('\ndef f(p, n, s, k=1):\n  "Words."\n  # More.\n  return {"a": k * n}')
    others = [
        defined("def f(p, n, s, k=1): return {'a': k + n}"),
        defined("def f(p, n, s, k=2): return {'a': k * n}"),
        *(functools.partial(plain, k=k) for k in (3, [3], [4])),
        *map(scaled, (1, 2)),
    ]
    assert checked_measure(plain) == checked_measure(reworded)
    assert len({checked_measure(each).fingerprint for each in (plain, *others)}) == 8
    run_batch({"measure": plain}, tmp_path)
    with pytest.raises(ValueError, match="if the two give the same results") as refusal:
        run_batch({"measure": others[0]}, tmp_path)
    vouched = {"function": others[0], "fingerprint": str(refusal.value)[-14:-2]}
    assert run_batch({"measure": vouched, "replicates": 2}, tmp_path).computed == 1


def test_so_are_the_model_and_the_constants_that_it_uses():
    source = """
RATE, log, calls = 0.1, [], 0
class Model:
    def step(self): return helper() * 2
def helper(): return RATE
def unrelated(): return 3
def f(p, n, s):
    global calls
    calls += 1
    log.append(s)
    return {"a": Model().step()}
"""

    def fingerprint(old="", new=""):
        exec(source.replace(old, new), scope := {"__name__": "study"})
        before = checked_measure(scope["f"]).fingerprint
        scope["f"](None, 10, 1)
        assert checked_measure(scope["f"]).fingerprint == before
        return before

    assert fingerprint() == fingerprint("return 3", "return 4")
    changes = [("", ""), ("0.1", "0.2"), ("* 2", "* 3"), ("return RATE", "return -RATE")]
    assert len({fingerprint(*change) for change in changes}) == 4
