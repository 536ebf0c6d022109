"""Under `security: active` a server that cheats stops the run before anything is opened. Under `passive`, not."""

import hashlib
from functools import cache

import numpy as np
import pytest

from secure_csp import InputError
from secure_csp.crypto.arithmetic import authenticated, ledger
from secure_csp.crypto.arithmetic.planes import Planes
from secure_csp.crypto.kernel import choices, commitments
from secure_csp.protocols.common.timekeeping import Lateness, Timekeeper
from secure_csp.protocols.secure.local_search.pacing import Limits
from secure_csp.runtime.actions import Receive, Send
from tests.protocols.cheating_support import (
    CHOICES,
    NAME,
    SERVERS,
    AltersAnInput,
    AltersAShare,
    Cheat,
    FlipsABit,
    Replays,
    bits_in_use,
    chances,
    random_cheat,
    small_problem,
    terms_of,
    with_bit_flipped,
)
from tests.support import messages, opened, play, shape, views_of

ALL_BANNED = (0, 1, 2)


@cache
def asking(security="active"):
    """Three steps, with "found?" opened after the first two."""
    return terms_of(small_problem(ALL_BANNED, "satisfy"), security, max_steps=3, padding=0)


@cache
def optimising(security="active", banned=(0,)):
    return terms_of(small_problem(banned), security, steps=3)


def is_caught(cheat, terms, may_learn=()):
    run = cheat.play(terms)
    assert cheat.has_begun
    return run.error is not None and cheat.server in run.error.peer and {w for _, w in run.learnt} <= {*may_learn}


def first_middle_last(count):
    return sorted({0, count // 2, count - 1})


@pytest.mark.parametrize("server", SERVERS)
@pytest.mark.parametrize("kind", ["masked", "commitment", "reveal", "tag-key", "open", "go-on", "input-share"])
def test_a_changed_message_of_each_kind_is_caught(server, kind):
    sent, _ = chances(asking(), server)
    assert sent.keys() - CHOICES == {
        "masked",
        "commitment",
        "reveal",
        "tag-key",
        "open",
        "go-on",
        "input-share",
        "output-share",
    }
    # The honest share of "found?" crosses the false one, and the helper hears of a step only after it is taken.
    may_learn = {
        "open": ["open"],
        "reveal": ["open"],
        "commitment": ["open"],
        "go-on": ["open", "found", "output-share"],
    }
    for number in first_middle_last(sent[kind]):
        for place in (0, 1)[: 1 + (kind != "input-share")]:
            assert is_caught(FlipsABit(server, kind, number, place), asking(), may_learn.get(kind, ()))


@pytest.mark.parametrize("server", SERVERS)
@pytest.mark.parametrize("place", [0, 0.15, 0.3, 0.9, 0.985])
def test_a_party_notices_a_changed_output(server, place):
    run = FlipsABit(server, "output-share", 1, place).play(optimising())
    assert server in run.error.peer
    assert ("c", "output") not in run.learnt


def every_opening(terms, stride):
    _, openings = chances(terms, "a")
    return [
        AltersAShare(SERVERS[number % 2], number, number % 3 / 2, bit)
        for number in {*range(0, openings, stride), openings - 1}
        for bit in (0, 1)
    ]


@pytest.mark.parametrize("stride", [23, pytest.param(5, marks=pytest.mark.slow)])
def test_the_macs_show_a_false_share_in_low_bits_and_in_the_top_bit(stride):
    assert all(is_caught(cheat, optimising()) for cheat in every_opening(optimising(), stride))


def test_the_same_goes_unnoticed_under_passive():
    terms = asking("passive")
    cheats = [*every_opening(terms, 9), *(FlipsABit("a", "masked", n, 1) for n in (0, 9)), Replays("b", "masked", 20)]
    unnoticed = [cheat.play(terms).error is None for cheat in cheats]
    assert all(cheat.has_begun for cheat in cheats)
    assert sum(unnoticed) > 0.8 * len(cheats)


def test_it_is_the_macs_that_catch_it(monkeypatch):
    monkeypatch.setattr(ledger.Ledger, "put", lambda ledger, words: None)
    assert not is_caught(AltersAShare("a", 40, 0, 1), asking())


@pytest.mark.parametrize(("kind", "number"), [("masked", 20), ("commitment", 4), ("reveal", 4)])
def test_a_replay_is_caught(kind, number):
    assert is_caught(Replays("b", kind, number), asking())


def test_one_input_in_place_of_another_is_caught():
    def swapping():
        """The seed of c's share stands for d's too."""
        held = []
        return AltersAnInput(
            "a", {"c": lambda body: held.append(body) or body, "d": lambda body: held[0][:16] + body[16:]}
        )

    assert is_caught(swapping(), optimising())
    assert "the input of d" in swapping().play(optimising()).error.reason
    assert swapping().play(asking("passive")).error is None


@pytest.mark.parametrize("banned", [(0,), (1,), ALL_BANNED])
def test_whether_it_aborts_does_not_depend_on_an_honest_input(banned):
    """The first bits of an input are its bans: a cheat that could clear one unnoticed would learn whether it is set."""
    terms = optimising(banned=banned)
    for bit in (0, 1, bits_in_use(terms)[-1]):
        assert is_caught(AltersAnInput("b", {"c": lambda body, bit=bit: with_bit_flipped(body, bit)}), terms)
    assert all(is_caught(cheat, terms) for cheat in every_opening(terms, 80))


def changing(computation, change):
    """With each opening changed while it still has its MACs."""
    reply = None
    while True:
        try:
            openings = computation.send(reply)
        except StopIteration as end:
            return end.value
        reply = yield list(map(change, openings))


@pytest.mark.parametrize("banned", [(0,), ALL_BANNED])
def test_a_top_bit_with_its_macs_mended_passes_and_changes_nothing(monkeypatch, banned):
    """Every key is odd, so anyone can mend the MACs for 2^63. No result may be read from such bits."""
    monkeypatch.setattr(choices, "seed", lambda *purpose: hashlib.sha256(repr(purpose).encode()).digest()[:16])
    honest, recorded = Cheat("a").play(optimising(banned=banned)), authenticated.Authenticated._recorded

    def with_top_bits(each):
        return each if each.by_xor else each._replace(share=Planes(p + np.uint64(1 << 63) for p in each.share.all))

    monkeypatch.setattr(
        authenticated.Authenticated,
        "_recorded",
        lambda engine, work: recorded(engine, changing(work, with_top_bits) if engine._pair.side else work),
    )
    assert Cheat("b").play(optimising(banned=banned)) == honest


@pytest.mark.parametrize(("by_xor", "left_out"), [(False, 1), (False, 2), (True, 1), (False, None), (True, None)])
def test_a_forgery_needs_all_of_every_key(monkeypatch, by_xor, left_out):
    """This cheat is told the keys, and mends each plane of a false share but one."""
    engines, recorded, forged = {}, authenticated.Authenticated._recorded, []

    def forge(opening):
        if forged or opening.by_xor != by_xor or not isinstance(opening.share, Planes) or not opening.share.all[0].size:
            return opening
        forged.append(opening)
        a, b = engines.values()
        keys = a._offset ^ b._offset if by_xor else [np.uint64(1), *(a._keys + b._keys)]
        error = Planes(key * np.uint64(plane != left_out) for plane, key in enumerate(keys))
        return opening._replace(share=opening.share ^ error if by_xor else opening.share + error)

    def hooked(engine, work):
        engines[engine._pair.side] = engine
        return recorded(engine, changing(work, forge) if engine._pair.side else work)

    monkeypatch.setattr(authenticated.Authenticated, "_recorded", hooked)
    error = Cheat("b").play(asking()).error
    assert forged
    assert (error is not None and "failed the check" in error.reason) == (left_out is not None)


def test_sending_back_the_peers_check_does_not_pass(monkeypatch):
    swap, cheat = commitments.swap, AltersAShare("b", 30, 0, 0)

    def echo(pair, ours):
        if not (pair.side and cheat.has_begun):
            return (yield from swap(pair, ours))
        for kind, size in (("commitment", 32), ("reveal", 48)):
            theirs = yield Receive(pair.peer, kind, size)
            yield Send(pair.peer, kind, theirs)
        return ours

    monkeypatch.setattr(commitments, "swap", echo)
    assert is_caught(cheat, asking())


@pytest.mark.parametrize(("security", "steps"), [("active", 5), ("passive", 1)])
def test_one_server_cannot_end_the_search_early(monkeypatch, security, steps):
    timed = Timekeeper.timed
    monkeypatch.setattr(
        Timekeeper,
        "timed",
        lambda keeper, step, rate: timed(keeper, step, (lambda _: Lateness.STOP) if keeper.told == ("b",) else rate),
    )
    assert play(small_problem(), NAME, security=security, steps=5, seconds=9).metrics.steps == steps


@pytest.mark.parametrize("said", [Lateness.SETTLE, Lateness.STOP])
def test_a_server_that_dawdles_gets_no_early_answer(monkeypatch, said):
    timed, lateness = Timekeeper.timed, Limits.lateness
    monkeypatch.setattr(Limits, "lateness", lambda limits, steps, seconds: lateness(limits, steps, 1e9))
    monkeypatch.setattr(
        Timekeeper, "timed", lambda own, step, rate: timed(own, step, (lambda _: said) if own.told == ("b",) else rate)
    )
    result = play(small_problem(objective="satisfy"), NAME, views := {}, security="active", steps=35, seconds=9)
    assert result.metrics.steps == (32 if said is Lateness.STOP else 35)
    assert {event.label for event in opened(views["b"])} == {"intact", "output"}


def test_the_helper_deals_for_no_other_link_than_both_servers_name():
    cheat = FlipsABit("b", "link", 1, 0)
    assert is_caught(cheat, asking())
    assert "masked" not in cheat.sent


@pytest.mark.parametrize("seeds", [range(15), pytest.param(range(15, 100), marks=pytest.mark.slow)])
def test_seeded_alterations(seeds):
    counts = {server: chances(asking(), server) for server in SERVERS}
    assert all(random_cheat(seed, asking(), counts).play(asking()).error for seed in seeds)


def test_traffic_has_one_shape_and_only_the_verdicts_are_opened():
    first, second = (views_of(small_problem(b), NAME, security="active", steps=2) for b in ((0,), ALL_BANNED))
    assert shape(first) == shape(second)
    assert {event.label for view in first.values() for event in opened(view)} == {"intact", "output"}
    assert {m.kind for m in messages(first["helper"]) if m.to == "helper"} == {"link", "go-on", "output-share"}


def test_there_are_keys_enough_for_forty_bits():
    for value_bits in range(32, authenticated.MOST_VALUE_BITS + 1):
        assert authenticated.mac_count(value_bits) * (64 - value_bits) >= 40


def test_what_active_cannot_do_is_refused():
    with pytest.raises(InputError, match="engine=plain has no security"):
        play(small_problem(), NAME, security="active", engine="plain")
    (problem := small_problem()).declare(cost_range=[0, 10**15])
    with pytest.raises(InputError, match="security: passive"):
        play(problem, NAME, security="active")
