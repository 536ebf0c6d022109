"""What each party sees in a two-server run. Each check is also shown to fail on a broken protocol."""

from collections import Counter, defaultdict
from dataclasses import replace

import numpy as np
import pytest

from secure_csp.crypto import bits
from secure_csp.crypto.engines import base, gmw
from secure_csp.crypto.hashing import TweakableHash
from secure_csp.crypto.ot import extension
from secure_csp.crypto.sharing import Ring
from secure_csp.model.problem import constraints_of
from secure_csp.protocols.registry import make_terms, terms_for
from tests.support import Case, bits_of, is_balanced, messages, opened, play, random_case

SIZES = [3, 4, 4, 2, 4, 8]
SERVERS = ("p0", "p1")


def views_of(case, **options):
    views = {}
    play(case.problem(), views=views, **options)
    return views


def shape(views):
    return {party: [(m.sender, m.to, m.kind, len(m.body)) for m in messages(view)] for party, view in views.items()}


def test_different_inputs_give_the_same_traffic():
    cases = [Case(SIZES, 4), *(random_case(seed, SIZES, 4) for seed in range(6))]
    assert {bool(case.solutions()) for case in cases} == {True, False}
    first, *others = (shape(views_of(case, steps=12)) for case in cases)
    assert all(other == first for other in others)


def test_runs_that_stop_at_the_same_checkpoint_give_the_same_traffic():
    by_steps = defaultdict(list)
    for seed in range(12):
        views = {}
        steps = play(random_case(seed, SIZES, 4).problem(), views=views, padding=1).metrics.steps
        by_steps[steps].append(shape(views))
    assert max(map(len, by_steps.values())) > 1
    assert all(other == first for first, *others in by_steps.values() for other in others)


def test_only_done_bits_and_own_outputs_are_opened():
    views = views_of(random_case(1, SIZES, 4))
    for number, (party, view) in enumerate(views.items()):
        *before, output = opened(view)
        assert {(event.label, len(event.value)) for event in before} == ({("done", 1)} if party in SERVERS else set())
        assert (output.label, len(output.value)) == ("output", 2 + sum(SIZES[number::4]))
        assert sum(message.kind == "open" and message.to == party for message in messages(view)) == len(before)
    assert [message.kind for message in messages(views["p3"])] == ["input-share"] * 2 + ["output-share"] * 2


def test_an_unfinished_search_shows_nothing_of_where_it_stood():
    for view in views_of(Case(SIZES, 4), steps=4).values():
        assert not any(opened(view)[-1].value)


def test_a_party_is_built_from_its_own_view():
    terms = make_terms(Case([2], 3, [(holder, [0], [(0,)]) for holder in (None, 0, 1, 2)]).problem(), "two-server", {})
    assert [constraint.holder for constraint in constraints_of(terms_for(terms, "p1").problem)] == [None, "p1"]


def biased_streams(runs=6, **options):
    """Names of the bit streams in the servers' views that are not uniform, on an input of all zeros.

    Shares look random even without their masks, so we also test what a server can make of them: the XOR of a
    message with its own, which is what an AND gate opens.
    """
    streams = defaultdict(list)
    for _ in range(runs):
        views = views_of(Case([8] * 6, 4), steps=16, **options)
        for server in SERVERS:
            received = [m for m in messages(views[server]) if m.to == server]
            for message in received:
                if message.kind in ("input-share", "ot-extension", "and"):
                    streams[message.kind, server].append(bits_of(message.body)[:-16])  # the end may be padding
            theirs = [m.body for m in received if m.kind == "and"]
            ours = [m.body for m in messages(views[server]) if m.sender == server and m.kind == "and"]
            for number, (x, y) in enumerate(zip(ours, theirs, strict=True)):
                streams["opened", number].append((bits_of(x) ^ bits_of(y))[:-8] if server == "p0" else [])
            for message in received:
                if message.kind == "ot-extension":
                    rows = bits_of(message.body).reshape(128, -1)
                    streams["ot-rows", server].append((rows[1:] ^ rows[:-1]).ravel())
    pooled = {key: np.concatenate(parts) for key, parts in streams.items()}
    # A gate layer starts with its few masked bits e, so test the start of each opening on its own as well.
    pooled["opened", "starts"] = np.concatenate([p[:4] for k, ps in streams.items() if k[0] == "opened" for p in ps])
    return {key[0] for key, stream in pooled.items() if not is_balanced(int(stream.sum()), len(stream))}


def test_what_a_server_receives_is_uniform():
    assert biased_streams() == set()


def test_uniformity_fails_without_the_mask_on_inputs(monkeypatch):
    monkeypatch.setattr(Ring, "share", lambda ring, secret: (ring.reduce(secret), ring.reduce(secret * 0)))
    assert "input-share" in biased_streams(runs=1)


@pytest.mark.parametrize("removed", [("a", "a_per_entry", "c"), ("b", "c")])
def test_uniformity_fails_without_a_mask_on_gates(monkeypatch, removed):
    make = gmw.BitTripleMaker.make

    def make_without_mask(self, ot, copies):
        triples = yield from make(self, ot, copies)
        return replace(triples, **{name: getattr(triples, name) * 0 for name in removed})

    monkeypatch.setattr(gmw.BitTripleMaker, "make", make_without_mask)
    assert "opened" in biased_streams(runs=3)


def test_uniformity_fails_without_the_mask_on_table_rows(monkeypatch):
    make = gmw.make_row_triples

    def make_without_mask(*arguments):
        return [replace(triples, b=triples.b * 0, c=triples.c * 0) for triples in (yield from make(*arguments))]

    monkeypatch.setattr(gmw, "make_row_triples", make_without_mask)
    assert "opened" in biased_streams(runs=1)


def test_uniformity_fails_without_the_mask_on_ot_choices(monkeypatch):
    monkeypatch.setattr(extension._Generators, "draw", lambda self, size: np.zeros((128, size), np.uint8))
    assert "ot-rows" in biased_streams(runs=1)


def output_shares_are_uniform():
    # The plain engine leaves one side's shares all zero, so that only the refresh can make them uniform.
    view = views_of(Case([8] * 90, 3), engine="plain")["p2"]
    shares = [bits_of(message.body[8:])[:240] for message in messages(view) if message.kind == "output-share"]
    return all(is_balanced(int(share.sum()), 240) for share in shares)


def test_output_shares_are_fresh(monkeypatch):
    assert output_shares_are_uniform()

    def stale(self, shares):
        yield from ()
        return shares

    monkeypatch.setattr(base.Engine, "refresh", stale)
    assert not output_shares_are_uniform()


def repeats(monkeypatch):
    """Whether a tweak, an OT, or a triple's mask occurred twice in a run."""
    tweaks, blocks, masks = [], [], []
    hash_blocks, take_ots, take_triples = TweakableHash.__call__, extension.Extension._take, gmw._Stock.take

    def spy_on_hash(self, x, tweak, which=None):
        tweaks.extend(map(bytes, tweak.reshape(-1, 2)))
        return hash_blocks(self, x, tweak, which)

    def spy_on_ots(self, count):
        q, t, r = yield from take_ots(self, count)
        blocks.extend(map(bytes, t))
        return q, t, r

    def spy_on_triples(self, ot, copies):
        layers = yield from take_triples(self, ot, copies)
        masks.extend(layer.a_and_b.tobytes() for layer in layers if len(layer.a_and_b) >= 80)
        masks.extend(rows.b.tobytes() for layer in layers for rows in layer.rows)
        return layers

    monkeypatch.setattr(TweakableHash, "__call__", spy_on_hash)
    monkeypatch.setattr(extension.Extension, "_take", spy_on_ots)
    monkeypatch.setattr(gmw._Stock, "take", spy_on_triples)
    play(Case([6] * 6, 3).problem(), steps=150)
    assert min(len(tweaks), len(blocks), len(masks)) > 1000
    # One OT hashes a tweak three times: its sender for both keys, and its receiver for one.
    return set(Counter(tweaks).values()) != {3}, len(set(blocks)) < len(blocks), len(set(masks)) < len(masks)


def test_no_tweak_ot_or_triple_is_used_twice(monkeypatch):
    assert repeats(monkeypatch) == (False, False, False)


def test_a_repeated_tweak_is_noticed(monkeypatch):
    number = extension.number_tweaks
    monkeypatch.setattr(extension, "number_tweaks", lambda first, count, domain: number(0, count, domain))
    assert repeats(monkeypatch)[0]


def test_a_repeated_triple_is_noticed(monkeypatch):
    def take_without_removing(self, ot, copies):
        if not self._runs:
            yield from self._refill(ot, 1)
        return self._runs[0]

    monkeypatch.setattr(gmw._Stock, "take", take_without_removing)
    assert repeats(monkeypatch)[2]


def values_are_uniform(engine, runs, sizes):
    seen = Counter()
    for _ in range(runs):
        seen.update(zip(sizes, play(Case(sizes).problem(), engine=engine).assignment.values(), strict=True))
    return all(
        is_balanced(seen[size, value], runs * sizes.count(size), 1 / size) for size in sizes for value in range(size)
    )


def test_with_no_constraints_all_values_come_out_equally_often(monkeypatch):
    assert values_are_uniform("plain", 600, [3, 5])
    assert values_are_uniform("gmw", 15, [3] * 20 + [5] * 20)
    monkeypatch.setattr(bits, "random_permutation", lambda count: list(range(count)))
    assert not values_are_uniform("gmw", 3, [3] * 20)


def test_every_solution_can_come_out():
    case = Case([3, 3], 2, [(0, [0, 1], [(0, 0), (0, 1), (1, 1), (2, 0)])])
    seen = {tuple(play(case.problem(), engine="plain").assignment.values()) for _ in range(250)}
    assert seen == set(case.solutions())
