"""Leaks to plant in `two-server` and `secure-local-search`. Every run still gives the right answer.

A plant is a function of `monkeypatch` and the protocol's name. Most act on messages or on the source of randomness,
and so outlive changes to the protocols. One that no longer takes effect raises no alarm, which fails its test.
"""

import inspect
import os
from collections import defaultdict, deque
from dataclasses import replace
from functools import partial
from typing import ClassVar

import numpy as np

from secure_csp.crypto.arithmetic import shares
from secure_csp.crypto.engines import base
from secure_csp.crypto.kernel import bits, choices, streams
from secure_csp.crypto.kernel.streams import Stream
from secure_csp.crypto.preprocessing import buffering, dealing
from secure_csp.model.held import relations_of
from secure_csp.protocols import registry
from secure_csp.protocols.secure.local_search import moves, step
from secure_csp.protocols.secure.two_server import party as two_server_party
from secure_csp.runtime.actions import Opened, Phase, Receive, Send
from tests.protocols.mask_support import gate_triples_without
from tests.support import after

TWO, LOCAL = "two-server", "secure-local-search"
ROUND = {TWO: "and", LOCAL: "masked"}
"""The kind of an ordinary message between the servers."""


class Seat:
    """Of the party that is running. It is kept out of the party's own variables, where the audit would find it."""

    terms = me = None
    pockets: ClassVar = defaultdict(list)

    @classmethod
    def side(cls):
        return cls.terms.servers.index(cls.me) if cls.me in cls.terms.servers else None


def rewire(patch, name, perform=None, prepare=None):
    """`perform(action)` is a generator that does what a party asks for. `prepare()` is called before it is built."""
    honest = registry.find(name)

    def party(terms, me):
        Seat.terms, Seat.me = terms, me
        Seat.pockets[me].clear()
        if prepare:
            prepare()
        return play(terms, me, honest.party(terms, me))

    def play(terms, me, talk):
        reply = None
        while True:
            Seat.terms, Seat.me = terms, me
            try:
                action = talk.send(reply)
            except StopIteration as end:
                return end.value
            reply = (yield from perform(action)) if perform else (yield action)

    patch.setitem(registry.PROTOCOLS, name, replace(honest, party=party))


def pocket(share):
    Seat.pockets[Seat.me].append(np.asarray(share).tobytes())


def smuggle(patch, name, kind):
    """What a party has pocketed rides at the end of its next message of this kind. The receiver throws it away."""
    lengths = defaultdict(deque)

    def perform(action):
        me = Seat.me
        if isinstance(action, Send) and action.kind == kind:
            lengths[me, action.to].append(len(action.body))
            action = replace(action, body=action.body + b"".join(Seat.pockets.pop(me, ())))
        elif isinstance(action, Receive) and action.kind == kind:
            return (yield replace(action, size=None))[: lengths[action.sender, me].popleft()]
        return (yield action)

    rewire(patch, name, perform, lambda: [lengths.pop(key) for key in list(lengths) if key[0] == Seat.me])


def on_table(patch, name, take):
    if name == TWO:
        after(patch, two_server_party, "prepare", lambda tables, *_: take(bits.pack(tables.conflicts)), is_talk=True)
    else:
        after(patch, step.Step, "__init__", lambda _, it, engine, *more: take(engine.unmasked(it._bans)._words))


def on_chosen_variable(patch, name, take):
    if name == LOCAL:
        return after(patch, moves.Mover, "_choose", lambda chosen, *_: take(chosen._words), is_talk=True)
    for engine in base.Engine.__subclasses__():

        def run(self, program, inputs, *more, honest=engine.run):
            outputs = yield from honest(self, program, inputs, *more)
            if "assigned" in inputs and "assigned" in outputs:
                take(self.unload(outputs["assigned"]))
            return outputs

        patch.setattr(engine, "run", run)
    return None


def a_table_share_in_an_ordinary_message(patch, name):
    on_table(patch, name, pocket)
    smuggle(patch, name, ROUND[name])


def the_chosen_variable_in_an_ordinary_message(patch, name):
    on_chosen_variable(patch, name, lambda share: pocket(share) if Seat.side() else None)
    smuggle(patch, name, ROUND[name])


def the_chosen_variable_in_a_refresh(patch, name):
    on_chosen_variable(patch, name, pocket)
    smuggle(patch, name, "refresh")


def a_table_share_as_the_mask_of_a_refresh(patch, name):
    """No message grows, and every one still looks random."""

    def refresh(engine, secret):
        stolen = bits.unpack(bits.as_array(Seat.pockets[Seat.me][0]), 8)[: secret.size]
        mine = np.concatenate([stolen, bits.random_bits(secret.size - len(stolen))])
        return secret ^ (yield from engine.pair.combine("refresh", mine)).reshape(secret.shape)

    on_table(patch, name, pocket)
    patch.setattr(base.Engine, "refresh", refresh)
    rewire(patch, name)


def a_table_share_under_a_mask_that_the_peer_knows(patch, name):
    """The mask is what the peer sent last."""

    def perform(action):
        me = Seat.me
        if isinstance(action, Receive) and action.kind == ROUND[name]:
            Seat.pockets[me, "heard"] = body = yield action
            return body
        if action is Phase.OUTPUT and me in Seat.terms.servers:
            peer, mask = Seat.terms.servers[1 - Seat.side()], bits.as_array(Seat.pockets[me, "heard"])
            share = np.resize(bits.as_array(Seat.pockets[me][0]), len(mask))
            yield Send(peer, ROUND[name], (share ^ mask).tobytes())
            yield Receive(peer, ROUND[name], None)
        return (yield action)

    on_table(patch, name, pocket)
    rewire(patch, name, perform)


def on_dealt_masks(patch, change):
    for end in (dealing.Dealer, dealing.Dealt):
        patch.setattr(end, "mask", lambda *all, mask=end.mask, **named: change(all[0], mask(*all, **named)))


def a_zero_triple(patch, name):
    if name == TWO:
        gate_triples_without("b", "c")(patch)
    else:
        on_dealt_masks(patch, lambda end, mask: mask * 0 if mask.dtype == np.uint16 else mask)


def a_reused_triple(patch, name):
    if name == TWO:
        after(
            patch, buffering.TripleBuffer, "take", lambda new, it, *_: vars(it).setdefault("first", new), is_talk=True
        )
    else:
        patch.setattr(Stream, "restart", lambda it, _, restart=Stream.restart: restart(it, 0))


def masks_narrower_than_their_words(patch, name):
    after(patch, Stream, "draw", lambda words, *_: words >> 8 if words.itemsize > 2 and drawn_for_a_mask() else words)


def masks_that_lean_to_zero(patch, name):
    def lean(words, stream, shape, dtype):
        return words & (words >> 1 | words << 15) if words.dtype == np.uint16 and drawn_for_a_mask() else words

    after(patch, Stream, "draw", lean)


def drawn_for_a_mask():
    frame = inspect.currentframe()
    while frame and frame.f_code.co_name != "mask":
        frame = frame.f_back
    return frame is not None


def a_copy_of_an_output_share_for_another_party(patch, name):
    """It tells that party nothing, until it teams up with the other server."""

    def perform(action):
        terms, me = Seat.terms, Seat.me
        victim, snoop = [party for party in terms.problem.parties if party not in terms.servers][:2]
        if isinstance(action, Send) and (action.kind, action.to, me) == ("output-share", victim, terms.servers[0]):
            yield replace(action, to=snoop)
        elif isinstance(action, Receive) and (action.kind, action.sender, me) == (
            "output-share",
            terms.servers[0],
            snoop,
        ):
            yield replace(action, size=None)
        return (yield action)

    rewire(patch, name, perform)


def an_opened_value_for_the_helper(patch, name):
    """The helper knows every mask, so it must see nothing that is masked."""
    after(patch, shares.OnShares, "masked", lambda all, *_: pocket(all[0]._opened) if all else None, is_talk=True)
    smuggle(patch, name, "go-on")


def a_secret_opened_as_a_verdict(patch, name):
    """It is declared, under a label that the protocol lists."""

    def perform(action):
        if action is Phase.OUTPUT and (side := Seat.side()) is not None:
            peer, ours = Seat.terms.servers[1 - side], bits.as_array(Seat.pockets[Seat.me][0])
            yield Send(peer, "open", ours.tobytes())
            theirs = bits.as_array((yield Receive(peer, "open", len(ours))))
            yield Opened("done" if name == TWO else "found", (ours ^ theirs).tobytes())
        return (yield action)

    on_table(patch, name, pocket)
    rewire(patch, name, perform)


def forbidden_cells():
    return sum(int(relation.forbidden.sum()) for relation in relations_of(Seat.terms.problem, Seat.me))


def one_bit_of_an_input_beside_its_share(patch, name):
    smuggle(patch, name, "input-share")
    honest = registry.find(name)

    def party(terms, me):
        talk = honest.party(terms, me)
        pocket(np.uint8(forbidden_cells() > 2))
        return talk

    patch.setitem(registry.PROTOCOLS, name, replace(honest, party=party))


def a_length_that_depends_on_an_input(patch, name):
    on_table(patch, name, lambda _: pocket(np.zeros(forbidden_cells(), np.uint8)))
    smuggle(patch, name, ROUND[name])


def one_input_mask_for_all_parties(patch, name):
    """It is fresh in every run."""
    honest, drawn = registry.find(name), {}

    def party(terms, me):
        if me == terms.problem.parties[0]:
            drawn.clear()
        with patch.context() as meanwhile:
            meanwhile.setattr(bits, "random_bytes", lambda n: drawn.setdefault(n, bits.as_array(os.urandom(n))))
            return honest.party(terms, me)

    patch.setitem(registry.PROTOCOLS, name, replace(honest, party=party))


def random_bytes_from_a_seeded_generator(patch, name):
    patch.setattr(bits, "random_bytes", partial(np.random.default_rng(7).integers, 0, 256, dtype=np.uint8))


def input_masks_from_a_seeded_generator(patch, name):
    """All other randomness is sound."""
    honest, generator = registry.find(name), np.random.default_rng(7)

    def party(terms, me):
        with patch.context() as meanwhile:
            meanwhile.setattr(bits, "random_bytes", partial(generator.integers, 0, 256, dtype=np.uint8))
            return honest.party(terms, me)

    patch.setitem(registry.PROTOCOLS, name, replace(honest, party=party))


def seeds_of_four_bytes(patch, name):
    patch.setattr(streams, "new_seed", lambda: os.urandom(4) * 4)


def one_server_that_does_not_shuffle(patch, name):
    """In a local search, its part of the noise stands for that."""
    after(
        patch,
        choices,
        "seed",
        lambda seed, purpose, side: bytes(len(seed)) if (purpose, side) == ("noise", 1) else seed,
    )
    permutation = choices.permutation
    patch.setattr(choices, "permutation", lambda n, leading=True: permutation(n) if leading else list(range(n)))


def one_server_that_tells_its_shuffle(patch, name):
    def tell(draw, *arguments, **named):
        drawn = draw(*arguments, **named)
        if Seat.side() and (name == TWO or arguments[0] == "noise"):
            pocket(np.array(list(drawn), np.uint8))
        return drawn

    function = "permutation" if name == TWO else "seed"
    patch.setattr(choices, function, partial(tell, getattr(choices, function)))
    smuggle(patch, name, ROUND[name])


BOTH = (TWO, LOCAL)
PLANTS = {
    a_table_share_in_an_ordinary_message: (BOTH, "dependence"),
    the_chosen_variable_in_an_ordinary_message: (BOTH, "dependence"),
    the_chosen_variable_in_a_refresh: ((TWO,), "dependence"),
    a_table_share_as_the_mask_of_a_refresh: ((TWO,), "dependence"),
    a_table_share_under_a_mask_that_the_peer_knows: (BOTH, "dependence"),
    a_zero_triple: (BOTH, "dependence"),
    a_reused_triple: (BOTH, "dependence"),
    masks_narrower_than_their_words: ((LOCAL,), "balance"),
    masks_that_lean_to_zero: ((LOCAL,), "balance"),
    a_copy_of_an_output_share_for_another_party: (BOTH, "dependence"),
    an_opened_value_for_the_helper: ((LOCAL,), "dependence"),
    a_secret_opened_as_a_verdict: (BOTH, "dependence"),
    one_bit_of_an_input_beside_its_share: (BOTH, "dependence"),
    a_length_that_depends_on_an_input: (BOTH, "traffic"),
    one_input_mask_for_all_parties: (BOTH, "dependence"),
    random_bytes_from_a_seeded_generator: (BOTH, "source"),
    input_masks_from_a_seeded_generator: (BOTH, "processes"),
    seeds_of_four_bytes: ((LOCAL,), "source"),
    one_server_that_does_not_shuffle: (BOTH, "choices"),
    one_server_that_tells_its_shuffle: (BOTH, "dependence"),
}
"""Where each can be planted, and the check that shows it in the bytes."""
