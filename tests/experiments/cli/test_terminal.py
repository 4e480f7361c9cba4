"""What commands print in unusual surroundings."""

import errno
import os
import re
import shutil
import sys

import pytest

from experiments.cli import terminal
from experiments.cli.app import main
from tests.commands import ROOT, environment, triggersim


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


@pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs a pseudo-terminal")
def test_a_terminal_without_a_size_gets_a_whole_bar(monkeypatch):
    screen, device = os.openpty()
    with os.fdopen(device, "w", encoding="utf-8") as stream, monkeypatch.context() as patch:
        assert os.get_terminal_size(device) == (0, 0)
        patch.setattr(sys, "stderr", stream)
        with terminal.working("Simulating") as progress:
            progress(1)
        terminal.tell("End")
        shown = b""
        while b"End" not in shown:
            shown += os.read(screen, 4096)
    os.close(screen)
    assert re.search(r"100%\|█{10}\| \d\d:\d\d<\d\d:\d\d", shown.decode())


@pytest.mark.parametrize(
    "line",
    [
        "steady -n 2 -N 10 --out a.csv --plot a.png",
        "fixation -n 2 -N 10 --mu 0 --out a.csv --plot a.png",
        "batch {stored} --table a.csv --plot a.png",
    ],
)
def test_a_full_disk_is_reported_for_each_file(line, tmp_path, monkeypatch, capsys):
    def full(_descriptor):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    stored = shutil.copytree(ROOT / "tests" / "data" / "batch-format-3-steady", tmp_path / "stored")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(os, "fsync", full)
    assert main(line.format(stored=stored.name).split()) == 1
    out, err = capsys.readouterr()
    errors = [each for each in err.splitlines() if "No space left" in each]
    assert [sum(name in each for each in errors) for name in ("a.csv", "a.png")] == [1, 1]
    assert out
    assert list(tmp_path.iterdir()) == [stored]


@pytest.mark.parametrize(("seconds", "lines"), [(30, ""), (-1, "Simulating: 50%\n")])
def test_a_log_gets_only_a_line_now_and_then(seconds, lines, capsys, monkeypatch):
    monkeypatch.setattr(terminal, "_SECONDS_BETWEEN_LINES", seconds)
    with terminal.working("Simulating") as progress:
        progress(0.5)
    assert capsys.readouterr() == ("", lines)
