import json
import shutil

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy import stats

from abm import Parameters, simulate
from experiments import load_runs, load_trajectories, parameters_of, plot_batch, run_batch
from experiments.batch import tasks
from experiments.batch.running import work, writer
from experiments.cli.app import main
from mean_field import trajectory
from tests.commands import ROOT

SWEEP = {"engine": ["individuals", "counts", "mean_field"], "N": [50, 300], "n": [2, 4]}
SPEC = {
    "seed": 4,
    "replicates": 3,
    "generations": 25,
    "record_every": 10,
    "burn_in": 5,
    "sweep": SWEEP,
}


def assert_same_tables(a, b):
    for load in (load_runs, load_trajectories):
        pd.testing.assert_frame_equal(load(a), load(b), check_exact=True)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("[!.]*") if path.is_file()}


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    return run_batch(SPEC, tmp_path_factory.mktemp("whole"))


@pytest.fixture
def copy(whole, tmp_path):
    return shutil.copytree(whole.folder, tmp_path / "copy")


@pytest.fixture
def small_parts(monkeypatch):
    """Give each run a task of its own, and store it at once."""
    monkeypatch.setattr(tasks, "TASK_BYTES", 1)
    monkeypatch.setattr(writer, "TASK_BYTES", 1)


def test_every_row_can_be_run_again_alone(whole):
    runs = load_runs(whole.folder)
    assert len(runs) == whole.runs == 2 * 2 * 2 * 3 + 2
    assert runs["seed"].dropna().is_unique
    for row in runs.itertuples():
        params = parameters_of(row)
        if row.engine == "mean_field":
            alone = trajectory(params, 25)
        else:
            alone = simulate(params, row.population_size, 25, seed=row.seed, engine=row.engine)
        values = alone.loc[:, "x0":]
        stored = load_trajectories(whole.folder, point=row.point, replicate=row.replicate)
        assert stored["generation"].tolist() == [0, 10, 20, 25]
        assert (stored[values.columns].to_numpy() == values.iloc[[0, 10, 20, 25]].to_numpy()).all()
        assert [getattr(row, name) for name in values] == pytest.approx(
            values.iloc[6:].mean().tolist()
        )
        assert pd.isna(row.x4) == (row.group_size == 2)


def test_own_payoffs_and_weights_survive_storage(tmp_path):
    given = {"group_size": 2, "initial": [0.1, 0.2, 1 / 3], "payoffs": [[0, 1e-9], [1 / 7, 2]]}
    run_batch({"generations": 3, "parameters": given}, tmp_path)
    row = load_runs(tmp_path).iloc[0]
    assert parameters_of(row).to_dict().items() >= given.items()
    assert pd.isna(row["temptation"])


def test_order_workers_and_parts_make_no_difference(whole, tmp_path, small_parts):
    reordered = {name: values[::-1] for name, values in reversed(SWEEP.items())}
    result = run_batch({**SPEC, "sweep": reordered}, tmp_path, workers=1)
    assert_same_tables(whole.folder, tmp_path)
    pd.testing.assert_frame_equal(result.summary, whole.summary)


def test_growing_a_batch_computes_only_what_is_new(whole, tmp_path):
    first = run_batch({**SPEC, "replicates": 2, "sweep": {**SWEEP, "n": [2]}}, tmp_path)
    assert (first.computed, run_batch(SPEC, tmp_path).computed) == (9, whole.runs - 9)
    assert_same_tables(whole.folder, tmp_path)
    assert len(pd.read_parquet(tmp_path / "runs")["x4"].dropna()) == 13
    before = contents(tmp_path)
    assert run_batch(SPEC, tmp_path).computed == 0
    assert contents(tmp_path) == before


def test_a_drawn_seed_is_kept_and_the_manifest_is_a_spec(tmp_path):
    spec = {
        "generations": 5,
        "design": pd.DataFrame({"N": [20, 30]}),
        "sweep": {"initial": [{1: 2}, 3]},
    }
    assert run_batch(spec, tmp_path / "a").seed == run_batch(spec, tmp_path / "a").seed
    manifest = json.loads((tmp_path / "a" / "manifest.json").read_text())
    assert (manifest["format_version"], [*manifest["versions"]]) == (
        4,
        ["triggersim", "numpy", "numba"],
    )
    run_batch(manifest["spec"], tmp_path / "b")
    assert_same_tables(tmp_path / "a", tmp_path / "b")


def test_a_repeated_point_runs_once(tmp_path):
    with pytest.warns(UserWarning, match="repeats 1 of its points"):
        assert run_batch({"generations": 1, "sweep": {"initial": [3, "s3"]}}, tmp_path).runs == 1


def test_the_summary_has_students_intervals(whole):
    payoffs = load_runs(whole.folder).groupby("point")["mean_payoff"]
    for row in whole.summary.query("engine != 'mean_field'").itertuples():
        expected = stats.ttest_1samp(payoffs.get_group(row.point), 0).confidence_interval()
        assert (row.mean_payoff_low, row.mean_payoff_high) == pytest.approx(np.maximum(expected, 0))
        assert 0 <= row.cooperation_low <= row.cooperation_high <= 1


def test_selections(whole):
    rows = load_trajectories(whole.folder)
    expected = rows[
        (rows["population_size"] == 300)
        & rows["replicate"].isin([0, 2])
        & (rows["generation"] == 25)
    ]
    chosen = load_trajectories(whole.folder, N=3e2, replicate=[0, 2], generation=25)
    assert chosen["mean_payoff"].tolist() == expected["mean_payoff"].tolist()
    assert len(chosen) == 8
    with pytest.warns(UserWarning, match=r"no run has punishment = 0\.9; there are \[0\.33\]"):
        assert load_runs(whole.folder, punishment=0.9).empty
    with pytest.raises(ValueError, match="did you mean 'counts'"):
        load_runs(whole.folder, engine="count")
    with pytest.raises(ValueError, match="did you mean 'replicate'"):
        load_runs(whole.folder, replicates=0)
    with pytest.raises(TypeError, match="group_size must be"):
        load_runs(whole.folder, group_size="four")


def test_selections_are_written_as_in_a_spec(tmp_path):
    sweep = {"P": [0.1, 0.3, 0.5], "initial": [1, 2, [1, 0, 2], {1: 1, 2: 3}]}
    run_batch({"generations": 1, "parameters": Parameters(group_size=2), "sweep": sweep}, tmp_path)
    assert len(load_runs(tmp_path, P=np.linspace(0.1, 0.5, 3), payoffs=None)) == 12
    for wanted, stored in [
        (1, ["s1"]),
        ([1, "s2"], ["s1", "s2"]),
        ([1, 0, 2], ["1.0,0.0,2.0"]),
        ({"s1": 1, 2: 3}, ["0.0,1.0,3.0"]),
    ]:
        assert load_runs(tmp_path, P=0.3, initial=wanted)["initial"].tolist() == stored


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"seed": 5}, "seed = 4, and the spec has 5"),
        ({"generations": 24}, "generations = 25.*only grow longer"),
        (
            {
                "measure": "long_run",
                "sweep": {},
                "generations": None,
                "record_every": None,
                "burn_in": None,
            },
            "measure trajectory, and the spec has long_run",
        ),
        ({"burn_in": 0}, "burn_in = 5"),
        ({"replicates": 2}, "replicate = 2"),
        ({"parameters": {"P": 0.5}}, "punishment = 0.33"),
        ({"sweep": {**SWEEP, "N": [50]}}, "population_size = 300"),
    ],
)
def test_a_conflicting_spec_changes_nothing(copy, change, message):
    before = contents(copy)
    with pytest.raises(ValueError, match=message):
        run_batch({**SPEC, **change}, copy)
    assert contents(copy) == before


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("thesis.tex", "", "not a triggersim batch"),
        ("manifest.json", '{"name": "app"}', "not triggersim's"),
        ("manifest.json", "{", "damaged"),
        ("manifest.json", '{"format": "triggersim-batch", "format_version": 5}', "upgrade"),
    ],
)
def test_a_folder_that_is_not_ours_is_left_alone(tmp_path, name, text, message):
    (tmp_path / name).write_text(text)
    for use in (load_runs, lambda folder: run_batch(SPEC, folder)):
        with pytest.raises(ValueError, match=message):
            use(tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == [text]


def flip_a_bit(path):
    data = bytearray(path.read_bytes())
    data[len(data) // 3] ^= 1
    path.write_bytes(data)


@pytest.mark.parametrize(
    ("table", "damage"),
    [
        ("runs", flip_a_bit),
        ("runs", lambda path: path.write_bytes(b"")),
        ("trajectories", flip_a_bit),
        ("trajectories", lambda path: path.unlink()),
    ],
)
def test_a_damaged_part_is_named_and_recomputed(whole, copy, table, damage):
    path = next((copy / table).iterdir())
    damage(path)
    for use in (load_trajectories, lambda folder: run_batch(SPEC, folder)):
        with pytest.warns(UserWarning, match=f"{table}.{path.name} is damaged"):
            use(copy)
    assert_same_tables(whole.folder, copy)


def test_a_part_that_was_never_committed_is_replaced(whole, copy):
    next((copy / "runs").iterdir()).rename(copy / "runs" / ".unfinished-1")
    (copy / "runs" / "mine.txt").write_text("mine")
    assert run_batch(SPEC, copy).computed > 0
    assert_same_tables(whole.folder, copy)
    assert len(pd.read_parquet(copy / "trajectories")) == 4 * whole.runs
    assert [path.name for path in (copy / "runs").iterdir() if path.suffix != ".parquet"] == [
        "mine.txt"
    ]


def test_a_crash_while_parts_are_widened_doubles_nothing(whole, tmp_path):
    run_batch({**SPEC, "sweep": {**SWEEP, "n": [2]}}, tmp_path)
    narrow = {path: data for path, data in contents(tmp_path).items() if path.suffix == ".parquet"}
    run_batch(SPEC, tmp_path)
    for path, data in narrow.items():
        path.write_bytes(data)
    assert_same_tables(whole.folder, tmp_path)
    assert run_batch(SPEC, tmp_path).computed == 0
    assert not any(path.exists() for path in narrow)


def test_a_failing_run_is_recorded_and_retried(tmp_path, monkeypatch, capsys):
    def fussy(params, size, engine):
        if size == 70:
            raise MemoryError("no room")
        return size

    (tmp_path / "spec.toml").write_text("seed = 1\nreplicates = 2\n[sweep]\nN = [60, 70, 80]")
    line = ["batch", str(tmp_path / "spec.toml"), "--out", str(tmp_path / "out"), "--json"]
    with monkeypatch.context() as patch:
        patch.setattr(work, "checked_size", fussy)
        assert main(line) == 1
    assert json.loads(capsys.readouterr().out)["errors"] == ["MemoryError: no room"]
    runs = load_runs(tmp_path / "out")
    assert runs["status"].tolist() == ["ok", "ok", "failed", "failed", "ok", "ok"]
    assert runs["error"].notna().tolist() == runs["mean_payoff"].isna().tolist()
    assert set(load_trajectories(tmp_path / "out")["population_size"]) == {60, 80}

    assert main(line) == 0
    assert json.loads(capsys.readouterr().out)["computed"] == 2
    assert load_runs(tmp_path / "out")["status"].tolist() == ["ok"] * 6


@pytest.mark.parametrize(
    ("name", "runs"), [("convergence", 281), ("payoffs", 250), ("design", 60), ("verdicts", 12)]
)
def test_a_dry_run_counts_and_writes_nothing(tmp_path, capsys, name, runs):
    spec = ROOT / "examples" / f"{name}.toml"
    assert main(["batch", str(spec), "--out", str(tmp_path / "out"), "--dry-run", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["to_run"] == runs
    assert not list(tmp_path.iterdir())


def test_plots(whole, tmp_path):
    cells = plot_batch(whole).axes[0].collections[0].get_array()
    assert sorted(cells.ravel()) == sorted(whole.summary.query("engine == 'counts'")["mean_payoff"])
    line = run_batch({"replicates": 2, "generations": 5, "sweep": {"P": [0.4, 0.2]}}, tmp_path)
    drawn = plot_batch(line, quantity="cooperation").axes[0].lines[0].get_xydata()
    assert drawn.tolist() == line.summary[["punishment", "cooperation"]].to_numpy().tolist()
    plt.close("all")


def test_the_mean_field_does_not_vary_with_n(tmp_path):
    result = run_batch({"engine": "mean_field", "sweep": {"N": [100, 1000]}}, tmp_path)
    with pytest.raises(ValueError, match="varies none"):
        plot_batch(result)


@pytest.mark.parametrize(
    ("values", "scale"),
    [([0, 1e-5, 1e-3], "symlog"), ([1e-5, 1e-4, 1e-3], "log"), ([1e-3, 0.5, 1], "linear")],
)
def test_the_axis_suits_the_sweep(tmp_path, values, scale):
    figure = plot_batch(run_batch({"generations": 1, "sweep": {"mu": values}}, tmp_path))
    assert figure.axes[0].get_xscale() == scale
    plt.close(figure)


@pytest.mark.extras
def test_other_tools_read_the_folder(whole):
    import duckdb
    import polars

    for name, load in (("runs", load_runs), ("trajectories", load_trajectories)):
        pattern, total = str(whole.folder / name / "*.parquet"), load(whole.folder)["x3"].sum()
        assert polars.read_parquet(pattern)["x3"].sum() == pytest.approx(total)
        assert duckdb.read_parquet(pattern).sum("x3").fetchall()[0][0] == pytest.approx(total)
