"""Progress and notes on standard error; results on standard output and in files."""

import contextlib
import dataclasses
import json
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

from abm.support.parallel import Progress, reporting, tell
from experiments import files

_SECONDS_BETWEEN_LINES = 30


@contextlib.contextmanager
def _note_when_compiling() -> Iterator[None]:
    from abm.support.notices import compile_notice

    compile_notice.always = True
    try:
        yield
    finally:
        compile_notice.always = False


def _lines_for_a_log(label: str) -> Progress:
    last_line = time.monotonic()

    def report(done: float) -> None:
        nonlocal last_line
        if time.monotonic() > last_line + _SECONDS_BETWEEN_LINES:
            last_line = time.monotonic()
            tell(f"{label}: {done:.0%}")

    return report


@contextlib.contextmanager
def working(label: str) -> Iterator[Progress]:
    """Show a progress bar in a terminal, and in a log a line now and then."""
    in_terminal = sys.stderr is not None and sys.stderr.isatty()
    if in_terminal:
        tell(f"{label}:")
    with reporting(in_terminal or _lines_for_a_log(label)) as report, _note_when_compiling():
        yield report


@dataclasses.dataclass
class Output:
    """Where a command's result goes. Making one checks the paths."""

    out: Path | None
    plot: Path | None
    as_json: bool
    coming: Path | None = None  # A folder that the command will make.
    _failed: bool = dataclasses.field(default=False, init=False)

    def __post_init__(self) -> None:
        self.out = self.out and self.out.expanduser()
        self.plot = self.plot and self.plot.expanduser()
        files.check_target("--out", self.out, files.TABLE_SUFFIXES)
        files.check_target("--plot", self.plot, files.PICTURE_SUFFIXES, self.coming)

    def deliver(
        self,
        text: str,
        summary: Mapping[str, Any],
        table: Any = None,
        draw: Callable[[], Any] | None = None,
    ) -> None:
        """Write the table, print the summary and draw the plot, each even if another fails."""
        with contextlib.ExitStack() as later:
            if self.plot and draw:
                later.callback(self._write, self.plot, lambda to: files.write_picture(draw(), to))
            later.callback(
                print,
                json.dumps(files.plain(summary), indent=2) if self.as_json else text,
                flush=True,
            )
            if self.out:
                self._write(self.out, lambda to: files.write_table(table, to))
        if self._failed:
            sys.exit(1)

    def _write(self, path: Path, write: Callable[[Path], None]) -> None:
        """Say at once how it went, since an error that is raised would be hidden by the next."""
        try:
            with _note_when_compiling():
                write(path)
            tell(f"Wrote {path}")
        except OSError as error:
            tell(f"Error: cannot write {path}: {error.strerror or error}")
            self._failed = True
