"""List the public interface as short lines of text.

`tests/data/released-interface.txt` is this file's output on the latest release. It imports only
public names, so that it can be run there.
"""

import contextlib
import dataclasses
import inspect
import io
import json
import tempfile
import tomllib
from pathlib import Path

import pandas as pd
import typer

import abm
import experiments
import mean_field
from experiments.cli.app import app, main

SPEC = "seed = 1\nreplicates = 2\ngenerations = 3\n[sweep]\npopulation_size = [12, 24]"
STEADY_SPEC = """
seed = 1
measure = {name = "steady_state", budget = 0.01}
parameters = {n = 2, mu = 0.02, N = 10}
"""
COMMAND_LINES = (
    "run --generations 3",
    "converge -n 2 -N 1e3,1e4 --generations 5",
    "deviations -n 2 --mu 0.02 -N 50,100 --generations 1000",
    "attractors -n 2 --starts 3",
    "lifetimes -n 2 --mu 0.02 -N 1000 --budget 0.01",
    "steady -n 2 --mu 0.02 -N 10,1000 --budget 0.01",
    "bifurcation P -n 2 --mu 0.05 --from 0.2 --to 0.3 --points 2 --budget 0.02",
)


def arguments(name, function):
    for position, each in enumerate(inspect.signature(function).parameters.values()):
        yield f"{name} takes {each.name}" + "=" * (each.kind != each.VAR_KEYWORD)
        if each.kind == each.POSITIONAL_OR_KEYWORD:
            yield f"{name} takes {each.name} at position {position}"
        if each.default is not each.empty:
            yield f"{name} can do without {each.name}"


def names():
    for package in (abm, mean_field, experiments):
        for short in package.__all__:
            name, value = f"{package.__name__}.{short}", getattr(package, short)
            yield name
            yield from arguments(name, value)
            for member in dir(value) if inspect.isclass(value) else ():
                home = getattr(getattr(value, member), "__module__", None) or ""
                if not member.startswith("_") and home.startswith(("abm", "mean_f", "experim")):
                    yield from arguments(f"{name}.{member}", getattr(value, member))


def contents(name, value):
    """Yield the columns, keys and attributes of a result, however deep they lie."""
    if isinstance(value, pd.DataFrame):
        yield from (f"{name} has the column {column}" for column in value)
        yield from contents(f"{name}.attrs", value.attrs)
    elif isinstance(value, dict):
        for key, item in value.items():
            key = key if isinstance(key, str) else "any"
            yield f"{name}[{key}]"
            yield from contents(f"{name}[{key}]", item)
    elif isinstance(value, list | tuple) and value:
        yield from contents(f"{name}[0]", value[0])
    elif dataclasses.is_dataclass(value):
        for attribute in (each for each in dir(value) if not each.startswith("_")):
            yield f"{name}.{attribute}"
            yield from contents(f"{name}.{attribute}", getattr(value, attribute))


def results(folder):
    params = abm.Parameters(group_size=2, mutation_rate=0.02)
    model = abm.TriggerModel(12, rng=1)
    model.step()
    extensible = abm.ExtensibleModel(12, rng=1)
    extensible.step()
    design = {"seed": 1, "generations": 3, "design": pd.DataFrame({"N": [12], "note": ["a"]})}
    experiments.run_batch(design, folder / "design", workers=1)
    steady = tomllib.loads(STEADY_SPEC)
    pair = params.replace(strategies=["AllD", "TFT"])
    found = {
        "Parameters": params,
        "to_dict": params.to_dict(),
        "play": abm.play(params, [0, 2]),
        "simulate": abm.simulate(params, 12, 3, seed=1),
        "fixation": abm.fixation(params, 12, mutant=1, replicates=10, seed=1),
        "time_averages": abm.time_averages(params, 12, 1000, seed=1),
        "regimes": abm.regimes(params, 12, 1000, seed=1),
        "leap": abm.simulate(params, 1e6, 3, seed=1, engine="leap"),
        "fixation_matrix": abm.fixation_matrix(params, 12),
        "small_mutation_limit": abm.small_mutation_limit(params.replace(mutation_rate=0), 12),
        "stationary_distribution": abm.stationary_distribution(params, 6),
        "lifetimes": mean_field.lifetimes(params, [1000], budget=0.01, seed=1),
        "load_design": experiments.load_design(folder / "design"),
        "collector": model.datacollector.get_model_vars_dataframe(),
        "trajectory": mean_field.trajectory(params, 3),
        "long_run": mean_field.long_run(params),
        "attractors": mean_field.attractors(params, 1, 3),
        "equilibrium": mean_field.rare_mutation_equilibrium(params),
        "convergence": mean_field.check_convergence(params, [1e3, 1e4], 5, seed=1),
        "deviations": mean_field.deviations(params, [50, 100], 1000, seed=1),
        "steady_state": mean_field.steady_state(params, 1000, budget=0.01, seed=1),
        "steady_state_by_size": mean_field.steady_state_by_size(params, [10], 0.02, 0.01, 1),
        "bifurcation": mean_field.bifurcation(params, "mu", [0.05, 0.1], 1, budget=0.02),
        "gradient_of_selection": mean_field.gradient_of_selection(pair, 12),
        "steady batch": experiments.run_batch(steady, folder / "steady", workers=1),
        "steady runs": experiments.load_runs(folder / "steady"),
        "run_batch": experiments.run_batch(tomllib.loads(SPEC), folder / "python", workers=1),
        "load_runs": experiments.load_runs(folder / "python"),
        "load_trajectories": experiments.load_trajectories(folder / "python"),
    }
    for name, result in found.items():
        yield from contents(name, result)
    things = {
        "model": model,
        "agent": next(iter(model.agents)),
        "extensible model": extensible,
        "extensible agent": next(iter(extensible.agents)),
    }
    for name, thing in things.items():
        ours = [cls for cls in type(thing).__mro__ if cls.__module__.startswith("abm")]
        yield from (f"{name}.{each}" for cls in ours for each in vars(cls) if each[0] != "_")


def commands(folder):
    for name, command in typer.main.get_command(app).commands.items():
        for option in command.params:
            yield from (f"triggersim {name} {flag}" for flag in option.opts + option.secondary_opts)
    (folder / "spec.toml").write_text(SPEC)
    batch = ["batch", str(folder / "spec.toml"), "--out", str(folder / "command"), "--workers", "1"]
    out = ["--out", str(folder / "t.csv")]
    tabled = [[*line.split(), "--seed", "1", *out] for line in COMMAND_LINES]
    tabled.append(["fixation", "-n", "2", "-N", "12", "--mu", "0", *out])
    for words in (*tabled, [*batch, "--dry-run"], batch):
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            main([*words, "--json"])
        name = f"triggersim {words[0]}" + " --dry-run" * ("--dry-run" in words)
        yield from contents(f"{name} --json", json.loads(printed.getvalue()))
        if words in tabled:
            yield from contents(f"{name} --out", pd.read_csv(folder / "t.csv"))


def interface():
    with tempfile.TemporaryDirectory() as folder:
        return sorted({*names(), *results(Path(folder)), *commands(Path(folder))})


if __name__ == "__main__":
    print("\n".join(interface()))
