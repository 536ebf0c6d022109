"""Arithmetic on shares with MACs, which one server that cheats can stop but not change.

Inputs:   as in `shares`. The helper also deals shares of the MAC keys, and of the MAC of everything else that it deals.
Outputs:  as in `shares`, but each receiver verifies its output (`pads`).
Learns:   whatever a server does, it receives arrays under fresh masks over whole words. Nothing else is opened or
          delivered until all of those have passed the check in `ledger`, whose outcome depends on no secret.
Assumes:  the helper follows the protocol and colludes with neither server, and one of the servers is honest.
Cost:     a number takes three words or more. A comparison takes no round, and 32 bytes dealt for each bit (`trees`).

Only the low `value_bits` of a 64-bit word are ever read. A change to those goes unnoticed only for a cheat who guesses
the other 64 - `value_bits` bits of every key, so there are enough keys to make 40 such bits.
"""

from collections.abc import Callable, Sequence
from typing import Self, TypeVar

import numpy as np

from secure_csp.crypto.arithmetic import pads
from secure_csp.crypto.arithmetic.arrays import Bits, Masked, MaskedBits, Shared, Words
from secure_csp.crypto.arithmetic.ledger import Ledger, without_macs
from secure_csp.crypto.arithmetic.planes import Planes, Share
from secure_csp.crypto.arithmetic.rounds import Opening, Rounds, with_peer
from secure_csp.crypto.arithmetic.shares import Helping, OnShares, WithCorrelations
from secure_csp.crypto.kernel import bits, choices, commitments, trees
from secure_csp.crypto.kernel.bits import BitArray
from secure_csp.crypto.kernel.pair import Pair
from secure_csp.crypto.kernel.products import as_number
from secure_csp.crypto.kernel.streams import SEED_BYTES, Stream
from secure_csp.crypto.kernel.tape.playing import Exchanges
from secure_csp.crypto.preprocessing.dealing import Dealer, Dealt
from secure_csp.runtime.actions import Opened, Talk

T = TypeVar("T")
STATISTICAL_BITS, WORD_BITS = 40, 64
MOST_VALUE_BITS = 56
COMPARISON_COST = 12


def mac_count(value_bits: int) -> int:
    return -(-STATISTICAL_BITS // (WORD_BITS - value_bits))


class _WithMacs(WithCorrelations):
    """What the servers and the helper do alike."""

    comparison_cost, has_macs = COMPARISON_COST, True
    _widest_borrow = WORD_BITS

    def _take_keys(self, value_bits: int, sides: Sequence[int]) -> Rounds[None]:
        """Our shares, for these sides. The first side makes every key odd."""
        yield from ()
        self._bits_read, is_first = value_bits, 0 in sides
        self._keys = 2 * self._supply.mask((mac_count(value_bits),), np.uint64) + is_first
        self._roots = self._supply.apart((2,), np.uint64)
        self._roots[:, 0] = self._roots[:, 0] >> 1 << 1 | (np.array(sides) == 0)
        self._offset = np.bitwise_xor.reduce(self._roots)
        seed = self._supply.for_both(lambda: bits.random_bytes(SEED_BYTES), (SEED_BYTES,), np.uint8)
        self._hash_keys = Stream(seed.tobytes())

    @property
    def _value_bits(self) -> int:
        return self._bits_read

    def masked_bits(self, secret: Bits) -> Rounds[MaskedBits]:
        opened, mask = yield from self._opened_under_mask(secret)
        return MaskedBits(opened, self._with_macs(self._supply.as_numbers(mask, self.ring)))

    def as_bits(self, x: Shared) -> Rounds[Bits]:
        (masked,) = yield from self.masked(x)
        return (yield from self.is_negative(masked, 1))

    def all_of(self, secret: Bits) -> Rounds[Bits]:
        """All are set just if what is opened is the complement of its mask."""
        while len(secret) > WORD_BITS:
            secret = Bits.joined([(yield from self.all_of(secret[:WORD_BITS]))[None], secret[WORD_BITS:]])
        if len(secret) == 1:
            return secret[0]
        opened, mask = yield from self._opened_under_mask(secret)
        return Bits(self._compared(as_number(opened, np.uint64), lambda: ~as_number(mask, np.uint64), len(secret))[0])

    def _borrow(self, x: Masked, low_bits: int, top: int | None) -> Rounds[Bits]:
        yield from ()
        borrow = self._compared(x._opened, lambda: x._mask, low_bits)[1]
        return Bits(borrow if top is None else borrow ^ self._with_bit_macs(lambda: x._mask >> top & 1, x._opened))

    def _opened_under_mask(self, secret: Bits) -> Rounds[tuple[Words, Words]]:
        mask = self._supply.mask(secret.shape, np.uint8, by_xor=True) & 1
        (opened,) = yield [Opening(secret._words ^ self._with_bit_macs(lambda: mask, mask), mask, by_xor=True)]
        return opened, mask

    def _padded(self, computation: Rounds[list[Bits]]) -> Rounds[list[tuple[Words, Words, Words]]]:
        """For each output: its padded bits, the seeds that we know, and the digests of both."""
        secrets = yield from computation
        seeds = self._supply.apart((len(secrets), SEED_BYTES), np.uint8).swapaxes(0, 1)
        shape = (len(secrets), 2, commitments.DIGEST_BYTES)
        digests = self._supply.for_both(lambda: np.apply_along_axis(pads.digest, -1, seeds), shape, np.uint8)
        pad = np.concatenate([pads.pad(its, len(secret)) for its, secret in zip(seeds, secrets, strict=True)])
        words = Bits.joined(secrets)._words ^ self._with_bit_macs(lambda: pad, pad)
        (padded,) = yield [Opening(words, pad, by_xor=True)]
        return list(zip(np.split(padded, np.cumsum([len(s) for s in secrets])[:-1]), seeds, digests, strict=True))

    def _with_bit_macs(self, whole: Callable[[], Words], like: Words) -> Share:
        """Of bits that the helper can compute."""
        return self._as_planes(self._supply.bit_macs(self._offset, whole, like.shape))

    def _compared(self, places: Words, points: Callable[[], Words], levels: int) -> tuple[Share, Share]:
        """Whether public places equal, and are less than, points that the helper can compute, in their low bits."""
        key = self._hash_keys.take(SEED_BYTES)
        words = self._supply.for_both(
            lambda: trees.correction_words(key, self._roots, points().ravel(), levels),
            (levels, places.size, 2),
            np.uint64,
        )
        equal, less = map(
            self._as_planes, self._walk(key, words, places).transpose(0, 2, 1).reshape(2, 2, *places.shape)
        )
        return equal, less

    def _walk(self, key: Words, words: Words, places: Words) -> Words:
        return trees.evaluate(key, self._offset, words, places.ravel())

    def _as_planes(self, halves: Words) -> Share:
        return Planes(halves)


class Authenticated(_WithMacs, OnShares):
    """A server's end."""

    _ledger: Ledger

    def __init__(self, pair: Pair, supply: Dealt, coins: Stream, noise: Stream) -> None:
        self._pair, self.ring, self._supply, self._adds_constants = pair, np.uint64, supply, True
        self.coins, self._noise = coins, noise

    @classmethod
    def with_keys(cls, pair: Pair, value_bits: int, helper: str) -> Talk[Self]:
        coins = yield from commitments.toss(pair, choices.seed("coins", pair.side))
        noise = yield from commitments.toss(pair, choices.seed("common noise", pair.side))
        engine = cls(pair, (yield from Dealt.start(helper, pair.side, to_both=True)), coins, noise)
        yield from engine.run(engine._take_keys(value_bits, [pair.side]))
        engine._ledger = Ledger(pair, engine._keys, engine._offset)
        return engine

    def exchanges(self, computation: Rounds[T]) -> Exchanges[T]:
        return super().exchanges(self._recorded(computation))

    def noise(self, draw: Callable[[Stream], Words]) -> Shared:
        """A server could lie about a draw of its own. So the helper makes one, and the servers make one together."""
        common = draw(self._noise).astype(self.ring)
        return self.plus(Shared(self._with_macs(self._supply.as_numbers(common, self.ring))), common)

    def open(self, label: str, secret: Bits) -> Talk[BitArray]:
        """A false opening before would change which secret this is; one here would change what we do next."""
        yield from self._ledger.check()
        value = yield from with_peer(self._pair.peer, "open", self.exchanges(_opened(secret)))
        yield from self._ledger.check()
        yield Opened(label, value.tobytes())
        return value

    def output(self, computation: Rounds[list[Bits]]) -> Talk[list[BitArray]]:
        outputs = yield from self.run(self._padded(computation))
        yield from self._ledger.check()
        return [pads.share(padded, seeds[0], digests[1 - self._pair.side]) for padded, seeds, digests in outputs]

    def flipped(self, secret: Bits, where: BitArray | int = 1) -> Bits:
        return Bits(secret._words ^ Planes([where * half for half in self._offset]))

    def _share_of(self, public: Words) -> Share:
        return Planes([np.zeros_like(public) if self._pair.side else public, *(public * key for key in self._keys)])

    def _with_macs(self, dealt: Words) -> Share:
        return Planes([dealt, *self._supply.macs(self._keys, dealt)])

    def _recorded(self, computation: Rounds[T]) -> Rounds[T]:
        opened: list[Words] | None = None
        while True:
            try:
                openings = next(computation) if opened is None else computation.send(opened)
            except StopIteration as end:
                result: T = end.value
                return result
            opened = list(map(self._ledger.enter, openings, (yield list(map(without_macs, openings)))))


class HelpingWithMacs(_WithMacs, Helping):
    """The helper's end. It knows the keys whole."""

    _noise: Stream

    @classmethod
    def with_keys(cls, servers: Sequence[str], value_bits: int) -> Talk[Self]:
        engine = cls(np.uint64, (yield from Dealer.start(servers, to_both=True)))
        engine._noise = Stream(choices.seed("noise", 0))
        yield from engine.run(engine._take_keys(value_bits, [0, 1]))
        return engine

    def noise(self, draw: Callable[[Stream], Words]) -> Shared:
        return Shared(self._with_macs(self._supply.as_numbers(draw(self._noise), self.ring)))

    def output(self, computation: Rounds[list[Bits]]) -> Talk[list[BitArray]]:
        yield from self.run(self._padded(computation))
        return []

    def _with_macs(self, dealt: Words) -> Share:
        self._supply.macs(self._keys, dealt)
        return dealt

    def _walk(self, key: Words, words: Words, places: Words) -> Words:
        return np.zeros((2, places.size, 2), np.uint8)

    def _as_planes(self, halves: Words) -> Share:
        return np.zeros(halves.shape[1:], np.uint8)


def _opened(secret: Bits) -> Rounds[Words]:
    (value,) = yield [Opening(secret._words, None, by_xor=True)]
    return value
