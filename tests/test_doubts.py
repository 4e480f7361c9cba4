"""Estimates that would be wrong in silence, and the ways in which a doubt reaches the user."""

import json
import re

import pytest
from matplotlib.text import Text

from abm import Parameters, regimes, simulate, stationary_distribution, time_averages
from experiments import plot_batch, plot_deviations, plot_lifetimes, plot_run, run_batch
from experiments.batch.results import drifting
from experiments.batch.results.result import stored_result
from experiments.cli.app import main
from mean_field import deviations, lifetimes

TRAPPED = Parameters(
    group_size=2,
    temptation=1.23,
    punishment=0.49,
    replacement=0.056,
    mutation_rate=0.0012,
    selection="linear",
)
CYCLE = Parameters(initial="defect")


def words_in(figure):
    return " ".join(" ".join(text.get_text() for text in figure.findobj(Text)).split())


def test_a_run_that_never_left_one_strategy_is_too_short():
    results = [time_averages(TRAPPED, 10, 5000, seed=seed) for seed in range(10)]
    trapped = [result for result in results if result.mean_payoff > 0.99]
    assert stationary_distribution(TRAPPED, 10).mean_payoff == pytest.approx(0.866, abs=0.001)
    assert trapped
    for result in trapped:
        assert result.too_short
        assert "raise generations" in result.doubts[0]
        assert result.doubts[0] in repr(result)


def test_so_are_its_regimes():
    results = [regimes(TRAPPED, 10, 5000, seed=seed) for seed in range(10)]
    trapped = [result for result in results if result.cooperating == 1]
    assert trapped
    for result in trapped:
        assert "raise generations" in result.doubts[0]
        assert result.doubts[0] in repr(result)


@pytest.mark.parametrize("measure", [time_averages, regimes])
def test_a_second_attractor_puts_a_long_run_in_doubt(measure):
    (doubt,) = measure(CYCLE, 10**9, 10**7, seed=1, engine="leap").doubts
    assert "may hold only for their start" in doubt


def test_a_lone_attractor_does_not():
    params = Parameters(mutation_rate=0.05)
    assert not time_averages(params, 10**9, 10**6, seed=1, engine="leap").doubts


def test_deviations_carry_a_doubt_to_their_table_plot_and_command(capsys):
    result = deviations(TRAPPED, [10], 20_000, seed=13)
    assert "raise generations" in result.table["doubt"][0]
    assert result.doubts[0] in repr(result)
    assert "raise generations" in words_in(plot_deviations(result))
    command = "deviations -n 2 --mu 1e-4 -N 10 --generations 2e4 --seed 1"
    assert main(command.split()) == 0
    assert "In doubt: at N = 10" in capsys.readouterr().out
    assert main([*command.split(), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["doubts"][0].startswith("at N = 10")


def test_leap_names_the_tolerance_that_keeps_a_cycles_phase():
    def run(**more):
        return simulate(CYCLE, 10**12, 200_000, seed=1, record_every=50_000, engine="leap", **more)

    with pytest.warns(UserWarning, match="phase drifts"):
        rough = run()
    (doubt,) = rough.attrs["doubts"]
    assert "phase drifts" in words_in(plot_run(rough))
    advised = float(re.search(r"tolerance=(\S+)", doubt)[1])
    assert "doubts" not in run(tolerance=advised).attrs


@pytest.mark.filterwarnings("ignore:.*phase drifts")
def test_the_command_run_shows_leaps_doubt(capsys):
    command = "run -N 1e12 --initial defect --engine leap --generations 2e5 --record-every 5e4"
    assert main([*command.split(), "--seed", "1"]) == 0
    assert "In doubt: " in capsys.readouterr().out
    assert main([*command.split(), "--seed", "1", "--json"]) == 0
    assert "phase drifts" in json.loads(capsys.readouterr().out)["doubts"][0]


@pytest.mark.slow
def test_a_lifetime_among_neutral_levels_is_the_time_to_change_sides():
    """Plain runs of `counts` change sides about every 3.5e5 generations."""
    payoffs = ([0, 0.6, 1.2, 1.8], [1, 1, 1, 1])
    params = Parameters(
        group_size=4, payoffs=payoffs, continuation=0, intensity=0.01, mutation_rate=3e-4
    )
    table = lifetimes(params, [1000], escapes=8, starts=5, budget=0.05, seed=1).table
    assert len(table) == 2
    assert table["lifetime"].between(3.5e4, 3.5e6).all()


def test_a_lifetime_that_depends_on_the_dwell_is_in_doubt():
    stag_hunt = Parameters(
        group_size=2, payoffs=([0, 1.8], [1, 1]), continuation=0, mutation_rate=0.05, replacement=1
    )
    result = lifetimes(stag_hunt, [3], 50, seed=1, engine="counts")
    assert result.table["doubt"].str.contains("use a larger N").any()
    assert result.doubts[0] in repr(result)
    assert "use a larger N" in words_in(plot_lifetimes(result))


def spec_of_a_slow_start(mutation_rates):
    """Defectors who will come to cooperate in a large population, but not within these runs."""
    values = {"n": 5, "T": 1.25, "P": 0.85, "initial": "defect", "N": 10**8}
    timing = {"generations": 400, "burn_in": 200}
    spec = {"seed": 7, "replicates": 2, "engine": "counts", **timing}
    return spec | {"parameters": values, "sweep": {"mu": mutation_rates}}


def test_a_batch_asks_the_map_where_a_large_population_will_go(tmp_path, capsys):
    result = run_batch(spec_of_a_slow_start([0, 0.005]), tmp_path)
    assert (result.summary["cooperation"] < 0.1).all()
    assert result.summary["drifting"].tolist() == [False, True]
    assert "Run the same folder with" in repr(result)
    assert "Run the same folder with" in words_in(plot_batch(result))
    assert main(["batch", str(tmp_path), "--json"]) == 0
    rows = json.loads(capsys.readouterr().out)["summary"]
    assert [row["doubt"] for row in rows] == result.summary["doubt"].tolist()


def test_a_point_that_could_not_be_checked_says_so(tmp_path, monkeypatch):
    run_batch(spec_of_a_slow_start([0]), tmp_path)
    monkeypatch.setattr(drifting, "_FIRST_SECONDS", 0)
    summary = stored_result(tmp_path).summary
    assert summary["doubt"].tolist() == [drifting.UNCHECKED]
    assert summary["drifting"].all()
