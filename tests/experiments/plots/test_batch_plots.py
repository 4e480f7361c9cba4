"""Where a batch's points go in its plot, from Python and from the command."""

import pytest

from experiments import load_runs, plot_batch, run_batch
from experiments.cli.app import main

SPEC = """
seed = 1
generations = 3
[parameters]
N = 60
[sweep]
T = [1.2, 1.6]
P = [0.1, 0.2, 0.3, 0.4, 0.5]
initial = ["defect", [1, 0, 0, 0, 0, 0, 3]]
"""


@pytest.fixture(scope="module")
def spec(tmp_path_factory):
    path = tmp_path_factory.mktemp("batch") / "spec.toml"
    path.write_text(SPEC)
    return path


@pytest.fixture(scope="module")
def result(spec):
    return run_batch(spec, spec.with_name("out"))


def points_in(ax):
    return [tuple(point) for bars in ax.containers for point in bars.lines[0].get_xydata()]


def test_words_along_the_axis_get_ticks_and_lines_stand_side_by_side(result):
    figure = plot_batch(result, x="initial", hue="T", col="P")
    assert len(figure.axes) == 5
    for ax, (_, rows) in zip(figure.axes, result.summary.groupby("punishment"), strict=True):
        places, heights = zip(*points_in(ax), strict=True)
        assert sorted(heights) == sorted(rows["mean_payoff"])
        assert len(set(places)) == 4
        assert len(ax.get_xticks()) == 2


def test_what_is_not_asked_for_gets_lines_and_is_never_averaged(result):
    (ax,) = plot_batch(result, x="P", quantity="x6").axes
    assert len(ax.containers) == 4
    assert sorted(y for _, y in points_in(ax)) == sorted(result.summary["x6"])
    assert ax.get_ylabel().startswith("Share of")


def test_the_title_names_what_varies_along_with_the_axis(tmp_path):
    design = [{"T": 1.2, "P": 0.1}, {"T": 1.8, "P": 0.5}]
    result = run_batch({"generations": 3, "parameters": {"N": 60}, "design": design}, tmp_path)
    assert "also differ in punishment" in plot_batch(result, x="T").get_suptitle()


@pytest.mark.parametrize(
    ("chosen", "message"),
    [
        ({}, "say what goes where"),
        ({"x": "T", "hue": "temptation"}, "must differ from x"),
        ({"x": "punishmnet"}, "did you mean 'punishment'"),
    ],
)
def test_a_choice_that_cannot_be_drawn_is_refused(result, chosen, message):
    with pytest.raises(ValueError, match=message):
        plot_batch(result, **chosen)


def test_the_command_checks_its_plot_before_any_run(spec, tmp_path, capsys):
    out, plot = tmp_path / "out", tmp_path / "plot.png"
    command = ["batch", str(spec), "--out", str(out)]
    assert main([*command, "--plot", str(plot)]) == 2
    assert main([*command, "--x", "T"]) == 2
    assert "add --plot" in capsys.readouterr().err
    assert not out.exists()
    assert main([*command, "--plot", str(plot), "--x", "P", "--hue", "T", "--col", "initial"]) == 0
    assert plot.read_bytes().startswith(b"\x89PNG")


@pytest.mark.filterwarnings("default:--out makes a folder")
def test_a_folder_named_like_a_table_draws_a_hint(spec, tmp_path, capsys):
    assert main(["batch", str(spec), "--out", str(tmp_path / "runs.csv")]) == 0
    assert "use --table" in capsys.readouterr().err
    assert len(load_runs(tmp_path / "runs.csv")) == 20


def test_close_values_get_different_labels(tmp_path):
    sweep = {"T": [1.2, 1.4], "w": [0.12345671, 0.12345672, 0.9999999, 1]}
    result = run_batch({"engine": "mean_field", "generations": 2, "sweep": sweep}, tmp_path)
    labels = plot_batch(result, hue="w").axes[0].get_legend_handles_labels()[1]
    assert {f"w = {value}" for value in sweep["w"]} <= set(labels)


def test_a_cycle_has_a_ring_and_no_line_joins_attractors(tmp_path):
    spec = {
        "measure": "long_run",
        "parameters": {"initial": "defect"},
        "sweep": {"mu": [1e-3, 0.05]},
    }
    (ax,) = plot_batch(run_batch(spec, tmp_path)).axes
    (ring,) = [line for line in ax.lines if line.get_label() == "mean over a cycle"]
    assert ring.get_xdata().tolist() == [1e-3]
    assert {(line.get_marker(), line.get_linestyle()) for line in ax.lines} == {("o", "None")}
