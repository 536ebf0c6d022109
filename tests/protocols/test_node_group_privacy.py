"""What the parties of node groups see. Each check is also shown to fail on a sabotaged protocol."""

import hashlib
import itertools
from collections import Counter, defaultdict
from dataclasses import replace

import numpy as np
import pytest

from secure_csp.crypto.gadgets import counts
from secure_csp.crypto.kernel import bits
from secure_csp.crypto.ot import extension
from secure_csp.network.frames import WIRE_VERSION
from secure_csp.protocols.registry import make_party, make_terms
from secure_csp.protocols.secure.node_group import routing
from secure_csp.protocols.secure.node_group.exchanging import PulseExchange
from secure_csp.protocols.secure.node_group.groups import Groups
from secure_csp.protocols.secure.node_group.half import GroupShare
from secure_csp.protocols.secure.node_group.plan import GroupPlan
from secure_csp.runtime.actions import Receive, Send
from secure_csp.simulator import runtime
from tests.protocols.mask_support import Probe, gate_triples_without, no_randomness_in, reuse_ots
from tests.protocols.privacy_support import MASKED_KINDS, SIZES, WIRE_NAMES, values_are_uniform, views_of
from tests.support import Case, after, bits_of, is_balanced, messages, opened, play, random_case

LETTERS = ("values", "objections", "nogoods")


def traffic(case, protocol, **options):
    """Every message of the network, in the order in which it was sent and read."""
    terms, log = make_terms(case.problem(), protocol, options), []
    parties = terms.problem.parties
    runtime.run({party: make_party(terms, party) for party in parties}, dict.fromkeys(parties, log))
    return [(message.sender, message.to, message.kind, len(message.body)) for message in messages(log)]


def traffic_is_the_same(parties, protocol="node-group", **options):
    cases = [Case(SIZES, parties), *(random_case(seed, SIZES, parties) for seed in range(4))]
    assert {bool(case.solutions()) for case in cases} == {True, False}
    assert len({frozenset(frozenset(scope) for _, scope, _ in case.forbidden) for case in cases}) == len(cases)
    first, *others = (traffic(case, protocol, **options) for case in cases)
    return all(other == first for other in others)


@pytest.mark.parametrize(
    "options",
    [
        {"parties": 5, "routing": "all"},
        {"parties": 5, "routing": "bus"},
    ],
)
@pytest.mark.slow_but(1)
def test_different_inputs_and_graphs_give_the_same_traffic(options):
    assert traffic_is_the_same(steps=6, **options)


def test_runs_that_stop_at_the_same_checkpoint_give_the_same_traffic():
    assert traffic_is_the_same(2, padding=1)


def test_on_the_bus_a_party_talks_only_to_its_partner_and_its_neighbours():
    links = {(sender, to) for sender, to, *_ in traffic(Case([2], 8), "node-group", routing="bus", steps=1)}
    assert links == {(f"p{n}", f"p{other}") for n in range(8) for other in (n ^ 1, (n + 2) % 8)}


def opens_only_what_it_may(**options):
    views, verdicts = views_of(random_case(1, SIZES, 5), protocol="node-group", **options), []
    for number, view in enumerate(views.values()):
        *asked, output = [(event.label, len(event.value)) for event in opened(view)]
        kinds = Counter(message.kind for message in messages(view) if message.to == f"p{number}")
        unmasked = {kind: kinds[kind] for kind in kinds.keys() - {*MASKED_KINDS, *LETTERS, "private-rows", "refresh"}}
        verdicts += (
            set(asked) == {("done", 1)},
            output == ("output", 2 + sum(SIZES[number::5])),
            unmasked == {"open": len(asked), "output-share": 1},
        )
    return all(verdicts)


@pytest.mark.parametrize("options", [{"routing": "all"}, {"routing": "bus", "engine": "yao"}])
@pytest.mark.slow_but(1)
def test_only_done_bits_and_own_outputs_are_opened(options):
    assert opens_only_what_it_may(**options)


@pytest.mark.parametrize("is_declared", [True, False])
def test_another_opening_is_noticed(monkeypatch, is_declared):
    check = GroupShare.check

    def peek(half, announcements):
        yield from (half.engine.open if is_declared else half.engine.pair.combine)("peek", announcements)
        return (yield from check(half, announcements))

    monkeypatch.setattr(GroupShare, "check", peek)
    assert not opens_only_what_it_may(padding=0)


def test_an_unfinished_search_shows_nothing_of_where_it_stood():
    case = Case([8, 8], 3, [(2, [0], [(value,) for value in range(8)])])
    for view in views_of(case, protocol="node-group", steps=4).values():
        assert not any(opened(view)[-1].value)


def holders_of_each_share(monkeypatch, parties, routing):
    """For every letter between groups: the parties that wrote or saw its left share, and those for its right one."""
    shares = defaultdict(list)

    def note(letters, post, group, vector):
        for way, letter in letters.items():
            if way[0] != way[1]:
                shares[post._pulse.kind, way].append((post._me, post._pulse.ring.encode(letter)))

    after(monkeypatch, PulseExchange, "_write", note, is_talk=True)
    # Dead ends everywhere, since the two shares of a letter of zeros would look alike.
    everything = list(itertools.product(range(14), repeat=2))
    case = Case([14] * 30, parties, [(0, [0, variable], everything) for variable in range(1, 30)])
    views = views_of(case, protocol="node-group", routing=routing, steps=1)
    seen = {party: b"".join(message.body for message in messages(view)) for party, view in views.items()}
    assert all(len(share) >= 8 for both in shares.values() for _, share in both), "too short to be told from chance"
    return [
        [{writer} | {party for party in seen if share in seen[party]} for writer, share in both]
        for both in shares.values()
    ]


@pytest.mark.parametrize("routing", routing.ROUTINGS)
@pytest.mark.parametrize("parties", [3, 5, 6])
@pytest.mark.slow_but(1)
def test_no_party_holds_both_shares_of_a_letter(monkeypatch, parties, routing):
    sides = [set(side) for side in Groups.of(Case([2], parties).problem()).sides]
    holders = holders_of_each_share(monkeypatch, parties, routing)
    assert holders
    assert all(
        (one <= sides[0] and other <= sides[1]) or (one <= sides[1] and other <= sides[0]) for one, other in holders
    )


def test_a_share_that_changes_sides_is_noticed(monkeypatch):
    carry = routing.AllToAll.carry

    def carry_and_copy(route, me, parcels):
        if me == "p0":
            yield Send("p1", "copy", b"".join(parcels.values()))
        if me == "p1":
            yield Receive("p0", "copy", None)
        return (yield from carry(route, me, parcels))

    monkeypatch.setattr(routing.AllToAll, "carry", carry_and_copy)
    assert any(one & other for one, other in holders_of_each_share(monkeypatch, 3, "all"))


class GroupProbe(Probe):
    """The probe of `two-server`, on every party's view. With no conflicts, nearly every secret is zero."""

    CASE = Case([8] * 7, 7)

    def run(self, steps=12, **options):
        views = views_of(self.CASE, protocol="node-group", steps=steps, **options)
        for party, view in views.items():
            self._received(party, [message for message in messages(view) if message.to == party])
            self._offsets(party, messages(view))
            if options.get("routing") != "bus":
                self._copies(party, [m for m in messages(view) if m.sender == party and m.kind == "values"])
        return self

    def _received(self, party, received):
        for message in received:
            if message.kind in (*LETTERS, "refresh"):
                self.streams[message.kind, party].append(
                    bits_of(message.body)[: None if message.kind in LETTERS else -8]
                )
            elif message.kind in ("ot-extension", "and", "garbled", "label-corrections", "private-rows"):
                self.streams[message.kind, party].append(bits_of(message.body)[:-16])  # the end may be padding

    def _offsets(self, party, seen):
        if party == "p2":
            ours, theirs = ([m.body for m in seen if m.kind == "private-rows" and m.sender == s] for s in ("p2", "p3"))
            for x, y in zip(ours, theirs, strict=True):
                self.streams["selector of a row",].append((bits_of(x) ^ bits_of(y))[: sum(self.CASE.sizes)])

    def _copies(self, party, sent):
        if party == "p0":
            ours = ([m.body for m in sent if m.to == twin] for twin in ("p2", "p4"))
            self.streams["two copies of a letter",] += [bits_of(x) ^ bits_of(y) for x, y in zip(*ours, strict=True)]

    def _tweaks(self, hashed, h, x, tweaks, which=None):
        key = h._permute(np.zeros(2, np.uint64)).tobytes()  # each pair has a hash key of its own
        self.masks["tweak"] += (key + bytes(tweak) for tweak in tweaks.reshape(-1, 2))


@pytest.mark.parametrize("options", [{"routing": "all"}, {"routing": "bus"}, {"engine": "yao"}])
@pytest.mark.slow_but(1)
def test_all_that_a_party_sees_is_uniform_and_fresh(monkeypatch, options):
    probe = GroupProbe(monkeypatch).run(**options)
    assert (probe.biased(), probe.repeated()) == (set(), set())
    assert {*LETTERS, "private-rows", "selector of a row"} <= {name[0] for name in probe.streams}


def no_refresh(patch):
    after(patch, counts, "refresh", lambda fresh, pair, ring, shares: shares, is_talk=True)


def equal_pads(patch):
    def flatten(pads, *_):
        return replace(pads, zero=pads.zero * 0, one=pads.one * 0, chosen=pads.chosen * 0)

    after(patch, extension.Extension, "pads", flatten, is_talk=True)


@pytest.mark.parametrize(
    ("streams", "sabotage", "options"),
    [
        (LETTERS, no_refresh, {"engine": "plain"}),  # which leaves the right shares all zero
        (["two copies of a letter"], no_refresh, {}),
        (["objections"], lambda patch: patch.setattr(routing, "noise", bytes), {"routing": "bus"}),
        (["private-rows"], equal_pads, {}),
        (["selector of a row"], no_randomness_in(extension), {}),
        (["f of a gate"], gate_triples_without("b", "c"), {}),
    ],
    ids=["letters", "copies", "empty seats", "tables", "selectors", "gates"],
)
@pytest.mark.slow_but(1)
def test_a_missing_mask_is_noticed(monkeypatch, streams, sabotage, options):
    sabotage(monkeypatch)
    assert set(streams) <= GroupProbe(monkeypatch).run(**options).biased()


def test_a_reused_mask_is_noticed(monkeypatch):
    reuse_ots(monkeypatch)
    assert "OT" in GroupProbe(monkeypatch).run(steps=2).repeated()


@pytest.mark.slow
def test_each_group_orders_its_values_at_random(monkeypatch):
    assert values_are_uniform(6, [3] * 20 + [5] * 20, protocol="node-group", padding=0)
    monkeypatch.setattr(bits, "random_permutation", lambda count: list(range(count)))
    assert not values_are_uniform(3, [3] * 20 + [5] * 20, protocol="node-group", padding=0)


def test_the_values_after_the_first_are_in_random_order_too():
    # Only 2 and 3 are allowed. Were the rest tried in public order, 2 would come out three times in four.
    case = Case([4] * 40, 2, [(0, [variable], [(0,), (1,)]) for variable in range(40)])
    runs = (play(case.problem(), "node-group", engine="plain", padding=0).assignment for _ in range(20))
    seen = Counter(value for assignment in runs for value in assignment.values())
    assert is_balanced(seen[2], seen.total())


def test_every_solution_can_come_out():
    case = Case([3, 3], 2, [(0, [0, 1], [(0, 0), (0, 1), (1, 1), (2, 0)])])
    runs = (play(case.problem(), "node-group", engine="plain", padding=0) for _ in range(150))
    assert {tuple(run.assignment.values()) for run in runs} == set(case.solutions())


def test_circuits_and_traffic_change_only_with_the_wire_version():
    """Two releases with different circuits would compute nonsense together. Raise WIRE_VERSION, then update this."""
    digest, case = hashlib.sha256(), Case(SIZES, 5)
    for name in routing.ROUTINGS:
        digest.update(repr(sorted(traffic(case, "hybrid", routing=name, threshold=200_000, steps=12))).encode())
    for programs in map(GroupPlan(case.problem()).programs, range(3)):
        for layer in (*programs.review.layers, *programs.move.layers):
            digest.update(repr([layer.widths.tolist(), layer.operands(WIRE_NAMES).tolist()]).encode())
    assert (WIRE_VERSION, digest.hexdigest()[:16]) == (6, "c90834664b530e1d")
