"""Runs between hosts that must fail, or that must survive a disturbance."""

import os
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import pytest

import secure_csp
from secure_csp import PeerError
from secure_csp.network.frames import Type
from secure_csp.network.session import Session
from secure_csp.protocols import registry
from secure_csp.runtime.actions import Receive
from tests.network.support import NAMES, Meeting, assert_all_blame, assert_solved
from tests.support import cli


@pytest.fixture
def shares_sent(monkeypatch):
    sent, send = [], Session.send
    monkeypatch.setattr(Session, "send", lambda self, message: sent.append(message) or send(self, message))
    return sent


def impostor_of(meeting, name):
    """The same meeting, as seen by someone who has put a key of their own in a member's place."""
    impostor = Meeting(meeting.folder / "impostor")
    impostor.agreement = meeting.version_of(name)
    del meeting.own_versions[name]
    impostor.agreement["parties"][name]["key"] = impostor.keys[name].key
    return impostor


def test_strangers_are_refused_and_the_members_carry_on(meeting):
    impostor = impostor_of(meeting, "cy")
    with ThreadPoolExecutor(3) as pool:
        early = pool.submit(meeting.run, ["ana", "bo", "di"])
        refusal = impostor.run(["cy"])["cy"]
        for knock in (b"", b"GET / HTTP/1.1\r\n\r\n", b"\xff" + bytes(8) + b"\x7f\3\0NULL" + os.urandom(999)):
            with socket.create_connection(("127.0.0.1", meeting.ports["ana"]), timeout=10) as stranger:
                stranger.sendall(knock)
        ends = meeting.run(["cy"]) | early.result()
    assert isinstance(refusal, PeerError)
    assert f"refused the key of cy ({impostor.keys['cy'].fingerprint})" in refusal.reason
    assert_solved(ends)


@pytest.mark.parametrize("impatient", [{"ana", "bo"}, {"di"}], ids=["the servers give up", "a caller gives up"])
@pytest.mark.slow_but(1)
def test_a_refused_party_is_named_with_its_key(meeting, impatient):
    impostor = impostor_of(meeting, "cy")
    with ThreadPoolExecutor(2) as pool:
        pool.submit(impostor.run, ["cy"], delays={"cy": 0.5})
        patient = pool.submit(meeting.run, {"ana", "bo", "di"} - impatient)
        ends = meeting.run(impatient, join_seconds=3) | patient.result()
    assert_all_blame(ends, "cy", "did not join within 3 seconds")
    assert impostor.keys["cy"].fingerprint in ends["ana"].reason + ends["bo"].reason


def test_a_server_with_the_wrong_key_gets_nothing(meeting, shares_sent):
    impostor = impostor_of(meeting, "ana")
    with ThreadPoolExecutor(1) as pool:
        pool.submit(impostor.run, ["ana"], join_seconds=3)
        ends = meeting.run(["bo", "cy", "di"], join_seconds=3)
    assert_all_blame(ends, "ana", "answers, but not with the key in the agreement")
    assert not shares_sent


def test_a_missing_server_is_named_with_its_address(meeting):
    run = cli(*meeting.arguments("cy"), "--timeout", 1)
    assert (run.returncode, run.stdout) == (5, "")
    assert f"ana at 127.0.0.1:{meeting.ports['ana']} does not answer" in run.stderr


@pytest.mark.parametrize(
    ("change", "part"),
    [
        (lambda a: a.update(options={"padding": 0.5}), "the option padding"),
        (lambda a: a["variables"]["day"].update(reveal_to="all"), "the variable day"),
        (lambda a: a["variables"].update(extra={"domain": [1], "owner": "di"}), "the variable extra"),
        (lambda a: a.update(constraints=[]), "the public constraints"),
        (lambda a: a["parties"].update(eve={"key": "A" * 43 + "="}), "the key of eve"),
    ],
)
def test_differing_agreements_say_what_differs_before_any_share(meeting, shares_sent, change, part):
    change(meeting.version_of("di"))
    ends = meeting.run()
    assert_all_blame(ends, "di", f"differ in {part}")
    assert f"differ in {part}" in ends["di"].reason
    assert not shares_sent


def test_a_member_that_dials_where_it_is_not_expected_hears_what_differs(meeting):
    meeting.set_address("cy")
    meeting.version_of("ana")["servers"] = ["bo", "cy"]  # so ana dials bo, who means to dial ana
    ends = meeting.run(["ana", "bo"], join_seconds=10, silence=1)
    assert all("differ in the servers" in str(end) for end in ends.values())


@pytest.mark.slow
def test_an_impatient_party_still_hears_who_is_at_fault(meeting):
    script = Path(__file__).with_name("doomed_party.py")
    command = [sys.executable, script, "SIGSTOP", "set-up", *meeting.arguments("di")]
    with subprocess.Popen(command) as doomed, ThreadPoolExecutor(1) as pool:
        try:
            patient = pool.submit(meeting.run, ["ana", "bo"], silence=60)
            ends = meeting.run(["cy"], silence=2) | patient.result()
        finally:
            doomed.kill()
    assert_all_blame(ends, "di", "silent for 2 seconds")


def test_a_latecomer_hears_why_the_run_ended(meeting):
    meeting.version_of("di")["name"] = "another"
    assert_all_blame(meeting.run(delays={"cy": 0.7}, join_seconds=10), "di", "differ in the name")


def test_another_protocol_version(meeting, monkeypatch):
    start = Session.__init__

    def start_newer(self, transport, me, *more):
        start(self, transport, me, *more)
        self._hello.version += me.name == "di"

    monkeypatch.setattr(Session, "__init__", start_newer)
    assert_all_blame(meeting.run(), "di", "speaks protocol version")


def test_a_port_in_use(meeting):
    with socket.create_server(("127.0.0.1", meeting.ports["ana"])):
        run = cli(*meeting.arguments("ana"))
    assert (run.returncode, run.stdout) == (2, "")
    assert f"port {meeting.ports['ana']} is already in use" in run.stderr


def raw(make_frames):
    """Send these frames in place of the message."""

    def misbehave(session, message):
        link = session._connection_to[message.to]
        (frame,) = link.encode(Type.DATA, session._codec.encode(message))
        for spoilt in make_frames(frame):
            session._transport.send(link.host.name, link.route, spoilt)

    return misbehave


send_honestly = Session.send
MISDEEDS = {
    "got one from cy to ana": lambda session, message: send_honestly(session, replace(message, sender="cy")),
    "bytes, where": lambda session, message: send_honestly(session, replace(message, body=message.body[:-1])),
    "out of turn: expected DATA or PART or NOTE or TICK or BYE or ABORT, got READY": lambda session, message: (
        session._send(session._connection_to[message.to], Type.READY)
    ),
    "repeated": raw(lambda frame: [frame, frame]),
    "got frame 999": raw(lambda frame: [frame[:1] + (999).to_bytes(8) + frame[9:]]),
    "another run": raw(lambda frame: [frame[:9] + os.urandom(16) + frame[25:]]),
    "cannot be read: expected a frame of 25 to 1,048,601 bytes, got 5 bytes": raw(lambda frame: [frame[:5]]),
    "got 0 bytes": raw(lambda frame: [b""]),
}


@pytest.mark.parametrize("reason", MISDEEDS)
def test_a_member_that_misbehaves_is_named(meeting, monkeypatch, reason):
    def send(session, message):
        (MISDEEDS[reason] if (message.sender, message.to) == ("di", "ana") else send_honestly)(session, message)

    monkeypatch.setattr(Session, "send", send)
    assert_all_blame(meeting.run(), "di", reason)


@pytest.mark.slow
def test_a_party_that_is_alive_but_withholds_its_message(meeting, monkeypatch):
    def withholding(terms, me):
        if me == "di":
            yield Receive("bo", "anything", None)
        return (yield from two_server.party(terms, me))

    two_server = registry.PROTOCOLS["two-server"]
    monkeypatch.setitem(registry.PROTOCOLS, "two-server", replace(two_server, party=withholding))
    assert_all_blame(meeting.run(silence=2), "di", "has not sent what is due")


def test_a_party_started_twice_does_not_disturb_the_run(meeting):
    with ThreadPoolExecutor(1) as pool:
        early = pool.submit(meeting.run, ["ana", "bo", "di"])
        while not any(report.awaited == ("cy is awaited by bo",) for report in meeting.progress["di"]):
            assert not early.done()
            time.sleep(0.05)
        second = meeting.run(["di"], join_seconds=20, silence=1)["di"]
        assert_solved(meeting.run(["cy"]) | early.result())
    assert second.peer == "di"
    assert "is running already" in second.reason


def test_a_crash_tells_the_peers_nothing_of_its_cause(meeting, monkeypatch):
    def send(session, message):
        if message.sender == "di":
            raise secure_csp.InputError("room != 3", "is private")
        send_honestly(session, message)

    monkeypatch.setattr(Session, "send", send)
    ends = meeting.run()
    assert_all_blame({name: ends[name] for name in NAMES[:3]}, "di", "was stopped")
    assert not any("room" in str(ends[name]) for name in NAMES[:3])


@pytest.mark.skipif(os.name != "posix", reason="uses signals")
@pytest.mark.parametrize("victim", ["ana", "bo", "di"])
@pytest.mark.parametrize("phase", ["set-up", "search", "output"])
@pytest.mark.parametrize(("fate", "reason"), [("SIGKILL", "is gone"), ("SIGSTOP", "silent for 2 seconds")])
@pytest.mark.slow_but(1)
def test_each_role_killed_or_frozen_in_each_phase(meeting, victim, phase, fate, reason):
    if (victim, phase) == ("di", "search"):
        meeting.agreement["options"] = {"steps": 20_000}  # long enough for a bystander to see it going on
    script = Path(__file__).with_name("doomed_party.py")
    with subprocess.Popen([sys.executable, script, fate, phase, *meeting.arguments(victim)]) as doomed:
        try:
            # With a joining deadline this long, only the short one on silence can explain the reason given.
            ends = meeting.run([name for name in NAMES if name != victim], join_seconds=60, silence=2)
        finally:
            doomed.kill()
    assert_all_blame(ends, victim, reason)
