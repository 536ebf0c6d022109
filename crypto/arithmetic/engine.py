"""What every arithmetic engine offers. `input`, `open` and `output` are the only ways in and out."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from secure_csp.crypto.arithmetic.arrays import Bits, Linear, Masked, MaskedBits, MaskedBytes, Shared, Words, as_ring
from secure_csp.crypto.arithmetic.planes import Share
from secure_csp.crypto.arithmetic.rounds import Rounds, in_messages, ready
from secure_csp.crypto.kernel.bits import BitArray
from secure_csp.crypto.kernel.streams import Stream
from secure_csp.crypto.kernel.tape.playing import Exchanges
from secure_csp.crypto.preprocessing.correlations import Bilinear
from secure_csp.runtime.actions import Talk

T = TypeVar("T")
Ring = type[np.unsignedinteger[Any]]


class Arithmetic(ABC):
    """Numbers wrap around at the size of `ring`, so the caller must bound them."""

    ring: Ring
    coins: Stream
    """Randomness that both servers know, and the helper does not. It may pick places in `Shared` and `Bits` only."""
    comparison_cost = 1
    """In comparisons without MACs."""
    holds_shares, has_macs = True, False
    _adds_constants: bool

    def run(self, computation: Rounds[T]) -> Talk[T]:
        """The helper deals one batch for each call, so all three must make the same calls."""
        return self.carry_out(self.exchanges(computation))

    def exchanges(self, computation: Rounds[T]) -> Exchanges[T]:
        """The half of `run` that only computes, and so can be taped."""
        return in_messages(computation)

    @abstractmethod
    def carry_out(self, exchanges: Exchanges[T]) -> Talk[T]: ...

    @abstractmethod
    def input(self, share: Words) -> Rounds[MaskedBytes]:
        """From this server's XOR share of some bytes. Whatever the two shares are, they stand for bits."""

    @abstractmethod
    def unpacked(self, x: MaskedBytes, count: int) -> MaskedBits:
        """The first `count` bits along the last axis."""

    @abstractmethod
    def noise(self, draw: Callable[[Stream], Words]) -> Shared:
        """The sum of two draws, of which no server or helper knows both."""

    @abstractmethod
    def open(self, label: str, secret: Bits) -> Talk[BitArray]:
        """Reveal to both servers, and record that."""

    @abstractmethod
    def output(self, computation: Rounds[list[Bits]]) -> Talk[list[BitArray]]:
        """`run` it, for a fresh share of each result. Both together tell it and nothing else, even to the helper."""

    @abstractmethod
    def masked(self, *numbers: Shared) -> Rounds[list[Masked]]: ...

    @abstractmethod
    def masked_bits(self, secret: Bits) -> Rounds[MaskedBits]: ...

    @abstractmethod
    def unmasked(self, x: Masked) -> Shared: ...

    @abstractmethod
    def product(self, a: Masked, b: Masked, multiply: Bilinear = np.multiply) -> Shared:
        """Any bilinear map, such as a fixed matrix times a vector."""

    @abstractmethod
    def as_numbers(self, secret: MaskedBits) -> Shared: ...

    @abstractmethod
    def select(self, where: MaskedBits, x: Masked) -> Shared:
        """x where the bit is set, and 0 elsewhere. The two broadcast together."""

    @abstractmethod
    def is_negative(self, x: Masked, width: int) -> Rounds[Bits]:
        """Bit `width - 1` of x: its sign, if it lies in [-2^(width-1), 2^(width-1))."""

    @abstractmethod
    def shifted(self, x: Masked, places: int) -> Rounds[Shared]:
        """Exactly x >> places. The ring's highest bit of x must be clear."""

    @abstractmethod
    def all_of(self, secret: Bits) -> Rounds[Bits]:
        """The AND along the first axis."""

    def as_bits(self, x: Shared) -> Rounds[Bits]:
        """The lowest bit of each number."""
        return ready(Bits(x._words.astype(np.uint8) & 1))

    def constant(self, public: Any) -> Shared:
        return Shared(self._share_of(as_ring(public, self.ring)))

    def public(self, numbers: Any) -> Masked:
        """Under a mask of 0."""
        words = as_ring(numbers, self.ring)
        return Masked(words, self._share_of(np.zeros_like(words)))

    def plus(self, x: Shared, public: int | Words) -> Shared:
        """The public numbers broadcast to the shape of x."""
        return x + self.constant(public) if self._adds_constants else x

    def flipped(self, secret: Bits, where: BitArray | int = 1) -> Bits:
        return Bits(secret._words ^ where) if self._adds_constants else secret

    def _share_of(self, public: Words) -> Share:
        return public if self._adds_constants else np.zeros_like(public)

    def apply(self, linear: Linear, x: Shared, size: int) -> Shared:
        """As `x.map`, for a costly map to `size` numbers, which the helper is spared."""
        return x.map(linear)

    def signs(self, x: Shared, width: int) -> Rounds[MaskedBits]:
        """`is_negative`, ready for use."""
        (masked,) = yield from self.masked(x)
        return (yield from self.masked_bits((yield from self.is_negative(masked, width))))
