import inspect
import pickle
import warnings

import mesa
import numpy as np
import pytest

needs_events = pytest.mark.skipif(
    not hasattr(mesa.Model, "schedule_event"), reason="Mesa schedules events from 3.5 on"
)


def collected(model):
    return model.datacollector.get_model_vars_dataframe()


def pickled(model):
    return pickle.loads(pickle.dumps(model))


def future(model, generations=30):
    model.advance(generations)
    return model.strategy_indices.tolist(), model.scores.tolist()


def batch_rows(cls, settings, steps, processes=1):
    """Run `mesa.batch_run` with the seed 3, and report every step."""
    seeds = {"rng": [3]}
    if "rng" not in inspect.signature(mesa.batch_run).parameters:  # Before Mesa 3.4.
        settings, seeds = settings | seeds, {}
    options = dict(max_steps=steps, data_collection_period=1, display_progress=False)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*batch_run", FutureWarning)
        return mesa.batch_run(cls, settings, processes, **options, **seeds)


def one_generation_samples(model, counts, samples):
    """Draw from the law of `twins.one_generation`, by going back to the same counts each time.

    Each generation forms new groups, whatever the levels were, so the samples are independent.
    """
    levels, size, drawn = np.repeat(range(len(counts)), counts), sum(counts), []
    for _ in range(samples):
        model.strategy_indices = levels
        now = round(model.cooperation * size, 5), round(model.mean_payoff * size, 5)
        model.advance(1, collect=False)
        drawn.append((*now, tuple(model.counts.tolist())))
    return drawn
