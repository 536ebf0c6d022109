"""What a run would make public, show to each party, and cost, without running it."""

from collections import Counter
from dataclasses import asdict
from typing import Any

from secure_csp.model.problem import constraints_of
from secure_csp.protocols.base import Terms


def preview(terms: Terms) -> dict[str, Any]:
    problem, protocol = terms.problem, terms.protocol
    held = Counter(constraint.holder for constraint in constraints_of(problem))
    estimate = protocol.estimate(terms)
    return {
        "name": problem.name,
        "protocol": protocol.name,
        "options": dict(terms.options),
        "parties": list(problem.parties),
        "servers": list(terms.servers),
        "variables": {name: list(variable.domain) for name, variable in problem.variables.items()},
        "public_constraints": held[None],
        "private_constraints": {party: held[party] for party in problem.parties},
        "learns": {
            party: [name for name, variable in problem.variables.items() if variable.is_shown_to(party)]
            for party in problem.parties
        },
        "assumes": protocol.assumes,
        "reveals": protocol.reveals,
        "warning": protocol.warning(terms),
        "estimate": estimate and asdict(estimate),
    }
