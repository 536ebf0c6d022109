"""Every protocol, by name."""

from collections.abc import Mapping
from dataclasses import replace

from secure_csp.actions import Talk
from secure_csp.errors import InputError, brief, suggest
from secure_csp.model.problem import Problem, view_of, with_outsider
from secure_csp.protocols.base import Outcome, Protocol, Terms
from secure_csp.protocols.central import CENTRAL
from secure_csp.protocols.options import resolve
from secure_csp.protocols.two_server import TWO_SERVER

PROTOCOLS = {protocol.name: protocol for protocol in (TWO_SERVER, CENTRAL)}


def find(name: str) -> Protocol:
    if name not in PROTOCOLS:
        raise InputError(f"the protocol {brief(name)} is not supported", suggest(name, PROTOCOLS))
    return PROTOCOLS[name]


def make_terms(problem: Problem, name: str, options: Mapping[str, object]) -> Terms:
    """Check that the protocol can run on the problem with these options."""
    protocol = find(name)
    resolved = resolve(name, protocol.options, options)
    if not problem.variables:
        raise InputError("the problem has no variables", "Declare at least one.")
    if len(problem.parties) < protocol.servers:
        problem = with_outsider(problem, "helper" if "outsider" in problem.parties else "outsider")
    terms = Terms(protocol, resolved, problem)
    protocol.check(terms)
    return terms


def terms_for(terms: Terms, party: str) -> Terms:
    """The terms as one party knows them: without anyone else's constraints."""
    return replace(terms, problem=view_of(terms.problem, party))


def make_party(terms: Terms, name: str) -> Talk[Outcome]:
    return terms.protocol.party(terms_for(terms, name), name)
