"""Links that are cut, stalled, repeated and corrupted, and a relay that meddles with packets."""

import random
import threading
import time
from collections import deque
from contextlib import ExitStack, closing

import pytest
from hypothesis import given
from hypothesis import strategies as st

from secure_csp import PeerError
from secure_csp.network import connection, frames, redialling
from secure_csp.network.connection import Line, PeerConnection, Stage
from secure_csp.network.frames import Hello, Resume, Type
from secure_csp.network.relay import switchboard
from secure_csp.network.roster import Host
from secure_csp.network.session import Session
from tests.network.office import in_thread, wait_for
from tests.network.proxies import Proxy, Spoiler
from tests.network.support import NAMES, assert_all_blame, assert_solved


@pytest.fixture(autouse=True)
def quick_redials(monkeypatch):
    monkeypatch.setattr(redialling, "REDIAL_SECONDS", 0.5)
    monkeypatch.setattr("secure_csp.network.relay.client.SILENT_SECONDS", 1.0)


def ready_pair():
    ends = [PeerConnection(Host(name, b"", None, (), True), name.encode() * 16, name == "a") for name in "ab"]
    for end, nonce in zip(ends, (b"b", b"a"), strict=True):
        end.peer_nonce, end.stage, end.line = nonce * 16, Stage.READY, Line.UP
    return ends


@given(st.lists(st.tuples(st.sampled_from(["send", "send", "deliver", "deliver", "ack", "cut"]), st.integers(0, 1))))
def test_whatever_is_lost_each_message_arrives_once_and_in_order(moves):
    ends, wires, sent, got = ready_pair(), [deque(), deque()], [[], []], [[], []]

    def deliver(side):
        frame, end = wires[side].popleft(), ends[1 - side]
        kind, payload = end.decode(frame)
        if kind is Type.RESUME:
            resume = frames.decode_control(payload, Resume)
            wires[1 - side] += end.resumed(resume.received) if side else end.called(b"r", resume.call, resume.received)
        got[side] += [payload] * (kind is Type.DATA)

    for move, side in moves:
        if move == "send":
            sent[side].append(str(len(sent[side])).encode())
            wires[side] += ends[side].encode(Type.DATA, sent[side][-1])
        elif move == "ack":
            wires[side] += ends[side].acknowledgement()
        elif move == "cut":
            for end, wire in zip(ends, wires, strict=True):
                end.cut(), wire.clear()
            wires[0] += ends[0].dialled(Hello(1, b"a" * 16))
        elif wires[side]:
            deliver(side)
    while any(wires):
        deliver(not wires[0])
    assert got == sent


def test_what_is_kept_for_replay_is_bounded_and_is_let_go(monkeypatch):
    monkeypatch.setattr(connection, "MAX_KEPT_BYTES", 1000)
    sender, receiver = ready_pair()
    for _ in range(10):
        receiver.decode(*sender.encode(Type.DATA, bytes(600)))
        sender.decode(*receiver.acknowledgement())
    sender.acknowledged(3)
    assert sender.is_delivered
    with pytest.raises(PeerError, match="miscounts"):
        sender.acknowledged(11)
    with pytest.raises(PeerError, match="does not take what it is sent"):
        sender.encode(Type.DATA, bytes(1000))


def behind_proxies(office, stack, make, names=NAMES):
    """Each of the names dials through proxies of its own."""
    proxies = []
    for name in names:
        own = office.version_of(name)
        dialled = [own["parties"][server] for server in ("ana", "bo") if server < name]
        for holder, key in [(own, "relay")] if office.relay else [(server, "address") for server in dialled]:
            proxies.append(stack.enter_context(closing(make(int(holder[key].rpartition(":")[2])))))
            holder[key] = f"127.0.0.1:{proxies[-1].port}"
    return proxies


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.slow_but(2)
def test_every_link_is_cut_stalled_repeated_and_corrupted(office, seed):
    office.agreement["options"], seeds = {"steps": 60}, random.Random(seed)
    with ExitStack() as stack:
        proxies = behind_proxies(office, stack, lambda port: Spoiler(port, seeds.random(), gap=12))
        assert_solved(office.run(silence=30))
    assert sum(not proxy.left for proxy in proxies) >= 2


class OneWay(Proxy):
    """Its first connection soon stops carrying what the dialler sends."""

    def connect(self, near, far):
        if self.connections > 1:
            super().connect(near, far)
            return
        threading.Thread(target=self._pump, args=(far, near), daemon=True).start()
        for _ in range(5):
            far.sendall(near.recv(1 << 16))


def test_a_connection_that_dies_in_one_direction_is_dialled_again(meeting):
    with closing(OneWay(meeting.ports["ana"])) as proxy:
        meeting.version_of("bo")["parties"]["ana"]["address"] = f"127.0.0.1:{proxy.port}"
        assert_solved(meeting.run(silence=6))
    assert proxy.connections > 1


@pytest.mark.slow
def test_submissions_and_results_get_through_such_links_too(office):
    office.agreement["options"], seeds = {"steps": 60}, random.Random(0)
    with ExitStack() as stack:
        proxies = behind_proxies(
            office, stack, lambda port: Spoiler(port, seeds.random(), ("cut", "repeat", "corrupt"), 4)
        )
        started = office.start_all()
        office.submit("cy"), office.submit("di")
        office.assert_solved(started)
    assert not any(proxy.left for proxy in proxies)


@pytest.mark.parametrize("lost", [Type.HELLO, Type.READY, Type.DATA, Type.BYE], ids=lambda kind: kind.name)
@pytest.mark.slow_but(1)
def test_a_cut_that_swallows_the_first_frame_of_each_kind(office, monkeypatch, lost):
    transmit, seen = Session._transmit, set()

    def swallow(self, link, encoded):
        if encoded and encoded[0][0] == lost and {self._me.name, link.host.name} == {"ana", "bo"} and self not in seen:
            seen.add(self)
            proxies[0].cut(0.1)
        transmit(self, link, encoded)

    monkeypatch.setattr(Session, "_transmit", swallow)
    with ExitStack() as stack:
        proxies = behind_proxies(office, stack, Proxy, ["bo"])
        assert_solved(office.run(silence=5))
    assert len(seen) == 2


def test_a_cut_beyond_the_timeout_is_named(office):
    office.agreement["options"] = {"steps": 100_000}
    with ExitStack() as stack:
        (proxy, *others) = behind_proxies(office, stack, Proxy, ["di"])
        ends = in_thread(office.run, silence=2)
        wait_for(lambda: any(progress.steps for progress in office.progress["di"]))
        for each in (proxy, *others):
            each.cut(60)
        assert_all_blame(ends.result(60), "di", "silent for 2 seconds")


def test_a_search_goes_on_after_a_restart_of_the_relay(relayed, monkeypatch):
    send, count = Session.send, iter(range(1 << 30))

    def send_and_restart(self, message):
        if message.sender == "ana" and next(count) == 30:
            relayed.relay.restart()
        send(self, message)

    monkeypatch.setattr(Session, "send", send_and_restart)
    assert_solved(relayed.run())
    assert next(count) > 31


def test_a_relay_that_drops_repeats_reorders_and_changes_packets_only_causes_retries(relayed, monkeypatch):
    deliver, chance, held = switchboard._deliver, random.Random(0), {}
    misdeeds = ["drop", "repeat", "swap", "change"] * 3

    async def meddle(line, packet):
        misdeed = misdeeds.pop() if misdeeds and len(packet) > 20 and chance.random() < 0.1 else None
        packets = {"drop": [], "swap": [], "repeat": [packet] * 2, "change": [packet[:-1] + bytes([packet[-1] ^ 1])]}
        for each in packets.get(misdeed, [packet]) + held.pop(id(line), []):
            await deliver(line, each)
        held[id(line)] = [packet] * (misdeed == "swap")

    monkeypatch.setattr(switchboard, "_deliver", meddle)
    relayed.agreement["options"] = {"steps": 60}
    assert_solved(relayed.run())
    assert not misdeeds


def test_a_party_may_be_started_again_until_all_have_joined(office, monkeypatch):
    abort = Session.abort
    monkeypatch.setattr(Session, "abort", lambda self, error: self._me.name == "di" or abort(self, error))
    early = in_thread(office.run, ["ana", "bo"])

    def crash_once_greeted(progress):
        if progress.awaited in [("cy is awaited by ana",), ("cy is awaited by bo",)]:
            raise PeerError("di", "crashes")

    assert office.start("di", state=None, on_progress=crash_once_greeted).result(60).reason == "crashes"
    time.sleep(1)  # for the servers to find its connections closed
    assert_solved(office.run(["cy", "di"]) | early.result(60))
