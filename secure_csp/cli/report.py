"""Showing a result: who learnt what, and what it cost."""

import typer

from secure_csp.api.results import Metrics, Result
from secure_csp.cli.terminal import ExitCode, say, say_json, say_rows, show_bytes, show_count, show_value
from secure_csp.protocols.base import Terms

_VERDICTS = {
    "solved": ("Solved", "there is a solution", ExitCode.OK),
    "unsatisfiable": ("No solution", "the constraints cannot all be met", ExitCode.UNSATISFIABLE),
    "unknown": ("Gave up", "the step limit came before an answer", ExitCode.GAVE_UP),
}


def report(terms: Terms, result: Result, as_json: bool) -> typer.Exit:
    headline, fact, exit_code = _VERDICTS[result.status]
    if as_json:
        say_json(result.to_dict())
        return typer.Exit(exit_code)

    name = f": {terms.problem.name}" if terms.problem.name else ""
    servers = f", on {' and '.join(terms.servers)}" if terms.servers else ""
    say(f"{headline}{name} ({result.protocol}{servers})", "")
    if result.assignment is not None:
        say("Who learnt what:" if len(result.learnt) > 1 else "You learnt:")
        say_rows(
            (
                party,
                ", ".join(f"{variable} = {show_value(value)}" for variable, value in values.items()) or "no value",
            )
            for party, values in result.learnt.items()
        )
        say("")
    say(f"Everyone learnt that {fact}, and the number of steps.")
    say(terms.protocol.warning(terms) or "No party was shown another's constraints.", _cost(result.metrics))
    return typer.Exit(exit_code)


def _cost(metrics: Metrics) -> str:
    steps = "" if metrics.steps is None else f"{show_count(metrics.steps, 'step')}, "
    search = "" if metrics.search_seconds is None else f" ({metrics.search_seconds:.2f} s of search)"
    traffic = f"{show_count(metrics.rounds, 'round')}, {show_bytes(metrics.bytes)}"
    checks = "" if metrics.nccc is None else f", {metrics.nccc:,} non-concurrent checks"
    simulated = (
        "" if metrics.simulated_seconds is None else f" Simulated network time: {metrics.simulated_seconds:.3g} s."
    )
    return f"Cost: {steps}{traffic}{checks}, {metrics.seconds:.2f} s{search}.{simulated}"
