"""Whether c < r, where c is public and r is held only as XOR-shared tables. Pure functions of arrays.

Both numbers are cut into at most six digits. A table per digit gives shares of "less" and "at most", which make up a
code of 12 bits. The highest digit that differs decides (as in CrypTFlow2, Rathee and others 2020). That function of a
masked code is an inner product, over bits, of a table for the code's mask and a table for the opened code.
"""

from functools import cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from secure_csp.crypto.kernel.loops import has_compiled_twin

Words: TypeAlias = NDArray[Any]
MAX_DIGITS = 6
MAX_DIGIT_BITS = 6
MAX_BITS = MAX_DIGITS * MAX_DIGIT_BITS
_CODES = 1 << 2 * MAX_DIGITS
_HALF = 32
_TABLE_TYPES: tuple[type[np.unsignedinteger[Any]], ...] = (np.uint8, np.uint16, np.uint32, np.uint64)


def table_type(index_bits: int) -> type[np.unsignedinteger[Any]]:
    """The word with a bit for each index."""
    return _TABLE_TYPES[max(0, index_bits - 3)]


def word_starts(index_bits: int, other_axes: int) -> Words:
    """The first index in each word of a table of up to 8 index bits, along a first axis."""
    return _along_first_axis(np.arange(0, 1 << index_bits, 1 << MAX_DIGIT_BITS).astype(np.uint8), other_axes)


class Split(NamedTuple):
    """The low `bits` bits of a number, as the smallest digits of which six will do."""

    bits: int

    @property
    def digit_bits(self) -> int:
        return max(3, -(-self.bits // MAX_DIGITS))

    @property
    def length(self) -> int:
        return -(-self.bits // self.digit_bits)

    @property
    def dtype(self) -> type[np.unsignedinteger[Any]]:
        return table_type(self.digit_bits)

    def digits(self, numbers: Words) -> Words:
        """Lowest first, along a new first axis."""
        places = _along_first_axis(np.arange(0, self.bits, self.digit_bits, dtype=numbers.dtype), numbers.ndim)
        digits: Words = ((numbers & (1 << self.bits) - 1) >> places).astype(self.dtype, copy=False)
        digits &= (1 << self.digit_bits) - 1
        return digits

    @has_compiled_twin
    def thermometers(self, r: Words) -> Words:
        """Bit k of a digit's table says that k is at most that digit."""
        tables: Words = (self.dtype(2) << self.digits(r)) - self.dtype(1)
        return tables

    @has_compiled_twin
    def code(self, thermometers: Words, c: Words) -> Words:
        """For each digit, "at most" and then "less". Linear in the tables, so it works on their shares."""
        pairs = thermometers >> self.digits(c)
        pairs &= 3
        spread = pairs.astype(np.uint16)
        spread <<= _along_first_axis(np.arange(0, 2 * self.length, 2, dtype=np.uint16), c.ndim)
        code: Words = np.bitwise_or.reduce(spread, axis=0)
        return code

    @property
    def unused_digits(self) -> int:
        """The code that says "equal" for the digits beyond `length`."""
        return sum(1 << 2 * digit for digit in range(self.length, MAX_DIGITS))


@has_compiled_twin
def tables_of_masks(code_masks: Words) -> Words:
    found: Words = _tables()[0].take(code_masks & _CODES - 1)
    return found


def tables(code_masks: Words, r: Words, top: int | None) -> Words:
    found = tables_of_masks(code_masks)
    if top is not None:
        found ^= (r >> top & 1).astype(np.uint64) * np.uint64((1 << _HALF) - 1 << _HALF)
    return found


@has_compiled_twin
def borrow(tables: Words, opened_codes: Words) -> NDArray[np.uint8]:
    """Shares of c < r, from shares of `tables`."""
    return np.bitwise_count(tables & _tables()[1].take(opened_codes & _CODES - 1)) & np.uint8(1)


@cache
def _tables() -> tuple[Words, Words]:
    """With e for the "equal" bits of the five upper digits and l for the "less" bits, the borrow is linear in l.

    So it is borrow(e, opened l) XOR borrow(e, mask of l), where e is opened e XOR its mask. Each term is a look-up:
    in a table over one side's part of e, at the other side's part.
    """
    codes, other_part = np.arange(_CODES, dtype=np.uint64)[:, None], np.arange(_HALF, dtype=np.uint64)
    less = [codes >> 2 * digit + 1 & 1 for digit in range(MAX_DIGITS)]
    own_part = sum(((codes >> 2 * digit & 1) ^ less[digit]) << digit - 1 for digit in range(1, MAX_DIGITS))
    borrows = less[0]
    for digit in range(1, MAX_DIGITS):
        borrows = less[digit] ^ ((own_part ^ other_part) >> digit - 1 & borrows)
    table, one_hot = (borrows << other_part).sum(axis=1), (np.uint64(1) << own_part).ravel()
    return one_hot | table << _HALF, table | one_hot << _HALF


def _along_first_axis(numbers: Words, other_axes: int) -> Words:
    return numbers.reshape(-1, *(1,) * other_axes)
