"""The studies' scripts in their quick form, and the citation file."""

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
    assert table["payoff" if "payoff" in table else "mean_payoff"].between(0.04, 1).all()
    assert (tmp_path / f"{name}.png").read_bytes().startswith(b"\x89PNG")


def test_the_citation_has_this_version():
    text = (ROOT / "CITATION.cff").read_text(encoding="utf-8")
    assert f"\nversion: {triggersim.__version__}\n" in text
