"""How one party reaches the others: directly, or through the agreement's relay."""

import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, replace
from functools import cached_property

from secure_csp.network.arrangements import Arrangements
from secure_csp.network.carrier import Carrier
from secure_csp.network.direct.transport import Transport
from secure_csp.network.faults import LinkError, NotJoined, SubmitInstead
from secure_csp.network.relay.client import RelayClient
from secure_csp.network.relay.transport import RelayedTransport
from secure_csp.network.roster import Address, Host, KeyPair, links_of
from secure_csp.network.session import Deadlines
from secure_csp.network.submissions.board import Refusal
from secure_csp.network.submissions.charter import Charter
from secure_csp.network.submissions.clients import BoardClient
from secure_csp.network.submissions.desk import DeskClient
from secure_csp.runtime.actor import Progress
from secure_csp.runtime.errors import InputError, brief

LOOK_SECONDS = 2.0


@dataclass(frozen=True)
class Venue:
    name: str
    keys: KeyPair
    listed: list[Host]
    arrangements: Arrangements
    write_charter: Callable[[], Charter]

    @cached_property
    def charter(self) -> Charter:
        for host in (host for host in self.listed if host.is_hub):
            try:
                self.keys.exchange(host.key)
            except ValueError:
                raise InputError(
                    f"the key of {brief(host.name)} is none that keygen makes", "Ask for it again."
                ) from None
        return self.write_charter()

    @cached_property
    def roster(self) -> list[Host]:
        """With a relay, addresses count for nothing."""
        return [replace(host, address=None) for host in self.listed] if self.arrangements.relay else self.listed

    @property
    def me(self) -> Host:
        return next(host for host in self.roster if host.name == self.name)

    @property
    def place(self) -> int:
        return self.charter.places[self.name]

    def host(self, place: int) -> Host:
        return next(host for host in self.roster if host.name == self.charter.name(place))

    def relay(self, patience: float) -> RelayClient | None:
        return self.arrangements.relay and RelayClient(self.arrangements.relay, self.charter, self.keys, patience)

    def desk(self, place: int, patience: float) -> DeskClient:
        return DeskClient(self.host(place), self.charter, self.keys, patience)

    @contextmanager
    def boards(self, patience: float) -> Iterator[list[BoardClient]]:
        """The relay's, or else each server's in their order."""
        relay = self.relay(patience)
        with ExitStack() as stack:
            clients = [relay] if relay else (self.desk(place, patience) for place in self.charter.servers)
            yield [stack.enter_context(client) for client in clients]

    @contextmanager
    def carrier(self, listen: Address | None, silence: float) -> Iterator[Carrier]:
        others = [host for host in self.roster if host.key and host.name != self.name]
        if relay := self.relay(silence):
            with RelayedTransport(relay, others) as relayed:
                yield relayed
            return
        with Transport(self.keys) as direct:
            if (address := listen or self.me.address) and (listen or links_of(self.me, self.roster)[1]):
                direct.listen(address, others)
            yield direct


@contextmanager
def watching(
    venue: Venue, deadlines: Deadlines, on_progress: Callable[[Progress], None] | None
) -> Iterator[Callable[[Progress], None] | None]:
    """Passes progress on. While joining, it also raises if the relay says that the servers are done and gone."""
    if not (relay := venue.relay(deadlines.silence)):
        yield on_progress
        return
    relay.patience, next_look = 0, time.monotonic() + LOOK_SECONDS / 4

    def watch(progress: Progress) -> None:
        nonlocal next_look
        if on_progress is not None:
            on_progress(progress)
        if progress.phase == "joining" and time.monotonic() >= next_look:
            phase = b""
            with suppress(LinkError, Refusal):
                phase = relay.ask("GET", "phase")
            if phase in (b"done", b"failed"):
                kind = SubmitInstead if venue.place in venue.charter.submitters else NotJoined
                raise kind(relay.name, "says that this run is over; another needs a new 'run: NAME'")
            next_look = time.monotonic() + LOOK_SECONDS

    with relay:
        yield watch
