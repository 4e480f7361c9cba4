"""Models as users of version 0.2.0 wrote them, with names that have a meaning of ours today.

On that version, `write` made the folder `tests/data/model-0.2.0` from `models_in_mid_run`. On
version 0.3.0 it made `model-0.3.0` from `models_with_strategies`.
"""

import json
import pickle

import mesa
import numpy as np

from abm import ExtensibleModel, TriggerModel


class Trembling(TriggerModel):
    """Its `error_rate` is the chance that an agent loses its level."""

    def __init__(self, error_rate=0.25, **kwargs):
        super().__init__(**kwargs)
        self.error_rate = error_rate
        self.strategies = {"harsh": 3, "mild": 0}
        self.agents.set("strategy", "steady")

    def step(self):
        for agent in self.agents:
            if self.rng.random() < self.error_rate:
                agent.strategy = self.random.choice(list(self.strategies))
                agent.trigger = self.strategies[agent.strategy]
        super().step()


class Noisy(ExtensibleModel):
    """Its `error_rate` is the noise in a score, and its `strategy` an inherited number."""

    inherited = ("strategy", "preferred_sizes")
    error_rate = 0.125

    def __init__(self, **kwargs):
        self.strategies = ["low", "high"]
        super().__init__(agent_reporters={"strategy": "strategy"}, **kwargs)
        self.strategy = np.arange(self.population_size) % 2
        self.preferred_sizes = np.arange(self.population_size)

    def score_groups(self, groups):
        noise = self.error_rate * self.rng.random(self.population_size)
        return super().score_groups(groups) + noise + self.strategy


class OwnRates(ExtensibleModel):
    def mutate(self, levels):
        rates = self.offspring["rate"] * self.rng.lognormal(0, 0.1, len(levels))
        self.offspring["rate"] = np.minimum(rates, 1)
        mutants = self.rng.integers(0, self.group_size + 1, len(levels))
        return np.where(self.rng.random(len(levels)) < rates, mutants, levels)


class OnRing(ExtensibleModel):
    def __init__(self, **kwargs):
        self.circles = self.pad([i, (i + 1) % 14, (i - 1) % 14][: 2 + i % 2] for i in range(14))
        super().__init__(population_size=14, group_size=3, **kwargs)

    def form_groups(self):
        return self.circles

    def score_groups(self, groups):
        return self.play(groups)[:, 0]

    def choose_parents(self, dead):
        return self.compete(dead, self.circles[dead, 1:])


def models_in_mid_run():
    rates = dict(replacement=0.4, mutation_rate=0.1, rng=7)
    small = dict(population_size=14, group_size=3, **rates)
    models = {
        "Trembling": Trembling(**small),
        "Noisy": Noisy(**small),
        "OwnRates": OwnRates(inherited={"rate": 0.2, "name": "ab"}, **small),
        "OnRing": OnRing(**rates),
    }
    for cls in (TriggerModel, ExtensibleModel):
        name = cls.__name__
        models[f"{name}, plain"] = cls(**small)
        models[f"{name}, changed"] = cls(agent_reporters={"score": "score"}, **small)
        models[f"{name}, mixed"] = cls(group_mix={2: 1, 3: 1}, selection="fermi", **small)
    for name, model in models.items():
        model.step()
        model.advance(4)
        if name.endswith("changed"):
            model.continuation = 0.5
            model.step()
            model.reset_rng(3)
            model.temptation = 1.25  # These two have not taken effect yet.
            list(model.agents)[2].trigger = 3
    return models


def models_with_strategies():
    common = dict(population_size=30, group_size=3, replacement=0.4, mutation_rate=0.3, rng=7)
    kinds = {
        "errors": dict(error_rate=0.05, strategies=["AllD", "TFT", "WSLS"]),
        "sizes": dict(preferred_sizes=[2, 3], selection="exponential"),
        "pure": dict(initial="AllD", strategies=["AllD", "TFT"], mutation_rate=1e-9),
    }
    models = {}
    for cls in (TriggerModel, ExtensibleModel):
        for name, settings in kinds.items():
            model = models[f"{cls.__name__}, {name}"] = cls(**common | settings)
            model.step()
            model.advance(4)
    return models


def what_follows(model, trait="trigger"):
    """Run a model on, and return all that it shows."""
    seen = {"scores at first": model.scores.tolist(), "groups at first": model.agents.get("group")}
    model.step()
    model.punishment = 0.25
    if isinstance(model, Trembling | Noisy):
        model.error_rate = 0.5
    model.step()
    model.advance(5)
    seen["changes"] = [list(change) for change in model.parameter_changes]
    seen["rows"] = model.datacollector.get_model_vars_dataframe().to_dict("list")
    for name in (trait, "score", "cooperates", *getattr(model, "inherited", ())):
        seen[name] = model.agents.get(name)
    if isinstance(model, Trembling):
        seen["strategy"] = model.agents.get("strategy")
    if isinstance(model, ExtensibleModel):
        seen["lineage"] = model.agents.get(["born", "parent", "founder"])
    return seen


def write(folder, models, trait):
    version = mesa.__version__.rpartition(".")[0]
    (folder / f"mesa-{version}.pickle").write_bytes(pickle.dumps(models))
    futures = {name: what_follows(model, trait) for name, model in models.items()}
    (folder / "values.json").write_text(json.dumps(futures) + "\n")
