"""What the parties see of an optimisation on two servers."""

from collections import Counter
from functools import lru_cache

import pytest

from secure_csp.protocols.secure.two_server import strings
from secure_csp.protocols.secure.two_server.optimising import party, search
from secure_csp.protocols.secure.two_server.optimising.branch_and_bound import BranchAndBound
from secure_csp.protocols.secure.two_server.optimising.plan import BranchingPlan
from tests.cost_support import FORBIDDEN, CostCase, random_cost_case
from tests.protocols.mask_support import Probe, no_randomness_in
from tests.protocols.privacy_support import MASKED_KINDS, SERVERS, wire_digest
from tests.support import after, bits_of, is_balanced, messages, opened, play, shape, views_of

SIZES = [2, 3, 3]
every_secure_engine = pytest.mark.parametrize("engine", ["gmw", "yao"])


def agreed(case, payments="vickrey"):
    """The same public part for all cases of the same sizes."""
    case.objective = "minimize"
    problem = case.problem(payments=payments)
    problem.declare(cost_range=[-100, 1000], decimals=2, reveal_cost_to=["p1"], payee="p0")
    return problem


def test_runs_that_stop_at_the_same_checkpoint_give_the_same_traffic():
    first, second = (views_of(agreed(random_cost_case(seed, SIZES, 3), None), max_steps=99) for seed in (0, 1))
    assert shape(first) == shape(second)


def opens_only_what_it_may(**options):
    problem = agreed(random_cost_case(1, SIZES, 3))
    width, verdicts = BranchingPlan.of(problem).width, []
    numbers = {"p0": 3, "p1": 2, "p2": 1}  # all payments; the total and its own payment; its own payment
    for size, (name, view) in zip(SIZES, views_of(problem, max_steps=33, **options).items(), strict=True):
        *asked, output = [(event.label, len(event.value)) for event in opened(view)]
        unmasked = Counter(m.kind for m in messages(view) if m.to == name and m.kind not in MASKED_KINDS)
        due = {"open": 1, "refresh": 1, "output-share": 1} if name in SERVERS else {"output-share": 2}
        verdicts += asked == [("done", 1)] * (name in SERVERS), unmasked == due
        verdicts.append(output == ("output", 2 + size + numbers[name] * width))
    return all(verdicts)


@every_secure_engine
def test_only_one_done_bit_for_all_searches_and_own_outputs_are_opened(engine):
    assert opens_only_what_it_may(engine=engine)


def test_an_opened_bound_is_noticed(monkeypatch):
    def peek(engine, *more):
        ending = yield from search.search(engine, *more)
        yield from engine.pair.combine("peek", ending.total)
        return ending

    monkeypatch.setattr(party, "search", peek)
    assert not opens_only_what_it_may()


def test_an_unfinished_search_shows_no_bound_and_no_payment():
    problem = agreed(random_cost_case(1, SIZES, 3, hard=False))
    assert not any(any(opened(view)[-1].value) for view in views_of(problem, engine="plain", steps=2).values())
    output = opened(views_of(problem, engine="plain", steps=3)["p0"])[-1].value
    assert output[:2] == bytes([0, 1])
    assert not any(output[2 + SIZES[0] :])


def probed(monkeypatch, engine):
    """With no costs nearly every secret is constant, so whatever shows one is far from uniform."""
    probe = Probe(monkeypatch)
    problem = CostCase([4] * 3, 3).problem(payments="vickrey")
    problem.declare(cost_range=[0, 7])
    probe._messages(views_of(problem, engine=engine, steps=4))
    return probe


@every_secure_engine
def test_all_that_a_server_sees_is_uniform_and_fresh(monkeypatch, engine):
    probe = probed(monkeypatch, engine)
    assert (probe.biased(), probe.repeated()) == (set(), set())
    assert {("share of an input",), ("e of a row",), ("f of a row",)} <= set(probe.streams)


def test_unshared_inputs_are_noticed(monkeypatch):
    no_randomness_in(strings)(monkeypatch)
    assert "share of an input" in probed(monkeypatch, "gmw").biased()


def test_output_shares_are_fresh():
    # The plain engine leaves one side's shares all zero, so that only the refresh can make them uniform.
    problem = CostCase([2], 6).problem(payments="vickrey")
    problem.declare(cost_range=[0, 10**12], payee="p2")
    view = views_of(problem, engine="plain", steps=3)["p2"]
    shares = [bits_of(message.body[8:])[:240] for message in messages(view) if message.kind == "output-share"]
    assert [is_balanced(int(share.sum()), 240) for share in shares] == [True, True]


def test_with_no_costs_all_values_come_out_equally_often():
    problem = CostCase([3] * 12).problem()
    runs = [play(problem, engine="plain", steps=14).assignment.values() for _ in range(15)]
    seen = Counter(value for run in runs for value in run)
    assert all(is_balanced(seen[value], 180, 1 / 3) for value in range(3))


def test_an_optimum_that_starts_with_a_dear_value_can_come_out(monkeypatch):
    """x0 = 1 costs 1. x0 = 0 looks free, but leaves two colours for a triangle, which costs 1 too."""
    pairs = [(a, b) for a in range(3) for b in range(3)]
    case = CostCase([2, 3, 3, 3], tables=[(0, [0], {(0,): 0, (1,): 1})])
    for corner in (1, 2, 3):
        case.tables.append((1, [corner, corner % 3 + 1], {(a, b): int(a == b != 2) for a, b in pairs}))
        case.tables.append((1, [0, corner], {(a, b): 0 if a == b // 2 else FORBIDDEN for a, b in pairs[:6]}))

    def first_values(runs):
        for _ in range(runs):
            result = play(case.problem(), engine="plain", steps=20)
            assert case.check(result)
            yield result.assignment["x0"]

    assert 0 in first_values(40)
    assert 1 in first_values(40)

    after(monkeypatch, BranchAndBound, "start", lambda state, *_: state | {"blind": ~state["blind"]})
    monkeypatch.setattr(search, "programs", lru_cache(search.programs.__wrapped__))
    assert 1 not in first_values(10)


def test_traffic_changes_only_with_the_wire_version():
    assert wire_digest(agreed(CostCase(SIZES, 3))) == (6, "99f960d5b2b28e15")
