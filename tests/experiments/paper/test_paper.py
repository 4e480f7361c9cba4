"""The paper's claims as numbers, in the order of docs/studies/paper.md, and the figures' files."""

import json

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

from abm import Parameters
from experiments.paper import data
from experiments.paper.catalogue import FIGURES
from mean_field import long_run, rare_mutation_equilibrium, trajectory
from tests.commands import triggersim


def setting(n, temptation, punishment, mu=1e-4, initial="defect"):
    return Parameters(
        group_size=n,
        temptation=temptation,
        punishment=punishment,
        mutation_rate=mu,
        initial=initial,
    )


def test_the_cooperators_share_falls_as_one_over_n():
    ends = {n: rare_mutation_equilibrium(setting(n, 1.2, 0.5 / (n - 1))) for n in (40, 80, 160)}
    assert [n * end.shares[1] for n, end in ends.items()] == pytest.approx(
        [0.84, 0.81, 0.8], abs=0.005
    )
    gains = [rare_mutation_equilibrium(setting(n, 1.2, 0.3)).mean_payoff - 0.3 for n in (3, 10, 40)]
    assert gains[0] > 0.3 > 0.01 > gains[1] > 1e-6 > gains[2]


def test_the_relaxation_time_diverges_as_p_nears_a_third():
    times = [
        rare_mutation_equilibrium(setting(4, 1.2, p)).relaxation_time for p in (0.3, 0.33, 0.333)
    ]
    assert times == pytest.approx([6.4e3, 4.7e6, 4.6e9], rel=0.01)


@pytest.mark.parametrize("temptation", [1.2, 1.6, 1.9])
@pytest.mark.parametrize(("punishment", "k"), [(0.1, 1), (0.2, 1), (0.4, 2), (0.5, 2)])
def test_two_low_payoff_regions_with_their_pairs(temptation, punishment, k):
    params = setting(4, temptation, punishment)
    end = long_run(params)
    assert end.kind == "fixed point"
    assert end.shares[[k, 4]].sum() > 0.95
    assert end.mean_payoff == pytest.approx(
        rare_mutation_equilibrium(params).mean_payoff, abs=0.002
    )
    assert end.mean_payoff < 0.81
    if k == 2:  # The paper has all other levels of the order of μ, but s_1 is far above that.
        assert 0.007 < end.shares[1] < 0.043


@pytest.mark.parametrize(
    ("temptation", "kind"), [(1.2, "fixed point"), (1.6, "cycle"), (1.9, "cycle")]
)
def test_a_cooperative_ridge_lies_between_them(temptation, kind):
    end = long_run(setting(4, temptation, 0.3))
    assert (end.kind, end.mean_payoff > 0.97) == (kind, True)
    assert end.shares[:4].min() > 0.1


@pytest.mark.parametrize("temptation", [1.2, 1.6, 1.9])
def test_above_two_thirds_cooperation_is_a_stable_point_led_by_s3(temptation):
    end = long_run(setting(4, temptation, 0.8))
    assert (end.kind, end.shares.argmax(), end.mean_payoff > 0.999) == ("fixed point", 3, True)


@pytest.mark.parametrize(
    ("temptation", "punishment", "largest"),
    [(1.2, 0.2, 2), (1.2, 0.4, 2), (1.6, 0.5, 3), (1.9, 0.4, 3)],
)
def test_from_s3_those_regions_cooperate_though_s3_need_not_lead(temptation, punishment, largest):
    end = long_run(setting(4, temptation, punishment, initial="s3"))
    assert (end.kind, end.shares.argmax(), end.mean_payoff > 0.999) == (
        "fixed point",
        largest,
        True,
    )


def test_the_cooperative_range_grows_with_the_mutation_rate():
    def cooperative(mu):
        return sum(
            long_run(setting(6, 1.6, p, mu)).mean_payoff > 0.9
            for p in (0.05, 0.33, 0.55, 0.75, 0.79)
        )

    assert [cooperative(mu) for mu in (1e-5, 1e-4, 1e-3)] == [1, 3, 5]


def test_the_period_is_only_roughly_proportional_to_one_over_delta_mu():
    ends = {mu: long_run(setting(6, 1.6, 0.33, mu)) for mu in (1e-3, 1e-4, 2e-5)}
    assert [ends[mu].period * 0.1 * mu for mu in (1e-3, 1e-4)] == pytest.approx(
        [6.56, 8.51], abs=0.01
    )
    assert ends[2e-5].kind == "fixed point"


def test_the_order_of_events_in_a_cycle():
    cycle = trajectory(data.CYCLE, 1_000_000, 100).set_index("generation").loc[200_000:]
    defecting = cycle.index[cycle["x6"] > 0.5]
    before, early, late, after = (
        cycle.loc[t]
        for t in (
            defecting[0] - 20_000,
            defecting[0] + 5000,
            defecting[-1] - 1000,
            defecting[-1] + 1000,
        )
    )
    assert before["cooperation"] > 0.99
    assert early[["x2", "x6"]].tolist() == pytest.approx(
        rare_mutation_equilibrium(data.CYCLE).shares[[2, 6]], abs=0.02
    )
    assert late["x5"] - early["x5"] > 0.1
    assert early["x6"] - late["x6"] > 0.1
    assert after["x5"] > 2 * late["x5"]
    assert after["x2"] > 2 * late["x2"]
    assert after["x6"] < 1e-3


@pytest.mark.parametrize("punishment", [0.05, 0.2, 0.35, 0.45, 0.49, 0.6, 0.9])
def test_groups_of_three_match_molander(punishment):
    params = setting(3, 1.2, punishment, 1e-7)
    assert long_run(params).mean_payoff == pytest.approx(
        rare_mutation_equilibrium(params).mean_payoff, abs=1e-5
    )


def test_except_right_at_the_border():
    assert long_run(setting(3, 1.2, 0.499, 1e-7)).mean_payoff > 0.999


@pytest.mark.parametrize(("n", "punishment"), [(7, 0.48), (10, 0.2)])
def test_larger_groups_leave_molanders_equilibrium(n, punishment):
    params = setting(n, 1.2, punishment, 1e-7)
    assert long_run(params).mean_payoff > rare_mutation_equilibrium(params).mean_payoff + 0.4


@pytest.mark.parametrize(
    "draw", [FIGURES[name].draw for name in ("payoff-by-group-size", "payoff-map-from-s3")]
)
def test_undecided_points_are_marked(draw):
    table = pd.DataFrame(
        {
            "punishment": [0.2, 0.8, 0.2, 0.8],
            "temptation": [1.2, 1.2, 1.8, 1.8],
            "mean_payoff": [0.3, 1, 0.4, 1],
        }
    ).assign(group_size=4, std_payoff=0, method="map", kind=["cycle"] * 3 + ["undecided"])
    figure = draw(table)
    (marks,) = (line for line in figure.axes[0].lines if line.get_marker() == "x")
    assert np.array(marks.get_xdata()).tolist() == [0.8]
    assert "undecided (1)" in [text.get_text() for text in figure.legends[0].get_texts()]
    plt.close(figure)


@pytest.mark.slow
def test_figures_by_name_and_number(tmp_path):
    result = triggersim("figures", "eigenvalues", 6, "--format", "svg", cwd=tmp_path)
    assert result.returncode == 0
    names = sorted(path.name for path in (tmp_path / "figures").iterdir())
    assert names == ["cycle.csv", "cycle.svg", "eigenvalues.csv", "eigenvalues.svg"]


@pytest.mark.slow
def test_all_seven_quickly(tmp_path):
    result = triggersim("figures", "--quick", "--out", tmp_path, "--json", timeout=500)
    assert [made["name"] for made in json.loads(result.stdout)["figures"]] == list(FIGURES)
    assert len(list(tmp_path.iterdir())) == 14
    row = pd.read_csv(tmp_path / "payoff-map-from-s3.csv").iloc[40]
    alone = long_run(setting(4, row["temptation"], row["punishment"], initial="s3"))
    assert row["mean_payoff"] == pytest.approx(alone.mean_payoff)
