"""What a user gives to a batch is used as given, or refused."""

import re
import subprocess
import sys

import numba
import numpy as np
import pandas as pd
import pytest

from abm import MemoryOne
from experiments import load_runs, run_batch
from experiments.batch.measures.fingerprint import fingerprint_of
from experiments.batch.running import writer

SMALL = {"seed": 1, "generations": 2, "parameters": {"N": 12, "n": 2}}


@pytest.mark.parametrize("last", ["d", '"d', '"d"'])
def test_an_open_quote_is_refused_with_its_line(tmp_path, last):
    design = tmp_path / "points.csv"
    design.write_text(f'T,P,label\n1.2,0.3,a\n1.3,0.3,"so-called\n1.4,0.3,c\n1.5,0.3,{last}\n')
    with pytest.raises(ValueError, match="line 3 opens a quote"):
        run_batch({**SMALL, "design": design}, tmp_path / "out")


def by_region(params, size, seed, region="EU", cap=10):
    return {"letters": len(region)}


@pytest.mark.parametrize("text", ['region,T\n"NA",1.2\nEU,1.3', "cap,T\n,1.2\n5,1.3"])
def test_an_empty_cell_does_not_become_the_default(tmp_path, text):
    (tmp_path / "points.csv").write_text(text)
    with pytest.raises(ValueError, match=r"row 2: \w+ is None, empty or NA"):
        run_batch({"measure": by_region, "design": tmp_path / "points.csv"}, tmp_path / "out")


def test_nor_does_none(tmp_path):
    with pytest.raises(ValueError, match="write 10 for its default"):
        run_batch({"measure": by_region, "sweep": {"cap": [None, 5]}}, tmp_path)


def test_a_range_of_whole_numbers_gives_integers(tmp_path):
    def measure(params, size, seed, degree):
        return {"edges": len(range(degree))}

    sweep = {"degree": {"from": 2, "to": 6, "points": 3}}
    result = run_batch({"measure": measure, "sweep": sweep}, tmp_path)
    assert result.summary["edges"].tolist() == [2, 4, 6]
    assert result.fixed == {}  # The function may set any parameter itself.


def test_a_variable_that_the_fingerprint_leaves_out_is_named_on_resuming(tmp_path):
    settings = {"k": 1}

    def measure(params, size, seed):
        settings["seed"] = seed
        return {"k_used": settings["k"]}

    run_batch({"measure": measure}, tmp_path)
    settings["k"] = 2
    with pytest.warns(UserWarning, match="reads and changes settings"):
        run_batch({"measure": measure}, tmp_path)


def using(helper):
    return lambda params, size, seed: {"value": helper}


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ({"a": 1, "b": 2}, {"b": 2, "a": 1}),
        ({"a": 1}.get, {"a": 2}.get),
        (numba.njit(lambda x: x + 1), numba.njit(lambda x: x + 2)),
    ],
)
def test_a_fingerprint_sees_order_owners_and_compiled_helpers(one, other):
    digests = [fingerprint_of(using(each), __name__).digest for each in (one, one, other)]
    assert digests[0] == digests[1] != digests[2]


def test_a_folder_with_a_former_fingerprint_resumes_and_a_compiled_helper_runs(tmp_path):
    weights, double = {"a": 1, "b": 2}, numba.njit(lambda x: 2 * x)

    def measure(params, size, seed):
        return {"value": double(weights["b"])}

    found = fingerprint_of(measure, __name__)
    oldest = found.former()[0]
    assert oldest != found.digest
    run_batch({"measure": {"function": measure, "fingerprint": oldest}}, tmp_path)
    result = run_batch({"measure": measure}, tmp_path)
    assert (result.computed, result.summary["value"][0]) == (0, 4)


def test_filling_a_slice_counts_as_a_change_on_every_python():
    scratch = np.zeros(3)

    def measure(params, size, seed):
        scratch[:] = seed

    before = fingerprint_of(measure, __name__).digest
    measure(None, None, 1)
    assert fingerprint_of(measure, __name__).digest == before


def test_own_strategies_as_text_in_a_list_and_without_noise(tmp_path):
    def generous(chance):
        return ["AllD", MemoryOne("G", 1, [chance, 1], [chance, 1])]

    sweep = {"strategies": [["AllD", "G(1;0.2 1;0.2 1)"], generous(0.1 + 0.2)]}
    found = run_batch({**SMALL, "sweep": sweep}, tmp_path).summary["strategies"]
    assert found.tolist() == ["AllD,G(1;0.2 1;0.2 1)", "AllD,G(1;0.3 1;0.3 1)"]


@pytest.mark.parametrize("measure", ["trajectory", "time_averages", "regimes"])
def test_auto_chooses_an_exact_engine_for_each_size(tmp_path, measure):
    spec = {"measure": measure, "engine": "auto", "generations": 20, "sweep": {"N": [12, 1e10]}}
    result = run_batch(spec, tmp_path)
    assert result.summary["engine"].tolist() == ["individuals", "counts"]
    assert run_batch(spec, tmp_path).computed == 0


@pytest.mark.parametrize("out", ["~/results", "results-2026-12-24T20:56"])
def test_any_folder_name_works(tmp_path, monkeypatch, out):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.chdir(tmp_path)
    assert run_batch(SMALL, out).folder == tmp_path / out.removeprefix("~/")
    assert len(load_runs(out)) == 1


def with_k(params, size, seed, k):
    return {"value": 1.5}


@pytest.mark.parametrize(
    ("first", "more"), [([10**16, 2], 2.5), ([1e-7, 2.5], "off"), ([True, False], "auto")]
)
def test_a_column_widens_as_if_it_had_been_wide(tmp_path, monkeypatch, first, more):
    def run(values, name):
        run_batch({"seed": 1, "measure": with_k, "sweep": {"k": values}}, tmp_path / name)
        return load_runs(tmp_path / name)

    fresh = run([*first, more], "fresh")
    run(first, "widened")
    with monkeypatch.context() as patch:  # As an earlier version left it.
        patch.setattr(writer, "with_common_columns", lambda parts, _: parts)
        pd.testing.assert_frame_equal(run([*first, more], "widened"), fresh)
        assert len(load_runs(tmp_path / "widened", k=first[0])) == 1
    pd.testing.assert_frame_equal(run([*first, more], "widened"), fresh)
    assert len(load_runs(tmp_path / "widened", k=first[0])) == 1


def test_an_argument_cannot_have_the_name_of_an_intervals_end(tmp_path):
    def measure(params, size, seed, wait_low=0.1):
        return {"wait": 1.0}

    with pytest.raises(TypeError, match="its argument 'wait_low'"):
        run_batch({"measure": measure, "sweep": {"wait_low": [0.2, 0.3]}}, tmp_path)


@pytest.mark.parametrize("replicates", [1, 500])  # The workbook fails, or its temporary sheet.
def test_a_workbook_that_does_not_fit_gives_one_line(tmp_path, replicates):
    run_batch({**SMALL, "replicates": replicates}, tmp_path / "out")
    code = """
import resource, sys
from experiments.cli.app import main
resource.setrlimit(resource.RLIMIT_FSIZE, (4000, 4000))
sys.exit(main(["batch", "out", "--table", "t.xlsx"]))
"""
    done = subprocess.run(
        [sys.executable, "-B", "-c", code],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert re.fullmatch(r"Error: .*t\.xlsx'\n", done.stderr)
