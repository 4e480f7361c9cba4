"""Measure how often each estimate is right, and how often it is marked as doubtful."""

import argparse
import importlib
import pkgutil
import warnings
from collections.abc import Iterator

from benchmarks.calibration import rows
from benchmarks.calibration.trials import Trial, markdown_table

TOPICS = [module.name for module in pkgutil.iter_modules(rows.__path__)]


def _trials(topic: str, first_seed: int, settings: int | None, verbose: bool) -> Iterator[Trial]:
    module = importlib.import_module(f"{rows.__name__}.{topic}")
    for seed in range(first_seed, first_seed + (settings or module.SETTINGS)):
        for trial in module.trials(seed):
            if verbose:
                right = "right" if trial.right else "wrong"
                marked = "marked" if trial.marked else "unmarked"
                print(seed, trial.row, right, marked, trial.why, sep="\t", flush=True)
            yield trial


def main(arguments: list[str] | None = None) -> None:
    """Print the scorecard as a Markdown table."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.calibration", description=__doc__)
    parser.add_argument("topics", nargs="*", metavar="ROW", help=f"any of {', '.join(TOPICS)}")
    parser.add_argument("--settings", type=int, help="how many settings to draw for each row")
    parser.add_argument("--seed", type=int, default=0, help="the seed of the first setting")
    parser.add_argument("--verbose", action="store_true", help="print a line for each answer")
    given = parser.parse_args(arguments)
    for topic in given.topics:
        if topic not in TOPICS:
            parser.error(f"ROW must be one of {', '.join(TOPICS)}, got {topic!r}")
    warnings.filterwarnings("ignore", "nobody starts with")  # Drawn starts have small weights.
    warnings.filterwarnings("ignore", "temptation=")  # The wide draw leaves the dilemma.
    trials: list[Trial] = []
    for topic in given.topics or TOPICS:
        trials += _trials(topic, given.seed, given.settings, given.verbose)
    print(markdown_table(trials))


if __name__ == "__main__":
    main()
