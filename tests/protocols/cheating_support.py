"""A server of `secure-local-search` that cheats. It runs the true code, and changes what goes in or out."""

import random
from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from unittest.mock import patch

import numpy as np

from secure_csp import PeerError, Problem
from secure_csp.crypto.arithmetic import routines, shares
from secure_csp.crypto.arithmetic.rounds import in_messages
from secure_csp.protocols.registry import make_party, make_terms
from secure_csp.protocols.secure.local_search.layout import fields_of, string_bytes
from secure_csp.protocols.secure.local_search.plan import SearchPlan
from secure_csp.protocols.secure.local_search.tags import TAG_BYTES
from secure_csp.runtime.actions import Opened, Phase, Receive, Send
from secure_csp.simulator import runtime

NAME, SERVERS = "secure-local-search", ("a", "b")
CHOICES = {"probe", "link", "lateness"}
"""What a server says of its link and its clock. It may say anything, and the two take the lesser."""


def small_problem(banned=(0,), objective="minimize"):
    problem = Problem([*SERVERS, "c", "d"], objective=objective)
    for name in "xy":
        problem.add_variable(name, range(3), owner="c")
    problem.forbid(["x"], banned, holder="c")
    problem.require("x != y", holder="d")
    problem.declare(capacity={"reach": 0})
    if objective == "minimize":
        problem.cost("x", holder="c")
        problem.cost("2 * y", holder="d")
        problem.declare(capacity={"reach": 0, "counts": 1, "sums": 1, "total": 10}, cost_range=[0, 4])
    return problem


@dataclass
class Run:
    error: PeerError | None
    learnt: list[tuple[str, str]]
    """Who had what opened or delivered to it, once the cheat had begun."""
    results: dict


class Cheat:
    """As it stands, it is honest, and counts its chances to cheat."""

    def __init__(self, server):
        self.server, self.has_begun = server, False
        self.sent, self.openings = defaultdict(list), 0

    def sends(self, message, number):
        """The body of our message of that number, among those of its kind."""
        return message.body

    def receives(self, action, body):
        return body

    def opens(self, share, number):
        """Our share of an opening, which we then believe too. So only the MACs can show that it is false."""
        return share

    def play(self, terms):
        learnt, run = [], Run(None, [], {})

        def hooked(engine, computation):
            return in_messages(self._opening(computation) if engine._pair.peer != self.server else computation)

        talks = {name: self._watched(name, make_party(terms, name), learnt) for name in terms.problem.parties}
        with patch.object(shares.OnShares, "exchanges", hooked), patch.object(routines, "WORTH_A_TAPE", 10**9):
            try:
                run.results = {name: actor.result for name, actor in runtime.run(talks).items()}
            except PeerError as error:
                run.error = error
        return replace(run, learnt=learnt)

    def _watched(self, name, talk, learnt):
        reply, is_searching = None, False
        while True:
            try:
                action = talk.send(reply)
            except StopIteration as end:
                return end.value
            except PeerError:
                if name != self.server:
                    raise
                yield Receive(name, "nothing", 0)  # a cheat does not report itself
            is_searching |= action is Phase.SEARCH
            if isinstance(action, Send) and name == self.server:
                true = action.body
                action = replace(action, body=self.sends(action, len(self.sent[action.kind])))
                self.sent[action.kind].append(replace(action, body=true))
                self.has_begun |= action.body != true
            elif self.has_begun and name != self.server and isinstance(action, Opened | Send):
                what = action.label if isinstance(action, Opened) else action.kind
                learnt += [(name, what)] * (
                    what in ("found", "output", "output-share") or (what == "open" and is_searching)
                )
            reply = yield action
            if isinstance(action, Receive) and name == self.server:
                true, reply = reply, self.receives(action, reply)
                self.has_begun |= reply != true

    def _opening(self, computation):
        opened = None
        while True:
            try:
                openings = computation.send(opened)
            except StopIteration as end:
                return end.value
            for place, opening in enumerate(openings):
                if opening.share.size:
                    openings[place] = opening._replace(share=self.opens(opening.share, self.openings))
                    self.has_begun |= openings[place].share is not opening.share
                    self.openings += 1
            opened = yield openings


class FlipsABit(Cheat):
    """In one message, at a place from 0 to 1."""

    def __init__(self, server, kind, number, place):
        super().__init__(server)
        self._target, self._place = (kind, number), place

    def sends(self, message, number):
        return flipped(message.body, self._place) if (message.kind, number) == self._target else message.body


class Replays(Cheat):
    """Sends the last message of the same kind and size again."""

    def __init__(self, server, kind, number):
        super().__init__(server)
        self._target = kind, number

    def sends(self, message, number):
        earlier = [each.body for each in self.sent[message.kind] if len(each.body) == len(message.body)]
        return earlier[-1] if (message.kind, number) == self._target else message.body


class AltersAShare(Cheat):
    """Adds a power of two to one word of one opening. Both places run from 0 to 1."""

    def __init__(self, server, number, word, bit):
        super().__init__(server)
        self._target, self._word, self._bit = number, word, bit

    def opens(self, share, number):
        if number != self._target:
            return share
        changed = share.copy()
        # Of packed bits, only the first of a byte is sure to be in use.
        bit = round(self._bit * (8 * share.itemsize - 1)) if share.itemsize > 1 else 0
        changed.flat[round(self._word * (share.size - 1))] ^= 1 << bit
        return changed


class AltersAnInput(Cheat):
    """`changes` has, by party, a function of the body of its share."""

    def __init__(self, server, changes):
        super().__init__(server)
        self._changes = changes

    def receives(self, action, body):
        return self._changes.get(action.sender, bytes)(body) if action.kind == "input-share" else body


def flipped(body, place):
    return with_bit_flipped(body, round(place * (8 * len(body) - 1)))


def with_bit_flipped(body, bit):
    return (int.from_bytes(body, "little") ^ 1 << bit).to_bytes(len(body), "little")


def bits_in_use(terms):
    """Of the second server's share, and of its tag. A plane's last byte may have some to spare."""
    plan = SearchPlan.of(terms.problem)
    places = np.arange(string_bytes(plan))
    planes = [
        (8 * int(plane[0]), f.entries) for f in fields_of(plan).values() if f.size for plane in f.planes_in(places)
    ]
    return [start + bit for start, count in [*planes, (8 * len(places), 8 * TAG_BYTES)] for bit in range(count)]


def terms_of(problem, security, **options):
    return make_terms(problem, NAME, {"security": security, **options})


def chances(terms, server):
    """An honest run's counts of messages by kind, and of openings."""
    honest = Cheat(server)
    assert honest.play(terms).error is None
    return Counter({kind: len(sent) for kind, sent in honest.sent.items()}), honest.openings


def random_cheat(seed, terms, counts):
    """`counts` has each server's `chances`."""
    rng = random.Random(seed)
    server = rng.choice(SERVERS)
    messages, openings = counts[server]
    match rng.randrange(5):
        case 0:
            bit = rng.choice(bits_in_use(terms) if server == "b" else range(128))
            return AltersAnInput(server, {rng.choice("cd"): lambda body: with_bit_flipped(body, bit)})
        case 1:
            kind = rng.choice(sorted(messages.keys() - CHOICES - {"input-share", "output-share"}))
            return FlipsABit(server, kind, rng.randrange(messages[kind]), rng.random())
        case _:
            return AltersAShare(server, rng.randrange(openings), rng.random(), rng.random())
