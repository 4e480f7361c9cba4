"""Designs as other tools write them. tests/data/designs has the scripts that wrote its files."""

import datetime
import gzip
import json
import os
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from experiments import load_design, run_batch
from experiments.batch.designs import tables
from experiments.batch.designs.design import checked_design

WRITTEN = Path(__file__).parents[3] / "data" / "designs"
FRAME = pd.DataFrame(
    {"N": [2000, 10**5, 10**6], "n": [4, 5, 6], "T": [1.8, 1.25, 1.5], "mu": [1e-3, 1e-4, 0.01]}
)
FULL = ["population_size", "group_size", "temptation", "mutation_rate"]
POINTS = FRAME.set_axis(FULL, axis=1).to_dict("records")
FILTERED = FRAME.set_axis([7, 0, 3])


@pytest.fixture
def read(tmp_path):
    def read(text, labels=()):
        (tmp_path / "points.csv").write_text(text, encoding="utf-8")
        return checked_design("points.csv", tmp_path, labels)

    return read


def workbook(path, *sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


@pytest.mark.parametrize("path", sorted(WRITTEN.glob("r-*")), ids=lambda path: path.name)
def test_r(path):
    design = checked_design(path)
    assert [{k: v for k, v in point.items() if v} for point in design.points] == POINTS
    assert design.labels.get("index") in ([1, 3, 4], [1, 2, 3], None)


@pytest.mark.parametrize("name", ["ema-experiments.csv", "ema-results.tar.gz"])
def test_ema_workbench(name):
    design, written = checked_design(WRITTEN / name), pd.read_csv(WRITTEN / "ema-experiments.csv")
    read = pd.DataFrame(design.points)
    assert read["temptation"].tolist() == pytest.approx(written["temptation"].tolist(), rel=1e-11)
    assert (
        read[["initial", "group_size"]].values.tolist() == written[["initial", "n"]].values.tolist()
    )
    assert (design.labels["scenario"], design.labels["policy"]) == ([0, 1, 2, 3], ["None"] * 4)


def test_salib_needs_only_a_header(read):
    with pytest.raises(ValueError, match=r"salib-latin\.txt: .*add a header"):
        checked_design(WRITTEN / "salib-latin.txt")
    design = read("T P\n" + (WRITTEN / "salib-latin.txt").read_text())
    assert np.array_equal(pd.DataFrame(design.points), np.loadtxt(WRITTEN / "salib-latin.txt"))


def test_behaviorspace(read):
    design = read(
        '"BehaviorSpace results (NetLogo 6.4.0)","Table version 2.0"\n"trigger.nlogo"\n"T"\n'
        '"03/01/2024 09:00:00:000 +0100"\n"min-pxcor","max-pxcor","min-pycor","max-pycor"\n'
        '"-16","16","-16","16"\n"[run number]","group-size","initial","[step]","count turtles"\n'
        '"2","4","""defect""","50","120"\n"1","2","[1 0 3]","50","119"\n'
    )
    assert design.points == [
        {"group_size": 4, "initial": "defect"},
        {"group_size": 2, "initial": [1, 0, 3]},
    ]
    assert design.labels == {
        "[run number]": [2, 1],
        "[step]": [50, 50],
        "count turtles": [120, 119],
    }


WRITERS = {
    "savetxt": lambda path: np.savetxt(path, FRAME, header="N n T mu"),
    "savetxt, notes": lambda path: np.savetxt(
        path, FRAME, header="T and mu vary\nN n T mu", footer="the end"
    ),
    "savetxt, commas": lambda path: np.savetxt(path, FRAME, delimiter=",", header="N,n,T,mu"),
    "savetxt, bare": lambda path: np.savetxt(path, FRAME, "%12g", header="N n T mu", comments=""),
    "csv": FILTERED.to_csv,
    "csv, spaces": lambda path: FRAME.to_csv(path, sep=" "),
    "csv, no index label": lambda path: FRAME.to_csv(path, index_label=False),
    "csv, twice": lambda path: (FILTERED.to_csv(path), pd.read_csv(path).to_csv(path)),
    "csv, two indexes": FRAME.set_axis([["a", "a", "b"], [0, 1, 0]]).to_csv,
    "csv, gzip": lambda path: FILTERED.to_csv(path, compression="gzip"),
    "printed": lambda path: path.write_text(FRAME.to_string()),
    "parquet": FILTERED.to_parquet,
    "parquet, N as index": FRAME.set_index("N").to_parquet,
    "excel": lambda path: FILTERED.to_excel(path, engine="openpyxl", startrow=2, startcol=1),
}


@pytest.mark.parametrize("name", WRITERS)
def test_pandas_and_numpy(name, tmp_path):
    path = tmp_path / ("points.xlsx" if name == "excel" else "points")
    WRITERS[name](path)
    assert checked_design(path).points == POINTS


@pytest.mark.parametrize(
    "design",
    [
        FRAME,
        FRAME.astype(float),
        FRAME.convert_dtypes(),
        FRAME.astype(str),
        FRAME.set_index(["N", "n"]),
        FRAME.rename_axis("draw"),
        FRAME.to_records(),
        np.asarray(FRAME.to_records(index=False)),
        FRAME.to_dict("list"),
        FRAME.to_dict("records"),
        list(FRAME.itertuples()),
        pa.table(FRAME),
    ],
)
def test_from_python(design):
    assert checked_design(design).points == POINTS


@pytest.mark.parametrize(
    ("design", "message"),
    [
        ([{"T": 1.2, "temptation": 1.5}], "temptation is given twice"),
        (np.ones((2, 2)), "to name an array's columns"),
        ([{"T": 1.2}, {"P": 0.5}], "the same keys"),
        ({"T": [1.2], "P": [0.1, 0.2]}, "same length"),
        ([], "no point"),
        ([{"id": 1}], "no column holds a parameter"),
        ([{"T": 1.2}, {"T": np.nan}], r"design, point 2, column 1 \(T\): the cell is empty"),
        ([{"T": 1.2, "seed": 1}], "to the top"),
    ],
)
def test_bad_designs_from_python(design, message):
    with pytest.raises(ValueError, match=message):
        checked_design(design)


def test_rows_keep_their_order_and_their_labels(read):
    design = read("label,T,P\nn,1.8,0.2\na,1.2,0.5\n# b,1.5,0.1\nm²,1.2,0.5")
    assert [point["temptation"] for point in design.points] == [1.8, 1.2, 1.5, 1.2]
    assert design.labels == {"label": ["n", "a", "# b", "m²"]}
    assert design.places[3].endswith("points.csv, row 5")


def test_a_row_of_text_is_not_taken_for_the_header(read):
    assert read("Sweep\ninitial,label\n,\ndefect,n\ns1,T").labels == {"label": ["n", "T"]}


def test_labels_lose_nothing(read):
    design = read("id,run,name,note,note,T\n007,1,1.10,none,0.5,1.5\n8,NA,2,=A1,2,1.5")
    assert json.loads(json.dumps(design.labels, allow_nan=False)) == {
        "id": ["007", "8"],
        "run": [1, None],
        "name": ["1.10", "2"],
        "note": ["none", "=A1"],
        "note.1": [0.5, 2],
    }


def test_an_unknown_column_says_how_to_keep_it(read):
    with pytest.raises(ValueError, match=r"column 2.*labels = \['colour'\]"):
        read("T,colour\n1.5,red")
    design = read("T,colour,s\n1.5,red,7", ["colour", "s"])
    assert design[:2] == ([{"temptation": 1.5}], {"colour": ["red"], "s": [7]})
    with pytest.raises(ValueError, match=r"no such column; did you mean 'note'"):
        read("T,note\n1.5,red", ["nte"])


def test_cells_that_a_row_has_no_use_for_may_be_empty(read):
    design = read('engine,N,T,payoffs\nmean_field,NA,1.5,NA\ncounts,50,,"0,1;1,2"')
    assert [(p["population_size"], p["payoffs"]) for p in design.points] == [
        (None, None),
        (50, [[0, 1], [1, 2]]),
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("P,T,note\n0.3,1,6", "row 2: a comma may have split the number 1,6"),
        ("T,P,note\n1.5,0.3,\n1,6,0.3", "row 3: a comma may have split the number 1,6"),
        ("name,P\na,0.1\nb,0.2\nTotal,0.3", "row 4 is labelled 'Total'"),
        ("N,id\n500,a\n10,000", "split the number 10,000"),
        ("T\tP\n7\t1.5\t0.3\n2\t1.5\t0.4", "first is taken as the row's name"),
    ],
)
def test_doubts_are_warned_of(read, text, message):
    with pytest.warns(UserWarning, match=message):
        read(text)


@pytest.mark.parametrize(
    "text",
    [
        "T,P,id\n1,0,6",
        "T;P;note\n1;0;6",
        "T\tP\n1\t0\t\n",
        "Sweep of T and P and N\n# T,P,N\nT,P\n1,0\n# 2,0",
        '"T"\t"P"\t"note"\n"2"\t1\t0',
        "T，P\n1，0",
    ],
)
def test_no_doubt(read, text):
    assert read(text).points == [{"temptation": 1, "punishment": 0}]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("T\tP\tnote\n7\t1.5\t0.3\t\n2\t1.5\t0.4\t", "could be a value or the row's name"),
        ("T,P\n1,5,0.3", "under no header"),
        (",P\n1.5,0.3", "under no header"),
        ("N T payoffs\n100 1.5 NA\n100 1.5", "row 3 has too few cells"),
        ("T,1.2,1.5\nP,0.1,0.2", "a column for each parameter"),
        ("engine,N\ncounts,NA", "population_size needs a value"),
    ],
)
def test_what_could_shift_a_value_is_refused(read, text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


def test_a_workbook_with_a_title_and_other_sheets(tmp_path):
    points = [["Sweep of T"], [], ["name", "N", "P"], ["a", 1e4, "25%"]]
    path = workbook(tmp_path / "book.xlsx", [["Read me"]], points, [["T"], [1.5]])
    with pytest.warns(UserWarning, match="the sheet 'Sheet1' is read, and not 'Sheet2'"):
        design = checked_design(path)
    assert design[:2] == ([{"population_size": 10_000, "punishment": 0.25}], {"name": ["a"]})
    assert design.places == [f"{path}, row 4"]


@pytest.mark.parametrize("cell", ["=A2+0.1", datetime.date(2024, 5, 1), True, "#REF!"])
def test_a_workbook_cell_that_is_no_number(tmp_path, cell):
    with pytest.raises(ValueError, match=r"row 3, column 1 \(T\): temptation must be"):
        checked_design(workbook(tmp_path / "book.xlsx", [["T"], [1.5], [cell]]))


@pytest.mark.parametrize("name", ["parquet", "excel", "csv, gzip"])
def test_a_file_cut_short(name, tmp_path):
    WRITERS[name](path := tmp_path / "points.xlsx")
    os.truncate(path, path.stat().st_size // 2)
    with pytest.raises(ValueError, match=r"points\.xlsx: it is a"):
        checked_design(path)


def test_an_archive_that_is_no_workbook(tmp_path):
    with zipfile.ZipFile(tmp_path / "points.ods", "w") as archive:
        archive.writestr("content.xml", "")
    with pytest.raises(ValueError, match=r"save it as CSV or \.xlsx"):
        checked_design(tmp_path / "points.ods")


def test_limits_on_size(tmp_path, monkeypatch):
    monkeypatch.setattr(tables, "MAX_MEGABYTES", 1)
    text = b"T\n" + b"1.5\n" * 300_000
    for content in (text, gzip.compress(text)):
        (tmp_path / "big").write_bytes(content)
        with pytest.raises(ValueError, match=r"big: .*limit of 1 MB"):
            checked_design(tmp_path / "big")
    monkeypatch.setattr(tables, "MAX_ROWS", 2)
    for name in ("csv", "parquet", "excel"):
        WRITERS[name](tmp_path / "big.xlsx")
        with pytest.raises(ValueError, match=r"big\.xlsx: .*limit of 2 rows"):
            checked_design(tmp_path / "big.xlsx")


@given(
    st.lists(st.tuples(st.integers(2, 10**12), st.integers(1, 999)), min_size=1, max_size=4),
    st.sampled_from([(",", "."), (";", ","), ("\t", "."), ("\t", ","), ("|", "."), (" ", ".")]),
    st.text("ab ,;\"'#1", min_size=1, max_size=4).map("x{}x".format),
)
def test_any_frame_survives_pandas(tmp_path_factory, rows, marks, name):
    frame = pd.DataFrame(rows, columns=["population_size", "punishment"])
    frame["punishment"] /= 1000
    path = tmp_path_factory.getbasetemp() / "drawn.csv"
    frame.assign(name=name).to_csv(path, sep=marks[0], decimal=marks[1], index=False)
    design = checked_design(path)
    assert design[:2] == (frame.to_dict("records"), {"name": [name] * len(rows)})


def test_a_design_and_its_labels_survive_a_batch_and_a_second_reading(tmp_path):
    text = 'colour;N;P;group_mix;selection\nred;50;0,3;"3=1,6=2";Fermi\n007;60;0,1;NA;linear'
    (tmp_path / "points.csv").write_text(text)
    spec = {"seed": 1, "generations": 1, "engine": "mean_field", "labels": ["colour"]}
    first = run_batch({**spec, "design": tmp_path / "points.csv"}, tmp_path / "first")
    table = load_design(first.folder).drop(columns="population_size")
    assert table["colour"].tolist() == ["red", "007"]
    table.to_csv(tmp_path / "again.csv", index=False)
    second = run_batch({**spec, "design": tmp_path / "again.csv"}, tmp_path / "second")
    assert load_design(second.folder)[table.columns].equals(table)
