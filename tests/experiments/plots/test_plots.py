import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import experiments
from abm import Parameters, TriggerModel, simulate
from experiments import plot_convergence, plot_deviations, plot_payoff, plot_run, plot_shares
from experiments.plots import style, words
from experiments.plots.over_time.layers import Layers
from experiments.plots.shares import columns_of
from mean_field import check_convergence, deviations, fluctuations, trajectory

GAME = Parameters(group_size=3, temptation=1.4, continuation=0.9, selection="fermi", intensity=4)


@pytest.fixture(scope="module")
def runs():
    return simulate(GAME, 500, 30, 4, seed=1)


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def curves(ax, dashes="-"):
    return [line for line in ax.lines if line.get_linestyle() == dashes and len(line.get_xdata())]


def test_shares_show_the_runs_the_map_and_the_predicted_band():
    table, ax = simulate(Parameters(), 1e5, 40, 5, seed=1), plt.subplots()[1]
    before = dict(plt.rcParams)
    assert plot_shares(table, ax, spread=True, band=True) is ax.figure
    assert dict(plt.rcParams) == before
    mean, the_map, low, high = (
        line.get_ydata() for line in ax.lines if line.get_color() == "black"
    )
    assert mean == pytest.approx(table.groupby("generation")["x6"].mean().to_numpy())
    assert the_map == pytest.approx(trajectory(Parameters(), 40)["x6"].to_numpy())
    assert high - low == pytest.approx(
        2 * 1.96 * np.sqrt(fluctuations(Parameters(), 40)[:, 6, 6] / 1e5), rel=1e-4
    )
    assert len(ax.collections) == 7


def test_a_doubtful_band_says_so():
    figure = plot_shares(simulate(Parameters(), 100, 200, seed=1), band=True)
    assert "in doubt" in legend(figure.axes[0])[-1]


def test_the_theory_of_a_late_window_starts_at_generation_zero(runs):
    ax = plot_shares(runs.query("generation >= 20"), levels=["s3"], band=True).axes[0]
    low, high = (line.get_ydata() for line in curves(ax, ":"))
    assert curves(ax, "--")[0].get_ydata() == pytest.approx(trajectory(GAME, 30)["x3"][20:].values)
    widths = 2 * 1.96 * np.sqrt(fluctuations(GAME, 30)[20:, 3, 3] / 500)
    assert high - low == pytest.approx(widths, rel=1e-4)


def test_by_default_shares_are_two_curves_a_level_and_no_bands(runs):
    top, bottom = plot_run(runs).axes
    assert (len(top.lines), len(top.collections), len(bottom.collections)) == (8, 0, 1)
    assert legend(top)[3:] == ["$s_{3}$", "mean of 4 runs", "infinite population"]


@settings(max_examples=12)
@given(st.fixed_dictionaries(dict.fromkeys(Layers._fields, st.booleans())))
def test_each_layer_has_a_switch(runs, on):
    ax = plot_shares(runs, levels=[1], **on).axes[0]
    plt.close()
    assert len(curves(ax)) == on["mean"] + 4 * on["each_run"]
    assert (len(curves(ax, "--")), len(curves(ax, ":"))) == (on["mean_field"], 2 * on["band"])
    assert (len(ax.collections), ax.get_legend() is not None) == (on["spread"], on["legend"])


def test_curves_on_one_axis_get_their_own_colours_and_labels(runs):
    ax = plt.subplots()[1]
    ax.axhline(1, color="grey", linestyle="-.", label="mine")
    plot_payoff(runs, ax, label="small")
    plot_payoff(simulate(GAME, 5000, 30, seed=1), ax, label="large")
    plot_payoff(simulate(Parameters(), 500, 30, seed=1), ax, color=(1, 0, 0), label="other")
    assert [line.get_color() for line in curves(ax)] == [*style.SERIES[:2], "#ff0000ff"]
    assert [line.get_color() for line in curves(ax, "--")] == ["black", "#ff0000ff"]
    assert legend(ax) == [
        *("mine", "small", "large", "other", "middle 95% of the runs", "infinite population")
    ]


def test_a_second_plot_of_shares_is_not_cut_off(runs):
    ax = plot_shares(runs, levels=[0]).axes[0]
    plot_shares(trajectory(GAME.replace(initial=0), 30), ax, levels=[0], color="red", label="pure")
    assert ax.get_ylim() == (0, 1.02)
    assert "$s_{0}$, pure" in legend(ax)
    assert ax.figure.get_suptitle().endswith("selection rule fermi, s = 4")  # And no longer N.


def test_a_csv_is_drawn_without_the_theory_until_it_is_given(runs, tmp_path):
    runs.sample(frac=1, random_state=0).to_csv(tmp_path / "runs.csv")
    mean = runs.groupby("generation")["mean_payoff"].mean().to_numpy()
    for table in (
        tmp_path / "runs.csv",
        pd.read_csv(tmp_path / "runs.csv", index_col="generation"),
    ):
        ax = plot_payoff(table).axes[0]
        assert [line.get_ydata() for line in ax.lines] == [pytest.approx(mean)]
        assert legend(ax)[0] == "mean of 4 runs"
    the_map = curves(plot_payoff(table, params=GAME).axes[0], "--")[0].get_ydata()
    assert the_map == pytest.approx(trajectory(GAME, 30)["mean_payoff"].to_numpy())


def test_a_csv_may_come_back_from_a_spreadsheet(runs, tmp_path):
    text = "My runs\n\n" + runs.to_csv(sep=";", decimal=",", index=False) + ";;;;;;;\n"
    (tmp_path / "runs.csv").write_text(text, encoding="utf-16")
    ours, theirs = (plot_payoff(each).axes[0].lines[0] for each in (runs, tmp_path / "runs.csv"))
    assert theirs.get_xydata() == pytest.approx(ours.get_xydata())


def test_mesas_table_is_drawn():
    model = TriggerModel(population_size=60, group_size=3, rng=1)
    model.advance(7)
    table = model.datacollector.get_model_vars_dataframe()
    defectors = plot_run(table).axes[0].lines[-1]
    assert defectors.get_color() == "black"
    assert defectors.get_xydata() == pytest.approx(table[["generation", "x3"]].to_numpy())


def test_the_settings_of_a_batch_are_never_averaged(tmp_path):
    spec = {"generations": 8, "replicates": 2, "seed": 1, "sweep": {"n": [2, 3]}}
    spec["parameters"] = {"N": 100, "T": 1.3}
    experiments.run_batch(spec, tmp_path, workers=1)
    table = experiments.load_trajectories(tmp_path)
    table.to_csv(tmp_path / "all.csv")
    for each in (table, tmp_path / "all.csv"):
        figure = plot_run(each)
        assert [len(curves(ax)) for ax in figure.axes] == [3, 4, 2]
        assert legend(figure.axes[2])[:2] == ["n = 2", "n = 3"]
        assert figure.get_suptitle() == "T = 1.3, P = 0.33, δ = 0.1, μ = 0.001, N = 100"
        the_map = trajectory(Parameters(group_size=3, temptation=1.3), 8)["mean_payoff"]
        assert curves(figure.axes[2], "--")[1].get_ydata() == pytest.approx(the_map.to_numpy())


def test_starts_by_weights_are_named_by_their_strategies(tmp_path):
    spec = {"generations": 2, "replicates": 1, "seed": 1, "parameters": {"N": 100, "n": 2}}
    spec["sweep"] = {"initial": ["s0=0.9,s2=0.1", "defect"]}
    experiments.run_batch(spec, tmp_path, workers=1)
    names = legend(plot_run(experiments.load_trajectories(tmp_path)).axes[2])
    assert set(names) >= {"initial population s0=0.9, s2=0.1", "initial population defect"}


def test_leap_runs_are_called_approximate(tmp_path):
    table = simulate(Parameters(), 1e6, 50, seed=1, engine="leap")
    figure = plot_run(table)
    assert figure.get_suptitle().endswith("leap engine (approximate)")
    assert all("the run (approximate)" in legend(ax) for ax in figure.axes)
    table.assign(engine="leap").to_csv(tmp_path / "run.csv")
    assert legend(plot_payoff(tmp_path / "run.csv", label="A").axes[0]) == ["A (approximate)"]


def test_a_map_that_would_take_long_is_left_out_with_a_word():
    table = pd.DataFrame({"generation": [0, 1e12], "mean_payoff": [1, 0.5]})
    assert "left out" in legend(plot_payoff(table, params=GAME).axes[0])[-1]


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda t: plot_shares(t.drop(columns="generation")), "column 'generation'"),
        (lambda t: plot_shares(t[["generation", "mean_payoff"]]), "x0, x1"),
        (lambda t: plot_run(t.drop(columns="mean_payoff")), "column 'mean_payoff'"),
        (lambda t: plot_run(t.assign(x1="0,5")), "'x1' must hold numbers"),
        (lambda t: plot_run(t.assign(temptation=range(len(t)))), "124 settings"),
        (lambda t: plot_shares(t, levels=[4]), "s0, s1, s2, s3"),
        (lambda t: plot_shares(t, levels=[]), "among the table's"),
        (lambda t: plot_shares(t, color=["red"]), "each of the 4 shares"),
        (lambda t: plot_shares(t, colour="red"), "did you mean 'color'"),
        (lambda t: plot_shares(t, band="no"), "True or False"),
        (lambda t: plot_payoff(t, band=True), "no argument 'band'"),
        (lambda t: plot_shares(t, params=Parameters(group_size=2)), "shares in x3, but"),
        (lambda t: plot_payoff(t.query("replicate == 0"), spread=True), "several runs"),
        (lambda t: plot_payoff(pd.DataFrame(dict(t.items())), mean_field=True), "give params="),
    ],
)
def test_what_cannot_be_drawn_is_refused_before_a_figure_is_made(runs, draw, message):
    with pytest.raises((TypeError, ValueError), match=message):
        draw(runs)
    assert plt.get_fignums() == []


def test_columns_have_words():
    assert words.setting_label("mutation_rate") == "Mutation rate μ"
    assert words.setting_label("selection") == "Selection rule"
    assert words.stated("continuation", 0.9999999) == "w = 0.9999999"
    assert words.setting_label("cost_in_$") == r"cost_in_\$"
    assert words.stated("population_size", 1e6) == "N = 1,000,000"


def test_a_long_title_fits(runs):
    figure = plot_payoff(runs, params=GAME.replace(group_mix={2: 0.123456, 3: 0.654321}))
    figure.canvas.draw()
    box = figure.texts[0].get_window_extent()
    assert 0 <= box.x0 < box.x1 <= figure.bbox.x1


def test_a_panel_of_deviations_alone_is_the_same_as_among_the_four():
    game = Parameters(group_size=2, mutation_rate=0.05)
    result = deviations(game, [30, 300], 400, replicates=2, seed=1, horizon=5, engine="individuals")
    panels = ("payoff", "fluctuations", "cooperating", "times")
    for name, among in zip(panels, plot_deviations(result).axes, strict=True):
        (alone,) = plot_deviations(result, panel=name).axes
        alone.figure.canvas.draw()
        assert alone.get_title() == among.get_title()
        assert alone.get_xlim()[0] < 30 < 300 < alone.get_xlim()[1] < 1000
        for ours, theirs in zip(alone.lines, among.lines, strict=True):
            np.testing.assert_array_equal(ours.get_xydata(), theirs.get_xydata())
    ax = plot_deviations(result, panel="payoff", color="red", label="A", mean_field=False).axes[0]
    assert {line.get_color() for line in ax.lines} == {"red"}
    assert all(text.startswith("A") for text in legend(ax))


def test_two_checks_of_convergence_share_an_axis():
    result = check_convergence(GAME, [100, 1000], 10, seed=1)
    bare = dict(predicted=False, resolution=False)
    ax = plot_convergence(result, label="first", guide=False, **bare).axes[0]
    plot_convergence(result, ax, label="second", **bare)
    assert (legend(ax), ax.get_title()) == (["first", "second"], "")
    assert len({line.get_color() for line in ax.lines}) == 2


@pytest.mark.parametrize(
    "make",
    [
        lambda: trajectory(Parameters(group_size=2), 0),
        lambda: trajectory(Parameters(), 50_000),
        lambda: simulate(Parameters(group_size=30), 100, 5, 2, seed=1),
        lambda: simulate(Parameters(), 100, 99, 2, seed=1, record_every=10).query(
            "generation > 25"
        ),
    ],
)
def test_the_payoff_is_drawn_to_the_last_generation(make):
    table = make()
    figure = plot_run(table)
    figure.canvas.draw()
    last = table[table["generation"] == table["generation"].max()]
    assert figure.axes[1].lines[0].get_ydata()[-1] == pytest.approx(last["mean_payoff"].mean())


def test_each_level_keeps_its_colour():
    def strategy_colours(n):
        return [share.colour for share in columns_of(Parameters(group_size=n)).by_strategy()]

    assert strategy_colours(4)[:4] == strategy_colours(10)[:4]
    assert len(set(strategy_colours(10))) == 11


def test_convergence_has_the_line_of_slope_minus_a_half():
    ax = plot_convergence(check_convergence(Parameters(), [100, 10_000], 20, seed=1)).axes[0]
    assert np.divide(*ax.lines[0].get_ydata()) == pytest.approx(10)


def test_a_check_with_no_error_can_be_drawn():
    result = check_convergence(Parameters(initial=0, mutation_rate=0), [10, 100], 5)
    assert plot_convergence(result).axes[0].get_title() == "Inconclusive"


@pytest.mark.parametrize("name", [name for name in experiments.__all__ if name.startswith("plot_")])
def test_another_kind_of_result_is_refused(name):
    with pytest.raises(TypeError, match="must"):
        getattr(experiments, name)([1, 2], *[(0, 1, 2)] * (name == "plot_simplex"))


def test_the_wrong_number_of_axes_is_refused():
    with pytest.raises(ValueError, match="ax must be 2"):
        plot_run(trajectory(Parameters(), 3), plt.subplots()[1])


def test_deviations_have_a_panel_of_cooperation():
    result = deviations(Parameters(group_size=2, mutation_rate=0.05), [30], 400, seed=1, horizon=5)
    (ax,) = plot_deviations(result, panel="cooperation").axes
    assert ax.containers[0][0].get_ydata().tolist() == [result.averages[30].cooperation]
