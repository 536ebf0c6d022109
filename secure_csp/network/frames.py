"""The wire format inside an encrypted connection. Whatever bytes come in, decoding raises only `BadFrame`.

A frame is a header, then a payload. The header holds the frame's type, its number in this direction of the
link, and the nonce that the receiver chose for this run, which makes frames of any other run useless.
"""

import struct
from collections.abc import Sequence
from enum import IntEnum
from typing import Annotated, TypeVar

import msgspec

from secure_csp.runtime.actor import Message

WIRE_VERSION = 6
"""Raise it with any change to frames, messages or circuits. The header and `Hello.version` never change."""

NONCE_BYTES = 16
MAX_PAYLOAD_BYTES = 1 << 20
MAX_MESSAGE_BYTES = 1 << 28

_HEADER = struct.Struct(f"!BQ{NONCE_BYTES}s")
_ENVELOPE = struct.Struct("!HHQB")
MAX_FRAME_BYTES = _HEADER.size + MAX_PAYLOAD_BYTES

_Count = Annotated[int, msgspec.Meta(ge=0)]
_Text = Annotated[str, msgspec.Meta(max_length=1000)]
_Nonce = Annotated[bytes, msgspec.Meta(min_length=NONCE_BYTES, max_length=NONCE_BYTES)]
T = TypeVar("T")


class BadFrame(Exception):
    """Says what was expected and what came: sizes, types and counters, and never any content."""

    def __init__(self, expected: str, came: str) -> None:
        super().__init__(f"expected {expected}, got {came}")


class Type(IntEnum):
    HELLO = 1
    READY = 2
    """All my links are up, and agree on the terms."""
    DATA = 3
    PART = 4
    """The start of a payload that the next frame continues."""
    TICK = 5
    BYE = 6
    ABORT = 7
    NOTE = 8
    """Between servers, about submissions. It is no message of the protocol."""
    ACK = 9
    """Its number says how many frames have arrived."""
    RESUME = 10
    DISMISS = 11
    """Tells a caller why this connection leads to no link."""
    CALL = 12
    """A piece of a request to a server's board, or of its answer. Its number says whether more follow."""


class Hello(msgspec.Struct):
    version: int
    nonce: _Nonce
    patience: Annotated[float, msgspec.Meta(gt=0)] = 1.0
    """Seconds of silence after which the sender gives up on us."""
    terms: dict[_Text, bytes] = {}
    """A hash of each part of the agreement."""
    call: _Count = 1
    """Counts the dialler's connections."""
    persists: bool = False
    """The sender tries again after a lost link. Of a server: it takes submissions."""


class Resume(msgspec.Struct):
    nonce: _Nonce
    """The sender's."""
    call: _Count
    received: _Count


class Tick(msgspec.Struct):
    """Proof of life. It holds only what the traffic shows anyway."""

    activity: _Count
    phase: _Text
    steps: _Count
    bytes: _Count
    awaited: list[_Text]
    seconds_left: Annotated[float, msgspec.Meta(ge=0, le=1e15)] | None = None
    received: _Count | None = None


class Abort(msgspec.Struct):
    culprit: _Text
    reason: _Text
    witness: _Text
    """The host that found the fault. Others pass its words on unchanged."""
    is_transient: bool = False
    """Whether it is a `LinkError`."""


_TYPES = {int(member): member for member in Type}


def encode(frame_type: Type, number: int, nonce: bytes, payload: bytes) -> bytes:
    return _HEADER.pack(frame_type, number, nonce) + payload


def decode(frame: bytes) -> tuple[Type, int, bytes, bytes]:
    if not _HEADER.size <= len(frame) <= MAX_FRAME_BYTES:
        came = f"{len(frame):,} bytes"
        raise BadFrame(f"a frame of {_HEADER.size} to {MAX_FRAME_BYTES:,} bytes", came)
    if frame[0] not in _TYPES:
        raise BadFrame(f"a frame type from {min(_TYPES)} to {max(_TYPES)}", str(frame[0]))
    code, number, nonce = _HEADER.unpack_from(frame)
    return _TYPES[code], number, nonce, frame[_HEADER.size :]


def dismissal(opening: bytes, reason: Abort) -> bytes | None:
    """The answer to a caller's HELLO or RESUME that turns it away. None for any other frame."""
    try:
        frame_type, _, _, payload = decode(opening)
        if frame_type in (Type.HELLO, Type.RESUME):
            first = decode_control(payload, Hello) if frame_type is Type.HELLO else decode_control(payload, Resume)
            return encode(Type.DISMISS, 0, first.nonce, encode_control(reason))
    except BadFrame:
        pass
    return None


def encode_control(control: Hello | Resume | Tick | Abort) -> bytes:
    return msgspec.msgpack.encode(control)


def decode_control(payload: bytes, expected: type[T]) -> T:
    try:
        return msgspec.msgpack.decode(payload, type=expected)
    except (msgspec.DecodeError, UnicodeDecodeError, RecursionError):
        fields = f"the fields of {expected.__name__.upper()}"
        raise BadFrame(fields, f"{len(payload):,} bytes that do not hold them") from None


class MessageCodec:
    """Protocol messages, with the parties numbered in an order that all hosts share."""

    def __init__(self, parties: Sequence[str]) -> None:
        self._names = sorted(parties)
        self._numbers = {name: number for number, name in enumerate(self._names)}

    def encode(self, message: Message) -> bytes:
        kind = message.kind.encode("ascii")
        envelope = _ENVELOPE.pack(self._numbers[message.sender], self._numbers[message.to], message.round, len(kind))
        return envelope + kind + message.body

    def decode(self, payload: bytes) -> Message:
        if len(payload) < _ENVELOPE.size:
            raise BadFrame(f"an envelope of {_ENVELOPE.size} bytes", f"{len(payload)} bytes")
        sender, to, round_number, kind_length = _ENVELOPE.unpack_from(payload)
        body_start = _ENVELOPE.size + kind_length
        kind = payload[_ENVELOPE.size : body_start]
        if sender >= len(self._names) or to >= len(self._names):
            raise BadFrame(f"party numbers below {len(self._names)}", f"{sender} and {to}")
        if round_number >> 62:
            raise BadFrame("a round number below 2^62", "a larger one")
        if len(kind) < kind_length or not kind.isascii():
            came = f"{len(kind)} bytes" if kind.isascii() else "other bytes"
            raise BadFrame(f"a message kind of {kind_length} ASCII characters", came)
        return Message(self._names[sender], self._names[to], kind.decode(), payload[body_start:], round_number)
