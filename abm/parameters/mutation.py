"""The one description of mutation. Other code reads from it, and does not reason from μ."""

from typing import NamedTuple


class Mutation(NamedTuple):
    """How often mutants arise, and how fast they mix a population."""

    rate: float
    mixing: float  # How fast it erases a neutral population's past, per 1/δ generations.
    pace: float  # The same per generation.

    @property
    def connects(self) -> bool:
        """Whether mutations can lead from every strategy to every other."""
        return self.rate > 0

    @property
    def time_scale(self) -> float:
        """The generations in which mutation alone mixes the population. It is always finite."""
        return 1 / max(self.pace, 1e-300)

    def require(self, what: str, more: str = "") -> None:
        """Refuse, for `what`, unless it `connects`. `more` follows the refusal of a rate of 0."""
        if self.rate == 0:
            raise ValueError(f"{what} needs a mutation_rate above 0{more}")


def describe_mutation(mutation_rate: float, replacement: float) -> Mutation:
    """Describe the mutation of some checked parameters."""
    return Mutation(mutation_rate, mutation_rate, replacement * mutation_rate)
