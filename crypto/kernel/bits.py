"""Arrays of bits, and the only source of randomness: the operating system.

A `BitArray` holds one bit per byte. Packed, the first bit is the lowest of the first byte.
"""

import os
import secrets
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from secure_csp.crypto.kernel.tape import recording

BitArray: TypeAlias = NDArray[np.uint8]
ByteArray: TypeAlias = NDArray[np.uint8]
Blocks: TypeAlias = NDArray[np.uint64]
"""128-bit blocks: the last axis has two words."""
Indices: TypeAlias = NDArray[np.intp]

BLOCK_BYTES = 16
BLOCK_BITS = 128
LONG_RUN = 1024


def random_bytes(count: int) -> ByteArray:
    _refuse_on_tape()
    return as_array(os.urandom(count))


def random_bits(count: int) -> BitArray:
    return unpack(random_bytes(packed_size(count)), count)


def random_permutation(count: int) -> list[int]:
    _refuse_on_tape()
    return secrets.SystemRandom().sample(range(count), count)


def _refuse_on_tape() -> None:
    if recording.current.get() is not None:
        raise TypeError("a tape would repeat this randomness; draw it from a stream")


def keep_freed_memory() -> None:
    """Spare the page faults of every batch's fresh arrays, which can cost twice as much as the work on them.

    glibc hands freed blocks back to the system, unless it has once freed a larger one. Elsewhere this does nothing.
    """
    np.empty(1 << 24, np.uint8)


def as_array(data: bytes) -> ByteArray:
    return np.frombuffer(data, np.uint8)


def packed_size(bits: int) -> int:
    return (bits + 7) // 8


def pack(bits: BitArray) -> ByteArray:
    """Pack the last axis."""
    return np.packbits(bits, axis=-1, bitorder="little")


def unpack(packed: ByteArray, count: int) -> BitArray:
    """The first `count` bits of the last axis."""
    if packed.shape[-1] * 8 < count:  # numpy would make up zeros
        raise ValueError(f"{packed.shape[-1]} bytes do not hold {count} bits")
    return np.unpackbits(packed, axis=-1, count=count, bitorder="little")


def masks(table: NDArray[np.bool_]) -> list[int]:
    """Each row as the bits of an integer, first column lowest."""
    return [int.from_bytes(row.tobytes(), "little") for row in pack(table.view(np.uint8))]


def to_binary(numbers: NDArray[Any], width: int) -> BitArray:
    """A new last axis with the low `width` bits of each number, lowest first."""
    return np.stack([(numbers >> place & 1).astype(np.uint8) for place in range(width)], axis=-1)


def from_binary(digits: BitArray) -> Indices:
    """The reverse of `to_binary`."""
    numbers: Indices = digits.astype(np.intp) @ (1 << np.arange(digits.shape[-1]))
    return numbers


def ragged_range(starts: Indices, lengths: Indices) -> Indices:
    """The ranges [start, start + length), one after the other."""
    ends = np.cumsum(lengths)
    offsets: Indices = np.repeat(starts - (ends - lengths), lengths)
    return offsets + np.arange(len(offsets))


class Gather:
    """`take` at fixed places. Long runs of neighbours are copied whole, which is many times quicker."""

    def __init__(self, places: Indices, axis: int = 0) -> None:
        self._places, self._axis = places, axis
        self._parts: list[slice | Indices] = []
        if places.size < LONG_RUN:
            return
        flat, done = places.ravel(), 0
        edges = np.r_[0, np.flatnonzero(np.diff(flat) != 1) + 1, len(flat)]
        for run in np.flatnonzero(np.diff(edges) >= LONG_RUN):
            start, stop = edges[run : run + 2]
            self._parts += [flat[done:start]] * bool(done < start) + [slice(int(flat[start]), int(flat[stop - 1]) + 1)]
            done = stop
        if self._parts:
            self._parts.append(flat[done:])

    def __call__(self, array: NDArray[Any]) -> NDArray[Any]:
        axis = self._axis
        if not self._parts:
            return array.take(self._places, axis=axis)
        before = (slice(None),) * axis
        parts = [array[*before, at] if isinstance(at, slice) else array.take(at, axis=axis) for at in self._parts]
        return np.concatenate(parts, axis=axis).reshape(
            array.shape[:axis] + self._places.shape + array.shape[axis + 1 :]
        )
