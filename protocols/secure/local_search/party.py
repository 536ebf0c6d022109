"""One party, from its input to its output. A server or the helper does more in between."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from secure_csp.crypto.arithmetic import pads
from secure_csp.crypto.arithmetic.arrays import Bits, Masked, Words
from secure_csp.crypto.arithmetic.authenticated import Authenticated, HelpingWithMacs
from secure_csp.crypto.arithmetic.engine import Arithmetic
from secure_csp.crypto.arithmetic.plain import InTheClear
from secure_csp.crypto.arithmetic.rounds import Rounds
from secure_csp.crypto.arithmetic.shares import Helping, OnShares
from secure_csp.crypto.kernel.bits import BitArray
from secure_csp.crypto.kernel.pair import Pair
from secure_csp.protocols.common import delivery
from secure_csp.protocols.common.answer import Answer
from secure_csp.protocols.common.base import Outcome, Terms
from secure_csp.protocols.common.forms import Filled, Form
from secure_csp.protocols.common.options import is_active, is_plain
from secure_csp.protocols.secure.local_search import decoding, estimate, from_forms, inputs, link, pacing, tags
from secure_csp.protocols.secure.local_search.estimate import Pace
from secure_csp.protocols.secure.local_search.incumbent import total_bits
from secure_csp.protocols.secure.local_search.layout import string_bytes
from secure_csp.protocols.secure.local_search.plan import SearchPlan
from secure_csp.protocols.secure.local_search.search import Search
from secure_csp.runtime.actions import Phase, Talk


def play(terms: Terms, me: str) -> Talk[Outcome]:
    # This takes longer the more constraints we hold, so it is done now, before anyone can time us.
    plan = SearchPlan.of(terms.problem)
    string = inputs.string_of(plan, terms.problem, me)
    return _talk(terms, me, plan, tags.share(plan, me, string) if is_active(terms.options) else inputs.share(string))


def _talk(terms: Terms, me: str, plan: SearchPlan, shares: list[bytes]) -> Talk[Outcome]:
    answer = Answer(terms, total_bits(plan), plan.lowest)
    if (own := (yield from delivery.hand_in(terms, me, shares))) is not None:
        own = yield from _serve(terms, me, plan, answer, own)
    elif me == terms.helper and not is_plain(terms.options):
        yield from _help(terms, plan, answer)
    reconstruct = _verified if is_active(terms.options) else delivery.reconstruct
    output = yield from reconstruct(me, terms.servers, own, len(answer.places_for(me)))
    outcome = yield from answer.read(me, output.bits, False, terms.servers)
    return replace(outcome, steps=output.steps)


def _verified(me: str, servers: Sequence[str], own: bytes | None, count: int) -> Talk[delivery.Output]:
    first, second = yield from delivery.both_shares(me, servers, own, count + pads.EXTRA_BITS, True)
    if (output := pads.verified(first.bits, second.bits)) is None:
        raise delivery.wrong_result(me, servers, "contradicts the other share")
    return first._replace(bits=output)


def _serve(terms: Terms, me: str, plan: SearchPlan, answer: Answer, own: bytes) -> Talk[bytes | None]:
    side, parties, strings, tag_keys = terms.servers.index(me), terms.problem.parties, _strings(terms, plan), {}

    def take(party: str, body: bytes) -> None:
        if is_active(terms.options):
            body, tag_keys[party] = body[: -tags.KEY_BYTES], body[-tags.KEY_BYTES :]
        strings[parties.index(party)] = inputs.expanded(side, body, strings.shape[1])

    def take_form(party: str, form: Form, filled: Filled) -> None:
        strings[parties.index(party)] = from_forms.string_of(plan, form, filled, side)

    yield from delivery.collect(terms, me, own, take, take_form)
    pair = Pair(terms.servers[1 - side], side)
    engine, pace = yield from _start(terms, plan, pair)
    handed = yield from engine.run(engine.input(strings))
    if is_active(terms.options):
        sums = yield from tags.Tags.swapped(engine, plan, pair, tag_keys)
        secret = yield from decoding.united(engine, plan, handed, sums.add)
        is_intact = yield from engine.open(tags.LABEL, (yield from engine.run(sums.match(handed))))
        if not is_intact.all():
            raise tags.altered(parties[is_intact.argmin()], pair.peer)
    else:
        secret = yield from decoding.united(engine, plan, handed)
    search = yield from _prepare(engine, plan, secret, pace)
    yield from pacing.run(terms, pair, search, pacing.Limits.of(plan, terms.options), _ahead(terms, plan, pace))
    parts = dict(zip(parties, (yield from _finish(terms, search, answer)), strict=True))
    return (yield from delivery.hand_out(me, parts, None, search.steps))


def _start(terms: Terms, plan: SearchPlan, pair: Pair) -> Talk[tuple[Arithmetic, Pace]]:
    """A server's engine, and what suits its link."""
    if is_plain(terms.options):
        return (yield from InTheClear.start(pair, plan.ring)), estimate.ON_A_QUICK_LINK
    pace = yield from link.agree(pair, plan, is_active(terms.options))
    for number in pace:
        yield from pacing.tell_helper(terms, pair, "link", number)
    if is_active(terms.options):
        return (yield from Authenticated.with_keys(pair, plan.value_bits, str(terms.helper))), pace
    return (yield from OnShares.start(pair, plan.ring, str(terms.helper))), pace


def _help(terms: Terms, plan: SearchPlan, answer: Answer) -> Talk[None]:
    servers, is_checked = terms.servers, is_active(terms.options)
    slowness, lanes = (yield from pacing.hear_servers(terms, "link")), (yield from pacing.hear_servers(terms, "link"))
    pace = link.checked(servers[1], plan, is_checked, Pace(slowness, lanes))
    start = HelpingWithMacs.with_keys(servers, plan.value_bits) if is_checked else Helping.start(servers, plan.ring)
    engine = yield from start
    handed = yield from engine.run(engine.input(_strings(terms, plan)))
    secret = yield from decoding.united(engine, plan, handed)
    if is_checked:
        yield from engine.run(tags.Tags(engine, plan, []).match(handed))
    search = yield from _prepare(engine, plan, secret, pace)
    yield from pacing.deal(terms, search, pacing.Limits.of(plan, terms.options), _ahead(terms, plan, pace))
    yield from _finish(terms, search, answer)


def _strings(terms: Terms, plan: SearchPlan) -> Words:
    """Room for a share of each party's input. Zeros are all that the helper needs."""
    return np.zeros((plan.parties, string_bytes(plan) + tags.TAG_BYTES * is_active(terms.options)), np.uint8)


def _prepare(engine: Arithmetic, plan: SearchPlan, secret: dict[str, Masked], pace: Pace) -> Talk[Search]:
    search = yield from engine.run(Search.prepare(engine, plan, secret, pace))
    secret.clear()
    yield Phase.SEARCH
    return search


def _finish(terms: Terms, search: Search, answer: Answer) -> Talk[list[BitArray]]:
    yield Phase.OUTPUT

    def answers() -> Rounds[list[Bits]]:
        best = yield from search.best()
        return (yield from search.incumbent.answers(best, map(answer.places_for, terms.problem.parties)))

    return (yield from search.engine.output(answers()))


def _ahead(terms: Terms, plan: SearchPlan, pace: Pace) -> int:
    return pacing.steps_ahead(estimate.step_cost(plan, pace, is_active(terms.options)).dealt)
