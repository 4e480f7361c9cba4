"""The page."""

import solara
from mesa.visualization import SolaraViz
from mesa.visualization.utils import update_counter

from experiments.explore import panels
from experiments.explore.controls import LABELS, PRESETS
from experiments.explore.live import LiveModel
from experiments.notation import caption


@solara.component
def Status(model: LiveModel) -> None:
    """Say what is running, or what is wrong."""
    update_counter.get()
    if model.problem:
        solara.Error(f"{model.problem}. Correct it and press Reset.", classes=["problem"])
    else:
        setting = caption(model.params, f"N = {model.population_size:,}", f"seed {model.seed}")
        solara.Text(
            f"Generation {model.frame.generation:,}: {setting}", classes=["status", "title"]
        )


@solara.component
def Session(preset: str) -> None:
    """One preset's model and controls."""
    boxes = PRESETS[preset].boxes
    model: solara.Reactive[LiveModel] = solara.use_reactive(
        solara.use_memo(lambda: LiveModel(**boxes), [])
    )
    inputs = {
        name: {"type": "InputText", "label": LABELS[name], "value": boxes[name]} for name in boxes
    }
    with solara.Column():
        Status(model.value)
        SolaraViz(
            model,
            components=[panels.shares, panels.payoff, panels.groups, panels.numbers],
            model_params=inputs,
            name="triggersim",
        )


@solara.component
def Page() -> None:
    """Choose a preset, and start afresh with it."""
    preset = solara.use_reactive(next(iter(PRESETS)))
    with solara.Column():
        solara.Title("triggersim")
        solara.ToggleButtonsSingle(preset, list(PRESETS), dense=True)
        solara.Text(f"{PRESETS[preset.value].hint} Changed values take effect on Reset.")
        Session(preset.value).key(preset.value)
