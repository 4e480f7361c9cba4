"""The summary of `triggersim stability`."""

from abm.support.report import estimate_texts
from experiments.cli.summaries.layout import doubt_lines, in_columns, model_text
from mean_field import StochasticStability


def of_stability(result: StochasticStability) -> str:
    """Summarise `stochastic_stability`."""
    facts, table = result._facts(), result.table
    lines = [model_text(table.attrs["parameters"]), f"Seed {facts['seed']}\n"]
    for label, text in facts.items():
        if label.startswith(("attractor", "other starts")):
            lines.append(f"{label.capitalize()}: {text}")
    if len(table):
        columns = {
            "from": table["source"],
            "to": table["target"],
            "action (estimated range)": estimate_texts(table, "action", ".2e"),
            "converged": table["converged"].map({True: "yes", False: "no"}),
        }
        lines += ["", in_columns(columns), f"Note: {facts['note']}."]
    return "\n".join([*lines, *doubt_lines(result.doubts), f"Verdict: {result.verdict}."])
