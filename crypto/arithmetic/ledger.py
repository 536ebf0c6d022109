"""A server's record of all that was opened, and the check that it was opened truly.

A number x comes with shares of a*x modulo 2^64, for each secret key a (SPDZ2k: Cramer, Damgard, Escudero, Scholl and
Xing, 2018). A bit b is held as XOR shares of b*D, for a secret block D whose lowest bit is 1 (TinyOT: Nielsen and
others, 2012). Once x is open, each server takes its share of the key times x from its share of the MAC. If x is true,
the two remainders cancel. Each server hashes its own, so the check covers every opening singly.
"""

import hashlib
import hmac

import numpy as np

from secure_csp.crypto.arithmetic.planes import Planes, Words
from secure_csp.crypto.arithmetic.rounds import Opening
from secure_csp.crypto.kernel import bits, commitments
from secure_csp.crypto.kernel.pair import Pair
from secure_csp.crypto.kernel.streams import Sink
from secure_csp.runtime.actions import Talk
from secure_csp.runtime.errors import PeerError


def without_macs(opening: Opening) -> Opening:
    """What is sent to the peer."""
    share, mask, by_xor = opening
    if not isinstance(share, Planes):
        return opening
    if not by_xor:
        return Opening(share.all[0], mask.all[0] if isinstance(mask, Planes) else mask)
    packed_mask = None if mask is None else bits.pack(mask.ravel())
    return Opening(bits.pack((share.all[0].ravel() & 1).astype(np.uint8)), packed_mask, by_xor)


class Ledger(Sink):
    def __init__(self, pair: Pair, keys: Words, offset: Words) -> None:
        """From our shares of the keys for numbers, and of the block for bits."""
        self._pair, self._keys, self._offset, self._hash = pair, keys, offset, hashlib.sha256()

    def enter(self, opening: Opening, combined: Words) -> Words:
        """The opened array, from both servers' messages put together. Only an input comes without MACs."""
        share, _, by_xor = opening
        self.put(combined)
        if not isinstance(share, Planes):
            return combined
        if by_xor:
            combined = bits.unpack(combined, share.all[0].size).reshape(share.shape)
            for mac, key in zip(share.all, self._offset, strict=True):
                self.put(mac ^ combined * key)
        else:
            for mac, key in zip(share.all[1:], self._keys, strict=True):
                self.put(combined * key - mac if self._pair.side else mac - combined * key)
        return combined

    def check(self) -> Talk[None]:
        """After a failure the cheat can test guesses of the keys against our hash, at leisure.

        Those for numbers are of no more use. But D would open every tree, and so all of its 127 bits go into the hash.
        """
        ours = self._hash.digest()
        if not hmac.compare_digest(ours, (yield from commitments.swap(self._pair, ours))):
            raise PeerError(self._pair.peer, "failed the check on its shares: it, or the helper, broke the protocol")

    def _add(self, data: memoryview) -> None:
        self._hash.update(data)
