"""Oblivious search on two servers (Nissim and Zivan 2005, section 5).

Inputs:   every party has private unary and binary constraints, on any variables.
Outputs:  every party learns the status, the number of steps, and the values that are shown to it.
Learns:   a server sees uniformly random shares and masks, and one "done" bit at each checkpoint. Every message
          has a length that follows from the public part and the number of steps. Which solution comes out is
          random, but its odds depend on the private tables.
Assumes:  semi-honest servers that do not collude with each other. Any other party may send anything: see `strings`.
          A helper, if the problem names one, deals the triples, and must not collude with either: see `helped`.
Cost:     see `traffic`. Set-up grows with the square of the number of values, and so does a step.
Differs:  the paper shares each table by XOR and garbles a step of plain backtracking. We add up the tables
          first, and shuffle and rank them. The default step is forward checking, on XOR shares.

A problem with an objective goes to `optimising` instead. There, with a helper, the number of steps also depends on a
bound from a local search, which is not opened; the servers agree on its random groups (`head_start`).
"""

from secure_csp.crypto.engines import MESSAGE_KINDS, helped
from secure_csp.protocols.common import delivery, endings, options, timekeeping
from secure_csp.protocols.common.base import Estimate, Merit, Outcome, OutputLayout, Protocol, Terms, Wire
from secure_csp.protocols.common.features import THROUGH_CAPACITY, Feature
from secure_csp.protocols.secure.two_server import lanes, party, traffic
from secure_csp.protocols.secure.two_server.optimising import head_start
from secure_csp.protocols.secure.two_server.optimising import party as optimising_party
from secure_csp.protocols.secure.two_server.optimising import traffic as optimising_traffic
from secure_csp.protocols.secure.two_server.optimising.plan import BranchingPlan
from secure_csp.protocols.secure.two_server.strategies import STRATEGIES
from secure_csp.runtime.actions import Talk

EXTRAS = options.Option(
    "extras",
    None,  # so that agreements, which spell out every default, mention it only where it was set
    "When the extra variables of wide constraints are decided: first, unless set.",
    "first or last",
    lambda given: (None, "last")[("first", "last").index(str(given))],
)


def _play(terms: Terms, me: str) -> Talk[Outcome]:
    return party.play(terms, me) if terms.problem.objective == "satisfy" else optimising_party.play(terms, me)


def _check(terms: Terms) -> None:
    lanes.check(terms)
    (traffic if terms.problem.objective == "satisfy" else optimising_traffic).check_size(terms)


def _output_layout(terms: Terms, party: str) -> OutputLayout:
    if terms.problem.objective == "satisfy":
        return endings.output_layout(terms, party)
    plan = BranchingPlan.of(terms.problem)
    return endings.output_layout(terms, party, plan.width, plan.offset)


def _estimate(terms: Terms) -> Estimate | None:
    return traffic.estimate(terms) if terms.problem.objective == "satisfy" else optimising_traffic.estimate(terms)


TWO_SERVER = Protocol(
    name="two-server",
    summary="Two of the parties search for a solution, or the best one, on secret shares.",
    solves="Satisfaction, optimisation and Vickrey payments, with wide constraints and budgets up to the capacity. "
    "Complete.",
    assumes="The two servers follow the protocol and do not collude, nor does a helper if one is named. "
    "Whatever else a party sends is a valid input.",
    reveals="Whether there is a solution, each party's own values and payment, and a padded number of steps. "
    "The odds among solutions depend on the constraints.",
    options=(
        options.ENGINE,
        options.choice("strategy", "The search.", STRATEGIES),
        lanes.LANES,
        EXTRAS,
        *options.STOPPING,
    ),
    servers=2,
    servers_are_alike=True,
    welcomes_a_helper=True,
    cryptographic=True,
    bounds_inputs=True,
    wire=Wire(
        opens=frozenset({"done", "output"}),
        masked=delivery.KINDS | MESSAGE_KINDS | helped.MASKED_KINDS | head_start.MESSAGE_KINDS,
        public=frozenset({"lanes", timekeeping.KIND}) | helped.PUBLIC_KINDS,
    ),
    merit=Merit(2, 120, lambda _: "It hides the graph, and takes far larger problems than threshold."),
    takes=THROUGH_CAPACITY | {Feature.COSTS, Feature.PAYMENTS},
    needs=("cost_range", "capacity"),
    party=_play,
    warning=lambda terms: options.PLAIN_WARNING if options.is_plain(terms.options) else None,
    check=_check,
    estimate=_estimate,
    output_layout=_output_layout,
)
PROTOCOLS = (TWO_SERVER,)
