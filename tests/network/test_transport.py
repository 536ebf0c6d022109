"""Getting connected: through a proxy that is not ready, past strangers, and among many parties."""

import os
import selectors
import socket
import struct
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from dataclasses import replace

import pytest

from secure_csp.network.direct import transport
from secure_csp.network.direct.pipe import GREETING, Pipe
from secure_csp.network.frames import MAX_FRAME_BYTES
from secure_csp.network.noise import Initiator
from secure_csp.network.roster import Address, Host, KeyPair, fingerprint
from tests.network.support import assert_solved

REPLIES = {
    "a web proxy": b"HTTP/1.1 503 Service Unavailable\r\nContent-Length: 0\r\n\r\n",
    "an older release": b"\xff" + bytes(8) + b"\x7f\3\0" + b"CURVE".ljust(52, b"\0"),
}


def answer_once(stand_in, reply):
    stand_in.settimeout(20)
    with stand_in, stand_in.accept()[0] as caller, suppress(ConnectionResetError):
        caller.settimeout(20)
        caller.sendall(reply)
        while caller.recv(1000):
            pass


@pytest.mark.parametrize("reply", REPLIES)
def test_dialling_goes_on_after_a_reply_in_another_protocol(meeting, monkeypatch, reply):
    monkeypatch.setattr(transport, "SECONDS_PER_ADDRESS", 0.3)
    stand_in = socket.create_server(("127.0.0.1", meeting.ports["ana"]))
    with ThreadPoolExecutor(1) as pool:
        early = pool.submit(meeting.run, ["cy"], join_seconds=15)
        answer_once(stand_in, REPLIES[reply])
        assert_solved(meeting.run(["ana", "bo", "di"], join_seconds=15) | early.result())


def test_a_reply_in_another_protocol_is_named(meeting):
    stand_in = socket.create_server(("127.0.0.1", meeting.ports["ana"]))
    with ThreadPoolExecutor(1) as pool:
        early = pool.submit(meeting.run, ["cy"], join_seconds=1, silence=0.2)
        answer_once(stand_in, REPLIES["a web proxy"])
    assert "answers in another protocol" in early.result()["cy"].reason


class Ear:
    """A transport, and all that it has reported."""

    def __init__(self, name):
        self.transport, self.heard = transport.Transport(KeyPair.generate()), []
        self.host = Host(name, self.transport.keys.public, None, (name,), True)

    def __getattr__(self, event):
        return lambda *details: self.heard.append((event, *details))


def until(holds, *ears):
    end = time.monotonic() + 20
    while not holds():
        assert time.monotonic() < end, [ear.heard for ear in ears]
        for ear in ears:
            ear.transport.keep_dialling()
            ear.transport.poll(ear, 0.001)


@pytest.fixture
def ends(monkeypatch):
    """A server, a member and a stranger."""
    monkeypatch.setattr(transport, "LINGER_SECONDS", 0.05)
    server, member, stranger = map(Ear, ("server", "member", "stranger"))
    with server.transport, member.transport, stranger.transport:
        port = server.transport.listen(Address("127.0.0.1", 0), [member.host])
        server.host = replace(server.host, address=Address("127.0.0.1", port))
        yield server, member, stranger


def connect(server, member):
    """The member's route."""
    member.transport.dial(server.host)
    until(lambda: member.heard, server, member)
    assert member.heard.pop() == ("on_connected", "server")
    member.transport.send("server", None, b"hello")
    until(lambda: server.heard, server, member)
    event, peer, route, frame = server.heard.pop()
    assert (event, peer, frame) == ("on_frame", "member", b"hello")
    return route


def test_a_member_gets_in_and_a_stranger_is_told_that_it_does_not(ends):
    server, member, stranger = ends
    connect(server, member)
    stranger.transport.dial(server.host)
    until(lambda: stranger.heard, server, stranger)
    assert (stranger.heard, server.heard) == ([("on_refused", "server")], [])
    assert not stranger.transport.send("server", None, b"hello")
    assert list(server.transport.refused_keys) == [fingerprint(stranger.host.key)]


def test_more_than_the_sockets_hold_arrives_in_order_and_before_the_end(ends, monkeypatch):
    server, member, _ = ends
    route, frames = connect(server, member), [os.urandom(size) for size in [MAX_FRAME_BYTES, 0, 1, 70_000] * 20]
    monkeypatch.setattr(transport, "LINGER_SECONDS", 20)
    assert all(server.transport.send("member", route, frame) for frame in frames)
    with ThreadPoolExecutor(1) as pool:
        pool.submit(server.transport.__exit__)
        until(lambda: len(member.heard) > len(frames), member)
    assert member.heard == [*(("on_frame", "server", None, frame) for frame in frames), ("on_disconnected", "server")]


def test_bytes_move_while_both_ends_are_busy(ends):
    server, member, _ = ends
    route = connect(server, member)
    for _ in range(24):
        server.transport.send("member", route, bytes(MAX_FRAME_BYTES))
    until(lambda: time.sleep(0.01) or len(member.transport._news) == 24)
    assert member.transport.poll(member, 0)
    assert len(member.heard) == 24


def test_looking_up_names_for_longer_than_an_attempt_lasts(ends, monkeypatch):
    server, member, other = ends
    port = other.transport.listen(Address("127.0.0.1", 0), [member.host])
    monkeypatch.setattr(transport, "SECONDS_PER_ADDRESS", 0.01)
    monkeypatch.setattr(transport.addresses, "resolve", lambda address: time.sleep(0.5) or [address])
    for host in (server.host, replace(other.host, address=Address("127.0.0.1", port))):
        member.transport.dial(host)
    until(lambda: len(member.heard) == 2, member)
    assert sorted(member.heard) == [("on_connected", "server"), ("on_connected", "stranger")]


def with_length(message):
    return struct.pack("!HH", len(message), 0xFFFF - len(message)) + message


def test_idle_calls_and_replayed_openings_push_no_member_out(ends):
    server, member, _ = ends
    route = connect(server, member)
    opening = Initiator(member.transport.keys, server.host.key, GREETING).opening
    with ExitStack() as stack:
        for number in range(2 * transport.SPARE_CALLS):
            call = stack.enter_context(socket.create_connection(server.host.address, timeout=20))
            call.sendall((GREETING + with_length(opening)) * (number % 2))
            until(lambda: not server.transport.poll(server, 0))
        assert len(server.transport._connections()) == 1 + transport.SPARE_CALLS + 1
        assert server.transport.send("member", route, b"still there")
        until(lambda: member.heard, server, member)
        assert (member.heard.pop(), server.heard) == (("on_frame", "server", None, b"still there"), [])
        assert connect(server, member) != route


def test_a_greeting_and_messages_may_come_a_byte_at_a_time_but_not_with_a_damaged_length():
    ours, theirs = socket.socketpair()
    with ours, theirs, selectors.DefaultSelector() as selector:
        pipe, room, got = Pipe(ours, selector, None), memoryview(bytearray(100)), []
        for byte in GREETING + b"".join(map(with_length, [b"one", b"", b"x"])):
            theirs.sendall(bytes([byte]))
            got += map(bytes, pipe.read(room))
        assert (got, pipe.is_open) == ([b"one", b"", b"x"], True)
        theirs.sendall(b"\x10" + with_length(b"one")[1:])
        assert (pipe.read(room), pipe.is_open) == ([], False)


DIAL_MANY = """
import resource, socket, sys
from secure_csp import InputError
from secure_csp.network.roster import Address, Host, KeyPair
from secure_csp.network.session import Deadlines, Session
from secure_csp.network.direct.transport import Transport

count, ceiling = int(sys.argv[1]), int(sys.argv[2]) or resource.getrlimit(resource.RLIMIT_NOFILE)[1]
resource.setrlimit(resource.RLIMIT_NOFILE, (256, ceiling))
keys, listener = KeyPair.generate(), socket.create_server(("127.0.0.1", 0), backlog=1024)
listener.settimeout(20)
roster = [Host(f"p{n:03}", keys.public, Address(*listener.getsockname()), (f"p{n:03}",), True) for n in range(count)]
try:
    with Transport(keys) as transport:
        Session(transport, roster[-1], roster, {}, Deadlines())
        transport.keep_dialling()
        print(len([listener.accept() for _ in roster[1:]]), "connections")
except InputError as error:
    print(error)
"""


@pytest.mark.parametrize(
    ("count", "ceiling", "expected"),
    [(255, 0, "254 connections"), (400, 0, "399 connections"), (255, 256, "takes 278 open files")],
)
def test_many_parties_under_the_usual_limit_on_open_files(count, ceiling, expected):
    resource = pytest.importorskip("resource")
    if 0 <= resource.getrlimit(resource.RLIMIT_NOFILE)[1] < 4096:
        pytest.skip("the hard limit on open files is too low")
    command = [sys.executable, "-c", DIAL_MANY, str(count), str(ceiling)]
    run = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert expected in run.stdout, run.stderr
