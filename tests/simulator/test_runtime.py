import pytest

from secure_csp import PeerError
from secure_csp.actions import Receive, Send, exchange
from secure_csp.protocols.registry import make_party, make_terms
from secure_csp.simulator import runtime
from tests.support import Case


def script(*actions):
    for action in actions:  # noqa: UP028 (a tuple's iterator takes no replies)
        yield action


def test_rounds_count_the_longest_chain_and_an_exchange_as_one():
    def talk(peer):
        for _ in range(3):
            yield from exchange(peer, "ping", b"xy")
        if peer == "b":
            yield Send("c", "last", b"z")

    actors = runtime.run({"a": talk("b"), "b": talk("a"), "c": script(Receive("a", "last", 1))})
    assert [actor.tally.rounds for actor in actors.values()] == [3, 3, 4]
    assert [actor.tally.bytes_sent for actor in actors.values()] == [7, 6, 0]


def test_a_deadlock_says_who_waits_for_whom():
    with pytest.raises(runtime.DeadlockError, match="a waits for 'x' from b; b waits for 'y' from a"):
        runtime.run({"a": script(Receive("b", "x", 0)), "b": script(Receive("a", "y", 0))})


FAULTS = {
    "short": lambda send: [Send(send.to, send.kind, send.body[:-1])],
    "long": lambda send: [Send(send.to, send.kind, send.body + b"\0")],
    "out of turn": lambda send: [Send(send.to, "surprise", send.body)],
    "repeated": lambda send: [send, send],
}


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize(
    ("protocol", "culprit", "kind"),
    [
        *(("two-server", "p1", kind) for kind in ("base-ot", "ot-extension", "and", "open", "output-share")),
        ("two-server", "p2", "input-share"),
        ("two-server:yao", "p0", "garbled"),
        ("two-server:yao", "p1", "label-choices"),
        ("two-server:yao", "p1", "ot-words"),
        ("yokoo", "p2", "ciphertexts"),
        ("yokoo", "decryptor", "answer"),
        ("yokoo", "controller", "order"),
        ("central", "p2", "constraints"),
        ("central", "p0", "answer"),
    ],
)
def test_a_malformed_message_ends_the_run_and_names_its_sender(short_paillier_keys, fault, protocol, culprit, kind):
    def faulty(talk):
        reply, spoilt = None, False
        while True:
            try:
                action = talk.send(reply)
            except StopIteration as end:
                return end.value
            if isinstance(action, Send) and action.kind == kind and not spoilt:
                spoilt, reply = True, b""
                yield from script(*FAULTS[fault](action))
            else:
                reply = yield action

    options = {"two-server:yao": {"engine": "yao", "strategy": "backjump"}, "yokoo": {"key_bits": 256}}
    terms = make_terms(Case([3, 3], 3).problem(), protocol.partition(":")[0], options.get(protocol, {}))
    talks = {party: make_party(terms, party) for party in terms.problem.parties}
    with pytest.raises(PeerError) as raised:
        runtime.run(talks | {culprit: faulty(talks[culprit])})
    assert raised.value.peer == culprit
