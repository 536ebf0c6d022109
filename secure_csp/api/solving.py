"""Playing every party of a problem on this machine."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial

from secure_csp.api import explaining, replanning
from secure_csp.api.choosing import choose
from secure_csp.api.replanning import Previous
from secure_csp.api.results import Event, Result, make_result, with_total_shown
from secure_csp.model.problem import Problem
from secure_csp.protocols.common.base import Terms
from secure_csp.protocols.common.options import with_time_limit
from secure_csp.protocols.registry import AUTO, DEFAULT, make_parties
from secure_csp.runtime.actor import Message, Progress, View
from secure_csp.runtime.errors import InputError
from secure_csp.simulator.runtime import Network, Simulation


def solve(
    problem: Problem,
    *,
    protocol: str = AUTO,
    options: Mapping[str, object] | None = None,
    seed: int = 0,
    time_limit: float | None = None,
    previous: Previous | None = None,
    change_cost: float | None = None,
    explain: bool = False,
    on_progress: Callable[[Progress], None] | None = None,
) -> Result:
    """Solve a problem, playing all its parties. Those that must not collude get separate processes.

    `auto` picks a secure protocol that suits the size. After `time_limit` seconds a secure search ends with the best
    that it has. Protocols without cryptography run in the simulator, with random delays and choices that `seed` picks.

    With `previous`, each value that differs from that result costs `change_cost`, by default more than all other
    costs. With `explain`, a result without a solution says which private constraints are `blocking` one.

    Raises `InputError` if the protocol cannot take the problem or an option, and `PeerError` if a server fails.
    """

    def run(posed: Problem) -> tuple[Terms, Result]:
        choice = choose(posed, protocol, with_time_limit(options or {}, time_limit), seed)
        return in_turn(choice.attempts, partial(solve_terms, on_progress=on_progress))

    return plan(problem, run, previous, change_cost, explain)[1]


def plan(
    problem: Problem,
    run: Callable[[Problem], tuple[Terms, Result]],
    previous: Previous | None = None,
    change_cost: float | None = None,
    explain: bool = False,
) -> tuple[Terms, Result]:
    """Run the problem near an earlier result, if there is one; and then what explains a failure, if that is asked."""
    problem = explaining.with_explain(problem) if explain else problem
    if previous is not None:
        values = replanning.earlier_values(problem, previous)
        change_cost = replanning.usual_change_cost(problem, is_whole=True) if change_cost is None else change_cost
        terms, result = run(replanning.near(problem, values, change_cost))
        result = replanning.with_changes(result, problem, values, change_cost)
    elif change_cost is not None:
        raise InputError("there is a change cost, but no earlier result", "Give --previous too.")
    else:
        terms, result = run(problem)
    if explaining.is_due(problem, result):
        result = explaining.explained(problem, result, lambda relaxed: run(relaxed)[1])
    return terms, result


def in_turn(attempts: Iterable[Terms], run: Callable[[Terms], Result]) -> tuple[Terms, Result]:
    """The first run that settles the problem, or else the best of all."""
    ends = []
    for terms in attempts:
        result = run(terms)
        if result.status in ("optimal", "unsatisfiable") or (result.status == "solved" and result.cost is None):
            return terms, result
        ends.append((terms, result))
    sign = -1 if terms.problem.objective == "maximize" else 1
    return min(ends, key=lambda end: math.inf if end[1].cost is None else sign * end[1].cost)


def solve_terms(terms: Terms, on_progress: Callable[[Progress], None] | None = None) -> Result:
    if terms.protocol.cryptographic:
        from secure_csp.api import local  # the network is slow to import

        return make_result(terms, local.run(with_total_shown(terms), on_progress))
    return simulate_terms(terms, Network(seed=terms.seed or 0), on_progress)


def simulate(
    problem: Problem,
    *,
    protocol: str = DEFAULT,
    options: Mapping[str, object] | None = None,
    seed: int = 0,
    latency: float | None = None,
    bandwidth: float | None = None,
    record: bool = False,
    checks_per_latency: float = 10,
    previous: Previous | None = None,
    change_cost: float | None = None,
    explain: bool = False,
    on_progress: Callable[[Progress], None] | None = None,
) -> Result:
    """Run any protocol in this process, on a simulated network.

    `latency` is in milliseconds one way, and `bandwidth` in Mbit/s; without a latency, delays are random. With
    `record`, the result has each party's view. `checks_per_latency` weighs a cycle in `metrics.cycle_runtime`.
    """
    network = make_network(seed, latency, bandwidth)

    def run(posed: Problem) -> tuple[Terms, Result]:
        attempts = choose(posed, protocol, options or {}, seed).attempts
        return in_turn(attempts, lambda terms: simulate_terms(terms, network, on_progress, record, checks_per_latency))

    return plan(problem, run, previous, change_cost, explain)[1]


def make_network(seed: int, latency: float | None, bandwidth: float | None) -> Network:
    for name, number in (("latency", latency), ("bandwidth", bandwidth)):
        if number is not None and not 1e-6 <= number <= 1e9:
            raise InputError(f"the {name} {number} is not valid", "Give a number from 0.000001 to 1,000,000,000.")
    return Network(latency and latency / 1e3, bandwidth and bandwidth * 1e6, seed, keeps_time=True)


def simulate_terms(
    terms: Terms,
    network: Network,
    on_progress: Callable[[Progress], None] | None = None,
    record: bool = False,
    checks_per_latency: float = 10,
) -> Result:
    if terms.options.get("privacy_limit") is not None:
        from secure_csp.simulator.leakage.privacy_limit import within_privacy_limit

        terms = within_privacy_limit(terms, network)
    parties = terms.problem.parties
    views: dict[str, View] = {party: [] for party in parties if record}
    played = terms if record else with_total_shown(terms)  # views hold only what a real run shows
    simulation = Simulation(make_parties(played), network, views).run(on_progress)
    result = make_result(terms, {party: (actor.result, actor.tally) for party, actor in simulation.actors.items()})
    measures = simulation.measures
    metrics = replace(
        result.metrics,
        messages_by_kind=dict(measures.messages_by_kind),
        simulated_seconds=measures.seconds,
        cycles=measures.cycles,
    )
    if terms.protocol.counts_checks:
        metrics = replace(
            metrics,
            nccc=max(actor.tally.nccc for actor in simulation.actors.values()),
            algorithm_messages=metrics.messages - sum(a.tally.overhead_sent for a in simulation.actors.values()),
            cycle_checks=measures.cycle_checks,
            cycle_runtime=measures.cycle_runtime(checks_per_latency),
        )
    return replace(result, metrics=metrics, views={party: _events(view) for party, view in views.items()} or None)


def _events(view: View) -> list[Event]:
    return [
        Event(e.kind, e.sender, e.to, e.body) if isinstance(e, Message) else Event(e.label, None, None, e.value)
        for e in view
    ]
