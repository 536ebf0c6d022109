"""One holder's seat in a two-party computation."""

from dataclasses import dataclass

from secure_csp.actions import Talk, exchange
from secure_csp.crypto import bits
from secure_csp.crypto.bits import BitArray


@dataclass(frozen=True)
class Pair:
    peer: str
    side: int
    """0 or 1. Side 0 adds public constants to its shares."""

    def combine(self, kind: str, mine: BitArray) -> Talk[BitArray]:
        """Swap bits with the peer, and return the XOR of both."""
        packed = bits.pack(mine.ravel())
        theirs = yield from exchange(self.peer, kind, packed.tobytes())
        return bits.unpack(packed ^ bits.as_array(theirs), mine.size).reshape(mine.shape)
