"""`secure-local-search` against brute force, on every kind of constraint, and on shares against in the clear."""

import hashlib
import itertools
import random
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from secure_csp import InputError, Problem, matching
from secure_csp.crypto.kernel import choices
from secure_csp.model.bounds import Room
from secure_csp.model.meetings import add_meeting, attend
from secure_csp.model.problem import bounds_of
from secure_csp.protocols.registry import make_terms
from secure_csp.protocols.secure.local_search import rule
from secure_csp.protocols.secure.local_search.moves import Mover
from secure_csp.protocols.secure.local_search.plan import SearchPlan
from tests.cost_support import CostCase, random_cost_case
from tests.support import Case, after, play, random_case
from tests.wide_support import WideCase, random_wide_case, tabulate_nothing

NAME = "secure-local-search"
SWEEPS = [range(12), pytest.param(range(12, 100), marks=pytest.mark.slow)]


@pytest.fixture(autouse=True)
def same_noise(monkeypatch):
    monkeypatch.setattr(choices, "seed", lambda *purpose: hashlib.sha256(repr(purpose).encode()).digest()[:16])


def search(problem, steps=120):
    return play(problem, NAME, engine="plain", max_steps=steps)


def values_of(result):
    return None if result.assignment is None else tuple(result.assignment.values())


def difference_case(seed):
    """Precedences, tasks that may not overlap and distances, some of them longer than a Fourier transform is worth."""
    rng = random.Random(seed)
    size = rng.choice([5, 9, 40])
    case = WideCase([size] * (3 if size == 40 else 4), 3)
    for _ in range(rng.randint(2, 6)):
        (x, y), (a, b) = rng.sample(range(len(case.sizes)), 2), rng.choices(range(1, 1 + size // 2), k=2)
        forms = [f"x{x} + {a} <= x{y}", f"x{x} + {a} <= x{y} or x{y} + {b} <= x{x}", f"abs(x{x} - x{y}) == {a}"]
        case.expressions.append((rng.choice([None, 0, 1, 2]), rng.choice([*forms, "all_different(x0, x1, x2)"])))
    return case


def holds_to_brute_force(case):
    solutions, result = set(case.solutions()), search(case.problem(), 400)
    assert result.status == ("solved" if solutions else "unknown")
    assert not solutions or values_of(result) in solutions
    return bool(solutions)


@pytest.mark.parametrize("seeds", SWEEPS)
@pytest.mark.parametrize("make", [random_case, random_wide_case])
def test_it_finds_a_solution_just_where_there_is_one(make, seeds):
    assert {holds_to_brute_force(make(seed)) for seed in seeds} == {True, False}


@pytest.mark.parametrize("seeds", [range(6), pytest.param(range(6, 30), marks=pytest.mark.slow)])
def test_differences_of_any_reach(seeds):
    assert any([holds_to_brute_force(difference_case(seed)) for seed in seeds])  # noqa: C419


@pytest.mark.parametrize("seeds", SWEEPS)
def test_sums_clauses_and_lists_of_rows_that_were_not_tabulated(monkeypatch, seeds):
    tabulate_nothing(monkeypatch)
    assert {holds_to_brute_force(random_wide_case(seed)) for seed in seeds} == {True, False}


@pytest.mark.parametrize("seeds", SWEEPS)
def test_costs_and_budgets_give_the_optimum_nearly_always(seeds):
    misses = 0
    for seed in seeds:
        case = random_cost_case(seed, arities=(1, 2, 3) if seed % 3 == 0 else (1, 2), budgets=seed % 2 == 0)
        problem = case.problem()
        problem.declare(reveal_cost_to=["p1"])
        best = case.optimum()
        result = search(problem, None if case.budgets and best is not None else 120)
        assert result.status == ("unknown" if best is None else "solved")
        if best is not None:
            assert result.cost == pytest.approx(float(case.total_of(result)))
            misses += case.total_of(result) != best
    assert misses <= len(seeds) // 25


def everything(**capacity):
    """Each kind of shape, both public and private."""
    problem = Problem(["a", "b", "c"], objective="maximize")
    for name, domain in {"u": [0, 2, 4, 6], "v": range(7), "w": ["x", "y", "z"], "t": range(3), "s": range(40)}.items():
        problem.add_variable(name, domain, owner="a")
    for holder in (None, "b"):
        problem.require("u + 1 <= v or v + 3 <= u", holder=holder)
        problem.require("u + 2 * v + t + s <= 44" if holder else "u + v + t + s != 40", holder=holder)
        problem.require("u == 0 or v == 1 or w == 'x' or t == 2", holder=holder)
        problem.cost("u * t - 0.5 * v + s / 4 + (u == v == t)", holder=holder)
    problem.forbid(["w", "t"], [("x", 0), ("y", 1), ("y", 2)], holder="c")
    problem.require("s >= v + 19", holder="c")
    problem.declare(capacity={"counts": 30, "sums": 9, "weights": 40, "switches": 1} | capacity, decimals=2)
    return problem


@pytest.mark.parametrize(
    ("capacity", "ring"),
    [
        ({"reach": 19, "pair_costs": True}, np.uint32),
        ({"reach": 2, "pair_tables": True, "total": 10**15}, np.uint64),
    ],
)
@pytest.mark.usefixtures("untaped")
def test_shares_follow_the_same_path_as_the_clear(monkeypatch, capacity, ring):
    problem, paths = everything(**capacity), {}

    def note(x, mover, *more):
        paths.setdefault(type(mover._engine).__name__, {}).setdefault(mover, []).append(x._words)

    after(monkeypatch, Mover, "move", note, is_talk=True)
    plain, secure = (play(problem, NAME, engine=engine, steps=40) for engine in ("plain", "shares"))
    # With MACs the helper makes the first server's draw, and the two servers together make the second's.
    seed, same = choices.seed, {("common noise", 0): bytes(16), ("common noise", 1): choices.seed("noise", 1)}
    monkeypatch.setattr(choices, "seed", lambda *purpose: same.get(purpose) or seed(*purpose))
    assert play(problem, NAME, security="active", steps=40).assignment == plain.assignment
    with_macs = np.array([[x.all[0] for x in path] for path in paths["Authenticated"].values()])
    (path, _), shares = paths["InTheClear"].values(), np.array(list(paths["OnShares"].values()))
    assert shares.dtype == ring
    assert np.array_equal(path, shares.sum(axis=0, dtype=ring))
    assert np.array_equal(path, with_macs.sum(axis=0))
    assert len({step.tobytes() for step in path}) > 5
    assert (secure.status, secure.assignment) == ("solved", plain.assignment)


def test_meetings_are_differences_of_time():
    problem, monday = Problem(["a", "b", "c"]), datetime(2027, 3, 15, 9, tzinfo=UTC)
    starts = [monday + timedelta(days=day, minutes=30 * half) for day in range(2) for half in range(6)]
    for name in "xyz":
        add_meeting(problem, name, starts, 90, owner="a")
    attend(problem, list("xyz"), [(monday, monday + timedelta(hours=2))], holder="b")
    assert bounds_of(make_terms(problem, NAME, {}).problem).room == Room(reach=2)
    times = sorted(map(datetime.fromisoformat, values_of(search(problem))))
    assert times[0] >= monday + timedelta(hours=2)
    assert all(later - earlier >= timedelta(minutes=90) for earlier, later in itertools.pairwise(times))


@pytest.mark.parametrize("holder", [None, "p1"])
def test_all_different_and_a_sum_on_many_variables(holder):
    problem = Case([40] * 40).problem()
    problem.require(f"all_different({', '.join(problem.variables)})", holder=holder)
    problem.require(" + ".join(list(problem.variables)[:20]) + " <= 330", holder=holder)
    values = values_of(search(problem, 400))
    assert sorted(values) == list(range(40))
    assert sum(values[:20]) <= 330


@pytest.mark.parametrize("sign", [1, -1])
def test_costs_at_the_end_of_their_range_stay_exact(sign):
    big = sign * 10**14
    tables = [
        (party, [n], {(0,): big, (1,): big - 1, (2,): 0 if sign < 0 else big}) for party in (0, 1) for n in (0, 1)
    ]
    problem = CostCase([3, 3], tables=tables).problem()
    problem.declare(reveal_cost_to=["p0"])
    result = play(problem, NAME, steps=12)
    assert (values_of(result), result.cost) == ((1, 1), 4 * (big - 1))


def test_a_generous_cost_range_does_not_blunt_the_search():
    rng, problem = random.Random(0), CostCase([5] * 30).problem()
    prices = [[rng.randrange(10) for _ in range(5)] for _ in range(30)]
    for name, row in zip(problem.variables, prices, strict=True):
        problem.costs([name], enumerate(row), holder="p1")
    problem.declare(cost_range=[0, 10**9])
    assert search(problem, 30).cost == sum(map(min, prices))


@pytest.mark.parametrize(("haste", "status"), [(rule.HASTE, "solved"), (0, "unknown")])
def test_costs_give_way_when_no_solution_has_been_found_for_long(monkeypatch, haste, status):
    problem = CostCase([2] * 200).problem()
    problem.require("x0 + x1 + x2 >= 1", holder="p0")
    for name in ("x0", "x1", "x2"):
        problem.cost(name, holder="p1")
    monkeypatch.setattr(rule, "HASTE", haste)
    assert search(problem, 480).status == status


@pytest.mark.parametrize(("bound", "status"), [(2, "solved"), (1, "unknown")])
def test_better_than(bound, status):
    problem = CostCase([2], tables=[(1, [0], {(0,): 5, (1,): 1})]).problem()
    problem.declare(better_than=bound)
    assert search(problem, 20).status == status


def test_many_parties_that_forbid_the_same_count_once():
    problem = Case([3] * 30, 90).problem()
    for party, (x, y) in itertools.product(["p1", "p7", "p59"], itertools.pairwise(problem.variables)):
        problem.require(f"{x} != {y}", holder=party)
    problem.declare(capacity={"reach": 0})
    plan = SearchPlan.of(make_terms(problem, NAME, {}).problem)
    assert (plan.merges_pairs, plan.ring) == (True, np.uint32)
    assert all(x != y for x, y in itertools.pairwise(values_of(play(problem, NAME))))


@pytest.mark.usefixtures("untaped")
def test_the_heaviest_scores_fit_their_width(monkeypatch):
    """Every party breaks every constraint that it has room for, until all weights are at their cap."""
    problem, widest = Case([2] * 4, 3).problem(), []
    for party in problem.parties:
        for x, y in itertools.combinations(problem.variables, 2):
            problem.require(f"{x} != {y}", holder=party)
        problem.require("x0 + 2 * x1 + 9 * x2 + x3 >= 13", holder=party)
        problem.require("x0 + 2 * x1 + 9 * x2 + x3 <= 0", holder=party)
    monkeypatch.setattr("secure_csp.protocols.secure.local_search.plan.SCALES", [(64, 1)])

    def note(moved, mover, x, if_taken, if_kept, *more):
        widest.append(np.abs((if_taken._words[:, None] - if_kept._words).astype(np.int32)).max())

    after(monkeypatch, Mover, "move", note, is_talk=True)
    assert search(problem, 300).status == "unknown"
    assert max(widest) < 3 * SearchPlan.of(make_terms(problem, NAME, {}).problem).score_range


@pytest.mark.parametrize("parties", range(2, 10))
def test_many_faults_do_not_add_up_to_none(parties):
    banning = [(party, [n], [(0,), (1,)]) for party in range(parties) for n in range(3)]
    assert search(Case([2] * 3, parties, banning).problem(), 3).status == "unknown"


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.usefixtures("untaped")
def test_a_variable_with_no_value_left_does_not_upset_the_scale_of_the_costs(monkeypatch, seed):
    monkeypatch.setattr(choices, "seed", lambda purpose, side: bytes([seed + side]) * 16)
    problem, sums = CostCase([6, 6], 3).problem(), []
    problem.require("x1 < 3", holder="p0")
    problem.require("x1 >= 3", holder="p1")
    problem.cost("(x0 + 1) * (x1 + 2) * 137 % 900", holder="p0")
    problem.declare(capacity={"pair_costs": True}, cost_range=[0, 900])
    after(monkeypatch, Mover, "move", lambda x, *_: sums.append(x._words.sum()), is_talk=True)
    assert (search(problem, 40).status, set(sums)) == ("unknown", {2})


def test_a_variable_without_a_value_is_no_solution(monkeypatch):
    after(monkeypatch, Mover, "best_values", lambda x, *_: x * 0, is_talk=True)
    assert search(Case([2, 2]).problem(), 1).status == "unknown"


def test_constant_costs_on_several_variables_count():
    problem = CostCase([1, 1], tables=[(0, scope, {(0,) * len(scope): 1}) for scope in ([0], [1], [0, 1])]).problem()
    problem.declare(reveal_cost_to=["p0"])
    assert search(problem, 2).cost == 3


def test_a_matching_is_refused_plainly():
    with pytest.raises(InputError, match="does not take a matching"):
        search(matching({"a": ["b"]}, {"b": ["a"]}))


def test_too_small_a_capacity_names_one_that_would_do():
    problem = everything(counts=0, sums=1, weights=1)
    with pytest.raises(InputError, match="too little for the constraints of 'b'") as refusal:
        search(problem)
    assert "sums: " in refusal.value.remedy
