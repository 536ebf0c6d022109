"""Playing every party of a problem on this machine."""

from collections.abc import Callable, Mapping

from secure_csp.actor import Progress
from secure_csp.api.results import Result, make_result
from secure_csp.model.problem import Problem
from secure_csp.protocols.base import Terms
from secure_csp.protocols.registry import make_party, make_terms
from secure_csp.simulator import runtime


def solve(
    problem: Problem,
    *,
    protocol: str = "two-server",
    options: Mapping[str, object] | None = None,
    on_progress: Callable[[Progress], None] | None = None,
) -> Result:
    """Solve a problem, playing all its parties. The servers of a cryptographic protocol are separate processes.

    Raises `InputError` if the protocol cannot take the problem or an option, and `PeerError` if a server fails.
    """
    return solve_terms(make_terms(problem, protocol, options or {}), on_progress)


def solve_terms(terms: Terms, on_progress: Callable[[Progress], None] | None = None) -> Result:
    if terms.protocol.cryptographic:
        from secure_csp.network import local  # ZeroMQ is slow to import

        return make_result(terms, local.run(terms, on_progress))
    talks = {party: make_party(terms, party) for party in terms.problem.parties}
    actors = runtime.run(talks, on_progress=on_progress)
    return make_result(terms, {party: (actor.result, actor.tally) for party, actor in actors.items()})
