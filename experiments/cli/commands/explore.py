"""`triggersim explore`."""

from typing import Annotated

import typer

from abm.support.parallel import tell
from experiments.cli import options as o


def explore(
    port: Annotated[int, o.number("The port on 127.0.0.1. With 0, any free one.")] = 8765,
    no_open: Annotated[bool, typer.Option("--no-open", help="Do not open a browser.")] = False,
) -> None:
    """Watch a population live, in the browser.

    Examples:
      triggersim explore
      triggersim explore --port 9000 --no-open
    """
    from experiments.explore.server import serve

    serve(port, open_browser=not no_open, tell=tell)
