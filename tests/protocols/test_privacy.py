"""The shape of a two-server run: who sends how much to whom, what is opened, and which solution comes out."""

import hashlib
from collections import Counter, defaultdict

import numpy as np
import pytest

from secure_csp.crypto.kernel import bits
from secure_csp.model.problem import constraints_of
from secure_csp.network.frames import WIRE_VERSION
from secure_csp.protocols.common.layout import Layout
from secure_csp.protocols.registry import make_party, make_terms, terms_for
from secure_csp.protocols.secure.two_server import party as two_server
from secure_csp.protocols.secure.two_server import tables
from secure_csp.protocols.secure.two_server.strategies import STRATEGIES
from secure_csp.protocols.secure.two_server.strategy import programs
from tests.protocols.privacy_support import (
    MASKED_KINDS,
    SECURE,
    SERVERS,
    SIZES,
    WIRE_NAMES,
    every_secure_search,
    values_are_uniform,
    views_of,
)
from tests.support import Case, is_balanced, messages, opened, play, random_case, shape


def traffic_is_the_same(**options):
    cases = [Case(SIZES, 4), *(random_case(seed, SIZES, 4) for seed in range(4))]
    assert {bool(case.solutions()) for case in cases} == {True, False}
    first, *others = (shape(views_of(case, steps=30, **options)) for case in cases)
    return all(other == first for other in others)


def test_the_set_up_of_large_problems_shows_no_more(monkeypatch):
    monkeypatch.setattr(tables, "MOST_MOVES", 0)
    assert traffic_is_the_same()
    assert opens_only_what_it_may()
    for case in (random_case(seed, SIZES, 4) for seed in range(3)):
        case.check(play(case.problem()))


def test_runs_that_stop_at_the_same_checkpoint_give_the_same_traffic():
    by_steps = defaultdict(list)
    for seed in range(8):
        views = {}
        steps = play(random_case(seed, SIZES, 4).problem(), views=views, padding=1).metrics.steps
        by_steps[steps].append(shape(views))
    assert max(map(len, by_steps.values())) > 1
    assert all(other == first for first, *others in by_steps.values() for other in others)


def opens_only_what_it_may(**options):
    views, verdicts = views_of(random_case(1, SIZES, 4), **options), []
    for number, (party, view) in enumerate(views.items()):
        *asked, output = [(event.label, len(event.value)) for event in opened(view)]
        unmasked = Counter(m.kind for m in messages(view) if m.to == party and m.kind not in MASKED_KINDS)
        due = {"open": len(asked), "refresh": 1, "output-share": 1} if party in SERVERS else {"output-share": 2}
        verdicts += set(asked) <= {("done", 1)}, output == ("output", 2 + sum(SIZES[number::4])), unmasked == due
    return all(verdicts)


@every_secure_search
def test_only_done_bits_and_own_outputs_are_opened(options):
    assert opens_only_what_it_may(**options)


@pytest.mark.parametrize("is_declared", [True, False])
def test_another_opening_is_noticed(monkeypatch, is_declared):
    restore = two_server.restore_order

    def peek(engine, prepared, values):
        yield from (engine.open if is_declared else engine.pair.combine)("peek", values)
        return (yield from restore(engine, prepared, values))

    monkeypatch.setattr(two_server, "restore_order", peek)
    assert not opens_only_what_it_may()


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_an_unfinished_search_shows_nothing_of_where_it_stood(strategy):
    for view in views_of(Case(SIZES, 4), strategy=strategy, steps=4).values():
        assert not any(opened(view)[-1].value)


def test_a_party_is_built_from_its_own_view():
    terms = make_terms(Case([2], 3, [(holder, [0], [(0,)]) for holder in (None, 0, 1, 2)]).problem(), "two-server", {})
    assert [constraint.holder for constraint in constraints_of(terms_for(terms, "p1").problem)] == [None, "p1"]


def test_yokoo_too_reads_constraints_before_the_party_can_be_timed(monkeypatch):
    read, conflicts = [], Layout.conflicts
    monkeypatch.setattr(Layout, "conflicts", lambda *all, **named: read.append(all[2]) or conflicts(*all, **named))
    make_party(make_terms(Case([2], 3).problem(), "yokoo", {}), "p2")
    assert read == ["p2"]


@pytest.mark.slow
def test_with_no_constraints_all_values_come_out_equally_often(monkeypatch):
    assert values_are_uniform(400, [3, 5], engine="plain", padding=0)
    assert values_are_uniform(12, [3] * 20 + [5] * 20, padding=0)
    monkeypatch.setattr(bits, "random_permutation", lambda count: list(range(count)))
    assert not values_are_uniform(3, [3] * 20)


@every_secure_search
@pytest.mark.slow_but(1)
def test_every_search_shuffles_its_values(options):
    assert values_are_uniform(3, [2] * 30, padding=0, **options)


def ties_are_broken_evenly():
    # Of two tied variables that exclude each other's 1, the one assigned first has 1 twice as often as the other.
    case = Case([2] * 60, 2, [(0, [pair, pair + 1], [(1, 1)]) for pair in range(0, 60, 2)])
    runs = [list(play(case.problem(), engine="plain", padding=0).assignment.values()) for _ in range(60)]
    earlier, later = np.reshape(runs, (-1, 2)).sum(axis=0)
    return is_balanced(earlier, earlier + later)


@pytest.mark.slow
def test_ties_between_variables_are_broken_at_random(monkeypatch):
    assert ties_are_broken_evenly()
    monkeypatch.setattr(tables, "TIE_BITS", 0)
    assert not ties_are_broken_evenly()


def test_every_solution_can_come_out():
    case = Case([3, 3], 2, [(0, [0, 1], [(0, 0), (0, 1), (1, 1), (2, 0)])])
    seen = {tuple(play(case.problem(), engine="plain", padding=0).assignment.values()) for _ in range(250)}
    assert seen == set(case.solutions())


def test_circuits_and_traffic_change_only_with_the_wire_version():
    """Two releases with different circuits would compute nonsense together. Raise WIRE_VERSION, then update this."""
    digest, case = hashlib.sha256(), Case(SIZES, 4)
    for options in SECURE:
        digest.update(repr(shape(views_of(case, steps=3, **options))).encode())
        step = programs(STRATEGIES[options["strategy"]], Layout.of(case.problem()), int(options.get("lanes", 1))).step
        for layer in (step.in_gates if options["engine"] == "yao" else step).layers:
            digest.update(repr([calls.function._values.tolist() for calls in layer.calls]).encode())
            digest.update(repr([layer.widths.tolist(), layer.operands(WIRE_NAMES).tolist()]).encode())
    assert (WIRE_VERSION, digest.hexdigest()[:16]) == (6, "9759f01afaac744e")
