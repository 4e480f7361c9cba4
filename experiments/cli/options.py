"""The options that several commands share."""

import functools
import inspect
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from abm.engines.catalogue import ENGINES
from abm.parameters import Parameters
from abm.parameters.descriptions import DEFAULTS, PARAMETERS, POPULATION_SIZE, Description
from experiments.cli.terminal import Output
from experiments.notation import at_population_size, value_from_text
from experiments.numerals import number_from_text, numbers_from_text

_MODEL, _OUTPUT = "Model", "Output"


def _named(
    read: Callable[[str, str], Any], metavar: str, text: str, *names: str, **more: Any
) -> Any:
    """Declare an option whose value is `read(its name, its text)`. The library checks its range."""

    def parse(option: typer.CallbackParam, value: Any) -> Any:
        try:
            return read(str(option.name), value) if isinstance(value, str) else value
        except ValueError as error:
            raise typer.BadParameter(str(error)) from None

    return typer.Option(
        *names, parser=lambda value: value, callback=parse, metavar=metavar, help=text, **more
    )


def parsed(read: Callable[[str], Any], metavar: str, text: str, *names: str, **more: Any) -> Any:
    """Declare an option whose text `read` turns into a value."""
    return _named(lambda _name, value: read(value), metavar, text, *names, **more)


def number(text: str, *names: str, **more: Any) -> Any:
    """Declare a number. The name of one that counts things belongs in `numerals.COUNTS`."""
    return _named(number_from_text, "NUMBER", text, *names, **more)


def numbers(text: str, *names: str) -> Any:
    """Declare a list of numbers with commas between them."""
    return _named(numbers_from_text, "LIST", text, *names)


def listed(values: tuple[float, ...]) -> str:
    """Write a default for `numbers`."""
    return ",".join(f"{value:g}".replace("e+0", "e") for value in values)


Generations = Annotated[int, number("Rounds of death, birth and mutation.")]
Replicates = Annotated[int, number("Independent runs.")]
Seed = Annotated[
    int | None, number("Fixes the result. One is drawn and reported if none is given.")
]
Workers = Annotated[int | None, number("How many cores to use. All of them by default.")]
Engine = Annotated[
    str, typer.Option(help=" ".join(f"{name}: {each.help}." for name, each in ENGINES.items()))
]
Tolerance = Annotated[
    float | None,
    number("Only for --engine leap: the error allowed in a leap. Smaller is closer, and slower."),
]
Sizes = Annotated[Any, numbers("The values of N, such as 1e3,1e4,1e5.", "--population-sizes", "-N")]
Out = Annotated[
    Path | None, typer.Option(help="Write the table: .csv or .parquet.", rich_help_panel=_OUTPUT)
]
Plot = Annotated[
    Path | None, typer.Option(help="Draw it: .png, .pdf or .svg.", rich_help_panel=_OUTPUT)
]
Json = Annotated[
    bool, typer.Option("--json", help="Print the summary as JSON.", rich_help_panel=_OUTPUT)
]


def described(each: Description, **more: Any) -> Any:
    """Declare a parameter's option from its description."""
    flags = (f"-{name}" if len(name) == 1 else f"--{name}" for name in (each.name, *each.aliases))
    return parsed(
        functools.partial(value_from_text, each.name),
        "NUMBER" if each.typed == "number" else "TEXT",
        each.help,
        *(flag.replace("_", "-") for flag in flags),
        **more,
    )


Size = Annotated[int, described(POPULATION_SIZE)]


def _only_size(options: Mapping[str, Any]) -> int | None:
    """Return the population size among a command's options, if there is exactly one."""
    sizes = options.get("population_sizes") or [options.get("population_size")]
    return sizes[0] if len(sizes) == 1 else None


def _option(
    name: str, annotation: Any, default: Any = inspect.Parameter.empty
) -> inspect.Parameter:
    kind = inspect.Parameter.KEYWORD_ONLY  # So that a required one can follow a default.
    return inspect.Parameter(name, kind, default=default, annotation=annotation)


def model_command(*left_out: str) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Make a command of a function whose first two arguments are `params` and `output`.

    Those come from an option for each field of `Parameters`, and from --out, --plot and --json.
    `left_out` names the options that the command does without.
    """
    names = [name for name in PARAMETERS if name not in left_out]
    shared = [_option("context", typer.Context)]
    for name in names:
        option = Annotated[Any, described(PARAMETERS[name], rich_help_panel=_MODEL)]
        shared.append(_option(name, option, DEFAULTS[name]))
    shared.append(_option("out", Out, None))
    if "plot" not in left_out:
        shared.append(_option("plot", Plot, None))
    shared.append(_option("as_json", Json, False))

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        def wrapper(context: typer.Context, **options: Any) -> None:
            values = {name: options.pop(name) for name in names}
            source = context.get_parameter_source("group_size")
            if source and source.name == "DEFAULT":  # Preferred sizes or a game may imply another.
                del values["group_size"]
            params = Parameters(**at_population_size(values, _only_size(options)))
            output = Output(options.pop("out"), options.pop("plot", None), options.pop("as_json"))
            command(params, output, **options)

        own = list(inspect.signature(command).parameters.values())[2:]
        arguments = shared + [_option(each.name, each.annotation, each.default) for each in own]
        wrapper.__name__ = command.__name__
        wrapper.__doc__ = command.__doc__
        wrapper.__signature__ = inspect.Signature(arguments)  # type: ignore[attr-defined]
        wrapper.__annotations__ = {each.name: each.annotation for each in arguments}
        return wrapper

    return decorate
