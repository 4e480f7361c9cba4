"""The command line that the studies share."""

import argparse
from collections.abc import Callable
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure


def arguments(name: str) -> tuple[Path, bool]:
    """Return the folder named on the command line, which is made, and whether to be quick."""
    parser = argparse.ArgumentParser(description=f"The study of {name}.")
    parser.add_argument("folder", type=Path)
    parser.add_argument("--quick", action="store_true", help="only show that it works")
    given = parser.parse_args()
    given.folder.mkdir(parents=True, exist_ok=True)
    return given.folder, given.quick


def main(
    name: str, measure: Callable[[bool], pd.DataFrame], draw: Callable[[pd.DataFrame], Figure]
) -> None:
    """Write a study's table and its picture."""
    folder, quick = arguments(name)
    table = measure(quick)
    table.to_csv(folder / f"{name}.csv", index=False, float_format="%.5g")
    print(table.round(3).to_string(index=False))
    draw(table).savefig(folder / f"{name}.png", dpi=120)
