"""Games of one's own in batches, and programs that used the name `game` before."""

import subprocess
import sys

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import triggersim as ts
from experiments import files
from tests.commands import environment
from tests.games import CYCLIC, optional_good, weakly_selected

SHORT = {"seed": 1, "generations": 6, "replicates": 2}
SETTING = {"N": 40, "intensity": 0.2}


def test_a_folder_gives_its_games_back_and_notices_a_change(tmp_path):
    games = [optional_good(1), optional_good(0.5), CYCLIC, None]
    spec = SHORT | {"parameters": SETTING, "sweep": {"game": games}}
    assert "table" not in repr(ts.run_batch(spec, tmp_path))
    for load in (ts.load_runs, ts.load_trajectories):
        assert {ts.parameters_of(row).game for row in load(tmp_path).itertuples()} == set(games)
        for game in games:
            assert load(tmp_path, game=game)["point"].nunique() == 1
    row = ts.load_runs(tmp_path, game=games[1], initial="uniform").iloc[1]
    again = ts.simulate(ts.parameters_of(row), 40, 6, seed=row["seed"])
    stored = ts.load_trajectories(tmp_path, game=games[1], replicate=1)
    assert stored["x_Loner"].tolist() == again["x_Loner"].tolist()
    assert stored["game"].dtype == "category"
    assert len(ts.plot_shares(stored).axes) == 1
    plt.close("all")

    assert ts.run_batch(spec | {"generations": 8}, tmp_path).computed == 8
    spec["sweep"]["game"][0] = optional_good(1.000001)
    with pytest.raises(ValueError, match=r"does not have, such as.*game = C,D,Loner,Punisher #"):
        ts.run_batch(spec | {"generations": 8}, tmp_path)


def test_another_program_needs_only_the_rows(tmp_path):
    ts.run_batch(SHORT | {"parameters": weakly_selected(optional_good())}, tmp_path)
    code = "import pandas, triggersim\nrow = pandas.read_parquet('runs').iloc[0]\n"
    code += "print(triggersim.parameters_of(row).game)"
    printed = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, env=environment())
    assert printed.decode().strip() == str(optional_good())


def test_a_folder_without_a_game_can_get_one(tmp_path):
    ts.run_batch(SHORT | {"parameters": SETTING}, tmp_path)
    assert "game" not in ts.load_runs(tmp_path)
    spec = SHORT | {"parameters": SETTING, "sweep": {"game": [None, CYCLIC]}}
    assert ts.run_batch(spec, tmp_path).computed == 2
    assert ts.load_trajectories(tmp_path)["game"].isna().mean() == 0.5


def test_a_typed_matrix_in_a_spec_and_in_a_design(tmp_path):
    (tmp_path / "spec.toml").write_text(
        'generations = 2\n[parameters]\nN = 12\ngame = "Hawk, Dove: [[1, 4], [2, 3]]"\n'
        "[sweep]\nn = [2, 4]"
    )
    summary = ts.run_batch(tmp_path / "spec.toml", tmp_path / "a").summary
    assert summary["game"].tolist() == ["Hawk,Dove: 1,4; 2,3", "Hawk,Dove: 1,4; 2,3; groups of 4"]
    assert summary["temptation"].isna().all()
    (tmp_path / "design.csv").write_text(
        'Game: two cases\nN,T,game\n12,,"A,B: 1,4; 2,3"\n12,1.2,\n'
    )
    result = ts.run_batch({"generations": 2, "design": tmp_path / "design.csv"}, tmp_path / "b")
    assert sorted(result.summary["group_size"]) == [2, 6]


def test_what_cannot_hold_a_large_game_says_so(tmp_path):
    def noisy(size):
        return ts.Game(["A", "B", "C", "D"], lambda c: np.random.default_rng(c).random(4), size)

    with pytest.raises(ValueError, match="too large for a batch"):
        ts.run_batch({"parameters": {"game": noisy(45)}}, tmp_path)
    with pytest.raises(ValueError, match="a cell of Excel holds 32,767"):
        files.write_table(pd.DataFrame({"game": [str(noisy(14))]}), tmp_path / "runs.xlsx")


def rare_mutants(_params, population_size, _seed, fine):
    params = weakly_selected(optional_good(fine), mutation_rate=0, replacement=1 / population_size)
    return ts.small_mutation_limit(params, population_size)


def test_a_fine_is_swept_by_a_function_and_all_shares_are_drawn(tmp_path):
    spec = {"measure": rare_mutants, "sweep": {"fine": [0, 0.5, 1], "N": [20, 100]}}
    result = ts.run_batch(spec, tmp_path)
    row = ts.load_runs(tmp_path, fine=0.5).iloc[0]
    assert ts.parameters_of(row).game == optional_good(0.5)
    _, large = ts.plot_batch(result, quantity="shares", x="fine").axes
    last = {each.get_label(): each[0].get_ydata()[-1] for each in large.containers}
    expected = dict(C=0.078212, D=0.055099, Loner=0.102508, Punisher=0.764180)
    assert last == pytest.approx(expected, abs=1e-6)
    with pytest.raises(ValueError, match="name one x"):
        ts.plot_batch(result, quantity="shares")
    plt.close("all")


def test_a_function_whose_game_changed_is_refused(tmp_path):
    def measure_of(game):
        return lambda _params, _size, _seed: {"size": game.group_size}

    ts.run_batch({"measure": measure_of(optional_good(1))}, tmp_path)
    assert ts.run_batch({"measure": measure_of(optional_good(1))}, tmp_path).computed == 0
    with pytest.raises(ValueError, match="fingerprint"):
        ts.run_batch({"measure": measure_of(optional_good(2))}, tmp_path)


def by_game(_params, _size, _seed, game=1):
    return {"letters": len(str(game))}


@pytest.mark.parametrize("values", [[1, 20], ["A,B: 1,2; 3,4", "chess"]])
@pytest.mark.parametrize("how", ["sweep", "design"])
def test_an_argument_called_game_keeps_its_meaning(values, how, tmp_path):
    spec = {"measure": by_game, "parameters": ts.Parameters(), how: {"game": values}}
    summary = ts.run_batch(spec, tmp_path).summary
    assert summary["game"].tolist() == values
    assert summary["letters"].tolist() == [len(str(value)) for value in values]
    assert ts.run_batch(spec, tmp_path).computed == 0
    (row,) = ts.load_runs(tmp_path, game=values[0], initial="uniform").itertuples()
    assert ts.parameters_of(row) == ts.Parameters()
    with pytest.raises(ValueError, match="game is a parameter and the measure's argument"):
        ts.run_batch(spec | {"parameters": weakly_selected(CYCLIC)}, tmp_path)


def test_a_label_called_game_keeps_its_meaning(tmp_path):
    spec = SHORT | {"design": [{"N": 12, "game": "a: b"}], "labels": ["game"]}
    assert ts.run_batch(spec, tmp_path).summary["game"].tolist() == ["a: b"]
    assert ts.parameters_of(ts.load_runs(tmp_path).iloc[0]) == ts.Parameters()
