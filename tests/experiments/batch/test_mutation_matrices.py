"""Mutation matrices as text, in batches, and in programs that used the name before."""

import matplotlib.pyplot as plt
import numpy as np
import pytest

import triggersim as ts
from experiments.notation import changes_from_text, value_from_text
from tests.drawn import lopsided

SHORT = {"seed": 1, "generations": 6, "replicates": 2}
ROWS = ((0, 1, 0), (0.5, 0, 0.5), (0.25, 0.75, 0))


@pytest.mark.parametrize(
    "text",
    [
        "0,1,0; 0.5,0,0.5; 0.25,0.75,0",
        "0 1 0\n1/2 0 1/2\n1/4 3/4 0\n",
        "0,100%,0;50%,0,50%;25%,75%,0;",
        str(np.array(ROWS)),
        repr(np.array(ROWS)),
        str(ROWS),
    ],
)
def test_ways_to_type_one(text):
    assert value_from_text("mutation_matrix", text) == ROWS


def test_one_among_other_changes():
    changes = changes_from_text("mutation-matrix=0,1,0;1/2,0,1/2;1/4,3/4,0,T=1.2")
    assert changes == {"mutation_matrix": ROWS, "temptation": 1.2}


def test_a_folder_gives_its_matrices_back(tmp_path):
    matrices = [None, "neighbours", ROWS, lopsided(3, 1)]
    spec = SHORT | {"parameters": {"N": 40, "n": 2, "mu": 0.5}}
    ts.run_batch(spec, tmp_path)
    assert "mutation_matrix" not in ts.load_runs(tmp_path)
    result = ts.run_batch(spec | {"sweep": {"mutation_matrix": matrices}}, tmp_path)
    assert result.computed == 6
    for matrix in matrices:
        row = ts.load_runs(tmp_path, mutation_matrix=matrix).iloc[1]
        params = ts.Parameters(group_size=2, mutation_rate=0.5, mutation_matrix=matrix)
        assert ts.parameters_of(row) == params
        stored = ts.load_trajectories(tmp_path, mutation_matrix=matrix, replicate=1)
        assert stored["x1"].tolist() == ts.simulate(params, 40, 6, seed=row["seed"])["x1"].tolist()
    ticks = [each.get_text() for each in ts.plot_batch(result).axes[0].get_xticklabels()]
    assert {"uniform", "neighbours"} < set(ticks)
    plt.close("all")


def test_one_in_a_spec_and_in_a_design(tmp_path):
    (tmp_path / "spec.toml").write_text(
        "generations = 2\n[parameters]\nN = 12\nn = 2\n[sweep]\n"
        'mutation_matrix = ["uniform", "others", [[0, 1, 0], [0.5, 0, 0.5], [0.25, 0.75, 0]]]'
    )
    summary = ts.run_batch(tmp_path / "spec.toml", tmp_path / "a").summary
    expected = {"uniform", "others", "0,1,0;0.5,0,0.5;0.25,0.75,0"}
    assert set(summary["mutation_matrix"].fillna("uniform")) == expected
    (tmp_path / "design.csv").write_text(
        "Mutation matrix: three cases\nN,n,Mutation matrix\n"
        '12,2,\n12,2,Others\n12,2,"0,1,0; 1/2,0,1/2; 1/4,3/4,0"\n'
    )
    result = ts.run_batch({"generations": 2, "design": tmp_path / "design.csv"}, tmp_path / "b")
    assert set(result.summary["point"]) == set(summary["point"])


def test_a_measure_that_cannot_use_one_refuses_before_any_run(tmp_path):
    swept = {"parameters": {"N": 6, "n": 2}, "sweep": {"mutation_matrix": [None, np.eye(3)]}}
    causes = {
        "fixation": "does not use it",
        "stationary_distribution": "from s0 to s1",
        "steady_state": "from s0 to s1",
    }
    for name, cause in causes.items():
        options = {"resident": 2, "mutant": 1} if name == "fixation" else {}
        with pytest.raises(ValueError, match=cause):
            ts.run_batch(swept | {"measure": {"name": name, **options}}, tmp_path / name)
        assert not (tmp_path / name).exists()


def test_slow_mixing_keeps_a_point_in_doubt(tmp_path):
    """After 40/(δμ) generations, a walk along 21 levels has hardly begun."""
    values = {"N": 200, "n": 20, "mu": 0.1, "delta": 1, "s": 0, "initial": "uniform"}
    sweep = {"mutation_matrix": [None, "neighbours"]}
    spec = {"seed": 1, "generations": 400, "replicates": 4, "parameters": values, "sweep": sweep}
    summary = ts.run_batch(spec, tmp_path).summary
    assert summary["drifting"].tolist() == summary["mutation_matrix"].notna().tolist()


def by_matrix(_params, _size, _seed, mutation_matrix="mine"):
    return {"letters": len(mutation_matrix)}


def test_an_argument_of_that_name_keeps_its_meaning(tmp_path):
    values = ["neighbours", "uniform", "yours"]
    spec = {"measure": by_matrix, "sweep": {"mutation_matrix": values}}
    assert ts.run_batch(spec, tmp_path).summary["letters"].tolist() == [10, 7, 5]
    assert {ts.parameters_of(row) for row in ts.load_runs(tmp_path).itertuples()} == {
        ts.Parameters()
    }
