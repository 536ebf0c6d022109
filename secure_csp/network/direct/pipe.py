"""Messages on a TCP connection that never waits. After `GREETING`, each has its length before it."""

import selectors
import socket
import struct
from collections import deque
from contextlib import suppress

GREETING = b"secure-csp channel 1\n"
_HEAD = struct.Struct("!HH")
"""The length, and its complement: after a damaged one we would wait for bytes that never come."""


class Pipe:
    def __init__(self, connected: socket.socket, selector: selectors.BaseSelector, owner: object) -> None:
        """The socket may still be connecting. The selector reports `owner` when we should `flush` or `read`."""
        self.is_open = True
        self.was_answered = self.was_greeted = False
        """Whether anything has come, if only the end; and whether that began with the greeting."""
        self._socket, self._selector, self._owner = connected, selector, owner
        self._unsent: deque[bytes | memoryview] = deque([GREETING])
        self._unread, self._is_writing, self._is_ending = b"", True, False
        connected.setblocking(False)
        with suppress(OSError):
            connected.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        selector.register(connected, selectors.EVENT_READ | selectors.EVENT_WRITE, owner)

    def send(self, messages: list[bytes]) -> None:
        parts: list[bytes] = []
        for message in messages:
            parts += _HEAD.pack(len(message), len(message) ^ 0xFFFF), message
        self._unsent.append(b"".join(parts))
        if not self._is_writing:
            self.flush()

    def flush(self) -> None:
        try:
            while self._unsent:
                if (count := self._socket.send(data := self._unsent[0])) < len(data):
                    self._unsent[0] = memoryview(data)[count:]
                    break
                self._unsent.popleft()
            if self._is_ending and not self._unsent:
                self._socket.shutdown(socket.SHUT_WR)
        except BlockingIOError:
            pass
        except OSError:
            self._unsent.clear()  # `read` will find the end, after the peer's last words
        if self._is_writing != bool(self._unsent):
            self._is_writing = not self._is_writing
            events = selectors.EVENT_READ | selectors.EVENT_WRITE * self._is_writing
            self._selector.modify(self._socket, events, self._owner)

    def read(self, room: memoryview) -> list[memoryview]:
        """The messages that have become whole. They lie in `room`, which must hold more than the longest."""
        kept = len(self._unread)
        try:
            count = self._socket.recv_into(room[kept:])
        except BlockingIOError:
            return []
        except OSError as error:
            self.was_answered |= isinstance(error, ConnectionResetError)
            self.is_open = False
            return []
        room[:kept], start, end = self._unread, 0, kept + count
        self.is_open, self.was_answered = count > 0, True
        if not self.was_greeted:
            self.is_open &= GREETING.startswith(room[: min(end, len(GREETING))].tobytes())
            self.was_greeted = self.is_open and end >= len(GREETING)
            start = len(GREETING) * self.was_greeted
        messages = []
        while self.was_greeted and (body := start + _HEAD.size) <= end:
            length, complement = _HEAD.unpack_from(room, start)
            self.is_open &= length ^ complement == 0xFFFF
            if (stop := body + length) > end or not self.is_open:
                break
            messages.append(room[body:stop])
            start = stop
        self._unread = room[start:end].tobytes()
        return messages

    def end(self) -> None:
        """Send what is left, and then say that nothing follows. The peer will close its end."""
        self._is_ending = True
        self.flush()

    def close(self) -> None:
        self.is_open = False
        self._selector.unregister(self._socket)
        self._socket.close()
