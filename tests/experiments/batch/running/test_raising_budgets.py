"""A larger budget in the same folder."""

import pandas as pd
import pytest

from experiments import load_runs, parameters_of, run_batch
from experiments.batch.measures import steady
from mean_field import steady_state
from tests.experiments.batch.folders import copies_before_each_change
from tests.experiments.batch.storage.test_formats import copy_of


def spec_with(budget, **more):
    measure = {"name": "steady_state", "precision": 0.005, "budget": budget}
    sweep = {"N": [4, 300, float("inf")], "P": [0.2, 0.5]}
    parameters = {"n": 2, "mu": 0.05, "delta": 0.5}
    return {"seed": 1, "measure": measure, "parameters": parameters, "sweep": sweep, **more}


def assert_tidy(folder):
    """Other tools see each run once."""
    assert len(pd.read_parquet(folder / "runs")) == len(load_runs(folder))


def test_only_the_points_that_fell_short_are_computed_again(tmp_path):
    first = run_batch(spec_with(0.001), tmp_path)
    before = load_runs(tmp_path)
    short = before["advice"] != ""
    assert short.tolist() == [False, False, True, True, False, False]
    assert "in the same folder" in first.notes["advice"]
    assert run_batch(spec_with(0.001), tmp_path).computed == 0
    assert run_batch(spec_with(0.004), tmp_path, dry_run=True).to_run == 2

    assert run_batch(spec_with(0.004), tmp_path).computed == 2
    after = load_runs(tmp_path)
    assert after[~short].equals(before[~short])
    assert after["budget_given"].tolist() == [0.001, 0.001, 0.004, 0.004, 0.001, 0.001]
    row = after.iloc[2]
    again = steady_state(parameters_of(row), 300, 0.005, row["budget_given"], row["seed"])
    assert again.table.loc["cooperation", "low"] == row["cooperation_low"]
    assert row["generations_used"] > before["generations_used"][2]
    assert run_batch(spec_with(0.004), tmp_path).computed == 0
    assert_tidy(tmp_path)


@pytest.mark.slow
def test_a_crash_at_any_moment_leaves_each_run_one_row(tmp_path):
    folder = run_batch(spec_with(0.001), tmp_path / "out").folder
    wider = spec_with(0.004)
    wider["sweep"]["P"].append(0.7)
    with copies_before_each_change(folder) as copies:
        run_batch(wider, folder, 1)
    assert len(copies) > 4
    for copy in copies:
        assert len(load_runs(copy, P=[0.2, 0.5])) == 6
        run_batch(wider, copy, 1)
        assert load_runs(copy).equals(load_runs(folder))
        assert_tidy(copy)


def test_a_failure_keeps_the_old_row_until_a_later_call_succeeds(tmp_path, monkeypatch):
    before = run_batch(spec_with(0.001), tmp_path).summary
    with monkeypatch.context() as patch:
        patch.delattr(steady, "steady_state_by_size")
        result = run_batch(spec_with(0.004), tmp_path)
    assert result.failed == 2
    assert result.summary["cooperation_low"].equals(before["cooperation_low"])
    result = run_batch(spec_with(0.004), tmp_path)
    assert (result.computed, result.failed, result.runs) == (2, 0, 6)


def test_rows_of_format_3_keep_their_own_budget_through_any_crash(tmp_path):
    folder, spec = copy_of("3-steady", tmp_path)
    spec["measure"]["budget"] = 0.06
    with copies_before_each_change(folder) as copies:
        run_batch(spec, folder)
    for copy in (*copies, folder):
        assert load_runs(copy)["budget_given"].tolist() == [0.05, 0.05]


def test_other_changes_of_the_measure_are_refused(tmp_path):
    run_batch(spec_with(0.001), tmp_path / "a")
    with pytest.raises(ValueError, match="can only be raised"):
        run_batch(spec_with(0.0005), tmp_path / "a")
    finer = spec_with(0.004)
    finer["measure"]["precision"] = 0.001
    with pytest.raises(ValueError, match="choose another folder"):
        run_batch(finer, tmp_path / "a")

    by_point = {"measure": "steady_state", "parameters": {"n": 2, "N": 4, "budget": 0.001}}
    assert run_batch(by_point, tmp_path / "b").summary["budget_given"].tolist() == [0.001]
    by_point["parameters"]["budget"] = 0.002
    with pytest.raises(ValueError, match="given under measure can be raised"):
        run_batch(by_point, tmp_path / "b")
