"""Steady states over two parameters and N, and the plot and the command of the escapes."""

import dataclasses
import itertools
import json
import math

import numpy as np
import pandas as pd
import pytest

from abm import Parameters
from experiments import (
    load_design,
    load_runs,
    plot_batch,
    plot_escapes,
    plot_steady_state,
    run_batch,
)
from experiments.batch.results.result import stored_result
from experiments.cli.app import main
from mean_field import steady_state_by_size, stochastic_stability
from tests.games import stag_hunt

GAMES = ["Stag,Hare: 4,0; 3,3", "Stag,Hare: 9,0; 3,3"]
SPEC = {
    "seed": 1,
    "measure": {"name": "steady_state", "budget": 0.02},
    "parameters": {"selection": "fermi"},
    "sweep": {"game": GAMES, "mu": [0.02, 0.6], "N": [10, math.inf]},
}


@pytest.fixture(scope="module")
def diagram(tmp_path_factory):
    return run_batch(SPEC, tmp_path_factory.mktemp("diagram"))


def marked(ax, label):
    (line,) = (line for line in ax.lines if line.get_label().startswith(label))
    return np.rint(line.get_xydata()).tolist()


def panels_of(figure):
    return [ax for ax in figure.axes if ax.get_label() != "<colorbar>"]


def test_infinity_is_a_size_in_a_batch(diagram):
    assert diagram.summary["population_size"].tolist() == [10] * 4 + [math.inf] * 4
    assert stored_result(diagram.folder).summary.equals(diagram.summary)
    for spelling in (math.inf, "inf", "∞"):
        assert load_runs(diagram.folder, N=spelling)["population_size"].tolist() == [math.inf] * 4
    assert len(load_runs(diagram.folder, N=10)) == 4
    stored = json.loads((diagram.folder / "manifest.json").read_text())["spec"]
    assert run_batch(stored, diagram.folder).computed == 0
    assert "favoured_cooperation" in repr(diagram)
    assert "advice" not in diagram.notes
    raised = SPEC | {"measure": {"name": "steady_state", "budget": 1}}
    assert run_batch(raised, diagram.folder, dry_run=True).to_run == 0


def test_a_design_and_an_engine_go_with_infinity(tmp_path):
    (tmp_path / "points.csv").write_text("N,P\n10,0.2\ninf,0.2\n∞,0.4\n", encoding="utf-8")
    spec = {"measure": SPEC["measure"], "engine": "counts", "parameters": {"n": 2, "mu": 0.1}}
    result = run_batch(spec | {"design": str(tmp_path / "points.csv")}, tmp_path / "out")
    assert result.summary["engine_used"].tolist() == ["counts", "", ""]
    assert load_design(result.folder)["population_size"].tolist() == [10, math.inf, math.inf]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"measure": "trajectory"}, 'or engine = "mean_field"'),
        ({"measure": "stationary_distribution"}, "takes no infinite"),
        ({"parameters": {"delta": "1/N"}}, "needs a finite N"),
    ],
)
def test_infinity_is_refused_elsewhere(tmp_path, changes, words):
    with pytest.raises(ValueError, match=words):
        run_batch(SPEC | changes, tmp_path)


def test_each_size_gets_a_heat_map_with_the_favoured_colours(diagram):
    small, infinite = panels_of(plot_batch(diagram))
    assert (small.get_title(), infinite.get_title()) == ("N = 10", "N = ∞")
    assert small.collections[0].norm is infinite.collections[0].norm
    assert infinite.collections[0].get_array()[0].tolist() == pytest.approx([0, 1], abs=0.02)
    assert marked(infinite, "several places: the") == [[0, 0], [1, 0]]
    assert marked(small, "several places: the") == []


def test_cells_that_are_rough_unsettled_or_approximate_are_marked(diagram):
    summary = diagram.summary.copy()
    summary.loc[:2, "kind"] = ["rough", "unsettled", "several"]
    summary.loc[1:2, "cooperation"] = math.nan
    summary.loc[3, "approximate"] = True
    small, _ = panels_of(plot_batch(dataclasses.replace(diagram, summary=summary)))
    assert marked(small, "rough") == [[0, 0]]
    assert marked(small, "unsettled") == [[1, 0]]
    assert marked(small, "several places,") == [[0, 1]]
    assert marked(small, "leap engine") == [[1, 1]]
    assert small.collections[0].get_array().mask.tolist() == [[False, True], [True, False]]


def assert_readable(figure):
    """Every panel has room, no tick's label meets the next, and each legend is within the page."""
    figure.draw_without_rendering()
    for ax in panels_of(figure):
        assert min(ax.bbox.size) / figure.dpi > 1.6
        for labels in (ax.get_xticklabels(), ax.get_yticklabels()):
            boxes = [label.get_window_extent() for label in labels if label.get_text()]
            assert not any(a.overlaps(b) for a, b in itertools.pairwise(boxes))
    for legend in filter(None, (ax.get_legend() for ax in figure.axes)):
        box = legend.get_window_extent()
        assert figure.bbox.contains(*box.p0)
        assert figure.bbox.contains(*box.p1)


MANY = np.linspace(0.1, 0.9, 25).tolist()
TABLES = [[[0, 1 + k / 7], [1 / 3, 3 + k / 9]] for k in range(12)]
SOLVED = {"measure": {"name": "steady_state", "budget": 0.001, "method": "exact"}}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("more", "options", "panels"),
    [
        (SOLVED | {"sweep": {"N": [4, 6, 8], "P": MANY}}, {}, 1),
        (SOLVED | {"sweep": {"N": [4, 6, 8], "P": MANY}}, {"x": "N"}, 1),
        (
            SOLVED | {"sweep": {"N": [4, 6], "P": MANY[:3], "T": [1.1, 1.5, 1.7], "w": [0.5, 1]}},
            {},
            4,
        ),
        ({"sweep": {"N": [4, 6, 8, 10, 12], "P": MANY, "s": np.geomspace(1e-5, 1, 8)}}, {}, 5),
        ({"sweep": {"payoffs": TABLES}}, {}, 1),
        ({"sweep": {"payoffs": TABLES, "selection": ["linear", "fermi"]}}, {}, 1),
        ({"design": {"P": MANY, "T": 1 + np.sin(range(25)) ** 2}}, {}, 1),
    ],
)
def test_no_sweep_makes_an_unreadable_plot(tmp_path, more, options, panels):
    spec = {"seed": 1, "measure": "stationary_distribution", "parameters": {"n": 2}} | more
    if "N" not in spec.get("sweep", {}):
        spec["parameters"]["N"] = 4
    figure = plot_batch(run_batch(spec, tmp_path), **options)
    assert len(panels_of(figure)) == panels
    assert_readable(figure)


def test_the_plot_against_size_stars_the_favoured_place_at_infinity():
    found = steady_state_by_size(stag_hunt(), [10, math.inf], budget=0.02, seed=1)
    (ax,) = plot_steady_state(found).axes
    (star,) = (line for line in ax.lines if "favoured" in line.get_label())
    assert star.get_xydata().tolist() == [
        [ax.get_xticks()[-1], found.table["favoured_cooperation"][1]]
    ]
    plot_steady_state(found.results[0], ax)
    assert ax.get_xticklabels()[-1].get_text() == "∞"
    with pytest.raises(ValueError, match="draw the largest first"):
        plot_steady_state(steady_state_by_size(stag_hunt(), [100], budget=0.02, seed=1), ax)
    assert plot_steady_state(found.results[1]).axes[0].get_xticklabels()[0].get_text() == "∞"


def test_the_escapes_plot_shows_each_path_or_else_the_verdict():
    result = stochastic_stability(stag_hunt(), 1)
    axes = plot_escapes(result).axes
    for above, below, path in zip(axes[:2], axes[2:], result.paths.values(), strict=True):
        assert above.lines[0].get_ydata().tolist() == path["x_Stag"].tolist()
        assert below.lines[0].get_ydata() * path["action"].iloc[-1] == pytest.approx(path["action"])
    alone = stochastic_stability(Parameters(group_size=2, mutation_rate=0.05), 1)
    assert plot_escapes(alone).axes[0].texts[0].get_text().startswith("Only one attractor")
    with pytest.raises(TypeError, match="StochasticStability"):
        plot_escapes(result.table)


def test_the_commands_give_the_functions_results(tmp_path, capsys):
    model = ["--game", GAMES[0], "--selection", "fermi", "--mu", "0.02", "--seed", "1"]
    result = stochastic_stability(stag_hunt(), 1)
    files = ["--out", str(tmp_path / "a.parquet"), "--plot", str(tmp_path / "a.png")]
    assert main(["stability", *model, *files]) == 0
    text = capsys.readouterr().out
    assert "approximation for large N" in text
    assert result.verdict in text
    assert pd.read_parquet(tmp_path / "a.parquet").equals(result.table)
    assert main(["stability", *model, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["winner"] == result.winner
    assert main(["steady", *model, "-N", "10,inf", "--budget", "0.02"]) == 0
    assert "N = ∞, place 2: favoured" in capsys.readouterr().out
    assert main(["stability", "--mu", "0"]) == 2
