"""The summary of `triggersim steady`."""

from experiments.cli.summaries.layout import doubt_lines, in_columns, model_text
from mean_field import SteadyStateBySize


def of_steady_states(result: SteadyStateBySize) -> str:
    """Summarise `steady_state_by_size`."""
    attrs = result.table.attrs
    facts = result._facts()
    note, seed = facts.pop("note"), facts.pop("seed")
    del facts["game"]  # The heading says that.
    lines = [
        model_text(attrs["parameters"]),
        f"Long-run means with 95% intervals, seed {seed}\n",
        in_columns(result._shown_table().to_dict("list")),
        *dict.fromkeys(f"{each.kind.capitalize()}: {each._meaning()}." for each in result.results),
        note,
        *(f"{label[0].upper()}{label[1:]}: {text}." for label, text in facts.items() if text),
        *doubt_lines(result.doubts),
    ]
    return "\n".join(filter(None, lines))
