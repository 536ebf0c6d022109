"""A taped search sends the very bytes that the code would. So the tests that look inside a step speak for both."""

import hashlib
import itertools
from contextvars import ContextVar

import pytest

from secure_csp.crypto.arithmetic import routines
from secure_csp.crypto.kernel import loops
from secure_csp.crypto.kernel.tape.playing import Tape
from secure_csp.protocols.registry import make_party, make_terms
from secure_csp.protocols.secure.local_search import link, rule, search
from secure_csp.protocols.secure.local_search.estimate import Pace
from secure_csp.runtime import provenance
from secure_csp.simulator import runtime
from tests.cost_support import random_cost_case
from tests.protocols.test_secure_local_search import NAME, difference_case, everything
from tests.support import after, messages, random_case
from tests.wide_support import random_wide_case

pytestmark = pytest.mark.skipif(not loops.IS_COMPILED, reason="a tape needs the C kernel")
MODES = [{}, {"security": "active"}, {"engine": "plain"}]
STEPS = 14
SEAT = ContextVar("seat")


@pytest.fixture(autouse=True)
def repeatable(monkeypatch):
    """Each party draws the same in every run. Whatever changes with the step does so within a short one."""
    monkeypatch.setattr("os.urandom", lambda size: hashlib.shake_128(repr(next(SEAT.get())).encode()).digest(size))
    monkeypatch.setattr(search, "LONGEST_TAPED_SECONDS", 1e9)
    for name, value in {"MEMORY": 3, "HASTE_FROM": 9, "FIRST_CYCLE": 8}.items():
        monkeypatch.setattr(rule, name, value)


def transcript(monkeypatch, problem, taping, options):
    """Every message, with the masks that an audit is told of. The parties in `taping` tape all steps."""
    terms = make_terms(problem, NAME, {"steps": STEPS} | options)

    def seated(party):
        draws, talk, reply = zip(itertools.repeat(party), itertools.count()), None, None
        while True:
            SEAT.set(draws)
            monkeypatch.setattr(routines, "WORTH_A_TAPE", 0 if party in taping(terms) else STEPS)
            talk = talk or make_party(terms, party)
            try:
                action = talk.send(reply)
            except StopIteration as end:
                return end.value
            reply = yield action

    views = {party: [] for party in terms.problem.parties}
    with provenance.recording():
        runtime.run({party: seated(party) for party in views}, views)
    return [
        (m.sender, m.to, m.kind, bytes(m.body), list(map(bytes, getattr(m.body, "masks", []))))
        for party, view in views.items()
        for m in messages(view)
        if m.sender == party
    ]


def check(monkeypatch, problem, options):
    played = []
    after(monkeypatch, Tape, "play", lambda *_: played.append(1))
    expected = transcript(monkeypatch, problem, lambda terms: (), options)
    assert not played
    assert transcript(monkeypatch, problem, lambda terms: terms.problem.parties, options) == expected
    assert len(played) >= 2 * STEPS


@pytest.mark.parametrize("options", MODES)
@pytest.mark.parametrize(
    "capacity", [{"reach": 19, "pair_costs": True}, {"reach": 2, "pair_tables": True, "total": 10**15}]
)
def test_every_shape_of_constraint(monkeypatch, capacity, options):
    check(monkeypatch, everything(**capacity), options)


@pytest.mark.slow_but(12)
@pytest.mark.parametrize("make", [random_case, random_cost_case, random_wide_case, difference_case])
@pytest.mark.parametrize("seed", range(45))
def test_random_problems(monkeypatch, make, seed):
    check(monkeypatch, make(seed).problem(), MODES[seed % 3])


def test_lanes(monkeypatch):
    monkeypatch.setattr(link, "ON_A_QUICK_LINK", Pace(slowness=11, lanes=3))
    check(monkeypatch, everything(reach=19), {})


def test_parties_need_not_agree_on_taping(monkeypatch):
    problem = everything(reach=19)
    some = transcript(monkeypatch, problem, lambda terms: terms.servers[:1], {})
    assert some == transcript(monkeypatch, problem, lambda terms: [terms.helper], {})
