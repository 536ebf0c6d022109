"""Arithmetic on additive shares, with correlations from a helper.

Inputs:   each server holds a share of every secret, and its shares of the correlations.
Outputs:  shares of products, signs, quotients by powers of two, and ANDs.
Learns:   every array that a server receives is its peer's share plus a fresh mask over whole words, and so uniform.
          The helper runs the same code on no data, and receives nothing.
Assumes:  semi-honest servers and helper, no two of which collude.
Cost:     `masked` and `masked_bits` take a round, and so does `is_negative` up to 37 bits and `all_of` for each factor
          of eight. `shifted` takes two. Products take none. The helper deals up to 32 bytes for a sign of 31 bits.
"""

from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import Self, TypeVar, cast

import numpy as np

from secure_csp.crypto.arithmetic.arrays import Bits, Linear, Masked, MaskedBits, MaskedBytes, Shared, Words
from secure_csp.crypto.arithmetic.engine import Arithmetic, Ring
from secure_csp.crypto.arithmetic.planes import Share, mapped
from secure_csp.crypto.arithmetic.rounds import Opening, Rounds, alone, with_peer
from secure_csp.crypto.kernel import bits, choices, digits, products, streams
from secure_csp.crypto.kernel.bits import BitArray
from secure_csp.crypto.kernel.pair import Pair
from secure_csp.crypto.kernel.streams import Stream
from secure_csp.crypto.kernel.tape.playing import Exchanges
from secure_csp.crypto.preprocessing.correlations import Bilinear, Correlations
from secure_csp.crypto.preprocessing.dealing import Dealer, Dealt
from secure_csp.runtime import provenance
from secure_csp.runtime.actions import Opened, Talk, exchange

T = TypeVar("T")
MAX_FAN_IN = 8


def fan_in_for(count: int) -> int:
    """The least with which an AND of so many bits takes its fewest rounds. Each further input doubles a table."""
    rounds = next(rounds for rounds in range(1, count + 2) if MAX_FAN_IN**rounds >= count)
    return next(fan_in for fan_in in range(2, MAX_FAN_IN + 1) if fan_in**rounds >= count)


def common_stream(pair: Pair, ours: bytes) -> Talk[Stream]:
    """From a seed of each server."""
    theirs = yield from exchange(pair.peer, "seed", provenance.random(ours))
    return Stream(streams.joint_seed(ours, theirs))


class WithCorrelations(Arithmetic):
    """What the servers and the helper do alike."""

    _supply: Correlations
    _widest_borrow = digits.MAX_BITS

    @property
    def _value_bits(self) -> int:
        """The low bits of a word that a number is read from."""
        return 8 * self.ring().itemsize

    def _with_macs(self, dealt: Words) -> Share:
        """Every number from the helper passes through this. Here there are none."""
        return dealt

    def input(self, share: Words) -> Rounds[MaskedBytes]:
        mask = self._supply.mask(share.shape, np.uint8, by_xor=True)
        (opened,) = yield [Opening(share ^ mask, mask, by_xor=True)]
        return MaskedBytes(opened, mask)

    def unpacked(self, x: MaskedBytes, count: int) -> MaskedBits:
        mask = self._supply.as_numbers(bits.unpack(x._mask, count), self.ring)
        return MaskedBits(bits.unpack(x._opened, count), self._with_macs(mask))

    def masked(self, *numbers: Shared) -> Rounds[list[Masked]]:
        masks = [self._with_macs(self._supply.mask(x.shape, self.ring)) for x in numbers]
        opened = yield [Opening(x._words + r, r) for x, r in zip(numbers, masks, strict=True)]
        return list(map(Masked, opened, masks))

    def masked_bits(self, secret: Bits) -> Rounds[MaskedBits]:
        whole = self.unpacked((yield from self.input(bits.pack(secret._words.ravel()))), secret._words.size)
        return MaskedBits(whole._opened.reshape(secret.shape), whole._mask.reshape(secret.shape))

    def unmasked(self, x: Masked) -> Shared:
        return Shared(self._share_of(x._opened) - x._mask if self._adds_constants else -x._mask)

    def product(self, a: Masked, b: Masked, multiply: Bilinear = np.multiply) -> Shared:
        online = mapped(partial(multiply, a._opened), self.unmasked(b)._words)
        online -= mapped(lambda mask: multiply(mask, b._opened), a._mask)
        return Shared(online + self._with_macs(self._supply.product(multiply, a._mask, b._mask, online)))

    def as_numbers(self, secret: MaskedBits) -> Shared:
        opened = secret._opened.astype(self.ring)
        return self.plus(Shared((1 - 2 * opened) * secret._mask), opened)

    def select(self, where: MaskedBits, x: Masked) -> Shared:
        where_masked = where._mask * x._opened
        where_masked -= self._with_macs(self._supply.product(np.multiply, where._mask, x._mask, where_masked))
        return Shared(where_masked + where._opened * (self.unmasked(x)._words - 2 * where_masked))

    def is_negative(self, x: Masked, width: int) -> Rounds[Bits]:
        assert width <= self._value_bits
        if width - 1 > self._widest_borrow:  # the high part is right in its low bits, even if x >> places is not
            (x,) = yield from self.masked((yield from self.shifted(x, self._widest_borrow)))
            width -= self._widest_borrow
        borrow = yield from self._borrow(x, width - 1, top=width - 1)
        return self.flipped(borrow, (x._opened >> width - 1 & 1).astype(np.uint8))

    def shifted(self, x: Masked, places: int) -> Rounds[Shared]:
        """As x is not negative, x + r wrapped around just if r has its highest bit and x + r has not."""
        if places > self._widest_borrow:
            (x,) = yield from self.masked((yield from self.shifted(x, self._widest_borrow)))
            places -= self._widest_borrow
        size = self._value_bits
        of_mask, opened = self._with_macs(self._supply.shifted(x._mask, places, size)), x._opened & (1 << size) - 1
        borrow = yield from self.masked_bits((yield from self._borrow(x, places, top=None)))
        wrapped = of_mask[1] * ((opened >> size - 1 ^ 1) << size - places)
        return self.plus(Shared(wrapped - of_mask[0]), opened >> places) - self.as_numbers(borrow)

    def _borrow(self, x: Masked, low_bits: int, top: int | None) -> Rounds[Bits]:
        """Whether x + r is less than r in its low bits; with `top`, XOR that bit of r."""
        split, mask = digits.Split(low_bits), self._supply.mask(x._mask.shape, np.uint16, by_xor=True)
        code = self._code(split, self._supply.digit_tables(x._mask, split), x._opened)
        tables = self._supply.borrow_tables(mask, x._mask, top)
        (opened,) = yield [Opening(code ^ mask, mask, by_xor=True)]
        return Bits(self._decide(tables, opened ^ split.unused_digits))

    def _code(self, split: digits.Split, thermometers: Words, c: Words) -> Words:
        return split.code(thermometers, c)

    def _decide(self, tables: Words, opened: Words) -> Words:
        return digits.borrow(tables, opened)

    def all_of(self, secret: Bits) -> Rounds[Bits]:
        planes, shape = secret._words, secret.shape[1:]
        while len(planes) > 1:
            groups = -(-len(planes) // fan_in_for(len(planes)))
            fan_in = -(-len(planes) // groups)
            byes = np.full((fan_in * groups - len(planes), *shape), self._adds_constants, np.uint8)
            codes = products.as_number(np.concatenate([planes, byes]).reshape(fan_in, groups, *shape), np.uint8)
            mask = self._supply.mask(codes.shape, np.uint8, by_xor=True)
            tables = self._supply.and_tables(mask, fan_in)
            (opened,) = yield [Opening(codes ^ mask, mask, by_xor=True)]
            places = (opened & (1 << fan_in) - 1) - digits.word_starts(fan_in, opened.ndim)
            planes = reduce(np.bitwise_xor, (tables >> places).astype(np.uint8) & 1)
        return Bits(planes[0])


class OnShares(WithCorrelations):
    """A server's end."""

    _supply: Dealt

    def __init__(self, pair: Pair, ring: Ring, supply: Dealt, coins: Stream, refreshing: Stream) -> None:
        self._pair, self.ring, self._supply, self._adds_constants = pair, ring, supply, pair.side == 0
        self.coins, self._refreshing, self._noise = coins, refreshing, Stream(choices.seed("noise", pair.side))

    @classmethod
    def start(cls, pair: Pair, ring: Ring, helper: str) -> Talk[Self]:
        return (yield from cls.supplied_by(pair, ring, (yield from Dealt.start(helper, pair.side))))

    @classmethod
    def supplied_by(cls, pair: Pair, ring: Ring, supply: Dealt) -> Talk[Self]:
        coins = yield from common_stream(pair, choices.seed("coins", pair.side))
        refreshing = yield from common_stream(pair, streams.new_seed())
        return cls(pair, ring, supply, coins, refreshing)

    def carry_out(self, exchanges: Exchanges[T]) -> Talk[T]:
        yield from self._supply.receive_batch()
        result = yield from with_peer(self._pair.peer, "masked", exchanges)
        self._supply.check_used_up()
        return result

    def skip(self, batches: int) -> Talk[None]:
        """Take batches that the helper has dealt ahead, and that will not be used."""
        for _ in range(batches):
            yield from self._supply.receive_batch()

    def noise(self, draw: Callable[[Stream], Words]) -> Shared:
        return Shared(draw(self._noise).astype(self.ring, copy=False))

    def open(self, label: str, secret: Bits) -> Talk[BitArray]:
        value = yield from self._pair.open(self._refreshed(secret))
        yield Opened(label, value.tobytes())
        return value

    def output(self, computation: Rounds[list[Bits]]) -> Talk[list[BitArray]]:
        return [self._refreshed(secret) for secret in (yield from self.run(computation))]

    def _refreshed(self, secret: Bits) -> BitArray:
        fresh: BitArray = secret._words ^ self._refreshing.draw(secret.shape, np.uint8) & 1
        return fresh


class Helping(WithCorrelations):
    """The helper's end. Its secrets hold nothing but their shape, and its masks are whole."""

    _supply: Dealer
    holds_shares = _adds_constants = False

    def __init__(self, ring: Ring, supply: Dealer) -> None:
        self.ring, self._supply = ring, supply
        self.coins = Stream(bytes(streams.SEED_BYTES))  # stands in for the servers', on arrays that hold nothing

    @classmethod
    def start(cls, servers: Sequence[str], ring: Ring) -> Talk[Self]:
        return cls(ring, (yield from Dealer.start(servers)))

    def exchanges(self, computation: Rounds[T]) -> Exchanges[T]:
        yield from ()
        return alone(computation)

    def carry_out(self, exchanges: Exchanges[T]) -> Talk[T]:
        result = alone(cast(Rounds[T], exchanges))  # it has none
        yield from self._supply.send_batch()
        return result

    def noise(self, draw: Callable[[Stream], Words]) -> Shared:
        return Shared(draw(self.coins).astype(self.ring, copy=False))

    def open(self, label: str, secret: Bits) -> Talk[BitArray]:
        raise TypeError("nothing is opened to the helper")

    def output(self, computation: Rounds[list[Bits]]) -> Talk[list[BitArray]]:
        """The helper holds no share."""
        yield from self.run(computation)
        return []

    # These skip the work that only a server needs.

    def product(self, a: Masked, b: Masked, multiply: Bilinear = np.multiply) -> Shared:
        whole = multiply(a._mask, b._mask)
        return Shared(self._with_macs(self._supply.product(lambda *_: whole, a._mask, b._mask, whole)))

    def select(self, where: MaskedBits, x: Masked) -> Shared:
        return self.product(Masked(where._opened, where._mask), x)

    def apply(self, linear: Linear, x: Shared, size: int) -> Shared:
        return Shared(np.zeros(size, self.ring))

    def _code(self, split: digits.Split, thermometers: Words, c: Words) -> Words:
        return np.zeros(c.shape, np.uint16)

    def _decide(self, tables: Words, opened: Words) -> Words:
        return np.zeros(opened.shape, np.uint8)
