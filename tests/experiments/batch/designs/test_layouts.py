"""Ordinary files that are easy to misread. R wrote its own, by tests/data/designs/write.R."""

import numpy as np
import pandas as pd
import pytest

from experiments import load_design, run_batch
from experiments.batch.designs.design import checked_design
from tests.experiments.batch.designs.test_designs import WRITTEN


def column(design, name):
    return [point[name] for point in design.points]


@pytest.mark.parametrize("name", ["repeated-r.txt", "repeated-r-empty-note.tsv"])
def test_the_names_of_repeated_rows_are_no_values(name):
    design = checked_design(WRITTEN / name)
    assert column(design, "temptation") == [1.8, 1.8, 1.25]
    assert column(design, "mutation_rate") == [1e-3, 1e-3, 1e-4]


def test_between_semicolons_a_comma_is_a_decimal_one():
    assert column(checked_design(WRITTEN / "decimals-r.csv"), "temptation") == [1.125, 1.375]


def test_a_dot_in_a_title_stands_for_a_space():
    assert column(checked_design(WRITTEN / "dotted-r.csv"), "population_size") == [100, 200]


@pytest.mark.parametrize("header", ["T P", "T,P", "T, P"])
@pytest.mark.parametrize("delimiter", [" ", ",", "\t"])
def test_numpys_header_need_not_have_the_rows_delimiter(tmp_path, header, delimiter):
    np.savetxt(tmp_path / "rows.txt", [[1.2, 0.1], [1.8, 0.5]], header=header, delimiter=delimiter)
    design = checked_design(tmp_path / "rows.txt")
    assert column(design, "temptation") == [1.2, 1.8]
    assert column(design, "punishment") == [0.1, 0.5]


@pytest.mark.parametrize(
    ("name", "cells", "values"),
    [
        ("temptation", [1.2, 1.8], [1.2, 1.8]),
        ("payoffs", ["0,3;1,4", "0,2;1,1"], [[[0, 3], [1, 4]], [[0, 2], [1, 1]]]),
    ],
)
def test_a_merged_cell_holds_for_all_its_rows(tmp_path, name, cells, values):
    index = pd.MultiIndex.from_product([cells, [0.01, 0.02]], names=[name, "mu"])
    pd.DataFrame({"n": 2}, index).to_excel(tmp_path / "book.xlsx", merge_cells=True)
    design = checked_design(tmp_path / "book.xlsx")
    assert column(design, name) == [values[0], values[0], values[1], values[1]]
    assert column(design, "mutation_rate") == [0.01, 0.02, 0.01, 0.02]


def test_settings_above_the_header_are_named(tmp_path):
    (tmp_path / "points.csv").write_text("n,4\nselection,fermi\n\nT,P\n1.2,0.1\n1.8,0.5")
    with pytest.raises(ValueError, match=r"no effect: .* in row 1, selection in row 2"):
        checked_design(tmp_path / "points.csv")


@pytest.mark.parametrize(("encoding", "label"), [("cp1251", "мягкий"), ("gbk", "温和")])
def test_another_encoding_draws_a_warning_and_can_be_named(tmp_path, encoding, label):
    path = tmp_path / "points.csv"
    path.write_text(f"label,T\n{label},1.2", encoding=encoding)
    with pytest.warns(UserWarning, match="Windows-1252.*encoding"):
        checked_design(path)
    spec = {"design": path, "encoding": encoding, "generations": 1, "engine": "mean_field"}
    assert load_design(run_batch(spec, tmp_path / "out").folder)["label"].tolist() == [label]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32"])
def test_unicode_needs_no_name(tmp_path, encoding):
    (tmp_path / "points.csv").write_text("label,T\nмягкий,1.2", encoding=encoding)
    assert checked_design(tmp_path / "points.csv").labels == {"label": ["мягкий"]}
