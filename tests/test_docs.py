"""Run the manual's snippets, page by page and in order.

A `text` block holds lines that the snippet before it must print. A block whose first line is a
comment with a file's name is saved as that file. A comment just above a block can say where else
it is run, or why it is not.
"""

import contextlib
import io
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import triggersim
from tests.commands import ROOT, environment

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^(<!-- .* -->\n)?```(\w+)\n((?s:.*?))^```$", re.MULTILINE)
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)


def run_python(code, namespace):
    with contextlib.redirect_stdout(io.StringIO()) as output:
        exec(code, namespace)
    plt.close("all")
    return output.getvalue()


def run_shell(code):
    env = environment(PATH=f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    return subprocess.check_output(["bash", "-ec", code], env=env, encoding="utf-8", timeout=580)


@pytest.mark.extras
@each_page
def test_snippets(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    namespace, printed = {"__name__": "snippet"}, ""
    for elsewhere, language, code in BLOCK.findall(page.read_text(encoding="utf-8")):
        if elsewhere:
            continue
        if name := re.match(r"# (\S+\.(?:toml|csv))\n", code):
            Path(name[1]).write_text(code, encoding="utf-8")
        elif language == "text":
            assert {*map(str.strip, code.splitlines())} - {""} <= {
                *map(str.strip, printed.splitlines())
            }, printed
        else:
            assert language in ("python", "sh")
            printed = run_shell(code) if language == "sh" else run_python(code, namespace)


@each_page
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text(encoding="utf-8")):
        assert (page.parent / target).exists()


def test_the_reference_lists_everything_public_once():
    text = (ROOT / "docs" / "reference" / "api.md").read_text(encoding="utf-8")
    listed = re.findall(r"^   (\w+)$", text, re.MULTILINE)
    assert sorted(listed) == triggersim.__all__
    assert all(getattr(triggersim, name).__doc__ for name in listed)
