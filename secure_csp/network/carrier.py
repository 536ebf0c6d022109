"""What a session needs of whatever moves its frames: direct connections, or a relay."""

import os
import time
from collections.abc import Callable
from typing import Protocol, TypeVar

from secure_csp.network.roster import Host, KeyPair

T = TypeVar("T")
AWAKE_SECONDS = 0.001
LINGER_SECONDS = 2.0
"""How long closing may wait for our last words to arrive."""
CONNECTIONS_PER_CALLER = 8
QUICKEST_REDIAL_SECONDS, SLOWEST_REDIAL_SECONDS = 0.1, 1.0

_give_way = getattr(os, "sched_yield", lambda: time.sleep(0))


class Handler(Protocol):
    def on_frame(self, peer: str, route: bytes | None, frame: bytes) -> None:
        """`route` names the connection of a peer that dialled us, for the reply."""

    def on_connected(self, peer: str) -> None: ...

    def on_disconnected(self, peer: str) -> None: ...

    def on_refused(self, peer: str) -> None: ...


class Carrier(Protocol):
    """Each connection is encrypted, proves both keys, and delivers in order until it ends."""

    keys: KeyPair
    refused_keys: dict[str, None]
    """Fingerprints of the first few strangers, since one may be a member with the wrong key."""

    def dial(self, host: Host) -> None:
        """Drop any connection that we have made to it, without telling the handler, and want a new one."""

    def keep_dialling(self) -> None:
        """Make the attempts that are due."""

    def trouble_with(self, peer: str) -> str:
        """Why there is no connection, as the end of a sentence about the peer."""

    def send(self, peer: str, route: bytes | None, frame: bytes) -> bool:
        """Never waits. False if the connection is known to be gone."""

    def poll(self, handler: Handler, seconds: float) -> bool:
        """Wait for something to happen, and pass it on. False if nothing did."""


class Waiter:
    """On a fast link the answer comes sooner than a sleeping core wakes, so stay awake for a moment first.

    A host whose last wait was longer sleeps at once, and leaves the core to others.
    """

    _was_quick = True

    def wait(self, look: Callable[[float], T], seconds: float) -> T:
        if (found := look(0)) or not seconds:
            return found
        awake_until = time.perf_counter() + min(seconds, AWAKE_SECONDS)
        while self._was_quick and not found and time.perf_counter() < awake_until:
            _give_way()
            found = look(0)
        found = found or look(seconds)
        self._was_quick = time.perf_counter() < awake_until
        return found


def redial_pause(failures: int) -> float:
    """Short for the first ten seconds, so that a cut costs little more than it lasts."""
    return QUICKEST_REDIAL_SECONDS if failures < 40 else SLOWEST_REDIAL_SECONDS
