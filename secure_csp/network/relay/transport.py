"""Connections between hosts that both dial a relay: a Noise channel for each, all over one line.

After its header, a packet has a kind and the channel's random name. Whatever the relay changes, drops, repeats or
reorders breaks a channel. Then the dialler opens another, and the session resumes.
"""

import os
import struct
import time
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from enum import IntEnum
from typing import Self

from secure_csp.network.carrier import CONNECTIONS_PER_CALLER, Handler, redial_pause
from secure_csp.network.faults import LinkError, NotJoined
from secure_csp.network.noise import Broken, Channel, Initiator, Responder
from secure_csp.network.relay.client import RelayClient
from secure_csp.network.relay.line import RelayLine
from secure_csp.network.relay.packets import ANY_LINE, HEADER
from secure_csp.network.roster import Host
from secure_csp.network.submissions.board import Refusal

PROLOGUE = b"secure-csp channel 1"
ANSWER_SECONDS = 2.0
_HEAD = struct.Struct(HEADER.format + "B8s")


class Kind(IntEnum):
    OPEN = 1
    ACCEPT = 2
    DATA = 3
    RESET = 4


@dataclass
class _Channel:
    place: int
    name: bytes
    line: int
    """The peer's."""
    handshake: Initiator | None
    noise: Channel | None = None


@dataclass
class _Dialled:
    channel: _Channel | None = None
    attempts: int = 0
    next_attempt: float = 0.0


class RelayedTransport:
    """A `Carrier`."""

    def __init__(self, client: RelayClient, callers: Iterable[Host]) -> None:
        self.keys, self._client, self._charter = client.keys, client, client.charter
        self.refused_keys: dict[str, None] = {}
        self._accepted: dict[int, dict[bytes, _Channel]] = {self._charter.places[host.name]: {} for host in callers}
        self._dialled: dict[int, _Dialled] = {}
        self._line: RelayLine | None = None
        self._line_attempts, self._next_line = 0, 0.0
        self._trouble = "has not been tried"
        self._news: deque[Callable[[Handler], None]] = deque()
        """For the handler, which may raise at any of them."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._line is not None:
            self._line.close()
        self._client.close()

    def dial(self, host: Host) -> None:
        place = self._charter.places[host.name]
        if (earlier := self._dialled.get(place)) and earlier.channel:
            self._post(earlier.channel, Kind.RESET)
        self._dialled[place] = _Dialled()

    def keep_dialling(self) -> None:
        if self._line is not None:
            self._line.check_pulse()
        elif time.monotonic() >= self._next_line:
            self._connect()
        for place, dialled in self._dialled.items() if self._line else ():
            if not (dialled.channel and dialled.channel.noise) and time.monotonic() >= dialled.next_attempt:
                handshake = Initiator(self.keys, self._charter.key(place), PROLOGUE + self._charter.run)
                dialled.channel = _Channel(place, os.urandom(8), ANY_LINE, handshake)
                dialled.attempts, dialled.next_attempt = dialled.attempts + 1, time.monotonic() + ANSWER_SECONDS
                self._post(dialled.channel, Kind.OPEN, handshake.opening)

    def trouble_with(self, peer: str) -> str:
        if self._line is None:
            return f"cannot be reached, since {self._client.name} {self._trouble}"
        return f"is not at the relay for the run {self._charter.run[:4].hex()}"

    def send(self, peer: str, route: bytes | None, frame: bytes) -> bool:
        place = self._charter.places[peer]
        channel = self._dialled[place].channel if route is None else self._accepted[place].get(route)
        if channel is None or channel.noise is None:
            return False
        for message in channel.noise.seal(frame):
            self._post(channel, Kind.DATA, message)
        return True

    def poll(self, handler: Handler, seconds: float) -> bool:
        if self._line is not None and not self._news:
            for packet in self._line.receive(seconds):
                self._read(packet)
            if not self._line.is_open:
                self._lose_line(self._line)
        elif not self._news:
            time.sleep(seconds)
        had_news = bool(self._news)
        while self._news:
            self._news.popleft()(handler)
        return had_news

    def _connect(self) -> None:
        try:
            self._line, self._line_attempts = RelayLine(self._client), 0
        except Refusal as refusal:
            raise NotJoined(self._client.name, refusal.message) from None
        except LinkError as error:
            self._trouble, self._line_attempts = error.reason, self._line_attempts + 1
            self._next_line = time.monotonic() + redial_pause(self._line_attempts)

    def _lose_line(self, line: RelayLine) -> None:
        line.close()
        self._line, self._trouble = None, "has closed the connection"
        for place in self._accepted.keys() | self._dialled.keys():
            for channel in self._channels(place):
                self._drop(channel)

    def _channels(self, place: int) -> list[_Channel]:
        dialled = self._dialled.get(place)
        return [*self._accepted.get(place, {}).values(), *([dialled.channel] if dialled and dialled.channel else [])]

    def _post(self, channel: _Channel, kind: Kind, body: bytes = b"") -> None:
        if self._line is not None:
            self._line.send(_HEAD.pack(channel.place, channel.line, kind, channel.name) + body)

    def _read(self, packet: bytes) -> None:
        if len(packet) == HEADER.size:
            place, line = HEADER.unpack(packet)
            for gone in (channel for channel in self._channels(place) if channel.line == line):
                self._drop(gone)
        if len(packet) < _HEAD.size:
            return
        (place, line, kind, name), body = _HEAD.unpack_from(packet), packet[_HEAD.size :]
        channel = next((channel for channel in self._channels(place) if channel.name == name), None)
        try:
            if channel is None:
                if kind == Kind.OPEN and place in self._accepted:
                    self._accept(_Channel(place, name, line, None), body)
                elif kind != Kind.RESET and place < len(self._charter.members):
                    raise Broken
            elif kind == Kind.DATA and channel.noise:
                self._take(channel, channel.noise.open(body))
            elif kind == Kind.ACCEPT and channel.handshake:
                channel.line, channel.noise, channel.handshake = line, channel.handshake.finish(body)[1], None
                self._dialled[place].attempts = 0
                self._tell(channel, lambda handler, peer, _: handler.on_connected(peer))
            elif kind == Kind.RESET:
                self._drop(channel)
            else:
                raise Broken
        except Broken:
            self._post(_Channel(place, name, line, None), Kind.RESET)
            if channel is not None:
                self._drop(channel)

    def _accept(self, channel: _Channel, first: bytes) -> None:
        handshake, known = Responder(self.keys, PROLOGUE + self._charter.run, first), self._accepted[channel.place]
        if handshake.caller != self._charter.key(channel.place):
            raise Broken
        (answer, channel.noise), known[channel.name] = handshake.answer(), channel
        self._post(channel, Kind.ACCEPT, answer)
        if len(known) > CONNECTIONS_PER_CALLER:
            self._post(oldest := next(iter(known.values())), Kind.RESET)
            self._drop(oldest)

    def _take(self, channel: _Channel, frame: bytes | None) -> None:
        if frame is not None:
            self._tell(channel, lambda handler, peer, route: handler.on_frame(peer, route, frame))

    def _drop(self, channel: _Channel) -> None:
        if (dialled := self._dialled.get(channel.place)) and dialled.channel is channel:
            if channel.noise:
                self._tell(channel, lambda handler, peer, _: handler.on_disconnected(peer))
            dialled.channel, dialled.next_attempt = None, time.monotonic() + redial_pause(dialled.attempts)
        else:
            del self._accepted[channel.place][channel.name]

    def _tell(self, channel: _Channel, news: Callable[[Handler, str, bytes | None], None]) -> None:
        place, dialled = channel.place, self._dialled.get(channel.place)
        is_ours = dialled is not None and dialled.channel is channel

        def tell(handler: Handler) -> None:
            if not is_ours or self._dialled[place] is dialled:  # or the handler has hung up in the meantime
                news(handler, self._charter.name(place), None if is_ours else channel.name)

        self._news.append(tell)
