"""What commands print in unusual surroundings."""

import sys

import pytest

from experiments.cli import terminal
from tests.commands import environment, triggersim


@pytest.mark.parametrize("encoding", ["cp1252", "ascii"])
def test_letters_that_the_encoding_lacks_are_spelled_out(encoding):
    result = triggersim("run", "--mu", "δ≤μ", env=environment(PYTHONIOENCODING=encoding))
    assert "'delta<=mu'" in result.stderr


def test_a_terminal_gets_a_bar_that_a_warning_does_not_run_into(capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    with terminal.working("Simulating") as progress:
        progress(0.5)
        terminal.tell("Warning")
    out, err = capsys.readouterr()
    assert not out
    assert err.startswith("Simulating:\n")
    assert "50%|" in err
    assert err.endswith("\n")
    assert "\rWarning\n" in err


@pytest.mark.parametrize(("seconds", "lines"), [(30, ""), (-1, "Simulating: 50%\n")])
def test_a_log_gets_only_a_line_now_and_then(seconds, lines, capsys, monkeypatch):
    monkeypatch.setattr(terminal, "_SECONDS_BETWEEN_LINES", seconds)
    with terminal.working("Simulating") as progress:
        progress(0.5)
    assert capsys.readouterr() == ("", lines)
