"""Do groups of mixed size undermine cooperation?

Run `python examples/studies/group_mix.py FOLDER`.
"""

import functools

import matplotlib.pyplot as plt
import pandas as pd
from command import main
from matplotlib.figure import Figure
from over_punishments import PUNISHMENTS, SIZE, finite, infinite

import triggersim

MIDDLE, SPREADS = 6, (0, 1, 2, 3)
STARTS = ("defection", "cooperation")


def measure(quick: bool) -> pd.DataFrame:
    """Compare each even mix of sizes with the same sizes in separate populations."""
    punishments = PUNISHMENTS[:1] if quick else PUNISHMENTS

    @functools.cache
    def outcome(sizes: tuple[int, ...], start: str) -> dict[str, float]:
        # The cooperative start is the strictest level that cooperates in every group.
        level = max(sizes) if start == "defection" else min(sizes) - 1
        mix = dict.fromkeys(sizes, 1)
        params = triggersim.Parameters(group_size=max(sizes), group_mix=mix, initial=level)
        return infinite(params, punishments) | finite(params, punishments)

    rows = []
    for start in STARTS:
        for spread in SPREADS[:1] if quick else SPREADS:
            sizes = tuple(range(MIDDLE - spread, MIDDLE + spread + 1))
            # These runs share their seeds, so the mean of their half-widths is the safe one.
            apart = pd.DataFrame([outcome((size,), start) for size in sizes]).mean()
            case = {"start": start, "smallest": min(sizes), "largest": max(sizes)}
            rows.append(case | {"sizes": "mixed"} | outcome(sizes, start))
            rows.append(case | {"sizes": "apart"} | apart.to_dict())
    return pd.DataFrame(rows)


def draw(table: pd.DataFrame) -> Figure:
    """Draw the payoff, and how often cooperation is stable, against the range of sizes."""
    figure, axes = plt.subplots(1, 3, figsize=(11, 4), layout="constrained")
    for (start, sizes), part in table.groupby(["start", "sizes"], sort=False):
        ranges = [
            f"{low} to {high}" if low < high else f"{low}"
            for low, high in zip(part["smallest"], part["largest"], strict=True)
        ]
        look = {
            "color": "#332288" if start == "defection" else "#CC6677",
            "linestyle": "-" if sizes == "mixed" else "--",
            "marker": "o" if sizes == "mixed" else "",
        }
        axes[0].plot(ranges, part["payoff"], label=f"sizes {sizes}, from {start}", **look)
        axes[1].errorbar(ranges, part["finite_payoff"], part["finite_half_width"], **look)
        axes[2].plot(ranges, part["stable"], **look)
    payoff = {"ylabel": "Mean payoff, averaged over P", "ylim": (0.35, 1)}
    axes[0].set(title="Infinite population", **payoff)
    axes[1].set(title=f"N = {SIZE:,}", **payoff)
    axes[2].set(title="Stable cooperation, N = ∞", ylabel="Values of P, out of 12")
    figure.supxlabel("Group sizes", fontsize="medium")
    figure.legend(loc="outside upper center", ncols=4, frameon=False)
    return figure


if __name__ == "__main__":
    main("group-mix", measure, draw)
