"""The same arithmetic with NO SECRECY, as the yardstick for what cryptography costs. Both servers see everything."""

from collections.abc import Callable, Sequence
from functools import reduce
from typing import Self, TypeVar

import numpy as np

from secure_csp.crypto.arithmetic.arrays import Bits, Masked, MaskedBits, MaskedBytes, Shared, Words
from secure_csp.crypto.arithmetic.engine import Arithmetic, Ring
from secure_csp.crypto.arithmetic.rounds import Opening, Rounds, ready, with_peer
from secure_csp.crypto.arithmetic.shares import common_stream
from secure_csp.crypto.kernel import bits, choices
from secure_csp.crypto.kernel.bits import BitArray
from secure_csp.crypto.kernel.pair import PLAIN_INPUT, Pair
from secure_csp.crypto.kernel.streams import Stream
from secure_csp.crypto.kernel.tape.playing import Exchanges
from secure_csp.crypto.preprocessing.correlations import Bilinear
from secure_csp.runtime.actions import Opened, Talk, exchange

T = TypeVar("T")


class InTheClear(Arithmetic):
    """A masked array is the array itself."""

    _adds_constants = True

    def __init__(self, pair: Pair, ring: Ring, noise_seeds: Sequence[bytes], coins: Stream) -> None:
        self._pair, self.ring, self.coins = pair, ring, coins
        self._noise = [Stream(seed) for seed in noise_seeds]

    @classmethod
    def start(cls, pair: Pair, ring: Ring) -> Talk[Self]:
        coins = yield from common_stream(pair, choices.seed("coins", pair.side))
        ours = choices.seed("noise", pair.side)
        return cls(pair, ring, [ours, (yield from exchange(pair.peer, PLAIN_INPUT, ours))], coins)

    def carry_out(self, exchanges: Exchanges[T]) -> Talk[T]:
        return with_peer(self._pair.peer, PLAIN_INPUT, exchanges)

    def input(self, share: Words) -> Rounds[MaskedBytes]:
        (whole,) = yield [Opening(share, None, by_xor=True)]
        return MaskedBytes(whole, whole)

    def unpacked(self, x: MaskedBytes, count: int) -> MaskedBits:
        whole = bits.unpack(x._opened, count)
        return MaskedBits(whole, whole)

    def noise(self, draw: Callable[[Stream], Words]) -> Shared:
        first, second = (draw(stream).astype(self.ring) for stream in self._noise)
        return Shared(first + second)

    def open(self, label: str, secret: Bits) -> Talk[BitArray]:
        yield Opened(label, secret._words.tobytes())
        return np.asarray(secret._words)

    def output(self, computation: Rounds[list[Bits]]) -> Talk[list[BitArray]]:
        return [secret._words * np.uint8(self._pair.side) for secret in (yield from self.run(computation))]

    def masked(self, *numbers: Shared) -> Rounds[list[Masked]]:
        return ready([Masked(x._words, x._words) for x in numbers])

    def masked_bits(self, secret: Bits) -> Rounds[MaskedBits]:
        return ready(MaskedBits(secret._words, secret._words))

    def unmasked(self, x: Masked) -> Shared:
        return Shared(x._opened)

    def product(self, a: Masked, b: Masked, multiply: Bilinear = np.multiply) -> Shared:
        return Shared(multiply(a._opened, b._opened))

    def as_numbers(self, secret: MaskedBits) -> Shared:
        return Shared(secret._opened.astype(self.ring))

    def select(self, where: MaskedBits, x: Masked) -> Shared:
        return Shared(where._opened * x._opened)

    def is_negative(self, x: Masked, width: int) -> Rounds[Bits]:
        return ready(Bits((x._opened >> width - 1 & 1).astype(np.uint8)))

    def shifted(self, x: Masked, places: int) -> Rounds[Shared]:
        return ready(Shared(x._opened >> places))

    def all_of(self, secret: Bits) -> Rounds[Bits]:
        return ready(Bits(reduce(np.bitwise_and, secret._words)))
