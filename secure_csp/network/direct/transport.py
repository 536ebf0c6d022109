"""Frames to and from authenticated hosts, and news of the connections.

It runs in the caller's thread, since each hand-over would slow every round. Only while the caller is away for long
does another thread keep the bytes moving.
"""

import os
import selectors
import socket
import sys
import threading
import time
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum, auto
from typing import Self

from secure_csp.network.carrier import CONNECTIONS_PER_CALLER, LINGER_SECONDS, Handler, Waiter, redial_pause
from secure_csp.network.direct import addresses
from secure_csp.network.direct.pipe import GREETING, Pipe
from secure_csp.network.noise import Broken, Channel, Initiator, Responder
from secure_csp.network.roster import Address, Host, KeyPair, fingerprint
from secure_csp.runtime.errors import InputError

SECONDS_PER_ADDRESS = 2.0
"""How long a first attempt may go unanswered. Each further one is given longer."""
SPARE_CALLS = 100
"""So many connections that have proved no key yet are kept, and one more for each member."""
READ_BYTES = 1 << 19
AWAY_SECONDS, BUSY_SECONDS, MOST_NEWS = 0.05, 0.002, 1000
"""The other thread looks so often, or more often while bytes move, until so many frames wait."""
MOST_PEERS = 200 if sys.platform == "win32" else sys.maxsize
"""Windows watches 512 sockets at most."""
REFUSAL = b"unknown key"
_UNANSWERED, _UNRESOLVED = "does not answer", "cannot be reached, since that name does not resolve"
_OTHER_KEY = "answers, but not with the key in the agreement"
_OTHER_PROTOCOL = "answers in another protocol, as a proxy, a web server or an older release would"


class _News(Enum):
    CONNECTED = auto()
    DISCONNECTED = auto()
    REFUSED = auto()


class _Connection:
    def __init__(self, connected: socket.socket, selector: selectors.BaseSelector, route: bytes | None) -> None:
        """One that we dialled has no `route`."""
        self.pipe, self.route, self.peer = Pipe(connected, selector, self), route, ""
        self.handshake: Initiator | None = None
        self.channel: Channel | None = None


@dataclass
class _DialledHost:
    """A host that we connect to, and our latest attempt."""

    host: Host
    address: Address
    connection: _Connection | None = None
    attempts: int = 0
    unanswered: int = 0
    next_attempt: float = 0.0
    trouble: str = _UNANSWERED

    @property
    def is_connected(self) -> bool:
        return self.connection is not None and self.connection.channel is not None


class Transport:
    """A `Carrier` of direct connections."""

    def __init__(self, keys: KeyPair) -> None:
        self.keys = keys
        self.refused_keys: dict[str, None] = {}
        self._selector, self._room = selectors.DefaultSelector(), memoryview(bytearray(READ_BYTES))
        self._waiter = Waiter()
        self._listeners: list[socket.socket] = []
        self._callers: dict[bytes, str] = {}
        self._dialled: dict[str, _DialledHost] = {}
        self._unproven: dict[_Connection, None] = {}
        """Calls that have sent no frame yet, the oldest first. Any of them may be a stranger's, or a replay."""
        self._accepted: dict[str, dict[bytes, _Connection]] = {}
        self._news: deque[tuple[_DialledHost | _Connection, _News | bytes]] = deque()
        """For the handler, which may raise at any of them."""
        self._lock, self._is_closing, self._polled_at = threading.Lock(), threading.Event(), time.monotonic()
        self._stand_in = threading.Thread(target=self._attend_while_away, daemon=True)
        self._stand_in.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        """Closing with anything unread would reset a connection, and might lose our last words."""
        self._is_closing.set()
        self._stand_in.join()
        while self._listeners:
            self._selector.unregister(listener := self._listeners.pop())
            listener.close()
        for connection in self._connections():
            if connection.channel is None or connection in self._unproven:
                self._close(connection)
            else:
                connection.pipe.end()
        end = time.monotonic() + LINGER_SECONDS
        while self._connections() and (left := end - time.monotonic()) > 0:
            self._attend(left)
            self._news.clear()
        for connection in self._connections():
            self._close(connection)
        self._selector.close()

    def listen(self, address: Address, callers: Iterable[Host]) -> int:
        """Admit these hosts and no others. Returns the port, which matters if 0 was asked for."""
        self._callers = {host.key: host.name for host in callers}
        self._accepted = {name: {} for name in self._callers.values()}
        self._check_room()
        with self._lock:
            self._listeners = addresses.listeners(address, SPARE_CALLS + len(self._callers))
            for listener in self._listeners:
                self._selector.register(listener, selectors.EVENT_READ, listener)
        return int(self._listeners[-1].getsockname()[1])

    def dial(self, host: Host) -> None:
        if host.address is None:
            raise ValueError(f"{host.name} has no address")
        with self._lock:
            if (earlier := self._dialled.get(host.name)) and earlier.connection:
                self._close(earlier.connection)
            self._dialled[host.name] = _DialledHost(host, host.address)
        self._check_room()

    def keep_dialling(self) -> None:
        """Look up the hosts that have not answered, and try each of their addresses in turn."""
        for dialled in self._dialled.values():
            if not dialled.is_connected and time.monotonic() >= dialled.next_attempt:
                candidates = addresses.resolve(dialled.address)  # meanwhile the other thread sees attempts through
                with self._lock:
                    if not dialled.is_connected:
                        self._redial(dialled, candidates)

    def trouble_with(self, peer: str) -> str:
        if dialled := self._dialled.get(peer):
            return f"at {dialled.address} {'has not greeted us' if dialled.is_connected else dialled.trouble}"
        return "has not dialled in"

    def send(self, peer: str, route: bytes | None, frame: bytes) -> bool:
        with self._lock:
            connection = self._dialled[peer].connection if route is None else self._accepted[peer].get(route)
            if connection is None or connection.channel is None:
                return False
            connection.pipe.send(connection.channel.seal(frame))
        return True

    def poll(self, handler: Handler, seconds: float) -> bool:
        with self._lock:
            is_busy, self._polled_at = self._attend(0 if self._news else seconds) or bool(self._news), time.monotonic()
        while self._news:
            source, news = self._news.popleft()
            if isinstance(source, _Connection):
                assert isinstance(news, bytes)
                handler.on_frame(source.peer, source.route, news)
            elif source is not self._dialled[peer := source.host.name]:
                continue  # the handler has hung up in the meantime
            elif isinstance(news, bytes):
                handler.on_frame(peer, None, news)
            elif news is _News.CONNECTED:
                handler.on_connected(peer)
            else:
                (handler.on_refused if news is _News.REFUSED else handler.on_disconnected)(peer)
        return is_busy

    def _check_room(self) -> None:
        if len({*self._callers.values(), *self._dialled}) > MOST_PEERS:
            raise InputError(f"this system links to at most {MOST_PEERS} parties directly", "Agree on a relay.")

    def _attend_while_away(self) -> None:
        is_busy = False
        while not self._is_closing.wait(BUSY_SECONDS if is_busy else AWAY_SECONDS):
            is_busy = time.monotonic() - self._polled_at > AWAY_SECONDS and len(self._news) < MOST_NEWS
            if is_busy:
                with self._lock:
                    is_busy = self._attend(0)

    def _connections(self) -> list[_Connection]:
        return [key.data for key in (self._selector.get_map() or {}).values() if isinstance(key.data, _Connection)]

    def _attend(self, seconds: float) -> bool:
        if not self._selector.get_map():  # on Windows, selecting among no sockets is an error
            time.sleep(seconds)
            return False
        ready = self._waiter.wait(self._selector.select, seconds)
        for (_, _, _, source), events in ready:
            if not isinstance(source, _Connection):
                self._accept(source)
            elif source.pipe.is_open:
                self._read(source)  # on Windows, a failure to connect shows only as room to write
                if events & selectors.EVENT_WRITE and source.pipe.is_open:
                    source.pipe.flush()
        return bool(ready)

    def _redial(self, dialled: _DialledHost, candidates: list[Address]) -> None:
        if dialled.connection is not None:
            self._close(dialled.connection)
        dialled.next_attempt = time.monotonic() + SECONDS_PER_ADDRESS * min(5, 1 + dialled.unanswered)
        if not candidates:
            dialled.trouble = _UNRESOLVED
            return
        if dialled.trouble == _UNRESOLVED:
            dialled.trouble = _UNANSWERED
        candidate = candidates[dialled.attempts % len(candidates)]
        dialled.attempts, dialled.unanswered = dialled.attempts + 1, dialled.unanswered + 1
        try:
            handshake = Initiator(self.keys, dialled.host.key, GREETING)
            connection = _Connection(addresses.start_connecting(candidate), self._selector, None)
        except Broken:
            dialled.trouble = "cannot be dialled, since its key in the agreement is none that keygen makes"
        except OSError:
            dialled.next_attempt = time.monotonic() + redial_pause(dialled.attempts)
        else:
            dialled.connection, connection.peer, connection.handshake = connection, dialled.host.name, handshake
            connection.pipe.send([handshake.opening])

    def _accept(self, listener: socket.socket) -> None:
        if len(self._unproven) >= SPARE_CALLS + len(self._callers):
            self._close(next(iter(self._unproven)))
        try:
            self._unproven[connection := _Connection(listener.accept()[0], self._selector, os.urandom(16))] = None
            connection.pipe.flush()
        except (BlockingIOError, ConnectionError):
            pass
        except OSError:  # out of files
            if self._unproven:
                self._close(next(iter(self._unproven)))
            else:
                time.sleep(BUSY_SECONDS)

    def _read(self, connection: _Connection) -> None:
        try:
            for message in connection.pipe.read(self._room):
                if connection.channel is not None:
                    self._take(connection, connection.channel.open(message))
                elif connection.handshake is not None:
                    self._take_answer(connection, *connection.handshake.finish(message.tobytes()))
                else:
                    self._answer(connection, Responder(self.keys, GREETING, message.tobytes()))
        except Broken:
            connection.pipe.is_open = False
        if not connection.pipe.is_open:
            self._lose(connection)

    def _answer(self, connection: _Connection, handshake: Responder) -> None:
        if (peer := self._callers.get(handshake.caller)) is not None:
            answer, connection.channel = handshake.answer()
            connection.peer = peer
            connection.pipe.send([answer])
            return
        if len(self.refused_keys) < 3:
            self.refused_keys = self.refused_keys | {fingerprint(handshake.caller): None}  # it may be being read
        connection.pipe.send([handshake.answer(REFUSAL)[0]])
        raise Broken

    def _take_answer(self, connection: _Connection, payload: bytes, channel: Channel) -> None:
        dialled, connection.handshake = self._dialled[connection.peer], None
        self._news.append((dialled, _News.REFUSED if payload else _News.CONNECTED))
        if payload:
            raise Broken
        connection.channel, dialled.trouble = channel, _UNANSWERED

    def _take(self, connection: _Connection, frame: bytes | None) -> None:
        if connection.route is not None and connection in self._unproven:
            del self._unproven[connection]
            known = self._accepted[connection.peer]
            known[connection.route] = connection
            if len(known) > CONNECTIONS_PER_CALLER:
                self._close(next(iter(known.values())))
        if frame is not None:
            self._news.append((connection if connection.route else self._dialled[connection.peer], frame))

    def _lose(self, connection: _Connection) -> None:
        self._close(connection)
        if connection.route is None:
            dialled, pipe = self._dialled[connection.peer], connection.pipe
            if connection.channel is not None:
                dialled.attempts = 1
                self._news.append((dialled, _News.DISCONNECTED))
            elif connection.handshake is not None and pipe.was_answered:
                dialled.trouble = _OTHER_KEY if pipe.was_greeted else _OTHER_PROTOCOL
            dialled.unanswered, dialled.next_attempt = 0, time.monotonic() + redial_pause(dialled.attempts)

    def _close(self, connection: _Connection) -> None:
        connection.pipe.close()
        if connection.route is None:
            self._dialled[connection.peer].connection = None
        else:
            self._unproven.pop(connection, None)
            self._accepted.get(connection.peer, {}).pop(connection.route, None)
