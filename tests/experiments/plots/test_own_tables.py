"""Plots of tables that come from Mesa or from the user's hand."""

import pandas as pd
import pytest

from triggersim import ExtensibleModel, Parameters, plot_payoff, plot_run, plot_shares, simulate


def changed(name, values):
    model = ExtensibleModel(group_size=3, population_size=20, rng=1)
    for value in values:
        setattr(model, name, value)
        model.step()
    return model.datacollector.get_model_vars_dataframe()


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("mutation_rate", [k / 100 for k in range(12)]),
        ("group_mix", [None, {2: 1, 3: 1}, None]),
        ("payoffs", [None, ([0, 1, 2], [1, 2, 3])]),
    ],
)
def test_a_model_whose_parameter_changed_is_one_run(name, values):
    table = changed(name, values)
    _, payoff = plot_run(table).axes
    (line,) = payoff.lines
    assert list(line.get_ydata()) == list(table["mean_payoff"])


def test_runs_with_other_changes_are_not_averaged():
    schedules = [(0.001, 0.5, 0.5), (0.001, 0.5, 0.5), (0.001, 0.001, 0.5)]
    table = pd.concat(
        changed("mutation_rate", values).assign(RunId=run) for run, values in enumerate(schedules)
    )
    labels = [line.get_label() for line in plot_payoff(table).axes[0].lines]
    assert labels == ["μ = 0.001 → 0.5 from 2", "μ = 0.001 → 0.5 from 3"]


def test_one_map_is_refused_for_a_changed_run():
    with pytest.raises(ValueError, match="params is one setting"):
        plot_payoff(changed("mutation_rate", [0.5]), params=Parameters(group_size=3))


@pytest.mark.parametrize(
    ("name", "values", "words"),
    [
        ("group_mix", [{2: 1, 3: 2}, ((2, 2.0), (3, 1.0))], ["2=1, 3=2", "2=2, 3=1"]),
        ("payoffs", [[[0, 3], [1, 4]], None], ["0, 3;1, 4", "unused"]),
        ("initial", [[1, 0, 3], "defect"], ["1, 0, 3", "defect"]),
    ],
)
def test_settings_may_be_lists_and_weights(name, values, words):
    rows = [{"generation": t, "mean_payoff": 1, name: each} for each in values for t in (0, 1)]
    lines = plot_payoff(pd.DataFrame(rows)).axes[0].lines
    assert all(line.get_label().endswith(end) for line, end in zip(lines, words, strict=True))


def test_counts_are_not_drawn_as_an_empty_plot():
    table = pd.DataFrame({"generation": [0, 1], "x0": [50, 30], "x1": [50, 70], "mean_payoff": 1})
    with pytest.raises(ValueError, match="reach 70; divide counts by N"):
        plot_shares(table)
    plot_payoff(table)


def test_a_model_in_place_of_its_table_is_told_the_way():
    model = ExtensibleModel(group_size=3, population_size=20, rng=1)
    for given in (model, model.datacollector):
        with pytest.raises(TypeError, match="get_model_vars_dataframe"):
            plot_run(given)


def test_joined_tables_that_nothing_tells_apart_get_a_warning():
    runs = {t: simulate(Parameters(temptation=t), 60, 9, seed=1) for t in (1.2, 1.9)}
    with pytest.warns(UserWarning, match="different rows for one replicate"):
        plot_payoff(pd.concat(runs.values()))
    plot_payoff(pd.concat(run.assign(temptation=t) for t, run in runs.items()))
