"""Numbers in spec files, and files that are too large or too deep."""

import os

import pytest

from experiments.batch.spec.spec_file import MAX_MEGABYTES, read_spec_file


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "spec.toml").write_text(text, encoding="utf-8")
        return read_spec_file(tmp_path / "spec.toml")

    return read


def test_numbers_keep_their_meaning(read):
    text = """
        seed = 1.2345678901234567891e19  # Not 10.000, or [1,5, 1,6].
        labels = ["1.000"]
        [parameters]
        n = 4.000
        mu = "1%"
        initial = [1,0,  3,1, 1]
        [sweep]
        T = [1.250, 2.000]
        N = { from = 1e3, to = 10_000.0, points = 3, scale = "log" }
    """
    assert read(text) == {
        "seed": 12345678901234567891,
        "labels": ["1.000"],
        "parameters": {"n": 4, "mu": 0.01, "initial": [1, 0, 3, 1, 1]},
        "sweep": {"T": [1.25, 2], "N": {"from": 1000, "to": 10_000, "points": 3, "scale": "log"}},
    }


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[parameters]\nN = 10.000", "population_size: '10.000' is ambiguous.*10000 or 10;"),
        ("[sweep]\npopulation_size = [100, 1.000]", "'1.000' is ambiguous"),
        ("[sweep]\nN = { from = 2.000, to = 1e5, points = 3 }", "'2.000' is ambiguous"),
        ("design = [{ N = 50.000 }]", "'50.000' is ambiguous"),
        ("generations = 2.000", "generations: '2.000' is ambiguous"),
        ('measure = { name = "fixation", replicates = 100.000 }', "replicates: '100.000'"),
        ("[sweep]\nP = [0,3, 0,5]", "where one number ends"),
        ("[sweep]\nN = [1,000, 10,000]", "where one number ends"),
        ("[parameters]\nN = 10,000", "not valid TOML.*write numbers as"),
        ("# Nothing.", "is empty"),
        ("seed = " + "[" * 100_000 + "]" * 100_000, "nested more than 16 deep"),
        ("seed = " + "[" * 17 + "]" * 17, "nested more than 16 deep"),
        ("seed = " + "{ a = " * 10_000, "nested more than 16 deep"),
        ("a" + ".a" * 100_000 + " = 1", "nested more than 16 deep"),
        ("seed = " + "1" * 100_000, "a number of over 300 digits"),
    ],
    ids=lambda text: text[:30],
)
def test_refusals_name_the_file(read, text, message):
    with pytest.raises(ValueError, match=rf"spec\.toml: .*{message}"):
        read(text)


def test_a_file_above_the_limit(tmp_path):
    (path := tmp_path / "spec.toml").touch()
    os.truncate(path, MAX_MEGABYTES * 10**6 + 1)
    with pytest.raises(ValueError, match=r"spec\.toml: .*limit of 16 MB"):
        read_spec_file(path)
