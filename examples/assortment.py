"""How does cooperation depend on assortment? Run `python examples/assortment.py FOLDER`."""

import sys
from typing import Any

import numpy as np

import triggersim


class Assortative(triggersim.ExtensibleModel):
    def __init__(self, assortment: float = 0.5, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.assortment = assortment

    def form_groups(self) -> np.ndarray:
        pools = self.deal()
        for pool in pools.values():  # A share of each pool is seated in the order of its levels.
            alike = pool[: round(self.assortment * len(pool))]
            alike[:] = alike[np.argsort(self.triggers[alike], kind="stable")]
        return self.partition(pools)


def study(params: triggersim.Parameters, size: int, seed: int, assortment: float = 0.0) -> dict:
    model = Assortative(assortment, params=params, population_size=size, rng=seed)
    model.advance(400)
    return {"cooperation": model.cooperation}


if __name__ == "__main__":
    fixed = {"n": 4, "N": 1200, "w": 0, "delta": 0.5, "mu": 0.01, "initial": "defect"}
    sweep = {"assortment": np.linspace(0, 0.6, 7), "T": [1.2, 1.5, 1.8]}
    spec = {"seed": 1, "replicates": 5, "measure": study, "parameters": fixed, "sweep": sweep}
    result = triggersim.run_batch(spec, sys.argv[1])
    triggersim.plot_batch(result, x="assortment", hue="T").savefig(result.folder / "assortment.png")
