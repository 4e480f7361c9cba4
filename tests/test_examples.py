"""The studies' scripts in their quick form, and the citation file."""

import math
import runpy
import subprocess
import sys

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import triggersim
from tests import twins
from tests.commands import ROOT, environment

STUDIES = ROOT / "docs" / "studies"


def quick_study(name, folder):
    """Run a study's script, and return a table that has the columns of the stored one."""
    script = ROOT / "examples" / "studies" / f"{name.replace('-', '_')}.py"
    command = [sys.executable, script, folder, "--quick"]
    subprocess.run(command, env=environment(MPLBACKEND="Agg"), check=True, timeout=500)
    table, stored = (pd.read_csv(each / f"{name}.csv") for each in (folder, STUDIES))
    assert list(table) == list(stored)
    assert (folder / f"{name}.png").read_bytes().startswith(b"\x89PNG")
    return table


def at_rest(**values):
    """Return parameters, and shares that the slow twin confirms to be a fixed point of its map."""
    params = triggersim.Parameters(**values)
    shares = triggersim.long_run(params).shares
    assert twins.next_shares(params, shares) == pytest.approx(shares, abs=1e-9)
    return params, shares


def payoff_of(params, shares):
    return shares @ twins.fitness(params, shares)


def means_of_pairs(params):
    """Follow the map of pairs from defection with the twin's games, and average round its cycle."""
    kinds = range(len(params.labels))
    scores, cooperation = (
        np.array([[result(params, (own, other))[0] for other in kinds] for own in kinds])
        for result in (twins.scores, twins.cooperation)
    )
    mu, delta = params.mutation_rate, params.replacement
    path = [np.eye(len(kinds))[params.labels.index("s2")]]
    for _ in range(8000):
        parents = path[-1] * (scores @ path[-1])
        offspring = (1 - mu) * parents / parents.sum() + mu / len(kinds)
        path.append((1 - delta) * path[-1] + delta * offspring)
    late = np.array(path[-4000:])
    weights = np.blackman(len(late))  # It fades the unfinished turns at both ends.
    meetings = late.T * weights @ late / weights.sum()
    return {"mean_payoff": np.sum(meetings * scores), "cooperation": np.sum(meetings * cooperation)}


def as_written(value):
    return pytest.approx(value, rel=1e-4)  # The tables have five digits.


@pytest.mark.slow
def test_the_study_of_game_length_agrees_with_the_twin(tmp_path):
    table = quick_study("game-length", tmp_path)
    assert table["rounds"].tolist() == [1, math.inf]
    for row, continuation in zip(table.itertuples(), (0, 1), strict=True):
        game = dict(group_size=4, punishment=0.04, continuation=continuation)
        truth = payoff_of(*at_rest(initial="s4", **game))
        assert row.payoff == as_written(truth)
        assert row.kept_payoff == as_written(payoff_of(*at_rest(initial="s3", **game)))
        assert row.finite_payoff == pytest.approx(truth, rel=0.02)  # A thousand stay near it.


@pytest.mark.slow
def test_the_study_of_mixed_sizes_agrees_with_the_twin(tmp_path):
    table = quick_study("group-mix", tmp_path)
    for start, initial in {"defection": "s6", "cooperation": "s5"}.items():
        rows = table[table["start"] == start]
        truth = payoff_of(*at_rest(group_size=6, punishment=0.04, initial=initial))
        assert rows["sizes"].tolist() == ["mixed", "apart"]
        assert rows["payoff"].tolist() == as_written([truth, truth])
        assert rows["stable"].tolist() == [truth > 0.9] * 2
        assert rows["finite_payoff"].between(0.04, truth).all()


@pytest.mark.slow
def test_the_study_of_errors_agrees_with_the_twin(tmp_path):
    table = quick_study("errors", tmp_path)
    sets = {"Triggers": ["triggers"], "Triggers and WSLS": ["triggers", "WSLS"]}
    large = table[table["population_size"] >= 1e6]
    assert large["population_size"].tolist() == [1e6] * 2 + [math.inf] * 6
    for row in large.itertuples():
        game = dict(group_size=2, error_rate=row.error_rate, continuation=row.continuation)
        params = triggersim.Parameters(strategies=sets[row.strategies], replacement=0.2, **game)
        for name, truth in means_of_pairs(params).items():
            if row.population_size == math.inf:
                assert getattr(row, name) == as_written(truth)
            else:
                assert getattr(row, f"{name}_low") <= truth <= getattr(row, f"{name}_high")


@pytest.mark.slow
def test_the_study_of_evolving_sizes_agrees_with_the_twin(tmp_path):
    table = quick_study("group-sizes", tmp_path)
    infinite = table[table["population_size"] == math.inf]
    assert infinite["smallest"].tolist() == [2, 2, 3]
    for row in infinite.itertuples():
        game = dict(temptation=1.2, punishment=0.1, mutation_rate=0.001, replacement=0.5)
        params, shares = at_rest(preferred_sizes=range(row.smallest, 7), initial=row.starts, **game)
        assert row.mean_size == as_written(shares @ twins.preferred(params))
        assert row.mean_payoff == as_written(payoff_of(params, shares))


@pytest.mark.slow
def test_the_study_of_small_steps_agrees_with_the_limit(tmp_path):
    """Among 30 individuals, mutants come nearly one at a time."""
    table = quick_study("small-steps", tmp_path)
    assert table["mutation"].tolist() == ["uniform", "neighbours"]
    for row in table.itertuples():
        params = triggersim.Parameters(mutation_matrix=row.mutation, mutation_rate=0)
        limit = triggersim.small_mutation_limit(params, 30)
        assert row.cooperation_low - 0.05 <= limit.cooperation <= row.cooperation_high + 0.05
    assert table["cooperation"].diff()[1] > 0.3


@pytest.mark.slow
def test_the_study_of_networks_agrees_with_plain_runs(tmp_path):
    table = quick_study("networks", tmp_path)
    torus = triggersim.Network(nx.grid_2d_graph(4, 4, periodic=True))
    for name, population in {"torus": torus, "well mixed": 16}.items():
        rows = table[table["population"] == name]
        assert rows["punishment"].tolist() == [0.05, 0.95]
        for row in rows.itertuples():
            params = triggersim.Parameters(
                group_size=5, punishment=row.punishment, mutation_rate=0.01
            )
            found = triggersim.time_averages(params, population, 10**7, seed=2).table
            assert found.loc["cooperation", "low"] <= row.cooperation_high
            assert found.loc["cooperation", "high"] >= row.cooperation_low


def test_separate_places_get_a_row_each_and_runs_that_met_get_one():
    places = runpy.run_path(ROOT / "examples" / "studies" / "places.py")["places"]
    params = triggersim.Parameters(
        group_size=3,
        strategies=["triggers", "WSLS"],
        error_rate=1e-3,
        continuation=0.999,
        replacement=0.2,
    )
    apart = triggersim.steady_state(params, 1e6, budget=0.01, seed=1)
    high, low = places(apart, {"case": 1}, "cooperation")
    assert (high["kind"], low["kind"], low["case"]) == ("several", "several", 1)
    assert high["cooperation_low"] <= low["cooperation"] < 0.4
    assert low["cooperation_high"] >= high["cooperation"] > 0.9
    assert "WSLS" in high["starts"]
    assert "WSLS" not in low["starts"]

    met = triggersim.steady_state(triggersim.Parameters(group_size=2), 10)
    (row,) = places(met, {}, "cooperation")
    assert (row["cooperation"], row["starts"]) == (met.cooperation, "all")


def test_the_citation_has_this_version():
    text = (ROOT / "CITATION.cff").read_text(encoding="utf-8")
    assert f"\nversion: {triggersim.__version__}\n" in text
