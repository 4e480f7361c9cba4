"""Ready-made contents for the boxes."""

from typing import NamedTuple

from abm.parameters.own_game.text import EXAMPLE
from experiments.explore.boxes import BOXES


class Preset(NamedTuple):
    """What to watch for, and the text of every box."""

    hint: str
    boxes: dict[str, str]


def _preset(hint: str, **texts: str) -> Preset:
    return Preset(hint, {name: box.default for name, box in BOXES.items()} | texts)


_CYCLE = {"initial": "defect", "record_every": "200", "records_per_frame": "50"}

PRESETS = {
    "The paper's cycle": _preset(
        "A billion individuals start as defectors. Cooperation rises, is worn down by mutations "
        "and collapses about every 65,000 generations, as it does in an infinite population.",
        population_size="1e9",
        engine="leap",
        **_CYCLE,
    ),
    "Caught by the fixed point": _preset(
        "With half a million individuals the cycle is irregular. Sooner or later chance takes the "
        "population to a stable mixture with a payoff near 0.69, and there it stays.",
        population_size="500000",
        engine="counts",
        seed="5",  # One that is caught after two cycles. Others take none, or many.
        **_CYCLE,
    ),
    "Bistability": _preset(
        "From s3 the payoff stays near 1. Change the initial population to defect, and it settles "
        "near 0.6.",
        population_size="1e9",  # Far fewer would soon leave the lower state by chance.
        group_size="4",
        punishment="0.5",
        mutation_rate="0.0001",
        initial="s3",
        engine="counts",
        record_every="20",
        records_per_frame="50",
    ),
    "Errors in play": _preset(
        "One move in a hundred comes out wrong, and the triggers' cooperation is gone. Set the "
        "error rate to 0 to compare.",
        population_size="100000",
        error_rate="0.01",
        record_every="5",
    ),
    "Evolving group sizes": _preset(
        "Each strategy prefers a size of group. The smallest soon takes over.",
        population_size="100000",
        group_size="",
        preferred_sizes="2,3,4,5,6",
        engine="counts",
    ),
    "Rock, paper, scissors": _preset(
        "A game of your own, typed as a matrix. Each strategy beats the one before it, so the "
        "shares go round. With a mutation rate of 0.2 they settle near a third each.",
        game=EXAMPLE,
        group_size="",
        selection="fermi",
        mutation_rate="0.02",
        initial="Rock",
    ),
    "Drift in a small population": _preset(
        "Chance takes 120 individuals far from the infinite population within a few hundred "
        "generations.",
        population_size="120",
    ),
}
