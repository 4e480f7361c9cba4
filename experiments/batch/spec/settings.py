"""What all runs in a folder share."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from abm.sampling.seeds import resolve_seed
from abm.support import checks
from experiments.batch.measures.measure import TIMING, Measure


class Settings(NamedTuple):
    """Of the three numbers of generations, one that the measure does not take is 0."""

    seed: int
    generations: int
    record_every: int
    burn_in: int
    measure: Measure

    @classmethod
    def checked(cls, values: Mapping[str, Any], measure: Measure) -> "Settings":
        """Check a spec's values. One that is missing or None gets the measure's default."""
        given = {name: values[name] for name in TIMING if values.get(name) is not None}
        if untaken := [name for name in given if name not in measure.timing]:
            name = untaken[0]
            instead = ""
            if name in measure.arguments:
                instead = ", or move it under parameters, where it sets the function's argument"
            elif name == "generations" and "max_generations" in measure.options:
                instead = "; its option max_generations ends a run"
            raise ValueError(
                f"{name} has no effect on the measure {measure.name}, so drop it{instead}"
            )
        timing = measure.timing | given
        for name in timing.keys() - {"burn_in"}:
            timing[name] = checks.generation_count(timing[name], name, 1)
        if "burn_in" in timing:
            generations, burn_in = timing["generations"], timing["burn_in"]
            burn_in = generations // 10 if burn_in is None else burn_in
            timing["burn_in"] = checks.burn_in(burn_in, generations)
        generations, record_every, burn_in = (timing.get(name, 0) for name in TIMING)
        return cls(resolve_seed(values.get("seed")), generations, record_every, burn_in, measure)

    @property
    def timing(self) -> dict[str, int]:
        """The numbers of generations that the measure takes."""
        return {name: getattr(self, name) for name in self.measure.timing}

    @property
    def document(self) -> dict[str, Any]:
        """How a manifest states them."""
        return {"seed": self.seed, "measure": self.measure.document, **self.timing}
