import json

import numpy as np
import pandas as pd

from abm import Parameters, small_mutation_limit
from experiments.cli.app import main


def test_json_and_files_hold_the_librarys_values(tmp_path, capsys):
    out, plot = tmp_path / "pairs.csv", tmp_path / "invasions.svg"
    options = "-n 4 -N 21 --group-mix 2=1,4=2 -w 0.9 --selection fermi -s 3 --mu 0 --json"
    assert main(["fixation", *options.split(), "--out", str(out), "--plot", str(plot)]) == 0
    summary = json.loads(capsys.readouterr().out)
    limit = small_mutation_limit(Parameters(**summary["parameters"]), 21)
    assert summary["parameters"]["group_mix"] == {"2": 1, "4": 2}
    assert summary["probability"] == limit.fixation.probability.tolist()
    assert summary["shares"] == limit.shares.tolist()
    assert summary["valid_below"] == limit.valid_below
    np.testing.assert_allclose(pd.read_csv(out), limit.fixation.table)
    assert plot.stat().st_size > 1000


def test_it_prints_the_matrix_and_the_limit_and_warns(capsys, recwarn):
    assert main(["fixation", "--selection", "linear"]) == 0
    printed = capsys.readouterr()
    assert "1.706e-23" in printed.out
    assert "Mean payoff 0.6651" in printed.out
    assert "Warning: the small-mutation limit is for" in printed.err


def test_large_groups_show_the_pairs_with_defectors(capsys):
    assert main(["fixation", "-n", "12", "-N", "24", "--selection", "linear", "--mu", "0"]) == 0
    assert "s12 invades it" in capsys.readouterr().out


def test_a_game_without_a_limit_still_gets_its_matrix(capsys):
    assert main(["fixation", "-n", "2", "-N", "6", "-w", "0", "--payoffs", "0,1;1,0"]) == 2
    printed = capsys.readouterr()
    assert "The chance that one mutant takes over" in printed.out
    assert "do not decide" in printed.err


def test_a_failed_write_does_not_hide_that_refusal(tmp_path, monkeypatch, capsys):
    def full(*_arguments):
        raise OSError("the disk is full")

    monkeypatch.setattr("experiments.files.write_table", full)
    game = ["-n", "2", "-N", "6", "-w", "0", "--payoffs", "0,1;1,0"]
    assert main(["fixation", *game, "--out", str(tmp_path / "a.csv")]) == 2
    errors = capsys.readouterr().err
    assert "the disk is full" in errors
    assert "do not decide" in errors


def test_a_population_out_of_reach_is_refused(capsys):
    assert main(["fixation", "-N", "1e6"]) == 2
    assert "out of reach" in capsys.readouterr().err
