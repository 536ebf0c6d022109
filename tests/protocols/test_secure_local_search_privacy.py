"""What the servers and the helper of `secure-local-search` see. Each check is shown to fail on a sabotaged run.

A share looks random even without its mask, so we test the opened arrays themselves, slot by slot.
"""

from collections import Counter, defaultdict

import numpy as np
import pytest

from secure_csp.crypto.arithmetic import shares
from secure_csp.crypto.kernel import streams
from secure_csp.crypto.preprocessing import dealing
from secure_csp.protocols.secure.local_search import inputs
from tests.cost_support import FORBIDDEN, CostCase
from tests.support import after, bits_of, is_balanced, messages, opened, play, views_of

pytestmark = pytest.mark.usefixtures("untaped")
NAME, STEPS, SERVERS = "secure-local-search", 16, ("p0", "p1")


def nothing_held(case=None):
    """Nearly every secret is zero or constant, so whatever shows one is far from uniform."""
    problem = (case or CostCase([8] * 6, 3)).problem()
    problem.declare(capacity={"counts": 2, "sums": 1, "reach": 1, "pair_costs": True}, cost_range=[0, 9], decimals=0)
    return problem


def openings(monkeypatch):
    """Of each step that the first server takes, in order: all the arrays that are opened."""
    exchanges, batches = shares.OnShares.exchanges, []

    def watched(computation):
        batches.append(seen := [])
        reply = None
        while True:
            try:
                reply = yield computation.send(reply)
            except StopIteration as end:
                return end.value
            seen += reply

    monkeypatch.setattr(
        shares.OnShares, "exchanges", lambda engine, run: exchanges(engine, run if engine._pair.side else watched(run))
    )
    play(nothing_held(), NAME, steps=STEPS + 9)
    set_up = [array for batch in batches[: -STEPS - 10] for array in batch]
    return set_up, batches[-STEPS - 1 : -1]  # the first steps have more groups, and so other shapes


def uniform(arrays):
    planes = np.concatenate([bits_of(array.tobytes()).reshape(-1, 8 * array.itemsize) for array in arrays])
    return all(is_balanced(int(part.sum()), part.size) for part in (planes, planes[:, -8:]))


def verdicts(monkeypatch):
    set_up, steps = openings(monkeypatch)
    slots = list(zip(*steps, strict=True))
    assert len(slots) > 30
    return {
        "uniform": all(map(uniform, slots)) and all(uniform([array]) for array in set_up if array.size > 99),
        "fresh": all(uniform([late ^ early for late, early in zip(slot[2:], slot, strict=False)]) for slot in slots),
    }


def test_all_that_is_opened_is_uniform_and_fresh(monkeypatch):
    assert verdicts(monkeypatch) == {"uniform": True, "fresh": True}


def at_both_ends(monkeypatch, change):
    for end in (dealing.Dealer, dealing.Dealt):
        monkeypatch.setattr(end, "mask", lambda *all, mask=end.mask, **named: change(all[0], mask(*all, **named)))


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16, np.uint32])
def test_a_missing_mask_is_noticed(monkeypatch, dtype):
    at_both_ends(monkeypatch, lambda end, mask: mask * 0 if mask.dtype == dtype and mask.size > 3 else mask)
    assert not verdicts(monkeypatch)["uniform"]


def test_a_mask_that_serves_every_step_is_noticed(monkeypatch):
    first = {}
    at_both_ends(monkeypatch, lambda end, mask: first.setdefault((end, mask.dtype, mask.shape), mask))
    assert not verdicts(monkeypatch)["fresh"]


def masks_serve_once(monkeypatch):
    drawn = []
    at_both_ends(monkeypatch, lambda end, mask: drawn.append((end, mask)) or mask)
    set_up, steps = openings(monkeypatch)
    (ours, *_) = (end for end, _ in drawn if isinstance(end, dealing.Dealt))
    masks = [mask for end, mask in drawn if end is ours]
    has_its_own = Counter((a.shape, a.dtype) for step in (set_up, *steps) for a in step) <= Counter(
        (mask.shape, mask.dtype) for mask in masks
    )
    long = [mask.tobytes() for mask in masks if mask.nbytes >= 12]
    return has_its_own and len(set(long)) == len(long)


def test_each_opening_has_a_mask_of_its_own(monkeypatch):
    assert masks_serve_once(monkeypatch)


def test_batches_that_grow_from_the_same_stream_are_noticed(monkeypatch):
    monkeypatch.setattr(streams.Stream, "restart", lambda it, _, restart=streams.Stream.restart: restart(it, 0))
    assert not masks_serve_once(monkeypatch)


def received(views):
    bodies = defaultdict(list)
    for party, view in views.items():
        for message in (message for message in messages(view) if message.to == party):
            bodies[party, message.kind].append(message.body)
    return bodies


def shares_are_uniform():
    bodies = received(views_of(nothing_held(), NAME, steps=4))
    kinds = [(server, kind) for server in SERVERS for kind in ("input-share", "dealt", "masked")]
    return all(uniform([np.frombuffer(b"".join(bodies[key]), np.uint8)]) for key in kinds)


def test_what_a_server_receives_is_uniform(monkeypatch):
    assert shares_are_uniform()
    after(monkeypatch, inputs, "expanded", lambda words, side, body, size: words * side)
    assert not shares_are_uniform()


def test_the_helper_receives_the_same_whatever_the_inputs():
    impossible = CostCase([8] * 6, 3, tables=[(2, [0], {(n,): FORBIDDEN for n in range(8)})])
    heard = [received(views_of(nothing_held(case), NAME, steps=4)) for case in (None, impossible)]
    first, second = ({kind: bodies for (party, kind), bodies in each.items() if party == "helper"} for each in heard)
    assert first.keys() == second.keys() == {"link", "go-on", "output-share"}
    assert (first["link"], first["go-on"]) == (second["link"], second["go-on"])


def test_output_shares_tell_the_helper_nothing_of_the_run(monkeypatch):
    """It knows every mask, so a share as it comes out of the computation would show it what was opened."""
    changed = []
    after(monkeypatch, shares.OnShares, "_refreshed", lambda fresh, engine, bits: changed.append(fresh ^ bits._words))
    play(nothing_held(CostCase([8] * 40, 3)), NAME, steps=1)
    assert is_balanced(int(np.concatenate(changed[:4]).sum()), 4 + 40 * 3)


def test_an_optimisation_asks_nothing_before_it_would_settle():
    views = views_of(nothing_held(CostCase([2], 3)), NAME, max_steps=40)
    assert {event.label for view in views.values() for event in opened(view)} == {"output"}
