"""What a run would make public, show to each party, and cost, without running it."""

from collections import Counter
from dataclasses import asdict
from typing import Any

from secure_csp.formats.agreement_file import Agreement, add_input, input_constraints
from secure_csp.formats.parsing import read_tree
from secure_csp.formats.text import display_name, errors_at
from secure_csp.model.problem import constraints_of
from secure_csp.protocols.base import Terms
from secure_csp.roster import fingerprint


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
        "learns": {party: [variable.name for variable in terms.shown_to(party)] for party in problem.parties},
        "assumes": protocol.assumes,
        "reveals": protocol.reveals,
        "warning": protocol.warning(terms),
        "estimate": estimate and asdict(estimate),
    }


def preview_agreement(agreement: Agreement, inputs: list[str], me: str | None) -> dict[str, Any]:
    """Also validates input files. Without a key to say whose they are, any party's name will do for that."""
    problem, count = agreement.terms.problem, 0
    for path in inputs:
        root = read_tree(path)
        with errors_at(display_name(path)):
            nodes = input_constraints(root)
            named = (holder.content for node in nodes if (holder := node.child("holder")))
            me = me or next((str(name) for name in named if name in problem.parties), None)
            add_input(problem, me or problem.parties[0], root)
        count += len(nodes)
    return preview(agreement.terms) | {
        "private_constraints": {me or "you": count} if inputs else {},
        "roster": {
            host.name: {"fingerprint": fingerprint(host.key), "address": host.address and str(host.address)}
            for host in agreement.roster
        },
    }
