"""Specs and design tables as people save them."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from experiments.batch.designs.design import checked_design
from experiments.batch.spec.spec import read_spec
from experiments.numerals import number_from_text

CLEAN = "N,n,P,mu\n2000,4,0.25,0.001\n1000000,6,0.5,0.01\n"
POINTS = [
    {"population_size": 2000, "group_size": 4, "punishment": 0.25, "mutation_rate": 0.001},
    {"population_size": 10**6, "group_size": 6, "punishment": 0.5, "mutation_rate": 0.01},
]
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]


@pytest.fixture
def design(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "points.csv").write_bytes(text.encode(encoding))
        return checked_design(tmp_path / "points.csv").points

    return read


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(design, encoding, line_end):
    assert design(CLEAN.replace("mu", "µ").replace("\n", line_end), encoding) == POINTS


@pytest.mark.parametrize(
    "text",
    [
        "N;n;P;mu\n2,00E+03;4;0,25;1,00E-03\n1.000.000;6;0,5;0,01\n",
        "N\tn\tP\tμ\n2000,0\t4,000\t0,250\t0,001\n1\u00a0000\u00a0000\t6\t50 %\t0,01",
        'N,n,P,mu\n2000.0,4.000,"25%",1e-3\n"1,000,000",6,.5,0.01\n',
        "Sweep of N, P and more,,,\n,,,\n" + CLEAN + "\n,,,\n",
        "sep=;\n" + CLEAN.replace(",", ";"),
        " Population Size , GROUP_SIZE , p , Mutation-Rate \n"
        " 2000 , 4 , 0.25 , 0.001\n\n1e6,6,0.5,0.01\n",
        ",N,n,P,MU,notes,\n0,2000,4,0.25,0.001,=first,\n# left out\n1,1_000_000,6,0.5,0.01,,\n",
    ],
)
def test_forms_that_give_the_clean_result(design, text):
    assert design(text) == POINTS


def test_one_column_with_decimal_commas(design):
    assert design("T\n1,5\n1,250\n") == [{"temptation": 1.5}, {"temptation": 1.25}]


def test_text_columns(design):
    text = 'Engine;N;initial\nMean field;;Defect\ncounts;50;3,0\ncounts;50;"s1=1, s2=3"\n'
    assert [list(point.values()) for point in design(text)] == [
        ["mean_field", None, "Defect"],
        ["counts", 50, 3],
        ["counts", 50, {"s1": 1, "s2": 3}],
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('P,N\n0.5,10\n\n0.5,"1,000"', r"row 4, column 2 \(N\): '1,000' is ambiguous.*1000 or 1;"),
        ("N;P\n10.000;0,5", r"row 2, column 1 \(N\): '10.000' is ambiguous"),
        ("N\tT\n100\t1,250", r"row 2, column 2 \(T\): '1,250' is ambiguous"),
        ("N,P\n100,0,5", "row 2, column 3: '5' is under no header"),
        ("N,P\n100,", r"row 2, column 2 \(P\): the cell is empty"),
        ("N,P\n100,#REF!", "row 2, column 2.*must be a number"),
        ("N,P\n100,0.5\n#REF!,0.5", "row 3, column 1.*must be a number"),
        ("N,P\n10⁴,0.5", "row 2, column 1.*must be a number"),
        ("N,mu\n100,2", "row 2, column 2.*at most 1, got 2"),
        ("N,punishmnet\n100,0.5", "row 1, column 2.*did you mean 'punishment'"),
        ("P,punishment\n0.5,0.5", "column 2: punishment is given twice"),
        ("100,0.5\n200,0.5", "no row names a parameter"),
        ("100,0.5\nN,P\n200,0.5", "row 1 holds numbers"),
        ("N,P\n", "no point below the header"),
        ("\n\n", "empty"),
        ("PK\x03\x04", "save it as CSV"),
    ],
)
def test_what_is_unclear_is_named_with_its_place(design, text, message):
    with pytest.raises(ValueError, match=message):
        design(text)


@given(st.floats(0, 1e12), st.sampled_from(["{!r}", "{:.16E}"]), st.sampled_from(".,"))
def test_any_number_survives_either_decimal_mark(value, form, mark):
    assert number_from_text("temptation", form.format(value).replace(".", mark), {mark}) == value


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_a_spec_saved_by_notepad(tmp_path, encoding):
    text = '# Größe\r\nseed = 4\r\ndesign = "points.csv"\r\n[sweep]\r\nT = [1.2, 1.5]\r\n'
    (tmp_path / "spec.toml").write_bytes(text.encode(encoding))
    (tmp_path / "points.csv").write_text(CLEAN)
    document = read_spec(tmp_path / "spec.toml").document
    assert (document["design"], document["sweep"]) == (POINTS, {"temptation": [1.2, 1.5]})


def test_ranges_give_round_values():
    sweep = {
        "P": {"from": 0.1, "to": 0.7, "points": 4},
        "N": {"from": 100, "to": 1e4, "points": 5, "scale": "log"},
    }
    assert read_spec({"sweep": sweep}).document["sweep"] == {
        "punishment": [0.1, 0.3, 0.5, 0.7],
        "population_size": [100, 316, 1000, 3162, 10_000],
    }


WIDE = {"from": 0.1, "to": 0.9, "points": 1000}


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ({"replicate": 3}, "did you mean 'replicates'"),
        ({"parameters": {"groupsize": 3}}, "did you mean 'group_size'"),
        ({"sweep": {"P": {"from": 0, "to": 1, "point": 3}}}, "did you mean 'points'"),
        ({"sweep": {"P": {"from": 0, "to": 1}}}, "needs the key 'points'"),
        ({"sweep": {"P": {**WIDE, "from": 0, "scale": "log"}}}, "above 0"),
        ({"sweep": {"P": {**WIDE, "scale": "cubic"}}}, "'linear' or 'log'"),
        ({"population_size": 100}, r"belongs under \[parameters\]"),
        ({"parameters": {"seed": 1}}, "to the top"),
        ({"parameters": 3}, "parameters in the spec"),
        ({"sweep": {"P": 0.5}}, "must be a list"),
        ({"sweep": {"P": []}}, "at least one value"),
        ({"sweep": {"mu": [0.1, 0.2, 7]}}, "mutation_rate.*got 7"),
        ({"sweep": {"n": [3, 9], "N": [100, 8]}}, "population_size.*got 8"),
        ({"sweep": {"n": [6, 3]}, "parameters": {"initial": "s5"}}, "initial"),
        ({"design": [{"N": 100}, {"N": 3}]}, "design, point 2: population_size"),
        ({"sweep": {"P": [0.1]}, "parameters": {"punishment": 0.2}}, "given twice"),
        (
            {"sweep": {"P": [0.1, 0.2]}, "parameters": {"n": 2, "payoffs": "0,1;1,2"}},
            "payoffs takes its place",
        ),
        ({"generations": 10, "burn_in": 10}, "burn_in"),
        ({"engine": "meanfield"}, "did you mean 'mean_field'"),
        (
            {"sweep": {"P": WIDE, "mu": WIDE, "delta": WIDE}},
            "1,000,000,000 runs.*limit is 10,000,000",
        ),
    ],
)
def test_a_bad_spec(spec, message):
    with pytest.raises((ValueError, TypeError), match=message):
        read_spec(spec)


def test_a_sweep_outside_the_dilemma_warns_once():
    with pytest.warns(UserWarning, match="not the paper's dilemma") as caught:
        read_spec({"sweep": {"T": [1.5, 3, 4], "P": [0.5, 2]}})
    assert len(caught) == 1
