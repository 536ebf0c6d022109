"""`secure-csp solve`."""

from typing import Annotated

import typer

from secure_csp.cli import arguments
from secure_csp.cli.terminal import warn


def solve(
    file: arguments.ProblemFile,
    protocol: arguments.ProtocolName = "two-server",
    settings: arguments.Settings = None,
    colors: arguments.Colors = None,
    parties: arguments.Parties = None,
    seed: Annotated[
        int, typer.Option(metavar="S", help="For simulated randomness. It never touches cryptography.")
    ] = 0,
    as_json: arguments.Json = False,
) -> None:
    """Solve a problem, playing every party on this machine.

    Exits with 0 if solved, 3 if there is no solution, and 4 at a step limit.
    """
    from secure_csp.api.solving import solve_terms
    from secure_csp.cli.progress import show_progress
    from secure_csp.cli.report import report
    from secure_csp.formats.loading import load
    from secure_csp.protocols.registry import make_terms

    terms = make_terms(load(file, colors=colors, parties=parties), *arguments.protocol_and_options(protocol, settings))
    if warning := terms.protocol.warning(terms):
        warn(warning)
    with show_progress() as on_progress:
        result = solve_terms(terms, on_progress)
    raise report(terms, result, as_json)
