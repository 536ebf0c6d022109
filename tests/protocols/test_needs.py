"""Forward checking drops a tuple once a value that it needs is gone, and never one that a solution uses."""

import random
from itertools import combinations

import numpy as np
import pytest

from secure_csp.crypto.engines import ENGINES
from secure_csp.protocols import registry
from secure_csp.protocols.common.layout import Layout
from secure_csp.protocols.secure.two_server import needs
from secure_csp.protocols.secure.two_server.strategy import programs
from tests.protocols.privacy_support import wire_digest
from tests.support import both_sides, fix_the_order, play
from tests.wide_support import WideCase


def layout_of(ordinary, extra):
    sizes, hidden = (*ordinary, *extra), (False,) * len(ordinary) + (True,) * len(extra)
    return Layout(tuple(map(str, range(len(sizes)))), sizes, hidden, hidden)


def tight_case(seed):
    """Two parties hold sums, and a third rules out values that their tuples need."""
    rng = random.Random(seed)
    case, names = WideCase([rng.choice([2, 3, 4, 4]) for _ in range(5)], 3), [f"x{n}" for n in range(5)]
    for holder in (0, 1):
        case.expressions.append((holder, f"{' + '.join(rng.sample(names, 3))} == {rng.randint(2, 5)}"))
    case.expressions += [(2, f"{a} != {b}") for a, b in rng.sample(list(combinations(names, 2)), 6)]
    case.expressions += [(2, f"{name} != {rng.randint(0, 2)}") for name in rng.sample(names, 2)]
    return case


@pytest.mark.parametrize("engine", ENGINES)
def test_the_table_marks_the_only_allowed_value_of_each_variable(monkeypatch, engine):
    monkeypatch.setattr(needs, "LARGEST_BATCH", 20)
    layout, rng = layout_of([1, 2, 3, 3, 5], [4, 7]), np.random.default_rng(0)
    conflicts, mask = (rng.random((layout.values,) * 2) < 0.7), rng.integers(0, 2, (layout.values,) * 2, np.uint8)

    def talk(pair):
        side = yield from ENGINES[engine].start(pair)
        return (yield from needs.Needs(layout).derive(side, side.public(conflicts.view(np.uint8)) ^ mask))

    allowed = [~conflicts[layout.span[name], -11:] for name in "234"]
    expected = np.concatenate([rows & (rows.sum(axis=0) == 1) for rows in allowed])
    assert expected.any()
    assert (np.bitwise_xor(*both_sides(talk)) == expected).all()


@pytest.mark.parametrize(("ordinary", "extra"), [([3, 9], []), ([], [3, 9]), ([1, 2, 2], [8])])
def test_there_is_no_table_where_it_could_not_help(ordinary, extra):
    assert not needs.Needs(layout_of(ordinary, extra))


@pytest.mark.parametrize(
    ("options", "count"),
    [({"engine": "plain"}, 60), ({"engine": "plain", "lanes": 3}, 20), ({"lanes": 2}, 5), ({"engine": "yao"}, 5)],
    ids=["plain", "lanes", "gmw", "yao"],
)
@pytest.mark.slow
def test_answers_agree_with_brute_force(options, count):
    assert 0 < sum(case.check(play(case.problem(), **options)) for case in map(tight_case, range(count))) < count


@pytest.mark.slow
def test_it_saves_steps(monkeypatch):
    def steps():
        programs.cache_clear()
        return sum(play(tight_case(n).problem(), engine="plain", padding=0, lanes=1).metrics.steps for n in range(20))

    fix_the_order(monkeypatch)
    with monkeypatch.context() as patch:
        patch.setattr(needs, "SMALLEST_DOMAIN", 100)
        without = steps()
    assert steps() < 0.9 * without


def test_the_estimate_includes_it():
    problem = WideCase([9] * 8, 2, [(0, "x0 + x1 == x2")]).problem()
    estimate = registry.estimate(registry.make_terms(problem, "two-server", {"steps": 40}))
    metrics = play(problem, steps=40).metrics
    assert estimate.step_rounds == pytest.approx(metrics.search_rounds / 40, rel=0.1)
    assert estimate.setup_bytes == pytest.approx(metrics.bytes - metrics.search_bytes, rel=0.4)


def test_its_traffic_changes_only_with_the_wire_version():
    problem = WideCase([2, 3, 5], 2).problem()
    problem.declare(capacity={"constraints": 2, "tuples": 7})
    assert wire_digest(problem) == (6, "58ac437ecc305ca9")
