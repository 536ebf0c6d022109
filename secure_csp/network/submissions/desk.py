"""A server's own board, where there is no relay. Requests come to its usual address, as CALL frames."""

import time
from collections.abc import Callable, Iterator
from contextlib import suppress

from secure_csp.network import frames
from secure_csp.network.carrier import Carrier
from secure_csp.network.direct.transport import Transport
from secure_csp.network.frames import MAX_PAYLOAD_BYTES, NONCE_BYTES, Abort, BadFrame, Type
from secure_csp.network.roster import Host, KeyPair, fingerprint
from secure_csp.network.session import HAS_ENDED, TAKES_SUBMISSIONS
from secure_csp.network.submissions.board import Board, Refusal
from secure_csp.network.submissions.boxes import Malformed, pack, unpack
from secure_csp.network.submissions.charter import Charter
from secure_csp.network.submissions.clients import BoardClient, Unreachable, refusal_from

MAX_CALL_BYTES = 900 << 20
SILENT_SECONDS = 30.0
SLOWEST_BYTES_PER_SECOND = 20_000


def _in_frames(record: bytes) -> Iterator[bytes]:
    for start in range(0, len(record), MAX_PAYLOAD_BYTES):
        end = start + MAX_PAYLOAD_BYTES
        yield frames.encode(Type.CALL, end < len(record), bytes(NONCE_BYTES), record[start:end])


class Desk:
    """Answers all who come to a server and are no part of its session. With a relay, it has no board."""

    def __init__(self, carrier: Carrier, charter: Charter, name: str, board: Board | None) -> None:
        self._carrier, self._charter, self._name, self._board = carrier, charter, name, board
        self._requests: dict[str, tuple[bytes, bytearray]] = {}
        """By party: the route and the pieces so far."""

    def on_frame(self, peer: str, route: bytes | None, frame: bytes) -> None:
        if route is None:
            return
        reason = TAKES_SUBMISSIONS if self._charter.places[peer] in self._charter.submitters else HAS_ENDED
        if farewell := frames.dismissal(frame, Abort(self._name, reason, self._name, is_transient=True)):
            self._carrier.send(peer, route, farewell)
        elif self._board is not None:
            with suppress(BadFrame):
                self._take(self._board, peer, route, *frames.decode(frame))

    def on_connected(self, peer: str) -> None:
        pass

    on_disconnected = on_refused = on_connected

    def _take(self, board: Board, peer: str, route: bytes, kind: Type, more: int, _: bytes, piece: bytes) -> None:
        if kind is not Type.CALL:
            return
        earlier_route, request = self._requests.pop(peer, (route, bytearray()))
        request = request if earlier_route == route else bytearray()
        request += piece if len(request) <= MAX_CALL_BYTES else b""
        if more:
            self._requests[peer] = route, request
            return
        try:
            status, answer = 200, self._answer(board, peer, bytes(request))
        except Refusal as refusal:
            status, answer = refusal.status, refusal.encode()
        for frame in _in_frames(pack([status.to_bytes(2), answer])):
            self._carrier.send(peer, route, frame)

    def _answer(self, board: Board, peer: str, request: bytes) -> bytes:
        if len(request) > MAX_CALL_BYTES:
            raise Refusal(413, "too-large", f"takes at most {MAX_CALL_BYTES:,} bytes at once")
        try:
            method, run, path, body = unpack(request, 4)
        except Malformed:
            raise Refusal(400, "malformed", "cannot read the request") from None
        if run != self._charter.run:
            raise Refusal(409, "other-run", f"and {peer} have different agreements")
        key = self._charter.key(self._charter.places[peer])
        return board.handle(key, method.decode(errors="replace"), run, path.decode(errors="replace"), body)


class DeskClient(BoardClient):
    def __init__(self, host: Host, charter: Charter, keys: KeyPair, patience: float) -> None:
        super().__init__(host.name, charter, keys, patience)
        self._host, self._transport = host, Transport(keys)
        self._silent_seconds = min(SILENT_SECONDS, max(1.0, patience / 2))
        self._is_connected = False
        self._answer: bytearray = bytearray()
        self._is_answered = False

    def close(self) -> None:
        self._transport.__exit__()

    def _ask_once(self, method: str, path: str, body: bytes) -> bytes:
        try:
            while self._transport.poll(self, 0):
                pass
            if not self._is_connected:
                self._transport.dial(self._host)
                self._wait(lambda: self._is_connected, self._silent_seconds)
            self._answer, self._is_answered = bytearray(), False
            for frame in _in_frames(pack([method.encode(), self.charter.run, path.encode(), body])):
                self._transport.send(self.name, None, frame)
            self._wait(lambda: self._is_answered, self._silent_seconds + len(body) / SLOWEST_BYTES_PER_SECOND)
            status, answer = unpack(bytes(self._answer), 2)
        except (BadFrame, Malformed):
            self._is_connected = False
            raise Unreachable("sent an answer that cannot be read") from None
        except Unreachable:
            self._is_connected = False
            raise
        if int.from_bytes(status) != 200:
            raise refusal_from(int.from_bytes(status), answer)
        return answer

    def _wait(self, is_over: Callable[[], bool], seconds: float) -> None:
        end = time.monotonic() + seconds
        while not is_over():
            if time.monotonic() > end:
                trouble = self._transport.trouble_with(self.name)
                raise Unreachable("is silent" if self._is_connected else trouble)
            self._transport.keep_dialling()
            self._transport.poll(self, 0.05)

    def on_frame(self, peer: str, route: bytes | None, frame: bytes) -> None:
        kind, more, _, piece = frames.decode(frame)
        if kind is Type.DISMISS:
            raise Refusal(409, "no-board", frames.decode_control(piece, Abort).reason)
        if kind is not Type.CALL or len(self._answer) > MAX_CALL_BYTES:
            raise Malformed
        self._answer += piece
        self._is_answered = not more

    def on_connected(self, peer: str) -> None:
        self._is_connected = True

    def on_disconnected(self, peer: str) -> None:
        if not self._is_answered:
            raise Unreachable("closed the connection")
        self._is_connected = False

    def on_refused(self, peer: str) -> None:
        ours = fingerprint(self.keys.public)
        raise Refusal(403, "stranger", f"refused our key ({ours}): its agreement must list another")
