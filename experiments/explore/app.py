"""The page: it passes messages between `page.vue` in the browser and a `Session`."""

from collections.abc import Callable
from typing import Any

import solara

from experiments.explore.boxes import BOXES
from experiments.explore.presets import PRESETS
from experiments.explore.session import PictureSize, Session

_FORM = [box._asdict() for box in BOXES.values()]
_PRESETS = [{"name": name, **preset._asdict()} for name, preset in PRESETS.items()]


@solara.component_vue("page.vue")
def Screen(
    form: list[dict[str, Any]],
    presets: list[dict[str, Any]],
    view: dict[str, Any],
    picture: str,
    event_tell: Callable[[dict[str, Any]], None],
) -> None:
    """All that the browser shows. The picture comes apart, so it is sent only when it changes."""


@solara.component
def Page() -> None:
    """One tab."""
    session = solara.use_memo(Session, [])
    view, set_view = solara.use_state({**session.view(), "answered": 0})

    def answer(message: dict[str, Any]) -> None:
        session.size = PictureSize(*message["size"])
        session.focus = message["focus"]
        download = session.download() if message["action"] == "download" else ""
        if message["action"] != "download":  # The table stays that of the command on show.
            session.act(message["action"], message["boxes"])
        set_view({**session.view(), "answered": message["number"], "download": download})

    solara.Title("triggersim")
    Screen(form=_FORM, presets=_PRESETS, view=view, picture=session.picture, event_tell=answer)


@solara.component
def Layout(children: list[Any] = []) -> None:  # noqa: B006 (Solara reads the default.)
    """Leave out Solara's own bars and margins."""
    solara.Div(children=children)
