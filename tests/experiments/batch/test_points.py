"""Which points a batch has, what it says about them, and how they go back to a design."""

import errno
import fcntl
import json

import matplotlib.pyplot as plt
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from abm import Parameters, simulate
from experiments import (
    load_design,
    load_runs,
    load_trajectories,
    parameters_of,
    plot_batch,
    run_batch,
)
from experiments.batch import points
from experiments.batch.points import Point, without_noise
from experiments.batch.spec.spec import read_spec
from tests.drawn import any_parameters
from tests.experiments.batch.folders import assert_equal, tables

BRIEF = {"seed": 1, "generations": 3}


@pytest.mark.slow
def test_the_later_parameters_are_swept_stored_and_selected(tmp_path):
    sweep = {
        "w": [0.5, 1],
        "group_mix": [None, {2: 1, 3: 2}],
        "selection": ["realised", "Fermi"],
        "s": [0.5],
        "engine": ["counts"],
    }
    assert run_batch(BRIEF | {"parameters": {"n": 3}, "sweep": sweep}, tmp_path).runs == 8
    for row in load_runs(tmp_path).itertuples():
        alone = simulate(parameters_of(row), 10_000, 3, seed=row.seed, engine="counts")
        assert load_trajectories(tmp_path, point=row.point)["x1"].tolist() == alone["x1"].tolist()
    (row,) = load_runs(tmp_path, w=0.5, group_mix={3: 2, 2: 1}, selection="fermi").itertuples()
    assert parameters_of(row) == Parameters(
        group_size=3, continuation=0.5, group_mix={2: 1, 3: 2}, selection="fermi", intensity=0.5
    )


@given(any_parameters())
def test_a_point_is_restored_from_its_columns(params):
    point = Point(params, 1000, "counts")
    assert Point.stored_as(point.columns, ()).name == point.name


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ({"parameters": {"T": 1.2, "temptation": 1.5}}, "twice, as T in .* and as temptation in"),
        ({"sweep": {"w": [0.5], "Continuation": [0.6]}}, "continuation is given twice"),
        ({"design": [{"mu": 0.1}], "sweep": {"μ": [0.2]}}, "in the design and as μ in"),
        ({"design": [{"T": 1.2, "temptation": 1.5}]}, "given twice"),
        ({"sweep": {"selection": ["fermi", "linear"], "s": [1, 2]}}, "at most 1 under"),
        ({"sweep": {"N": [100, 8]}, "parameters": {"group_mix": "2=1,6=1"}}, "too few for one"),
        ({"sweep": {"w": [1, 0.5], "n": [3, 20]}, "engine": "counts"}, "at most 12"),
        ({"tolerance": 0.01}, "only for engine"),
        ({"labels": ["colour"]}, "has no design"),
    ],
)
def test_values_that_do_not_go_together(spec, message):
    with pytest.raises(ValueError, match=message):
        read_spec(spec)


@pytest.mark.parametrize(
    ("fixed", "message"),
    [({"payoffs": "3,0;5,1"}, "both rows"), ({"payoffs": "0,3;1,5", "T": 1.9}, "has no effect")],
)
def test_doubtful_payoffs_warn_once(fixed, message):
    with pytest.warns(UserWarning, match=message) as caught:
        read_spec({"parameters": {"n": 2, **fixed}, "sweep": {"N": [10, 20]}})
    assert len(caught) == 1


def test_values_that_agree_to_12_digits_are_one(tmp_path):
    sweep = {"P": np.linspace(0.1, 0.7, 7), "N": np.geomspace(16, 1024, 7)[2:4]}
    run_batch(BRIEF | {"sweep": sweep}, tmp_path / "a")
    wider = BRIEF | {"sweep": sweep | {"P": np.linspace(0.1, 0.9, 9)}}
    assert run_batch(wider, tmp_path / "a").computed == 4
    typed = {"P": [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9], "N": [64, 128]}
    run_batch(BRIEF | {"sweep": typed}, tmp_path / "b")
    assert_equal(tables(tmp_path / "a"), tables(tmp_path / "b"))
    with pytest.warns(UserWarning, match="repeats 1 of"):
        assert (
            run_batch(BRIEF | {"sweep": {"P": [1 / 3, 0.333333333333]}}, tmp_path / "c").runs == 1
        )
    assert run_batch(BRIEF | {"sweep": {"P": [0.333333333333]}}, tmp_path / "c").computed == 0
    assert load_runs(tmp_path / "c")["punishment"].tolist() == [1 / 3]


@given(st.floats(0, 1e13))
def test_taking_the_noise_out_keeps_12_digits(value):
    assert f"{without_noise(value):.12g}" == f"{value:.12g}"


def test_points_that_were_stored_with_noise_keep_their_names(tmp_path, monkeypatch):
    spec = BRIEF | {"design": [{"P": 0.1 + 0.2}, {"P": 0.1 + 0.7}, {"P": 0.8}]}
    with monkeypatch.context() as as_in_format_1:
        as_in_format_1.setattr(points, "rounded", lambda value: value)
        as_in_format_1.setattr(points, "without_noise", lambda value: value)
        run_batch(spec, tmp_path)
    before = load_runs(tmp_path)
    assert before["punishment"].tolist() == [0.1 + 0.2, 0.1 + 0.7, 0.8]
    spec = BRIEF | {"replicates": 2, "design": [{"P": 0.3}, {"P": 0.8}]}
    assert run_batch(spec, tmp_path).computed == 3
    assert_equal([load_runs(tmp_path, replicate=0)], [before])
    assert load_design(tmp_path)["point"][0] == before["point"][0]


def test_a_design_comes_back_in_its_order(tmp_path):
    (tmp_path / "design.csv").write_text(
        "label,colour,T,P\nc,red,1.8,0.2\na,,1.2,0.5\nb,red,1.5,0.1\nd,=1+1,1.2,0.5\n"
    )
    spec = BRIEF | {"design": tmp_path / "design.csv", "labels": ["colour"]}
    with pytest.warns(UserWarning, match="repeats 1 of"):
        result = run_batch(spec, tmp_path / "out")
    design = load_design(tmp_path / "out")
    assert [*design] == ["label", "colour", "temptation", "punishment", "point"]
    assert design["label"].tolist() == [*"cabd"]
    assert design["colour"].fillna("").tolist() == ["red", "", "red", "=1+1"]
    joined = design[["point"]].merge(result.summary, how="left")
    assert joined["temptation"].tolist() == [1.8, 1.2, 1.5, 1.2]

    stored = json.loads((tmp_path / "out" / "manifest.json").read_text())["spec"]
    with pytest.warns(UserWarning, match="repeats 2 of"):
        run_batch(stored | {"sweep": {"N": [10_000, 50]}}, tmp_path / "out")
    crossed = load_design(tmp_path / "out")
    assert crossed["label"].tolist() == [*"ccaabbdd"]
    assert crossed.query("population_size == 10_000")["point"].tolist() == design["point"].tolist()


def test_leap_is_named_as_an_approximation(tmp_path):
    sweep = {"engine": ["counts", "leap"], "tolerance": [0.01, 0.02]}
    spec = {"seed": 1, "generations": 900, "record_every": 300, "sweep": sweep}
    spec["parameters"] = {"N": 1e6, "n": 3}
    result = run_batch(spec, tmp_path)
    runs = load_runs(tmp_path)
    assert runs["approximate"].tolist() == [False, True, True]
    assert load_trajectories(tmp_path, approximate=True)["engine"].unique().tolist() == ["leap"]
    for row in runs[1:].itertuples():
        options = {"seed": row.seed, "engine": "leap", "tolerance": row.tolerance}
        alone = simulate(parameters_of(row), 1e6, 900, record_every=300, **options)
        assert load_trajectories(tmp_path, point=row.point)["x1"].tolist() == alone["x1"].tolist()
    legend = plot_batch(result).axes[0].get_legend_handles_labels()[1]
    plt.close("all")
    for shown in (result, run_batch(spec, tmp_path, dry_run=True), legend):
        assert "approximat" in repr(shown)


@pytest.mark.parametrize("measure", ["trajectory", "time_averages"])
def test_leap_warns_once_where_it_is_in_doubt(tmp_path, measure):
    spec = BRIEF | {"engine": "leap", "measure": measure, "sweep": {"N": [60, 70]}}
    with pytest.warns(UserWarning, match="leap") as caught:
        assert not run_batch(spec, tmp_path).failed
    assert len(caught) == 1


def test_the_summary_shows_the_fixed_values(tmp_path):
    fixed = {"N": 10.0, "n": 2, "payoffs": "0,3;1,5", "w": 0.5}
    text = repr(run_batch(BRIEF | {"parameters": fixed, "sweep": {"mu": [0, 0.1]}}, tmp_path))
    assert (
        "N = 10, n = 2, δ = 0.1, initial = uniform, payoffs = 0.0,3.0;1.0,5.0, w = 0.5, "
        "engine = individuals"
    ) in text
    assert "generations = 3" in text


DRIFTS = {"seed": 1, "parameters": {"n": 4, "T": 1.3, "P": 0.2, "mu": 0.01, "N": 1e6}}


@pytest.mark.parametrize(
    ("replicates", "every", "burn_in"), [(1, 1, 0), (8, 20, 0), (8, 2000, 0), (16, 20, 1000)]
)
def test_the_summary_says_that_runs_still_drift(tmp_path, replicates, every, burn_in):
    timing = {"generations": 2000, "record_every": every, "burn_in": burn_in}
    spec = DRIFTS | timing | {"replicates": replicates, "engine": ["counts", "mean_field"]}
    result = run_batch(spec, tmp_path)
    assert result.summary["drifting"].all()
    assert "may not be long-run values: the runs still drift" in repr(result)


@pytest.mark.parametrize("replicates", [1, 8])
def test_but_not_when_they_only_fluctuate(tmp_path, replicates):
    spec = {"seed": 1, "replicates": replicates, "generations": 4000, "burn_in": 1000}
    spec |= {"record_every": 10, "engine": ["counts", "mean_field"]}
    sweep = {"N": [30, 1e3, 1e6], "P": [0.2, 0.5]}
    result = run_batch(spec | {"parameters": {"n": 2, "mu": 0.2}, "sweep": sweep}, tmp_path)
    assert not result.summary["drifting"].any()


@pytest.mark.parametrize("code", [errno.ENOLCK, errno.EOPNOTSUPP])
def test_a_file_system_without_locks(tmp_path, monkeypatch, code):
    def flock(*_):
        raise OSError(code, "No locks available")

    run_batch(BRIEF, tmp_path / "compiled")
    monkeypatch.setattr(fcntl, "flock", flock)
    with pytest.raises(ValueError, match=r"file system of .*out has no locks.*--no-lock"):
        run_batch(BRIEF, tmp_path / "out")
    assert run_batch(BRIEF, tmp_path / "out", lock=False).computed == 1
