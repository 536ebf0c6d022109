"""A server that runs on submissions: it gathers them, computes until one attempt gets through, and leaves the results.

One run per submission: no share of any answer leaves before both servers have stored theirs and we have noted, on the
disk, that we are done with these submissions. An attempt that fails before that has shown nobody anything but the
number of its steps. Each attempt is a new talk, with new randomness.
"""

import logging
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import msgspec

from secure_csp.network import runner
from secure_csp.network.carrier import Carrier
from secure_csp.network.faults import LinkError
from secure_csp.network.open_files import allow_connections
from secure_csp.network.roster import Address
from secure_csp.network.session import HAS_ENDED, POLL_SECONDS, Deadlines, Session
from secure_csp.network.submissions import flights
from secure_csp.network.submissions.board import Board, Refusal
from secure_csp.network.submissions.boxes import Flight, Label, Malformed, pack, pack_flight, unpack, unpack_flight
from secure_csp.network.submissions.clients import BoardClient, OwnBoard
from secure_csp.network.submissions.desk import Desk
from secure_csp.network.submissions.flights import Ending, Failure
from secure_csp.network.submissions.gathering import AGAIN, Gathering
from secure_csp.network.submissions.ledger import End, Ledger
from secure_csp.network.submissions.limits import Limits
from secure_csp.network.venue import Venue
from secure_csp.protocols.common.base import Outcome
from secure_csp.runtime.actions import Talk
from secure_csp.runtime.actor import Progress
from secure_csp.runtime.errors import InputError, PeerError

MOST_ATTEMPTS = 10
"""Each shows the servers whether a solution was found."""
LOOK_SECONDS = 0.5
LAST_CALL_SECONDS = 1.0
log = logging.getLogger("secure_csp.runs")


@dataclass(frozen=True)
class Duty:
    """What a server is to compute."""

    terms: Mapping[str, bytes]
    talk: Callable[[], Talk[Outcome]]
    talk_of_absentee: Callable[[str], Talk[Outcome]]
    change_cost: float | None
    distrusts_peer: bool = False
    """Then there is one attempt only. A cheat could use what one has shown it, such as the keys of the inputs' tags."""


@contextmanager
def open_server(
    venue: Venue, state: Path, listen: Address | None, deadlines: Deadlines, duty: Duty
) -> Iterator["Server"]:
    with ExitStack() as stack:
        ledger, own = stack.enter_context(closing(Ledger(state, venue))), None
        board: BoardClient | None = venue.relay(deadlines.silence)
        if board is None:
            allow_connections(len(venue.roster))
            path = ledger.path.with_suffix(".board.sqlite")
            own = stack.enter_context(closing(Board(path, Limits(run_bytes=1 << 50, total_bytes=1 << 50))))
            board = OwnBoard(venue.name, venue.charter, venue.keys, own)
        board.patience = 0
        stack.enter_context(board)
        carrier = stack.enter_context(venue.carrier(listen, deadlines.silence))
        yield Server(venue, carrier, Desk(carrier, venue.charter, venue.name, own), board, ledger, deadlines, duty)


class Server:
    def __init__(
        self,
        venue: Venue,
        carrier: Carrier,
        desk: Desk,
        board: BoardClient,
        ledger: Ledger,
        deadlines: Deadlines,
        duty: Duty,
    ) -> None:
        self._venue, self._carrier, self._desk, self._board, self._ledger = venue, carrier, desk, board, ledger
        self._charter, self._deadlines, self._duty = venue.charter, deadlines, duty
        self._gathering = Gathering(venue, board, ledger, flights.heading(duty.change_cost))
        self._peer = self._gathering.peer
        self._next_look = 0.0
        self.on_progress: Callable[[Progress], None] = lambda progress: None

    @property
    def is_over(self) -> bool:
        return self._ledger.record.is_over

    def compute(self) -> End:
        """Our own outcome. Raises `PeerError` if the run has failed, or if the others did not come in time."""
        if self.is_over:
            log.info("this run is over, and is not repeated")
        while not self.is_over:
            try:
                self._attempt()
            except PeerError as error:
                if not self.is_over:
                    runner.go_on_after(error)
            except Refusal as refusal:
                raise PeerError(refusal.board, refusal.message) from None
        if failure := self._ledger.record.failure:
            raise PeerError(failure.culprit, failure.reason)
        if (end := self._ledger.outcome()) is None:
            raise PeerError(self._venue.name, "was cut off just before it had its own values; the others' are safe")
        return end

    def hand_out(self) -> None:
        """Once the run is over: until the relay has the results, or else until all who submitted have theirs."""
        if self._venue.arrangements.relay:
            self._publish_patiently()
            return
        self._board.ask("PUT", "results", self._ledger.record.results)
        telling = threading.Thread(target=self._tell_peer, args=(stop := threading.Event(),), daemon=True)
        telling.start()
        try:
            while awaited := tuple(e.name for e in self._board.listing().parties if e.stamps and not e.collected):
                self.on_progress(Progress("handing out", awaited=awaited))
                self._serve_desk(LOOK_SECONDS)
            self._serve_desk(LAST_CALL_SECONDS)
        finally:
            stop.set()
            telling.join(2 * LAST_CALL_SECONDS)
        log.info("all results have been collected")

    def _attempt(self) -> None:
        venue, away, talk = self._venue, self._gathering.away, self._duty.talk()
        session = Session(self._carrier, venue.me, venue.roster, self._duty.terms, self._deadlines, True, away)
        session.on_visitor, session.on_progress = self._desk.on_frame, self._watch
        with runner.attending(session):
            try:
                attempt = self._gathering.agree(session)
                if self._ledger.record.attempts and self._duty.distrusts_peer:
                    reason = f"broke off this run, and under 'security: active' none begins twice. {AGAIN.rstrip('.')}"
                    raise PeerError(f"{self._peer} or {venue.name}", reason)
                if (count := self._ledger.record.attempts + 1) > MOST_ATTEMPTS:
                    raise PeerError(f"{self._peer} or {venue.name}", f"broke off {MOST_ATTEMPTS} attempts at this run")
                self._ledger.update(attempts=count)
                log.info("attempt %d begins", count)
                stand_ins = self._stand_ins(session)
                played = flights.on_submissions(
                    talk,
                    frozenset(away),
                    lambda name: stand_ins.pop(name) if name in stand_ins else self._gathering.input_of(name),
                    partial(self._commit, session, attempt),
                )
                actor = runner.play(session, {venue.name: played})[venue.name]
            except PeerError as error:
                if not isinstance(error, LinkError) and not self.is_over:
                    self._fail(Failure(error.peer, error.reason))
                raise
            self._ledger.keep_outcome((actor.result, actor.tally))
            with suppress(LinkError, Refusal):  # at once, in case that leaving takes long
                self._board.ask("PUT", "results", self._ledger.record.results)

    def _stand_ins(self, session: Session) -> dict[str, Flight]:
        """The first server shares an input without constraints for each absentee. There is no secret in it."""
        stand_ins, servers = {}, [self._charter.name(place) for place in self._charter.servers]
        for name in self.absent():
            if self._gathering.side == 0:
                stand_ins[name], other = flights.first_flights(name, self._duty.talk_of_absentee(name), servers)
                session.swap_notes(self._peer, pack_flight(b"", other))
                continue
            try:
                stand_ins[name] = unpack_flight(session.swap_notes(self._peer, b""))[1]
            except Malformed:
                raise PeerError(self._peer, "sent a stand-in for an absentee that cannot be read") from None
        return stand_ins

    def absent(self) -> tuple[str, ...]:
        return tuple(name for name in self._gathering.away if name not in self._ledger.record.manifest)

    def _commit(self, session: Session, attempt: str, results: dict[str, Flight]) -> None:
        ending = Ending(attempt, absent=self.absent(), change_cost=self._duty.change_cost)
        self._ledger.update(stage="computed", attempt=attempt, results=self._sealed(ending, results))
        if session.swap_notes(self._peer, attempt.encode()) != attempt.encode():
            raise PeerError(self._peer, "has stored the results of another attempt")
        self._release()

    def _release(self) -> None:
        self._ledger.update(stage="released")
        log.info("results stored, and shares deleted")

    def _fail(self, failure: Failure) -> None:
        self._ledger.update(stage="failed", failure=failure, results=self._sealed(Ending(failure=failure), {}))
        log.error("the run has failed: %s %s", failure.culprit, failure.reason)

    def _sealed(self, ending: Ending, results: Mapping[str, Flight]) -> bytes:
        def box(name: str, key: bytes) -> bytes:
            submission = self._ledger.record.manifest.get(name)
            head = msgspec.json.encode(msgspec.structs.replace(ending, stamp=submission.stamp if submission else ""))
            label = Label(self._charter.run, "result", self._charter.places[name])
            with suppress(ValueError):  # an absentee may have no key, or one that is none
                key = bytes.fromhex(submission.key) if submission else key
                return label.seal(self._venue.keys, key, pack_flight(head, results.get(name, [])))
            return b""

        boxes = (box(name, key) for name, key in self._gathering.keys.items())
        for_peer = box(self._peer, self._charter.key(self._charter.places[self._peer]))
        return pack([b"failed" if ending.failure else b"done", for_peer, *boxes])

    def _watch(self, progress: Progress) -> None:
        """While the other server is missing, see whether that is because it is done."""
        self.on_progress(progress)
        if progress.phase != "joining" or time.monotonic() < self._next_look:
            return
        try:
            box = self._board.ask("GET", "ending")
        except LinkError:
            box = b""
        self._next_look = time.monotonic() + LOOK_SECONDS
        label = Label(self._charter.run, "result", self._venue.place)
        if content := label.open(self._venue.keys, self._charter.key(self._charter.places[self._peer]), box):
            with suppress(Malformed, msgspec.DecodeError, UnicodeDecodeError, RecursionError):
                self._settle(msgspec.json.decode(unpack_flight(content)[0], type=Ending))

    def _settle(self, theirs: Ending) -> None:
        if theirs.failure:
            self._fail(theirs.failure)
        elif self._ledger.record.stage == "computed" and self._ledger.record.attempt == theirs.attempt:
            self._release()
        else:
            raise InputError(f"{self._peer} has finished this run, and it is not repeated", AGAIN)
        raise LinkError(self._peer, HAS_ENDED)

    def _publish_patiently(self) -> None:
        self._board.patience = self._deadlines.join
        try:
            self._board.ask("PUT", "results", self._ledger.record.results)
        except Refusal as refusal:
            raise PeerError(self._board.name, f"{refusal.message}; start this server again to retry") from None
        log.info("the relay has the results")

    def _tell_peer(self, stop: threading.Event) -> None:
        """The other server may have crashed before it heard. It gets our ending, and none of our results."""
        word, for_peer, *others = unpack(self._ledger.record.results)
        with self._venue.desk(self._charter.places[self._peer], 0) as desk, suppress(Refusal):
            while not stop.is_set():
                with suppress(LinkError):
                    desk.ask("PUT", "results", pack([word, for_peer, *(b"" for _ in others)]))
                stop.wait(LAST_CALL_SECONDS)

    def _serve_desk(self, seconds: float) -> None:
        end = time.monotonic() + seconds
        while time.monotonic() < end:
            self._carrier.poll(self._desk, POLL_SECONDS)
