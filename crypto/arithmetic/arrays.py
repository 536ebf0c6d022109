"""Secret arrays. They offer what needs no talk; only an engine reads their words."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from secure_csp.crypto.arithmetic.planes import Linear as Linear
from secure_csp.crypto.arithmetic.planes import Share, concatenated, mapped
from secure_csp.crypto.arithmetic.planes import Words as Words
from secure_csp.crypto.kernel.products import segment_sums
from secure_csp.crypto.kernel.streams import Shape, WordType


def as_ring(public: Any, ring: WordType) -> Words:
    """Numbers of any sign, as words."""
    words: Words = (public if hasattr(public, "astype") else np.asarray(public)).astype(ring, copy=False)
    return words


class _Opaque:
    __slots__ = ("_words",)
    __array_ufunc__ = None

    def __init__(self, words: Share) -> None:
        self._words = words

    @property
    def shape(self) -> Shape:
        shape: Shape = self._words.shape
        return shape

    def __len__(self) -> int:
        return len(self._words)

    def __bool__(self) -> bool:
        raise TypeError("control flow cannot depend on a secret")

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of shape {self.shape}>"


class Shared(_Opaque):
    """Numbers, of which each server holds an additive share."""

    __slots__ = ()

    def __add__(self, other: "Shared") -> "Shared":
        return Shared(self._words + other._words)

    def __sub__(self, other: "Shared") -> "Shared":
        return Shared(self._words - other._words)

    def __neg__(self) -> "Shared":
        return Shared(-self._words)

    def __mul__(self, public: int | Words) -> "Shared":
        """By public numbers, which are at least 0."""
        return Shared(self._words * (public if isinstance(public, int) else public.astype(self._words.dtype)))

    def __getitem__(self, places: Any) -> "Shared":
        return Shared(self._words[places])

    def map(self, linear: Linear) -> "Shared":
        return Shared(mapped(linear, self._words))

    def total(self) -> "Shared":
        """Of the last axis, which stays with one entry."""
        return self.map(lambda words: segment_sums(words, np.zeros(1, int)))

    @staticmethod
    def joined(parts: Sequence["Shared"], axis: int = 0) -> "Shared":
        return Shared(concatenated([part._words for part in parts], axis))

    def cut(self, lengths: Sequence[int]) -> list["Shared"]:
        """The reverse of `joined`."""
        parts, start = [], 0
        for length in lengths:
            parts.append(Shared(self._words[start : start + length]))
            start += length
        return parts


class Bits(_Opaque):
    """Bits, of which each server holds an XOR share."""

    __slots__ = ()

    def __getitem__(self, places: Any) -> "Bits":
        return Bits(self._words[places])

    def map(self, linear: Linear) -> "Bits":
        return Bits(mapped(linear, self._words))

    @staticmethod
    def joined(parts: Sequence["Bits"]) -> "Bits":
        return Bits(concatenated([part._words for part in parts]))


class Masked:
    """Numbers x, as the opened x + r and shares of the mask r. One masking serves any number of products."""

    __slots__ = ("_mask", "_opened")

    def __init__(self, opened: Words, mask: Share) -> None:
        self._opened, self._mask = opened, mask

    def __add__(self, other: "Masked") -> "Masked":
        return Masked(self._opened + other._opened, self._mask + other._mask)

    def __sub__(self, other: "Masked") -> "Masked":
        return Masked(self._opened - other._opened, self._mask - other._mask)

    def __getitem__(self, places: Any) -> "Masked":
        return Masked(self._opened[places], self._mask[places])

    def map(self, linear: Linear) -> "Masked":
        """For the left factor of a product, this may also be a change of representation."""
        return Masked(linear(self._opened), mapped(linear, self._mask))

    @staticmethod
    def joined(parts: Sequence["Masked"]) -> "Masked":
        return Masked(np.concatenate([part._opened for part in parts]), concatenated([part._mask for part in parts]))

    def plus(self, public: int | Words) -> "Masked":
        return Masked(self._opened + as_ring(public, self._opened.dtype), self._mask)


class MaskedBits:
    """Bits b, as the opened b XOR m and additive shares of the mask m. They are numbers, and select, for free."""

    __slots__ = ("_mask", "_opened")

    def __init__(self, opened: Words, mask: Share) -> None:
        self._opened, self._mask = opened, mask

    def __getitem__(self, places: Any) -> "MaskedBits":
        return MaskedBits(self._opened[places], self._mask[places])

    def map(self, pick: Linear) -> "MaskedBits":
        """`pick` may only choose and repeat entries."""
        return MaskedBits(pick(self._opened), mapped(pick, self._mask))


class MaskedBytes:
    """Packed bits, as the opened bytes XOR a mask, and XOR shares of that mask. An input arrives in this form."""

    __slots__ = ("_mask", "_opened")

    def __init__(self, opened: Words, mask: Words) -> None:
        self._opened, self._mask = opened, mask

    def map(self, pick: Linear) -> "MaskedBytes":
        """`pick` may only choose bytes. Each byte may be unpacked once."""
        return MaskedBytes(pick(self._opened), pick(self._mask))
