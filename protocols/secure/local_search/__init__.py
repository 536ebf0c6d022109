"""Local search on additive shares, between two servers with a helper.

Inputs:   every party has private constraints and costs of any kind, on any variables, within the public capacity.
Outputs:  every party learns whether a solution was found, the number of steps, and the values that are shown to it.
Learns:   a server sees uniformly random shares and masks, and one "found?" bit at each checkpoint. The helper
          receives nothing but the `Pace`, a "go on" for each step, and its own output as a party. Every
          message has a length that follows from the public part, that speed and the number of steps. Which solution
          comes out depends on the private constraints, and on noise of which nobody knows more than a half.
          The servers also tell each other the link's speed and the time. Under `security: active` they open one more
          bit for each party, which says whether its input is intact, and is 1 unless somebody has cheated.
Assumes:  the helper follows the protocol, and so do both servers; under `security: active`, one of them. No two of
          the servers and the helper collude. Whatever another party sends is some input within the bounds.
Cost:     see `estimate`. A step scores every value of every variable, so it grows with their number and the capacity.

It finds solutions, and good ones, but proves nothing: neither that there is none, nor that none is better.
`rule` has the heuristic and its constants, and `step` the state and one step. A *cell* is one value of one
variable, and a *row* is a limit on a weighted sum of cells.
"""

from secure_csp.crypto.kernel import commitments
from secure_csp.model.matching import is_matching
from secure_csp.model.problem import constraints_of
from secure_csp.protocols.common import delivery, options, timekeeping
from secure_csp.protocols.common.base import Estimate, Merit, Protocol, Terms, Wire
from secure_csp.protocols.common.features import Feature
from secure_csp.protocols.secure.local_search import estimate, from_forms, inputs, pacing, party, tags
from secure_csp.protocols.secure.local_search.plan import SearchPlan
from secure_csp.runtime.errors import InputError

USUAL_STEPS_TO_SATISFY = 100


def _check(terms: Terms) -> None:
    if is_matching(terms.problem):
        raise InputError("secure-local-search does not take a matching", "Use two-server, which always finds one.")
    if options.is_active(terms.options) and options.is_plain(terms.options):
        raise InputError("engine=plain has no security, active or other", "Leave out one of the two.")
    estimate.check_size(plan := SearchPlan.of(terms.problem), options.is_active(terms.options))
    from_forms.check(terms, plan)
    if "capacity" not in terms.derived:
        for holder in dict.fromkeys(c.holder for c in constraints_of(terms.problem) if c.holder is not None):
            inputs.fitted(plan, terms.problem, holder)


def _estimate(terms: Terms) -> Estimate:
    plan, is_active = SearchPlan.of(terms.problem), options.is_active(terms.options)
    step, setup = estimate.step_cost(plan, estimate.ON_A_QUICK_LINK, is_active), estimate.setup_bytes(plan, is_active)
    limits = pacing.Limits.of(plan, terms.options)
    steps = min(limits.enough_steps or USUAL_STEPS_TO_SATISFY, limits.most_steps)
    steps = round(min(steps, max(1, limits.fewest_steps, limits.enough_seconds / step.seconds)))
    seconds = steps * step.seconds + setup * estimate.SECONDS_PER_BYTE + estimate.WARM_UP_SECONDS
    return Estimate(setup, step.opened + step.dealt, step.rounds, steps, seconds)


PROTOCOLS = (
    Protocol(
        name="secure-local-search",
        summary="Two of the parties improve an assignment on secret shares, with randomness from a helper.",
        solves="Satisfaction and optimisation with hundreds of variables, and constraints of every kind up to the "
        "capacity. It proves nothing: it may miss a solution, or the best one.",
        assumes="The helper follows the protocol, and so do both servers, or with security=active one of them. "
        "No two of these three collude. Other parties may send anything.",
        reveals="Whether a solution was found, each party's own values, and a padded number of steps. "
        "The odds among solutions depend on the constraints.",
        options=(
            options.choice("engine", "How the search is run: plain has no secrecy.", ["shares", options.PLAIN]),
            *options.STOPPING,
            options.SECURITY,
        ),
        servers=2,
        servers_are_alike=True,
        has_helper=True,
        bounds_inputs=True,
        reads_matchings=True,
        cryptographic=True,
        wire=Wire(
            opens=frozenset({"found", "output", tags.LABEL}),
            masked=delivery.KINDS | commitments.KINDS | {"seed", "dealt-seed", "dealt", "masked", "open", tags.KIND},
            public=frozenset({"probe", "link", timekeeping.KIND, "go-on"}),
        ),
        merit=Merit(4, 120, lambda _: "It takes problems of this size; but it needs a helper, and proves nothing."),
        takes=frozenset(Feature) - {Feature.PAYMENTS},
        needs=("cost_range", "room"),
        party=party.play,
        warning=lambda terms: options.PLAIN_WARNING if options.is_plain(terms.options) else None,
        check=_check,
        estimate=_estimate,
        output_layout=from_forms.output_layout,
    ),
)
