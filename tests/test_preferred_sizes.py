"""Group sizes that evolve, in the measures, the plots and the commands."""

import numpy as np
import pandas as pd
import pytest

from abm import Parameters, fixation, play, simulate, small_mutation_limit, time_averages
from experiments import plot_invasions, plot_shares
from experiments.cli.app import main
from mean_field import fluctuations, rare_mutation_equilibrium

SIZES = Parameters(preferred_sizes=[2, 4], mutation_rate=0.02)


@pytest.fixture(scope="module")
def run():
    return simulate(SIZES, 600, 200, seed=1)


def legend(figure):
    return [text.get_text() for text in figure.axes[0].get_legend().get_texts()]


def test_time_averages_give_each_sizes_share_and_the_mean_size(run):
    means = time_averages(SIZES, 600, 200, burn_in=50, seed=1).table["mean"]
    pairs = run.query("generation > 50").filter(like="of2").sum(axis=1).mean()
    assert means["size2"] == pytest.approx(pairs)
    assert means["size4"] == pytest.approx(1 - pairs)
    assert means["mean_size"] == pytest.approx(2 * pairs + 4 * (1 - pairs))


def test_a_plot_shows_the_sizes_shares(run):
    figure = plot_shares(run, mean_field=False)
    assert legend(figure)[:2] == ["size 2", "size 4"]
    pairs = run.filter(like="of2").sum(axis=1)
    np.testing.assert_allclose(figure.axes[0].lines[0].get_ydata(), pairs)


def test_and_on_request_the_levels_within_one(run):
    lines = plot_shares(run, preferred_size=4, mean_field=False).axes[0].lines
    np.testing.assert_allclose([line.get_ydata() for line in lines], run.filter(like="of4").T)
    with pytest.raises(ValueError, match=r"preferred_sizes, which are \[2, 4\]"):
        plot_shares(run, preferred_size=3)
    with pytest.raises(ValueError, match="give one"):
        plot_shares(run, preferred_size=4, levels=["s0of4"])


def test_a_table_without_its_parameters_is_plotted_by_size_too(run, tmp_path):
    run.filter(regex="generation|^x_").to_csv(tmp_path / "run.csv", index=False)
    assert legend(plot_shares(pd.read_csv(tmp_path / "run.csv")))[:2] == ["size 2", "size 4"]


def test_the_band_around_a_sizes_share_is_that_of_its_levels_sum():
    runs = simulate(SIZES, 60_000, 20, replicates=2, seed=1)
    ax = plot_shares(runs, band=True, spread=False).axes[0]
    low, high, *_ = (line.get_ydata()[-1] for line in ax.lines if "band" in line.get_label())
    std = np.sqrt(fluctuations(SIZES, 20)[-1, :3, :3].sum() / 60_000)
    assert high - low == pytest.approx(2 * 1.96 * std, rel=0.01)


def test_leap_warns_once_a_pool_is_small():
    params = SIZES.replace(initial="s0of2", mutation_rate=1e-5)
    with pytest.warns(UserWarning, match="fewer than 10 groups"):
        simulate(params, 10_000, 100, seed=1, record_every=100, engine="leap")
    without_mutants = simulate(params.replace(mutation_rate=0), 10_000, 100, seed=1, engine="leap")
    assert "doubts" not in without_mutants.attrs


def test_the_small_mutation_limit_is_printed_and_drawn_by_size(capsys):
    params = Parameters(preferred_sizes=[2, 3], mutation_rate=0)
    limit = small_mutation_limit(params, 8)
    assert main(["fixation", "--preferred-sizes", "2,3", "-N", "8"]) == 0
    assert f"size 2 {limit.shares[:3].sum():.3f}" in capsys.readouterr().out
    texts = " ".join(text.get_text() for text in plot_invasions(limit).axes[0].texts)
    assert f"s1of2\n{limit.shares[1]:.1%}" in texts


def test_what_needs_a_size_or_a_strategy_named_says_so():
    with pytest.raises(ValueError, match="needs both resident and mutant"):
        fixation(SIZES, 20)
    with pytest.raises(ValueError, match="s0of4 plays only in groups of 4"):
        play(SIZES, ["s0of2", "s0of4"])


@pytest.mark.parametrize(
    "values", [{"preferred_sizes": [2, 4]}, {"error_rate": 0.01}, {"strategies": [0, 6]}], ids=str
)
def test_what_is_about_the_papers_game_refuses_any_other(values):
    (name,) = values
    with pytest.raises(ValueError, match=f"about the paper's game.*leave out {name}"):
        rare_mutation_equilibrium(Parameters(**values))
