"""The page's one state: the boxes' text, the run that it describes, and whether that plays.

The browser sends the boxes with each click, and asks for the next frame when it is ready for one.
Nothing here waits, and no other thread touches the page, so the page always answers. A closed tab
asks no more, and its run stops.
"""

from collections.abc import Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, NamedTuple

from abm.engines.tables import for_a_file
from experiments.explore import panels
from experiments.explore.boxes import BOXES, Setting, in_words, read_boxes, with_labels
from experiments.explore.live_run import Frame, LiveRun
from experiments.explore.presets import PRESETS

# One thread serves all tabs, since Matplotlib's settings are global.
WORKER = ThreadPoolExecutor(1, "page")


class PictureSize(NamedTuple):
    """The room for the picture in the page's pixels, and the screen's pixels to each of those."""

    width: int = 1000
    height: int = 520
    sharpness: float = 1


class _Drawn(NamedTuple):
    run: LiveRun
    frame: Frame
    size: PictureSize
    focus: int | None
    picture: str
    facts: dict[str, Any]


def _draw(
    setting: Setting, run: LiveRun | None, step: bool, size: PictureSize, focus: int | None
) -> _Drawn:
    run = run or LiveRun(setting)
    run.setting = setting  # It may have another speed.
    if step:
        run.step()
    elif run.frame.map_lags:
        run.catch_up()
    picture = panels.picture(run.frame, focus, *size)
    return _Drawn(run, run.frame, size, focus, picture, panels.facts(run.frame, focus))


class Session:
    """One tab's state. It starts with the first preset.

    Attributes:
        boxes: The text that describes the run on show.
        focus: The preferred size whose levels are shown, or None.
    """

    def __init__(self) -> None:
        self.size = PictureSize()
        self.focus: int | None = None
        self._job: Future[_Drawn] | None = None
        self._only_catching_up = False  # Whether the job does no more than move the map on.
        self._restarts = False  # Whether the boxes, as last seen, describe another run.
        self._refusals = 0
        self._download_command = ""
        self._reset(next(iter(PRESETS.values())).boxes)

    def _reset(self, boxes: Mapping[str, str]) -> bool:
        """Start the run that `boxes` describe. If they have a fault, only pause the present one."""
        texts = {name: str(boxes[name]) for name in BOXES}
        try:
            setting = read_boxes(texts)
        except (ValueError, TypeError) as error:
            self._pause()
            self._problem, self._bad_box = in_words(error)
            self._refusals += 1
            return False
        self._stop()
        self.boxes = texts
        self._restarts = False
        self._setting: Setting | None = setting
        return True

    def _pause(self) -> None:
        self._playing = False
        self._steps_owed = 0

    def _stop(self, problem: str = "") -> None:
        if self._job:
            self._job.cancel()
        self._job = self._setting = None
        self._drawn: _Drawn | None = None
        self._pause()
        self._problem = problem
        self._bad_box = ""

    def _as_present_run(self, boxes: Mapping[str, str]) -> Setting | None:
        """Return what `boxes` say if that is the run on show, at whatever speed.

        A message about a box goes once its fault has gone.
        """
        present, texts = self._setting, dict(boxes)
        if present and not (texts["seed"].strip() or self.boxes["seed"].strip()):
            texts["seed"] = str(present.seed)
        try:
            setting = read_boxes(texts)
        except (ValueError, TypeError) as error:
            if self._bad_box and in_words(error)[1] != self._bad_box:
                self._problem = self._bad_box = ""
            return None
        if present or self._bad_box:
            self._problem = self._bad_box = ""
        if present and setting._replace(records_per_frame=present.records_per_frame) == present:
            return setting
        return None

    def act(self, action: str, boxes: Mapping[str, str] | None = None) -> None:
        """Take "reset", "enter", "step", "play", "pause" or "look".

        The first four run what `boxes` say, and of those only "reset" starts an unchanged run over.
        A new speed applies whatever the action.
        """
        boxes = self.boxes if boxes is None else boxes
        moves = action in ("step", "play")
        same_run = self._as_present_run(boxes)
        self._restarts = same_run is None and boxes != self.boxes
        if action == "reset" or (action == "enter" and not same_run) or (moves and self._restarts):
            accepted = self._reset(boxes)
            moves = moves and accepted
        elif same_run:
            self.boxes, self._setting = dict(boxes), same_run
        if moves:
            self._playing = action == "play"
            self._steps_owed = self._steps_owed + 1 if action == "step" else 0
        elif action == "pause":
            self._pause()
        if self.focus not in self._sizes:
            self.focus = None
        self._collect()
        self._commission()

    @property
    def _sizes(self) -> list[int]:
        return list(self._setting.params.preferred_sizes or ()) if self._setting else []

    def _collect(self) -> None:
        if self._job and self._job.done():
            if error := self._job.exception():
                self._stop(f"The run stopped: {error}")
            else:
                self._drawn = self._job.result()
                self._job = None

    def _commission(self) -> None:
        drawn = self._drawn
        if self._setting is None or (drawn and drawn.frame.is_last):
            self._pause()
        step = self._playing or self._steps_owed > 0
        is_current = drawn and (drawn.size, drawn.focus) == (self.size, self.focus)
        lags = drawn and drawn.frame.map_lags
        if self._setting and not self._job and (step or lags or not is_current):
            self._only_catching_up = bool(is_current and not step)
            self._steps_owed = max(0, self._steps_owed - 1)
            run = drawn.run if drawn else None
            self._job = WORKER.submit(_draw, self._setting, run, step, self.size, self.focus)

    @property
    def picture(self) -> str:
        """The latest frame's picture, or nothing."""
        return self._drawn.picture if self._drawn else ""

    def view(self) -> dict[str, Any]:
        """Return all else that the page shows, as plain values."""
        frame_is_due = self._playing or self._steps_owed > 0 or not self._only_catching_up
        view = {
            "boxes": self.boxes,
            "playing": self._playing,
            "busy": self._job is not None and frame_is_due,
            "working": self._job is not None,
            "restarts": self._restarts,
            "refusals": self._refusals,
            "problem": self._problem,
            "bad_box": self._bad_box,
            "sizes": self._sizes,
            "download_command": self._download_command,
        }
        if setting := self._setting:
            generation = self._drawn.frame.generation if self._drawn else 0
            notes = self._drawn.frame.notes if self._drawn else setting.warnings
            view |= {
                "status": f"Generation {generation:,}: {setting.caption}",
                "command": setting.command(generation),
                "notes": [with_labels(note) for note in notes],
            }
        return view | (self._drawn.facts if self._drawn else {})

    def csv(self) -> str:
        """Return the run so far, as the command that the page shows would write it."""
        return for_a_file(self._drawn.frame.table()).to_csv(index=False) if self._drawn else ""

    def download(self) -> str:
        """Return `csv`, and keep its command on show, since the run may move on."""
        self._download_command = self.view().get("command", "")
        return self.csv()
