"""A host's part in one run: joining, carrying messages, noticing faults, and leaving together.

Joining:  each link swaps HELLOs, which compare the terms. A host whose links all agree says READY, and starts
          once all its peers have. A hub is linked to everyone, so no share moves before everyone agrees.
Running:  ticks show that a host's program is alive, and whether it gets anywhere. Every wait has a deadline.
Cut:      the dialler of a link that is lost or silent dials again, and the link goes on where it was (`connection`).
Leaving:  a hub says BYE only after all the hosts that are not hubs did, and nobody reports a result before its
          peers' BYE. Any failure is passed on as ABORT, with the name of the party at fault.
"""

import os
import time
from collections import defaultdict
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

from secure_csp.network import frames
from secure_csp.network.carrier import Carrier
from secure_csp.network.connection import Line, PeerConnection, Stage
from secure_csp.network.faults import LinkError, NotJoined, SubmitInstead
from secure_csp.network.frames import NONCE_BYTES, WIRE_VERSION, Abort, BadFrame, Hello, Resume, Tick, Type
from secure_csp.network.open_files import allow_connections
from secure_csp.network.redialling import Redial
from secure_csp.network.roster import Host, fingerprint, links_of
from secure_csp.runtime.actor import Message, Progress
from secure_csp.runtime.errors import PeerError

POLL_SECONDS = 0.05
LONGEST_TICK_SECONDS = 0.25
FAREWELL_SECONDS = 2.0
"""After a failure, how long we stay to tell the others why."""
MOST_NOTES = 4
STARTED_TWICE = "is running already: another process has joined with its key"
RESTARTED = "is gone: it was started again, and has lost its place in the run"
TAKES_SUBMISSIONS = "takes submissions"
HAS_ENDED = "has ended this run"
TAKES_NONE = "takes no submissions, since it was started without --state"


@dataclass(frozen=True)
class Deadlines:
    join: float = 900.0
    silence: float = 60.0
    resumes: bool = True
    """Without it, a closed connection ends the run at once. On one machine it can only mean that the peer has."""


class Session:
    def __init__(
        self,
        transport: Carrier,
        me: Host,
        roster: list[Host],
        terms: Mapping[str, bytes],
        deadlines: Deadlines,
        persists: bool = False,
        away: Collection[str] = (),
    ) -> None:
        """A host that `persists` starts a new session after a `LinkError`. Those who are `away` have no links."""
        self.inbox: list[Message] = []
        self.activity = 0
        """Counts the work done here, for the peers to see that the run is not stuck."""
        self.own_progress: Callable[[], Progress] = lambda: Progress("joining")
        self.on_progress: Callable[[Progress], None] | None = None
        self.waiting_for: Callable[[], str | None] = lambda: None
        self.on_visitor: Callable[[str, bytes, bytes], None] = self._take_no_calls
        """Gets the peer, route and frame of a request to a board, and all from parties outside the roster."""
        self.persists = persists
        """Also becomes true on meeting a server that does."""
        self._transport, self._me, self._deadlines = transport, me, deadlines
        self._hello = Hello(WIRE_VERSION, os.urandom(NONCE_BYTES), deadlines.silence, dict(terms), persists=persists)
        self._roster = {host.name: host for host in roster if host.name not in away}
        dialled, callers = links_of(me, list(self._roster.values()))
        allow_connections(len(dialled) + len(callers))
        self._links = {
            host.name: PeerConnection(host, self._hello.nonce, host in dialled) for host in dialled + callers
        }
        self._connection_to = {party: link for link in self._links.values() for party in link.host.parties}
        self._codec = frames.MessageCodec([party for host in roster for party in host.parties])
        self._joining, self._said_ready, self._said_bye = True, False, False
        self._redials: defaultdict[str, Redial] = defaultdict(Redial)
        self._failure: Abort | None = None
        self._tick_seconds, self._next_tick = min(LONGEST_TICK_SECONDS, deadlines.silence / 4), 0.0
        self._started = self._moved_at = time.monotonic()
        self._total_activity = 0
        for host in dialled:
            transport.dial(host)

    def join(self) -> None:
        self._wait_until(lambda link: link.stage is not Stage.ABSENT and not link.lost)
        self._send_to_all(Type.READY)
        self._said_ready = True
        self._wait_until(lambda link: link.stage is not Stage.GREETED)
        self._joining, self._moved_at = False, time.monotonic()

    def send(self, message: Message) -> None:
        self._send(self._connection_to[message.to], Type.DATA, self._codec.encode(message))

    def swap_notes(self, peer: str, note: bytes) -> bytes:
        """Send a note past the protocol's messages, and wait for the peer's."""
        link, waiting_for = self._links[peer], self.waiting_for
        self._send(link, Type.NOTE, note)
        self.activity += 1
        self._wait_until(lambda other: other is not link or bool(link.notes))
        self.waiting_for = waiting_for
        return link.notes.popleft()

    def poll(self, wait: bool) -> None:
        """Add what has arrived to `inbox`, and raise `PeerError` if the run has failed."""
        self._transport.poll(self, POLL_SECONDS if wait else 0)
        if time.monotonic() >= self._next_tick:
            self._keep_house()

    def leave(self) -> None:
        if self._me.is_hub:
            self._wait_until(lambda link: link.host.is_hub or link.stage is Stage.DONE)
        self._send_to_all(Type.BYE)
        self._said_bye = True
        self._wait_until(lambda link: link.stage is Stage.DONE)
        # The run has succeeded. We stay only in case that our own BYE was lost in a cut.
        end = time.monotonic() + self._deadlines.silence
        with suppress(PeerError):
            while time.monotonic() < end and any(map(self._may_lack_bye, self._links.values())):
                self.poll(wait=True)

    def _may_lack_bye(self, link: PeerConnection) -> bool:
        return not link.is_delivered and (self._deadlines.resumes or not link.lost)

    def abort(self, error: BaseException) -> None:
        """Tell every peer, and those that are just arriving. Only a `PeerError` is quoted: it holds no secret."""
        known = error if isinstance(error, PeerError) else LinkError(self._me.name, "was stopped")
        own = Abort(known.peer[:1000], known.reason[:1000], self._me.name, isinstance(known, LinkError))
        self._failure = self._failure or own
        self._send_to_all(Type.ABORT, frames.encode_control(self._failure))
        waiting = [link for link in self._links.values() if link.host.name not in known.peer.split(", ")]
        if self._will_retry or isinstance(error, SubmitInstead):
            waiting = [link for link in waiting if link.stage is not Stage.ABSENT]
        end = time.monotonic() + min(FAREWELL_SECONDS, self._deadlines.silence / 2)
        while time.monotonic() < end and not all(link.lost or link.stage is Stage.ABORTED for link in waiting):
            with suppress(PeerError):
                self._transport.keep_dialling()
                self._transport.poll(self, POLL_SECONDS)

    @property
    def _will_retry(self) -> bool:
        return self.persists and self._failure is not None and self._failure.is_transient

    # What the transport reports.

    def on_connected(self, peer: str) -> None:
        if (link := self._links[peer]).we_dial and not self._will_retry:
            self._transmit(link, link.dialled(self._hello))
            self._redials[peer].dialled_at = time.monotonic()

    def on_disconnected(self, peer: str) -> None:
        if self._links[peer].we_dial:
            self._lose(self._links[peer])

    def on_refused(self, peer: str) -> None:
        self._links[peer].cut()
        ours = fingerprint(self._transport.keys.public)
        raise PeerError(peer, f"refused the key of {self._me.name} ({ours}): its agreement must list another")

    def on_frame(self, peer: str, route: bytes | None, frame: bytes) -> None:
        link = self._links.get(peer)
        try:
            if route is not None and (link is None or route != link.route):
                self._answer(peer, route, frame)
            elif link is not None and link.we_dial == (route is None):
                link.heard_at = time.monotonic()
                self._handle(link, *link.decode(frame))
        except BadFrame as error:
            raise PeerError(peer, f"sent a message that cannot be read: {error}") from None

    def _answer(self, peer: str, route: bytes, frame: bytes) -> None:
        """A frame on a connection that is not a link's. A leftover of another run must not disturb this one."""
        if peer not in self._roster or frame[:1] == bytes([Type.CALL]):
            self.on_visitor(peer, route, frame)
        elif frame[:1] in (bytes([Type.HELLO]), bytes([Type.RESUME])) and self._will_retry:
            self._dismiss(peer, route, frame, Abort(self._me.name, RESTARTED, self._me.name, is_transient=True))
        elif frame[:1] == bytes([Type.HELLO]):
            self._answer_hello(peer, route, frame)
        elif frame[:1] == bytes([Type.RESUME]):
            link, (_, _, nonce, payload) = self._links.get(peer), frames.decode(frame)
            resume = frames.decode_control(payload, Resume)
            if link and not link.we_dial and (nonce, resume.nonce) == (self._hello.nonce, link.peer_nonce):
                self._take_call(link, route, resume.call, resume.received)
            else:
                self._dismiss(peer, route, frame, Abort(self._me.name, RESTARTED, self._me.name, is_transient=True))

    def _answer_hello(self, peer: str, route: bytes, frame: bytes) -> None:
        link, hello = self._links.get(peer), frames.decode_control(frames.decode(frame)[-1], Hello)
        if link is None or link.we_dial:
            # By our agreement this member does not dial us. Its greeting will show how its own differs.
            if not self._joining:
                return
        elif link.stage is not Stage.ABSENT:
            if hello.nonce == link.peer_nonce:
                self._take_call(link, route, hello.call, None)
                return
            if self._failure or not (link.lost or hello.persists):
                self._dismiss(peer, route, frame, self._failure or Abort(peer, STARTED_TWICE, self._me.name))
                return
            if self._said_ready:
                link.cut()
                self._dismiss(peer, route, frame, Abort(peer, RESTARTED, self._me.name, is_transient=True))
                raise LinkError(peer, RESTARTED)
        if link is None or link.we_dial or link.stage is not Stage.ABSENT:
            link = self._start_over(peer, we_dial=False)
        self._take_call(link, route, max(hello.call, link.calls + 1), None)
        self._handle(link, *link.decode(frame))

    def _take_call(self, link: PeerConnection, route: bytes, call: int, received: int | None) -> None:
        link.heard_at = time.monotonic()
        self._transmit(link, link.called(route, call, received))

    def _start_over(self, peer: str, we_dial: bool) -> PeerConnection:
        link = self._links[peer] = PeerConnection(self._roster[peer], self._hello.nonce, we_dial)
        self._connection_to |= dict.fromkeys(link.host.parties, link)
        return link

    def _dismiss(self, peer: str, route: bytes, opening: bytes, reason: Abort) -> None:
        if farewell := frames.dismissal(opening, reason):
            self._transport.send(peer, route, farewell)

    def _take_no_calls(self, peer: str, route: bytes, _: bytes) -> None:
        reason = frames.encode_control(Abort(self._me.name, TAKES_NONE, self._me.name))
        self._transport.send(peer, route, frames.encode(Type.DISMISS, 0, bytes(NONCE_BYTES), reason))

    def _handle(self, link: PeerConnection, frame_type: Type, payload: bytes) -> None:
        if frame_type is Type.DATA:
            message = self._codec.decode(payload)
            if self._connection_to.get(message.sender) is not link or message.to not in self._me.parties:
                came = f"expected one from it to {self._me.name}, got one from {message.sender} to {message.to}"
                raise PeerError(link.host.name, f"sent a message in another party's name, or for another party: {came}")
            self.inbox.append(message)
        elif frame_type is Type.TICK:
            link.tick = frames.decode_control(payload, Tick)
            if link.tick.received is not None:
                link.acknowledged(link.tick.received)
        elif frame_type is Type.NOTE:
            link.notes.append(payload)
            if len(link.notes) > MOST_NOTES:
                raise PeerError(link.host.name, "sent notes that nobody asked for")
        elif frame_type is Type.HELLO:
            self._greet(link, frames.decode_control(payload, Hello))
        elif frame_type is Type.RESUME:
            self._transmit(link, link.resumed(frames.decode_control(payload, Resume).received))
        elif frame_type is Type.DISMISS:
            self._dismissed(link, frames.decode_control(payload, Abort))
        elif frame_type is Type.ABORT:
            abort = frames.decode_control(payload, Abort)
            self._failure = self._failure or abort
            raise self._reported(abort)
        if link.owes_acknowledgement or frame_type is Type.BYE:
            self._transmit(link, link.acknowledgement())

    def _dismissed(self, link: PeerConnection, reason: Abort) -> None:
        link.cut()
        if reason.reason == TAKES_SUBMISSIONS:
            raise SubmitInstead(link.host.name, TAKES_SUBMISSIONS)
        if reason.reason == HAS_ENDED and not self._me.is_hub:
            raise NotJoined(link.host.name, HAS_ENDED)
        is_early = not self._said_ready and (self.persists or reason.culprit == link.host.name)
        if reason.reason in (RESTARTED, HAS_ENDED) and is_early and link.we_dial:  # nothing is lost yet
            self._transport.dial(self._start_over(link.host.name, we_dial=True).host)
            return
        link.stage = Stage.ABORTED
        self._failure = self._failure or reason
        raise self._reported(reason)

    def _greet(self, link: PeerConnection, hello: Hello) -> None:
        link.peer_nonce = hello.nonce
        self._tick_seconds = min(self._tick_seconds, max(POLL_SECONDS, hello.patience / 4))
        if self._me.is_hub:  # or an impatient party would give up on us, instead of hearing who is at fault
            self._deadlines = replace(self._deadlines, silence=min(self._deadlines.silence, hello.patience))
        if not link.we_dial:
            self._send(link, Type.HELLO, frames.encode_control(self._hello))
        if self._failure is not None:
            self._send(link, Type.ABORT, frames.encode_control(self._failure))
        name, me = link.host.name, self._me.name
        if hello.version != WIRE_VERSION:
            raise PeerError(name, f"speaks protocol version {hello.version}, and {me} version {WIRE_VERSION}")
        ours, theirs = self._hello.terms, hello.terms
        if differing := [part for part in ours | theirs if ours.get(part) != theirs.get(part)]:
            parts = ", ".join(differing[:5]) + (" and more" if differing[5:] else "")
            raise PeerError(name, f"and {me} have different agreements: they differ in {parts}")
        if self._me.is_hub and link.host.is_hub and hello.persists != self._hello.persists:
            raise PeerError(me if hello.persists else name, f"{TAKES_NONE}, and the other server does")
        self.persists |= hello.persists and link.host.is_hub

    def _reported(self, abort: Abort) -> PeerError:
        kind = LinkError if abort.is_transient else PeerError
        if abort.culprit == self._me.name and abort.reason != STARTED_TWICE:
            return kind(abort.witness, f"ended the run: {abort.culprit} {abort.reason}")
        source = "" if abort.culprit == abort.witness else f" (reported by {abort.witness})"
        # Only a listener sees a wrong key, and the first to give up on its owner may be someone else.
        refusals = [refusal for refusal in self._refusals() if refusal not in abort.reason] if self._joining else []
        return kind(abort.culprit, "; ".join([abort.reason + source, *refusals]))

    def _send(self, link: PeerConnection, frame_type: Type, payload: bytes = b"") -> None:
        self._transmit(link, link.encode(frame_type, payload))

    def _transmit(self, link: PeerConnection, encoded: list[bytes]) -> None:
        for frame in encoded:
            if not self._transport.send(link.host.name, link.route, frame):
                self._lose(link)
                return

    def _send_to_all(self, frame_type: Type, payload: bytes = b"") -> None:
        for link in self._links.values():
            if link.stage is not Stage.ABSENT:
                self._send(link, frame_type, payload)

    def _lose(self, link: PeerConnection) -> None:
        # Judged later, when all that the peer sent has been read: it may have said why it left.
        link.cut()
        if link.lost:
            self._next_tick = 0.0

    def _wait_until(self, holds: Callable[[PeerConnection], bool]) -> None:
        while late := [link.host.name for link in self._links.values() if not holds(link)]:
            self.waiting_for = lambda: late[0]
            self.poll(wait=True)

    def _keep_house(self) -> None:
        self._next_tick = time.monotonic() + self._tick_seconds
        absent = [name for name, link in self._links.items() if link.stage is Stage.ABSENT]
        own = self.own_progress()
        for link in self._links.values():
            if link.stage is not Stage.ABSENT and link.line is Line.UP:
                tick = Tick(self.activity, own.phase, own.steps, own.bytes, absent, own.seconds_left, link.received)
                encoded = (
                    link.acknowledgement() if self._said_bye else link.encode(Type.TICK, frames.encode_control(tick))
                )
                self._transmit(link, encoded)
        lost = [link for link in self._links.values() if link.lost]
        end = time.monotonic() + FAREWELL_SECONDS
        while self._transport.poll(self, 0) and time.monotonic() < end:
            pass
        self._check_deadlines(lost)
        if self._joining or self._deadlines.resumes:
            self._redial_the_silent()
            self._transport.keep_dialling()
        if self.on_progress is not None:
            self.on_progress(self._overall(own))

    def _redial_the_silent(self) -> None:
        now = time.monotonic()
        for name, link in self._links.items():
            is_watched = link.we_dial and link.line is not Line.DOWN and self._deadlines.resumes
            if is_watched and self._redials[name].is_due(link, now, self._deadlines.silence):
                link.cut()
                self._transport.dial(link.host)

    def _check_deadlines(self, lost: list[PeerConnection]) -> None:
        now, deadlines = time.monotonic(), self._deadlines
        for link in self._links.values():
            if link.stage in (Stage.GREETED, Stage.READY):
                if link in lost and not deadlines.resumes:
                    raise LinkError(link.host.name, "is gone: its connection was closed")
                if now - link.heard_at > deadlines.silence:
                    raise self._silent(link, now)
        activity = self.activity + sum(link.tick.activity for link in self._links.values() if link.tick)
        if activity != self._total_activity:
            self._total_activity, self._moved_at = activity, now
        # Hubs see who holds things up, so they give up first, and tell the rest.
        stall_seconds = deadlines.silence * (1.5 if self._me.is_hub else 2)
        if self._joining and now - self._started > deadlines.join:
            raise self._not_joined()
        if not self._joining and now - self._moved_at > stall_seconds and (awaited := self.waiting_for()):
            raise LinkError(awaited, f"is alive, but has not sent what is due for {stall_seconds:g} seconds")

    def _silent(self, link: PeerConnection, now: float) -> PeerError:
        seconds, links = self._deadlines.silence, self._links.values()
        nobody_is_heard = len(links) > 1 and all(now - other.heard_at > seconds / 2 for other in links)
        hint = f"; so is everyone else, so {self._me.name} may be the one cut off" if nobody_is_heard else ""
        state = "is gone or cut off: its connection was closed, and it was" if link.lost else "is frozen or cut off:"
        why = f"; {link.host.name} {self._transport.trouble_with(link.host.name)}" if link.lost else ""
        return LinkError(link.host.name, f"{state} silent for {seconds:g} seconds{hint}{why}")

    def _awaited(self) -> dict[str, str]:
        """For each party that has not joined, the end of a sentence about it."""
        reported = {
            name: f"is awaited by {link.host.name}"
            for link in self._links.values()
            if link.tick and link.stage is Stage.GREETED
            for name in link.tick.awaited
        }
        absent = (name for name, link in self._links.items() if link.stage is Stage.ABSENT)
        return reported | {name: self._transport.trouble_with(name) for name in absent}

    def _refusals(self) -> list[str]:
        return [f"a caller with the unknown key {key} was refused" for key in self._transport.refused_keys]

    def _describe(self, awaited: Mapping[str, str]) -> tuple[str, ...]:
        return (*(f"{name} {trouble}" for name, trouble in awaited.items()), *self._refusals())

    def _not_joined(self) -> PeerError:
        awaited = self._awaited() or {str(self.waiting_for()): "is not ready"}
        details = "; ".join(self._describe(awaited))
        return NotJoined(", ".join(awaited), f"did not join within {self._deadlines.join:g} seconds: {details}")

    def _overall(self, own: Progress) -> Progress:
        if self._joining:
            return Progress("joining", awaited=self._describe(self._awaited()))
        ticks = (link.tick for link in self._links.values() if link.tick)
        reports = [own, *(Progress(tick.phase, tick.steps, tick.bytes, (), tick.seconds_left) for tick in ticks)]
        left = next((report.seconds_left for report in reports if report.seconds_left is not None), None)
        cut = (name for name, link in self._links.items() if link.lost and link.stage is Stage.READY)
        awaited = (*(f"the link to {name} is cut" for name in cut), *own.awaited)
        furthest = max(reports, key=lambda report: (report.phase == "waiting", report.steps, report.bytes))
        return replace(furthest, seconds_left=left, awaited=awaited)
