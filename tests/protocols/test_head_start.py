"""Branch and bound from the bound of a local search: it is right, takes fewer steps, and opens nothing more."""

from collections import Counter

import numpy as np
import pytest

from secure_csp.crypto.arithmetic import shares
from secure_csp.crypto.kernel import choices
from secure_csp.crypto.preprocessing import dealing
from secure_csp.model.problem import with_outside_helper
from secure_csp.protocols import registry
from secure_csp.protocols.secure.two_server.optimising import head_start
from secure_csp.simulator.generators.optimisation import random_costs
from tests.cost_support import CostCase, random_cost_case
from tests.protocols.test_helped import HELPER, SIZES, with_helper
from tests.protocols.test_secure_local_search_privacy import uniform
from tests.support import after, messages, opened, play, shape, views_of


@pytest.fixture(autouse=True)
def at_any_size(monkeypatch):
    monkeypatch.setattr(head_start, "FEWEST_ASSIGNMENTS", 1)


@pytest.mark.parametrize("seeds", [range(10), pytest.param(range(10, 80), marks=pytest.mark.slow)])
def test_it_agrees_with_brute_force(seeds):
    cases = (random_cost_case(seed, parties=3, budgets=seed % 4 == 0) for seed in seeds)
    assert {case.check(play(with_helper(case), padding=0)) for case in cases} == {True, False}


@pytest.mark.parametrize(("bound", "status"), [(2, "optimal"), (1, "unsatisfiable"), (-5, "unsatisfiable")])
def test_better_than(bound, status):
    problem = with_helper(CostCase([2, 2], tables=[(1, [0], {(0,): 5, (1,): 1})]))
    problem.declare(better_than=bound)
    assert play(problem).status == status


@pytest.mark.parametrize("largest", [10**9, 10**15])
def test_wide_costs(largest):
    """The second are too wide for the local search, which is then left out."""
    case = random_cost_case(1, SIZES, 3, hard=False)
    problem = with_helper(case)
    problem.declare(cost_range=[-largest, largest], decimals=2)
    assert case.check(play(problem, padding=0))


@pytest.mark.parametrize("seed", range(4))
def test_a_run_that_is_stopped_early_gives_the_solution_of_the_local_search(seed):
    case = random_cost_case(seed, [3] * 6, 3, hard=False)
    assert play(case.problem(), steps=1).status == "unknown"
    result = play(with_helper(case), steps=1)
    assert (result.status, result.cost) == ("solved", pytest.approx(float(case.total_of(result))))


def test_it_saves_steps():
    problems = [random_costs(10, 3, 0.5, seed) for seed in range(6)]
    with choices.scripted(lambda count: list(range(count))):
        alone = sum(play(problem, engine="plain", padding=0).metrics.steps for problem in problems)
        assert sum(play(with_outside_helper(problem), padding=0).metrics.steps for problem in problems) < 0.9 * alone


def test_any_optimum_may_still_come_out():
    problem = with_helper(CostCase([3], tables=[(0, [0], {(0,): 1, (1,): 1, (2,): 2})]))
    assert Counter(play(problem, padding=0).assignment["x0"] for _ in range(24)).keys() == {0, 1}


def views_for(case):
    problem = with_helper(case)
    problem.declare(cost_range=[-100, 100], decimals=2)
    return views_of(problem, steps=3)


def test_nothing_more_is_opened_and_the_traffic_is_the_same_whatever_the_inputs():
    first, second = views_for(CostCase(SIZES, 3)), views_for(random_cost_case(1, SIZES, 3))
    assert shape(first) == shape(second)
    assert {event.label for view in second.values() for event in opened(view)} == {"output"}
    wire, sent = registry.find("two-server").wire, [m for view in second.values() for m in messages(view)]
    assert head_start.MESSAGE_KINDS <= {m.kind for m in sent} <= wire.masked | wire.public
    assert not head_start.MESSAGE_KINDS & {m.kind for m in sent if m.to == HELPER}


def inputs_are_masked(monkeypatch):
    """With no constraints the tables are nearly constant."""
    seen = []

    def note(masked, engine, share):
        seen.extend([masked._opened] * (share.ndim > 1))

    after(monkeypatch, shares.OnShares, "input", note, is_talk=True)
    views_for(CostCase([6] * 4, 3))
    return uniform([np.concatenate(seen).ravel()[: seen[0].size]])


def test_the_tables_pass_to_the_local_search_under_a_mask(monkeypatch):
    monkeypatch.setattr(head_start, "STEPS_PER_VARIABLE", 0)
    assert inputs_are_masked(monkeypatch)
    for end in (dealing.Dealer, dealing.Dealt):
        monkeypatch.setattr(end, "mask", lambda _, shape, dtype, by_xor=False: np.zeros(shape, dtype))
    assert not inputs_are_masked(monkeypatch)
