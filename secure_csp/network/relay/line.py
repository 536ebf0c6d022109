"""A host's WebSocket to the relay. It runs in the host's own thread, since each hand-over would slow every round."""

import selectors
import socket
import ssl
import time
from collections import deque
from contextlib import suppress

from websockets.client import ClientProtocol
from websockets.frames import Frame, Opcode
from websockets.protocol import State
from websockets.uri import parse_uri

from secure_csp.network.carrier import LINGER_SECONDS, Waiter
from secure_csp.network.faults import LinkError
from secure_csp.network.relay.client import RelayClient
from secure_csp.network.relay.packets import MAX_PACKET_BYTES

READ_BYTES = 1 << 17
MOST_READS = 64
_NOT_NOW = (BlockingIOError, ssl.SSLWantReadError, ssl.SSLWantWriteError)


class RelayLine:
    def __init__(self, client: RelayClient) -> None:
        """Connects, or raises `LinkError` or `Refusal`."""
        self._socket, url, headers = client.new_line()
        self._socket.setblocking(False)
        self._patience, self.is_open = client.silent_seconds, True
        self._selector, self._waiter = selectors.DefaultSelector(), Waiter()
        self._selector.register(self._socket, selectors.EVENT_READ)
        self._protocol = ClientProtocol(parse_uri(url), max_size=MAX_PACKET_BYTES)
        self._unsent: deque[bytes | memoryview] = deque()
        self._buffer = memoryview(bytearray(READ_BYTES))
        self._pieces = bytearray()
        self._is_writing = False
        self._heard_at = self._pinged_at = started = time.monotonic()
        request = self._protocol.connect()
        request.headers.update(headers)
        self._protocol.send_request(request)
        self._flush()
        while self.is_open and self._protocol.state is State.CONNECTING and time.monotonic() < started + self._patience:
            self.receive(0.1)
        if self._protocol.state is not State.OPEN:
            self.close()
            raise LinkError(client.name, "takes no WebSocket: it is full, or a proxy before it does not pass them on")

    def send(self, packet: bytes) -> None:
        if self.is_open:
            self._protocol.send_binary(packet)
            self._flush()

    def receive(self, seconds: float) -> list[bytes]:
        """Also sends what is left. `is_open` turns false after the last packets."""
        packets: list[bytes] = []
        if not self.is_open or not self._waiter.wait(self._selector.select, seconds):
            return packets
        for _ in range(MOST_READS):
            try:
                count = self._socket.recv_into(self._buffer)
            except _NOT_NOW:
                break
            except OSError:
                count = 0
            if not count:
                self.is_open = False
                break
            self._heard_at = time.monotonic()
            self._protocol.receive_data(bytes(self._buffer[:count]))
            if count < READ_BYTES and not isinstance(self._socket, ssl.SSLSocket):  # TLS gives one record at a time
                break
        for event in self._protocol.events_received():
            if isinstance(event, Frame) and event.opcode in (Opcode.BINARY, Opcode.CONT):
                if not event.fin:  # a proxy may cut a message up
                    self._pieces += event.data
                else:
                    packets.append(bytes(self._pieces + event.data if self._pieces else event.data))
                    self._pieces.clear()
        self._flush()
        return packets

    def check_pulse(self) -> None:
        """Call it after `receive`. Pings also keep proxies from closing a quiet line."""
        now = time.monotonic()
        if self._pinged_at > self._heard_at and now - self._pinged_at > self._patience:
            self.is_open = False
        elif self.is_open and self._pinged_at <= self._heard_at and now - self._pinged_at > self._patience / 3:
            self._pinged_at = now
            self._protocol.send_ping(b"")
            self._flush()

    def close(self) -> None:
        """Closing with anything unread would reset the connection, and might lose our last words."""
        end = time.monotonic() + LINGER_SECONDS
        if self.is_open and self._protocol.state is State.OPEN:
            self._protocol.send_close()
            self._flush()
            while self.is_open and time.monotonic() < end:
                self.receive(0.05)
        self.is_open = False
        self._selector.close()
        with suppress(OSError):
            self._socket.shutdown(socket.SHUT_RDWR)
        self._socket.close()

    def _flush(self) -> None:
        self._unsent += self._protocol.data_to_send()
        try:
            while self._unsent and self.is_open:
                if not (data := self._unsent[0]):  # the protocol's sign to hang up
                    raise ConnectionError
                if (count := self._socket.send(data)) < len(data):
                    self._unsent[0] = memoryview(data)[count:]
                else:
                    self._unsent.popleft()
        except _NOT_NOW:
            pass
        except OSError:
            self.is_open = False
        if self._protocol.close_rcvd or self._protocol.parser_exc or self._protocol.handshake_exc:
            self.is_open = False
        if self._is_writing != bool(self._unsent):
            self._is_writing = bool(self._unsent)
            self._selector.modify(self._socket, selectors.EVENT_READ | selectors.EVENT_WRITE * self._is_writing)
