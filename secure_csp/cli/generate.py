"""`secure-csp generate`."""

from typing import TYPE_CHECKING, Annotated

import typer

from secure_csp.cli import arguments
from secure_csp.cli.terminal import say_json

if TYPE_CHECKING:
    from secure_csp.model.problem import Problem

app = typer.Typer(help="Print a test problem. The same arguments give the same problem.", no_args_is_help=True)

Seed = Annotated[int, typer.Option(metavar="S", help="Picks the problem.")]
Density = Annotated[float, typer.Option(help="The fraction of pairs of variables that are constrained.")]


@app.command()
def random(
    variables: Annotated[int, typer.Option(help="How many variables.")] = 15,
    domain: Annotated[int, typer.Option(help="Values of each variable.")] = 10,
    density: Density = 0.4,
    tightness: Annotated[float, typer.Option(help="The fraction of pairs of values that each forbids.")] = 0.55,
    seed: Seed = 0,
    parties: arguments.Parties = None,
    as_json: arguments.Json = False,
) -> None:
    """Random binary constraints; each forbidden pair is known to the owner of one of its ends."""
    from secure_csp.simulator import generators

    _print(generators.random_problem(variables, domain, density, tightness, seed, parties), as_json)


@app.command()
@app.command("coloring", hidden=True)
def colouring(
    variables: Annotated[int, typer.Option("--variables", "--vertices", help="How many vertices.")] = 12,
    colors: Annotated[int, typer.Option("--colors", "--colours", "--domain", help="How many colours.")] = 3,
    density: Density = 0.3,
    seed: Seed = 0,
    parties: arguments.Parties = None,
    as_json: arguments.Json = False,
) -> None:
    """Colour a random graph whose edges are private."""
    from secure_csp.simulator import generators

    _print(generators.colouring(variables, colors, density, seed, parties), as_json)


@app.command()
def queens(
    size: Annotated[int, typer.Option("--size", "--variables", help="How many queens, rows and columns.")] = 8,
    seed: Seed = 0,
    parties: arguments.Parties = None,
    as_json: arguments.Json = False,
) -> None:
    """Place queens so that none attacks another."""
    from secure_csp.simulator import generators

    _print(generators.queens(size, seed, parties), as_json)


@app.command()
def matching(
    size: Annotated[int, typer.Option(help="How many people each side has.")] = 4,
    incompleteness: Annotated[float, typer.Option(help="The chance that two people do not list each other.")] = 0.0,
    seed: Seed = 0,
    as_json: arguments.Json = False,
) -> None:
    """A stable matching with random private lists."""
    from secure_csp.simulator import generators

    _print(generators.random_matching(size, incompleteness, seed), as_json)


def _print(problem: "Problem", as_json: bool) -> None:
    from secure_csp.formats.writing import problem_document, to_yaml

    if as_json:
        say_json(problem_document(problem))
    else:
        print(to_yaml(problem_document(problem)), end="")
