"""The public docstrings, from which the Python reference is made, are complete and run."""

import doctest
import inspect
import re

import pytest

import triggersim

PUBLIC = {name: getattr(triggersim, name) for name in triggersim.__all__}
FUNCTIONS = [name for name in PUBLIC if not inspect.isclass(PUBLIC[name])]
CALLED = [*FUNCTIONS, "Parameters", "MemoryOne", "TriggerModel", "ExtensibleModel"]


def sections_of(docstring):
    """Return the indented text under each heading, such as "Args"."""
    return dict(re.findall(r"^(\w+):\n((?: {4}.*\n|\n)+)", docstring + "\n", re.MULTILINE))


def entries_of(section):
    """Return each argument's description. One entry can name several, as in `a, b: ...`."""
    entries = {}
    for entry in re.split(r"^ {4}(?=\S)", section, flags=re.MULTILINE)[1:]:
        names, _, description = entry.partition(":")
        for name in re.findall(r"\w+", names):
            entries[name] = " ".join(description.split())
    return entries


def omissions(name, docstring):
    """List what a docstring for the public `name` lacks."""
    sections = sections_of(docstring)
    entries = entries_of(sections.get("Args", ""))
    arguments = inspect.signature(PUBLIC[name]).parameters
    lacking = [argument for argument in arguments if not entries.get(argument)]
    if name in FUNCTIONS:
        lacking += [each for each in ("Returns", "Raises") if not sections.get(each, "").strip()]
    if ">>>" not in sections.get("Example", ""):
        lacking.append("Example")
    if "budget" in arguments and not re.search(r"\b1\b", entries.get("budget", "")):
        lacking.append("what a budget of 1 means")
    return lacking


def failures_of_examples(name, docstring):
    """Run the examples with all public names imported, and return doctest's reports of failure."""
    examples = doctest.DocTestParser().get_doctest(docstring, PUBLIC, name, None, 0)
    reports = []
    doctest.DocTestRunner(verbose=False).run(examples, out=reports.append)
    return "".join(reports)


@pytest.mark.parametrize("name", CALLED)
def test_the_docstring_is_complete(name):
    assert omissions(name, inspect.getdoc(PUBLIC[name])) == []


@pytest.mark.parametrize(
    ("old", "new", "lacking"),
    [
        ("    precision:", "    accuracy:", "precision"),
        ("Returns:", "Notes:", "Returns"),
        ("Raises:", "Notes:", "Raises"),
        (">>> ", "", "Example"),
        (" 1 ", " one ", "what a budget of 1 means"),
    ],
)
def test_a_planted_omission_is_found(old, new, lacking):
    docstring = inspect.getdoc(triggersim.steady_state).replace(old, new)
    assert omissions("steady_state", docstring) == [lacking]


@pytest.mark.extras
@pytest.mark.parametrize("name", PUBLIC)
def test_the_examples_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for member in doctest.DocTestFinder().find(PUBLIC[name], name):  # With a class's methods.
        failures = failures_of_examples(member.name, member.docstring)
        assert not failures, failures


def test_a_wrong_example_is_found():
    example = ">>> Parameters(group_size=3).group_size\n"
    assert not failures_of_examples("right", example + "3")
    assert failures_of_examples("wrong", example + "4")
