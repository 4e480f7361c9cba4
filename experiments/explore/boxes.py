"""The page's boxes, and the run that their text describes."""

import re
import shlex
import textwrap
import threading
import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple

from abm.engines import catalogue
from abm.game.costs import require_game_in_reach
from abm.parameters.descriptions import DEFAULTS, PARAMETERS, POPULATION_SIZE, Description
from abm.parameters.parameters import Parameters, doubt_about_start
from abm.sampling.seeds import resolve_seed
from abm.support import checks
from experiments.notation import (
    at_population_size,
    caption,
    initial_as_text,
    value_as_text,
    value_from_text,
    weights_text,
)
from experiments.plots import words

_MOST_SECONDS_A_GENERATION = 0.5
_PLACEHOLDERS = {"strategies": "triggers", "group_size": "automatic"}
_MOST_BYTES = 256 * 2**20
_QUOTED_OR_NAME = re.compile(r"""(?<!\w)'[^']*'|"[^"]*"|(?P<name>\w+)(?P<equals>=)?""")
_WARNINGS_LOCK = threading.Lock()  # Each tab has a thread, and they share Python's filters.


class Box(NamedTuple):
    """A place to type or to choose. One with a `placeholder` may be left empty."""

    name: str
    label: str
    default: str
    help: str
    choices: tuple[str, ...] = ()
    placeholder: str = ""
    wide: bool = False


def _described(each: Description) -> Box:
    if_empty = each.unset or "none"
    return Box(
        each.name,
        words.setting_label(each.name),
        value_as_text(each.name, each.default) or "",
        each.help,
        each.choices,
        placeholder=_PLACEHOLDERS.get(each.name, if_empty if each.default is None else ""),
        wide=each.typed in ("initial", "payoffs", "strategies", "game", "chances"),
    )


_BOXES = (
    *map(_described, (POPULATION_SIZE, *PARAMETERS.values())),
    Box(
        "engine",
        "Engine",
        "individuals",
        " ".join(f"{name}: {each.help}." for name, each in catalogue.ENGINES.items()),
        tuple(catalogue.ENGINES),
    ),
    Box(
        "tolerance",
        "Leap tolerance",
        "",
        "For the leap engine. A smaller one is more accurate, and slower.",
        placeholder=f"{catalogue.DEFAULT_TOLERANCE} for leap",
    ),
    Box("seed", "Seed", "1", "Fixes the run. Leave it empty for a new one.", placeholder="random"),
    Box("record_every", "Record every", "1", "The generations between two records of the run."),
    Box("records_per_frame", "Records a frame", "20", "The speed: how many records a Step makes."),
)
BOXES = {box.name: box for box in _BOXES}


class Setting(NamedTuple):
    """A run as the boxes describe it, checked."""

    params: Parameters
    population_size: int
    engine: str
    tolerance: float | None
    seed: int
    record_every: int
    records_per_frame: int
    warnings: tuple[str, ...]

    @property
    def caption(self) -> str:
        """The run, in a line."""
        is_weights = isinstance(self.params.initial, tuple)
        start = weights_text(self.params) if is_weights else initial_as_text(self.params.initial)
        return caption(
            self.params,
            f"N = {self.population_size:,}",
            words.engine_label(self.engine),
            f"from {textwrap.shorten(start.replace(',', ', '), 40, placeholder='…')}",
            f"seed {self.seed}",
            digits=12,
        )

    def command(self, generations: int) -> str:
        """Return the command that writes this run, up to a recorded generation, to run.csv."""
        options: dict[str, Any] = {"population_size": self.population_size}
        for name, default in DEFAULTS.items():
            if getattr(self.params, name) != default:
                options[name] = value_as_text(name, getattr(self.params, name))
        for name in ("engine", "tolerance", "seed", "record_every"):
            if getattr(self, name) is not None:
                options[name] = getattr(self, name)
        options |= {"generations": generations, "out": "run.csv"}
        parts = ["triggersim", "run"]
        for name, value in options.items():
            parts += [f"--{name.replace('_', '-')}", str(value)]
        return shlex.join(parts)


def read_boxes(texts: Mapping[str, str]) -> Setting:
    """Check the text of every box. An error's message names the cause."""
    with _WARNINGS_LOCK, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        values = {name: _value(box, texts[name]) for name, box in BOXES.items()}
        given = {name: values[name] for name in PARAMETERS if values[name] is not None}
        params = Parameters(**at_population_size(given, values["population_size"]))
    try:
        require_game_in_reach(params)
    except ValueError as error:
        name = "preferred_sizes" if params.preferred_sizes else "group_size"
        raise ValueError(f"{name} must be smaller here, since {error}") from None
    engine = values["engine"]
    size = catalogue.checked_population(params, values["population_size"], engine)
    if (
        catalogue.seconds_per_generation(params, size, engine, 1) > _MOST_SECONDS_A_GENERATION
        or catalogue.memory_needed(params, size, engine) > _MOST_BYTES
    ):
        raise ValueError(
            f"engine {engine} is too slow or too large to watch with N = {size:,} and "
            f"n = {params.group_size}; lower those, choose another engine, or use triggersim run"
        )
    notes = [str(each.message) for each in caught if each.category is UserWarning]
    doubts = [catalogue.doubt_about(params, size, engine), doubt_about_start(params, size)]
    return Setting(
        params,
        size,
        engine,
        catalogue.checked_tolerance(engine, values["tolerance"]),
        resolve_seed(values["seed"]),
        checks.generation_count(values["record_every"], "record_every", 1),
        checks.generation_count(values["records_per_frame"], "records_per_frame", 1),
        tuple(note for note in [*notes, *doubts] if note),
    )


def _value(box: Box, text: str) -> Any:
    if box.placeholder and not text.strip():
        return None
    try:
        return text if box.name == "engine" else value_from_text(box.name, text)
    except ValueError as error:
        if str(error).startswith(f"{box.name} "):
            raise
        raise ValueError(f"{box.name} cannot be read: {error}") from None


def with_labels(message: str) -> str:
    """Write a message that was made for Python with the boxes' labels. Quoted text stays."""

    def relabel(found: re.Match[str]) -> str:
        name, equals = found["name"], " = " if found["equals"] else ""
        # Within a sentence, a word such as "strategies" may well be plain English.
        if name in BOXES and (found.start() == 0 or "_" in name or equals):
            return BOXES[name].label + equals
        return found[0]

    return _QUOTED_OR_NAME.sub(relabel, message)


def in_words(error: Exception) -> tuple[str, str]:
    """Return an error's message as the page shows it, and the name of the box that it is about."""
    message = with_labels(str(error))
    names = [found["name"] for found in _QUOTED_OR_NAME.finditer(str(error))]
    box = next((BOXES[name] for name in names if name in BOXES), None)
    if box and box.label not in message:
        message = f"{box.label}: {message}"
    return message, box.name if box else ""
