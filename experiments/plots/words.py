"""The words that plots use for columns, values, engines and strategies."""

import math
import re
import textwrap
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from abm.engines.catalogue import is_approximate
from abm.parameters.descriptions import NEWEST_NAMES, PARAMETERS, POPULATION_SIZE
from abm.parameters.network.network import network_note
from abm.parameters.parameters import without_warning
from abm.support.checks import number_text
from experiments.notation import briefly, caption, statement

MEAN_FIELD = "infinite population"  # What a legend calls the map.
FAVOURED = "the favoured place (approximate)"

_DESCRIBED = {POPULATION_SIZE.name: POPULATION_SIZE, **PARAMETERS}
_QUANTITIES = {
    "cooperation": "Share that cooperates",
    "cooperating": "Share of time in the cooperative regime",
    "error": "RMS distance to\nthe infinite population",
    "slope": "Slope of log error on log N",
    "probability": "Fixation probability",
    "mean_size": "Mean group size",
    "mean_time": "Mean time to fixation, in generations",
    "period": "Period, in generations",
    "lifetime": "Lifetime, in generations",
    "collapse": "Wait for collapse, in generations",
    "recovery": "Wait for recovery, in generations",
}
_LONGEST_VALUE = 48


def literal(text: str) -> str:
    """Keep Matplotlib from reading a user's text as mathematics."""
    return text.replace("$", r"\$")


def typeset(label: str) -> str:
    """Typeset a trigger's label as s_k. Any other strategy's stays plain text."""
    if re.fullmatch("s[0-9]+", label):
        return f"$s_{{{label[1:]}}}$"
    return literal(label)


def setting_label(name: str) -> str:
    """Return an axis's words for something that was set: "Temptation T", or a user's own name."""
    if name not in _DESCRIBED:
        return literal(name)
    return f"{_DESCRIBED[name].label} {_DESCRIBED[name].symbol}".strip()


def quantity_label(name: str) -> str:
    """Return an axis's words for a quantity that triggersim measures."""
    return _QUANTITIES.get(name, name.replace("_", " ").capitalize())


def qualified(label: str, engine: Any) -> str:
    """Add "(approximate)" to a label if the engine approximates, unless it says so already."""
    if label and is_approximate(engine) and "approximate" not in label:
        return f"{label} (approximate)"
    return label


def engine_label(engine: str) -> str:
    """Return the words for an engine, which say so if it approximates."""
    if engine == "mean_field":
        return MEAN_FIELD
    return qualified(literal(f"{engine} engine"), engine)


def stated(name: str, value: Any, digits: int = 6) -> str:
    """State a column's value, for a legend or a title: "T = 1.6", "selection rule fermi"."""
    if name == "engine":
        return engine_label(value)
    text = value_label(name, value, digits)
    return statement(_DESCRIBED[name], text) if name in _DESCRIBED else f"{literal(name)} = {text}"


def value_label(name: str, value: Any, digits: int = 6) -> str:
    """Write a column's value alone, shortened if it is long."""
    if pd.api.types.is_scalar(value) and pd.isna(value):
        unset = PARAMETERS[name].unset if name in PARAMETERS else ""
        return "∞" if name == POPULATION_SIZE.name else unset or "unused"
    if name == POPULATION_SIZE.name and not isinstance(value, str):
        if value == math.inf:
            return "∞"
        value = int(value)
    if pd.api.types.is_integer(value):
        return f"{value:,}"
    text = written(name, value, digits)
    if name in PARAMETERS:  # The spaces let a line break.
        text = re.sub(", ?", ", ", text)
    if len(text) > _LONGEST_VALUE and name not in NEWEST_NAMES:
        text = text[: _LONGEST_VALUE - 1] + "…"
    return literal(text)


def written(name: str, value: Any, digits: int = 6) -> str:
    """Write an unchecked value, as Mesa's tables hold them: "0.5", "3=1,6=2", "0,3;1,4"."""
    if not pd.api.types.is_list_like(value):
        is_real = isinstance(value, float | np.floating)
        return number_text(float(value), digits) if is_real else briefly(name, value)
    items = list(value.items() if isinstance(value, Mapping) else value)
    if not all(map(pd.api.types.is_list_like, items)):
        return ",".join(written(name, item) for item in items)
    inner, outer = (",", ";") if name in ("payoffs", "mutation_matrix") else ("=", ",")
    rows = [inner.join(written(name, each) for each in item) for item in items]
    return outer.join(rows)


def joined(*parts: str | None) -> str:
    """Join the parts that are not empty with commas."""
    return ", ".join(part for part in parts if part)


def as_sentence(text: str) -> str:
    """Give a result's words a capital and a full stop."""
    return f"{text[0].upper()}{text[1:]}."


def caption_of(attrs: Mapping[str, Any]) -> str:
    """State the parameters, and any network, that a result's `attrs` record."""
    return joined(caption(without_warning(**attrs["parameters"])), network_label(attrs))


def network_label(attrs: Mapping[str, Any]) -> str:
    """Name the network that a result's `attrs` record, or return nothing."""
    return f"on a network of {note}" if (note := network_note(attrs)) else ""


def wrapped(text: str, characters: float) -> str:
    """Break lines to fit a width, though never within "T = 1.6"."""
    lines = []
    for line in text.splitlines():
        unbreakable = line.replace(" = ", "\0=\0")
        lines.append(textwrap.fill(unbreakable, int(characters), break_long_words=False))
    return "\n".join(lines).replace("\0", " ")
