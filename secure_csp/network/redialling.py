"""When the dialler of a link takes its connection for dead, though nothing has said so. It has no socket or clock.

A slow connection must get its chance, so each attempt that brings nothing is given twice as long as the last.
"""

from dataclasses import dataclass

from secure_csp.network.connection import PeerConnection

REDIAL_SECONDS = 5.0
"""The longest silence before a connection is first taken for dead."""


@dataclass
class Redial:
    """For one link."""

    dialled_at: float = 0.0
    _received: int = 0
    _silent_tries: int = 0
    _delivered: int = -1
    _delivered_at: float = 0.0
    _unheard_tries: int = 0

    def is_due(self, link: PeerConnection, now: float, silence: float) -> bool:
        """If so, the caller must dial. `silence` is how long the run waits for a peer."""
        tries = self._silent_tries if self._received == link.received else 0
        is_silent = now - max(link.heard_at, self.dialled_at) > min(REDIAL_SECONDS, silence / 4) * 2**tries
        if not (is_silent or self._is_unheard(link, now, silence)):
            return False
        self.dialled_at, self._received, self._silent_tries = now, link.received, tries + 1
        return True

    def _is_unheard(self, link: PeerConnection, now: float, silence: float) -> bool:
        """A connection may die in one direction only. Then we hear the peer, but it acknowledges nothing."""
        if self._delivered != link.delivered or link.is_delivered:
            self._delivered, self._delivered_at, self._unheard_tries = link.delivered, now, 0
        is_unheard: bool = now - max(self._delivered_at, self.dialled_at) > silence / 4 * 2**self._unheard_tries
        self._unheard_tries += is_unheard
        return is_unheard
