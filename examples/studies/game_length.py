"""How many rounds must a game last for mutations to bring cooperation about?

Run `python examples/studies/game_length.py FOLDER`.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from command import main
from matplotlib.figure import Figure
from over_punishments import PUNISHMENTS, SIZE, finite, infinite

import triggersim

GROUP_SIZES = (4, 6, 8, 10)
ROUNDS = (1, 3, 10, 30, 100, 300, 1e3, 3e3, 1e4, np.inf)
ENDLESS = 1e5  # Where games without end stand on the axis.


def measure(quick: bool) -> pd.DataFrame:
    """Return a row for each group size and mean number of rounds."""
    punishments, rows = PUNISHMENTS[:1] if quick else PUNISHMENTS, []
    for n in GROUP_SIZES[:1] if quick else GROUP_SIZES:
        for rounds in ROUNDS[::9] if quick else ROUNDS:
            params = triggersim.Parameters(group_size=n, continuation=1 - 1 / rounds)
            defectors, cooperators = (params.replace(initial=level) for level in (n, n - 1))
            row = {"group_size": n, "rounds": rounds, "defection": punishments.mean()}
            row |= infinite(defectors, punishments) | finite(defectors, punishments)
            kept = infinite(cooperators, punishments)
            rows.append(row | {f"kept_{name}": kept[name] for name in ("payoff", "undecided")})
    table = pd.DataFrame(rows)
    for n, part in table.groupby("group_size"):
        needed = (rounds_needed(part, column) for column in ("payoff", "finite_payoff"))
        print("n = {}: {:.0f} rounds if infinite, {:.0f} if finite".format(n, *needed))
    return table


def rounds_needed(part: pd.DataFrame, column: str) -> float:
    """Interpolate where the gain over defection first reaches half of that of endless games."""
    gain = (part[column] - part["defection"]).to_numpy()
    after = np.argmax(gain >= gain[-1] / 2)
    around = slice(max(after - 1, 0), after + 1)
    return np.exp(np.interp(gain[-1] / 2, gain[around], np.log(part["rounds"])[around]))


def draw(table: pd.DataFrame) -> Figure:
    """Draw the payoff against the length of the game."""
    figure, axes = plt.subplots(1, 3, figsize=(11, 3.8), sharey=True, layout="constrained")
    panels = {
        "payoff": "Infinite population, from defection",
        "finite_payoff": f"N = {SIZE:,}, from defection",
        "kept_payoff": "Infinite population, from cooperation",
    }
    for ax, (column, title) in zip(axes, panels.items(), strict=True):
        for n, part in table.groupby("group_size"):
            errors = part["finite_half_width"] if column == "finite_payoff" else None
            rounds = part["rounds"].clip(upper=ENDLESS)
            ax.errorbar(rounds, part[column], errors, marker="o", markersize=3, label=f"n = {n}")
        ax.axhline(table["defection"].mean(), color="grey", linestyle=":", label="all defect")
        ax.set(title=title, xscale="log", xlabel="Mean number of rounds, 1/(1 − w)")
        ax.set_xticks([1, 10, 100, 1e3, 1e4, ENDLESS], ["1", "10", "100", "1e3", "1e4", "∞"])
        ax.minorticks_off()
    axes[0].set_ylabel("Mean payoff, averaged over P")
    axes[0].legend(frameon=False)
    return figure


if __name__ == "__main__":
    main("game-length", measure, draw)
