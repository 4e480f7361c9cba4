"""The studies' scripts in their quick form, and the citation file."""

import runpy
import subprocess
import sys

import pandas as pd
import pytest

import triggersim
from tests.commands import ROOT, environment


@pytest.mark.slow
@pytest.mark.parametrize("name", ["game-length", "group-mix", "errors", "group-sizes"])
def test_a_study_repeats_the_columns_of_its_stored_table(name, tmp_path):
    script = ROOT / "examples" / "studies" / f"{name.replace('-', '_')}.py"
    command = [sys.executable, script, tmp_path, "--quick"]
    subprocess.run(command, env=environment(MPLBACKEND="Agg"), check=True, timeout=500)
    table, stored = (pd.read_csv(folder / f"{name}.csv") for folder in (tmp_path, ROOT / "docs"))
    assert list(table) == list(stored)
    if "kind" in table:  # Runs that are still moving have an interval, but no mean.
        table = table[table["kind"] != "unsettled"]
    assert len(table)
    assert table["payoff" if "payoff" in table else "mean_payoff"].between(0.04, 1).all()
    assert (tmp_path / f"{name}.png").read_bytes().startswith(b"\x89PNG")


def test_separate_places_get_a_row_each_and_runs_that_met_get_one():
    places = runpy.run_path(ROOT / "examples" / "studies" / "places.py")["places"]
    params = triggersim.Parameters(
        group_size=3,
        strategies=["triggers", "WSLS"],
        error_rate=1e-3,
        continuation=0.999,
        replacement=0.2,
    )
    apart = triggersim.steady_state(params, 1e6, budget=0.01, seed=1)
    high, low = places(apart, {"case": 1}, "cooperation")
    assert (high["kind"], low["kind"], low["case"]) == ("several", "several", 1)
    assert high["cooperation_low"] <= low["cooperation"] < 0.4
    assert low["cooperation_high"] >= high["cooperation"] > 0.9
    assert "WSLS" in high["starts"]
    assert "WSLS" not in low["starts"]

    met = triggersim.steady_state(triggersim.Parameters(group_size=2), 10)
    (row,) = places(met, {}, "cooperation")
    assert (row["cooperation"], row["starts"]) == (met.cooperation, "all")


def test_the_citation_has_this_version():
    text = (ROOT / "CITATION.cff").read_text(encoding="utf-8")
    assert f"\nversion: {triggersim.__version__}\n" in text
