"""How `secure-local-search` suits the link between its servers: its rounds, and its lanes."""

import pytest

from secure_csp import PeerError, simulate
from secure_csp.crypto.arithmetic.shares import OnShares
from secure_csp.protocols.registry import estimate, make_terms
from secure_csp.protocols.secure.local_search import link
from secure_csp.protocols.secure.local_search.estimate import Pace
from secure_csp.protocols.secure.local_search.plan import SearchPlan
from secure_csp.protocols.secure.local_search.search import Search
from secure_csp.runtime.actions import Gauge
from tests.cost_support import CostCase, random_cost_case
from tests.support import after, play

NAME = "secure-local-search"


def with_rows(values, variables):
    problem = CostCase([values] * variables).problem()
    problem.declare(capacity={"counts": 2, "sums": 1, "reach": 1}, cost_range=[0, 50])
    return problem


@pytest.mark.parametrize(
    ("latency", "size", "most_rounds"), [(0.1, (20, 100), 28), (20, (20, 100), 16), (20, (60, 30), 16)]
)
def test_the_rounds_of_a_step_suit_the_link_and_are_as_estimated(latency, size, most_rounds):
    problem = with_rows(*size)
    short, long = (simulate(problem, protocol=NAME, options={"steps": n}, latency=latency).metrics for n in (6, 10))
    assert (long.search_rounds - short.search_rounds) / 4 <= most_rounds
    if latency < 1:
        assert 0.7 < (long.bytes - short.bytes) / 4 / estimate(make_terms(problem, NAME, {})).step_bytes < 1.4


def test_lanes_fill_the_room_that_a_link_has():
    plan = SearchPlan.of(make_terms(with_rows(10, 60), NAME, {}).problem)
    lanes = [link.propose(plan, Gauge("", 0.04, rate), False).lanes for rate in (1e5, 4e6, 1e9)]
    assert 1 == lanes[0] < lanes[1] < lanes[2] == link.MOST_LANES
    assert link.propose(plan, Gauge("", 0.04, 1e12), is_active=True).lanes == 1


@pytest.mark.parametrize("seed", range(6))
def test_the_answer_is_the_best_of_any_lane(monkeypatch, seed):
    """After two steps the lanes differ, and some have no solution."""
    problem, costs = CostCase([6] * 12, 3).problem(), []
    problem.require(" + ".join(problem.variables) + " >= 5", holder="p0")
    problem.cost(" + ".join(f"{name} * {3 + number % 2}" for number, name in enumerate(problem.variables)), holder="p1")
    problem.declare(reveal_cost_to=["p0"])
    monkeypatch.setattr(link, "ON_A_QUICK_LINK", Pace(10, 4))
    monkeypatch.setattr("secure_csp.protocols.secure.local_search.rule.HOTTEST", 1.5)

    def note(_, search):
        if isinstance(search.engine, OnShares):
            costs.append([int(state.best.cost._words[0]) for state in search._lanes.states])

    after(monkeypatch, Search, "best", note, is_talk=True)
    result = play(problem, NAME, steps=2)
    plan, of_lanes = SearchPlan.of(make_terms(problem, NAME, {}).problem), zip(*costs, strict=True)
    least = min(sum(shares) % 2**32 // 2 + plan.lowest for shares in of_lanes)
    assert result.cost == (least if least < plan.ceiling else None)


@pytest.mark.parametrize("seed", range(8))
def test_lanes_agree_with_brute_force(seed):
    case = random_cost_case(seed)
    result = simulate(case.problem(), protocol=NAME, options={"max_steps": 60}, latency=20)
    assert (case.total_of(result) if result.assignment else None) == case.optimum()


@pytest.mark.parametrize(
    ("pace", "reason"), [((9, 1), "rated"), ((21, 1), "rated"), ((12, 0), "lanes"), ((12, 9), "lanes")]
)
def test_a_proposal_out_of_bounds_is_refused(monkeypatch, pace, reason):
    monkeypatch.setattr(link, "propose", lambda *_: Pace(*pace))
    with pytest.raises(PeerError, match=reason):
        simulate(with_rows(2, 2), protocol=NAME, latency=20)
