"""The link to one peer, with no socket or clock: every state that it can be in, and every move between them.

A link outlives its connections. Its frames are numbered, and each is kept until the peer has acknowledged it. On a new
connection both ends say how many they have, and the rest are sent again: the same bytes, never computed anew.
"""

from collections import deque
from enum import Enum, auto

from secure_csp.network import frames
from secure_csp.network.frames import MAX_MESSAGE_BYTES, MAX_PAYLOAD_BYTES, NONCE_BYTES, Resume, Tick, Type
from secure_csp.network.roster import Host
from secure_csp.runtime.errors import PeerError

UNKNOWN_NONCE = bytes(NONCE_BYTES)
"""In the dialler's HELLO, which is sent before the listener's nonce is known."""
MAX_KEPT_BYTES = 1 << 30
ACKNOWLEDGE_BYTES = 1 << 22
"""After so many, an acknowledgement does not wait for the next tick."""


class Stage(Enum):
    """How far the peer has come."""

    ABSENT = auto()
    GREETED = auto()
    READY = auto()
    DONE = auto()
    ABORTED = auto()


class Line(Enum):
    """The connection under the link. Numbered frames are sent only while it is up."""

    DOWN = auto()
    RESUMING = auto()
    """We have dialled again, and wait to hear what the peer lacks."""
    UP = auto()


_MOVES = {
    (Stage.ABSENT, Type.HELLO): Stage.GREETED,
    (Stage.ABSENT, Type.ABORT): Stage.ABORTED,
    (Stage.GREETED, Type.TICK): Stage.GREETED,
    (Stage.GREETED, Type.READY): Stage.READY,
    (Stage.GREETED, Type.ABORT): Stage.ABORTED,
    (Stage.READY, Type.DATA): Stage.READY,
    (Stage.READY, Type.PART): Stage.READY,
    (Stage.READY, Type.NOTE): Stage.READY,
    (Stage.READY, Type.TICK): Stage.READY,
    (Stage.READY, Type.BYE): Stage.DONE,
    (Stage.READY, Type.ABORT): Stage.ABORTED,
    (Stage.DONE, Type.ABORT): Stage.ABORTED,
}
_AFTER_A_PART = (Type.PART, Type.DATA, Type.NOTE, Type.ABORT)
_UNNUMBERED = (Type.ACK, Type.RESUME, Type.DISMISS)
"""These are about the connection, and are never sent again."""


class PeerConnection:
    """A method that returns frames means them to be sent now, in that order."""

    def __init__(self, host: Host, own_nonce: bytes, we_dial: bool) -> None:
        self.host, self.we_dial = host, we_dial
        self.stage, self.line = Stage.ABSENT, Line.DOWN
        self.route: bytes | None = None
        self.peer_nonce = UNKNOWN_NONCE
        self.calls = 0
        """The number of the dialler's latest connection, so that an overtaken one is ignored."""
        self.heard_at = 0.0
        self.tick: Tick | None = None
        self.notes: deque[bytes] = deque()
        self.sent = self.received = 0
        self._own_nonce = own_nonce
        self._parts = bytearray()
        self._kept: deque[bytes] = deque()
        self._kept_bytes = self._unacknowledged_bytes = 0

    @property
    def lost(self) -> bool:
        return self.stage is not Stage.ABSENT and self.line is not Line.UP

    @property
    def is_delivered(self) -> bool:
        return not self._kept

    @property
    def delivered(self) -> int:
        return self.sent - len(self._kept)

    @property
    def owes_acknowledgement(self) -> bool:
        return self._unacknowledged_bytes > ACKNOWLEDGE_BYTES

    def cut(self) -> None:
        self.line = Line.DOWN

    def dialled(self, hello: frames.Hello) -> list[bytes]:
        """We have a new connection to the peer."""
        self.calls += 1
        if self.stage is not Stage.ABSENT:
            self.line = Line.RESUMING
            return [self._resume()]
        self.line, self.sent, self._kept_bytes, hello.call = Line.UP, 0, 0, self.calls
        self._kept.clear()
        return self.encode(Type.HELLO, frames.encode_control(hello))

    def called(self, route: bytes, call: int, received: int | None) -> list[bytes]:
        """The peer has a new connection to us. `received` is None if it has not had our greeting."""
        if call <= self.calls:
            return []
        self.route, self.calls, self.line = route, call, Line.UP
        self.acknowledged(received or 0)
        return [*([] if received is None else [self._resume()]), *self._kept]

    def resumed(self, received: int) -> list[bytes]:
        """The peer has answered our new connection."""
        if self.line is Line.DOWN:  # and that is gone already
            return []
        if self.line is Line.UP:
            raise self._fault("sent a message out of turn", "no RESUME", "one")
        self.line = Line.UP
        self.acknowledged(received)
        return list(self._kept)

    def encode(self, frame_type: Type, payload: bytes) -> list[bytes]:
        encoded = []
        for start in range(0, len(payload) or 1, MAX_PAYLOAD_BYTES):
            end = start + MAX_PAYLOAD_BYTES
            this_type = Type.PART if end < len(payload) else frame_type
            encoded.append(frame := frames.encode(this_type, self.sent, self.peer_nonce, payload[start:end]))
            self.sent += 1
            self._kept_bytes += len(frame)
        self._kept += encoded
        if self._kept_bytes > MAX_KEPT_BYTES and frame_type is not Type.ABORT:
            raise self._fault(
                "does not take what it is sent", "an acknowledgement", f"none for {MAX_KEPT_BYTES:,} bytes"
            )
        return encoded if self.line is Line.UP else []

    def acknowledgement(self) -> list[bytes]:
        self._unacknowledged_bytes = 0
        return [frames.encode(Type.ACK, self.received, self.peer_nonce, b"")] if self.line is Line.UP else []

    def acknowledged(self, received: int) -> None:
        """A count may be an old one, since ticks are sent again too."""
        if received > self.sent:
            raise self._fault("miscounts our messages", f"at most {self.sent} frames", str(received))
        while len(self._kept) > self.sent - received:
            self._kept_bytes -= len(self._kept.popleft())

    def decode(self, frame: bytes) -> tuple[Type, bytes]:
        """Check a frame against all before it. The payload includes its earlier parts."""
        frame_type, number, nonce, payload = frames.decode(frame)
        is_first = self.stage is Stage.ABSENT and not self.we_dial
        if nonce != (UNKNOWN_NONCE if is_first else self._own_nonce):
            raise self._fault("sent a message that belongs to another run", "this run's nonce", "another")
        if frame_type in _UNNUMBERED:
            if frame_type is Type.ACK:
                self.acknowledged(number)
            return frame_type, payload
        if number != self.received:
            deed = "repeated a message" if number < self.received else "skipped a message"
            raise self._fault(deed, f"frame {self.received}", f"frame {number}")
        stage = _MOVES.get((self.stage, frame_type))
        if stage is None or (self._parts and frame_type not in _AFTER_A_PART):
            allowed = _AFTER_A_PART if self._parts else [then for now, then in _MOVES if now is self.stage]
            expected = " or ".join(kind.name for kind in allowed) or "nothing more"
            raise self._fault("sent a message out of turn", expected, frame_type.name)
        self.stage, self.received = stage, number + 1
        self._unacknowledged_bytes += len(frame)
        if frame_type is Type.PART or (self._parts and frame_type is not Type.ABORT):
            self._parts += payload
            if len(self._parts) > MAX_MESSAGE_BYTES:
                sizes = f"at most {MAX_MESSAGE_BYTES:,} bytes", f"{len(self._parts):,} so far"
                raise self._fault("sent an oversized message", *sizes)
            if frame_type is not Type.PART:
                payload, self._parts = bytes(self._parts), bytearray()
        return frame_type, payload

    def _resume(self) -> bytes:
        resume = Resume(self._own_nonce, self.calls, self.received)
        return frames.encode(Type.RESUME, 0, self.peer_nonce, frames.encode_control(resume))

    def _fault(self, deed: str, expected: str, came: str) -> PeerError:
        return PeerError(self.host.name, f"{deed}: expected {expected}, got {came}")
