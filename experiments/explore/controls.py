"""The page's text boxes, and presets for them."""

from typing import NamedTuple

LABELS = {
    "population_size": "Population size N",
    "group_size": "Group size n",
    "temptation": "Temptation T",
    "punishment": "Punishment P",
    "replacement": "Replacement δ",
    "mutation_rate": "Mutation rate μ",
    "initial": "Initial population (uniform, defect, s3)",
    "rng": "Seed (empty for a new one)",
    "generations_per_frame": "Generations per frame",
}


class Preset(NamedTuple):
    """What to watch for, and the text of each box in the order of `LABELS`."""

    hint: str
    texts: str

    @property
    def boxes(self) -> dict[str, str]:
        """The text of each box, by name."""
        return dict(zip(LABELS, self.texts.split(), strict=True))


PRESETS = {
    "The paper's cycle": Preset(
        "On the map, cooperation rises after about 10,000 generations and collapses about every "
        "65,000. A population of this size cycles irregularly, if at all, until it is caught near "
        "a payoff of 0.69.",
        "500000 6 1.6 0.33 0.1 0.001 defect 1 500",
    ),
    "Bistability": Preset(
        "From s3 the payoff stays near 1. Start from defect instead, and it settles near 0.6.",
        "100000 4 1.6 0.5 0.1 0.0001 s3 1 1000",
    ),
    "Drift in a small population": Preset(
        "Chance takes 120 individuals away from the map within a few hundred generations.",
        "120 6 1.6 0.33 0.1 0.001 uniform 1 20",
    ),
}
