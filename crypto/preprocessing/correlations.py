"""What arithmetic on shares uses up: random masks, and shares of functions of those masks. None depends on an input.

`Correlations` is all that the computation asks for. A helper serves it in `dealing`; two parties could serve it from
oblivious transfer instead. Every mask and table is used once: reuse reveals the difference of two secrets.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from secure_csp.crypto.kernel import digits
from secure_csp.crypto.kernel.streams import Shape, WordType

Words: TypeAlias = NDArray[Any]
Bilinear: TypeAlias = Callable[[Any, Any], Words]


class Correlations(ABC):
    """Arguments and results are this side's shares: of numbers by addition, and of bits and tables by XOR."""

    @abstractmethod
    def mask(self, shape: Shape, dtype: WordType, by_xor: bool = False) -> Words:
        """Uniformly random words that neither server knows."""

    @abstractmethod
    def apart(self, shape: Shape, dtype: WordType) -> Words:
        """Random words for each server, along a new first axis. A server has only its own there."""

    @abstractmethod
    def for_both(self, compute: Callable[[], Words], shape: Shape, dtype: WordType) -> Words:
        """As `_shares_of`, but each server gets the words themselves, so they must look random to it."""

    @abstractmethod
    def _shares_of(self, compute: Callable[[], Words], shape: Shape, dtype: WordType, by_xor: bool = False) -> Words:
        """Fresh shares of what `compute` would give, if the masks that it reads were whole and not shares."""

    def product(self, multiply: Bilinear, a: Any, b: Any, like: Words) -> Words:
        """The third part of a multiplication triple (Beaver 1991), for any bilinear map."""
        return self._shares_of(lambda: multiply(a, b), like.shape, like.dtype)

    def by_xor(self, compute: Callable[[], Words], shape: Shape, dtype: WordType) -> Words:
        """XOR shares of any function of masks."""
        return self._shares_of(compute, shape, dtype, by_xor=True)

    def as_numbers(self, bits: Words, dtype: WordType) -> Words:
        """Additive shares of XOR-shared bits (the daBits of Rotaru and Wood 2019)."""
        return self._shares_of(lambda: bits.astype(dtype), bits.shape, dtype)

    def macs(self, keys: Words, numbers: Words) -> Words:
        """Each key times the numbers, along a new first axis."""
        return self._shares_of(lambda: _outer(keys, numbers), (len(keys), *numbers.shape), np.uint64)

    def bit_macs(self, offset: Words, compute: Callable[[], Words], shape: Shape) -> Words:
        """Each word of the offset times some bits, along a new first axis."""
        return self._shares_of(lambda: _outer(offset, compute()), (2, *shape), np.uint64, by_xor=True)

    def shifted(self, r: Words, places: int, size: int) -> Words:
        """Of a mask's low `size` bits: the high ones, and the highest alone."""
        return self._shares_of(
            lambda: np.stack([(r & (1 << size) - 1) >> places, r >> size - 1 & 1]), (2, *r.shape), r.dtype
        )

    def digit_tables(self, r: Words, split: digits.Split) -> Words:
        """For each digit of a mask, which digits are at most that one."""
        return self._shares_of(lambda: split.thermometers(r), (split.length, *r.shape), split.dtype, by_xor=True)

    def borrow_tables(self, code_masks: Words, r: Words, top: int | None) -> Words:
        """For `digits.borrow`. With `top`, that bit of `r` is added to the borrow."""
        return self._shares_of(lambda: digits.tables(code_masks, r, top), r.shape, np.uint64, by_xor=True)

    def and_tables(self, masks: Words, count: int) -> Words:
        """Truth tables (Ishai, Kushilevitz, Meldgaard, Orlandi and Paskin 2013) of the AND of `count` masked bits.

        The words of a table lie along a new first axis. A shift by a whole word or more gives 0.
        """
        dtype, starts = digits.table_type(min(count, digits.MAX_DIGIT_BITS)), digits.word_starts(count, masks.ndim)
        return self._shares_of(
            lambda: dtype(1) << (~masks & (1 << count) - 1) - starts, (len(starts), *masks.shape), dtype, by_xor=True
        )


def _outer(factors: Words, words: Words) -> Words:
    return np.stack([words * factor for factor in factors])
