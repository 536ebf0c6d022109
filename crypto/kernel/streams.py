"""Long runs of pseudorandom words from a short secret seed: AES-128 in counter mode."""

import math
from abc import ABC, abstractmethod
from typing import Any, TypeAlias, cast

import numpy as np
from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes
from numpy.typing import NDArray

from secure_csp.crypto.kernel import bits
from secure_csp.crypto.kernel.tape import recording, traced

Shape: TypeAlias = tuple[int, ...]
WordType: TypeAlias = type[np.unsignedinteger[Any]] | np.dtype[Any]
SEED_BYTES = bits.BLOCK_BYTES
WORD_BYTES = 8
"""Arrays start at multiples of this, since numpy is slow on words that are not aligned."""
LEAST_AHEAD = 1 << 15
_ZEROS, _NOTHING = memoryview(bytes(1 << 16)), np.zeros(0, np.uint8)


def new_seed() -> bytes:
    return bits.random_bytes(SEED_BYTES).tobytes()


def padded_size(shape: Shape, dtype: WordType) -> int:
    return -(-math.prod(shape) * np.dtype(dtype).itemsize // WORD_BYTES) * WORD_BYTES


def as_words(data: bits.ByteArray, shape: Shape, dtype: WordType, start: int = 0) -> NDArray[Any]:
    """The array in some bytes. Like all that is sent, it is little-endian."""
    if isinstance(data, np.ndarray):
        return np.ndarray(shape, dtype, data, start)
    return data[start : start + math.prod(shape) * np.dtype(dtype).itemsize].view(dtype).reshape(shape)


def joint_seed(one: bytes, other: bytes) -> bytes:
    """Random to whoever lacks either part."""
    return (bits.as_array(one) ^ bits.as_array(other)).tobytes()


class Source(ABC):
    """Bytes, of which each is given out once. While a tape is made it gives stand-ins, and each replay takes anew."""

    def draw(self, shape: Shape, dtype: WordType) -> NDArray[Any]:
        if (tape := recording.current.get()) is None:
            return np.ndarray(shape, dtype, self._next(padded_size(shape, dtype)))
        span = tape.sources.setdefault(self, recording.Buffer()).grow(padded_size(shape, dtype))
        return cast(NDArray[Any], traced.Traced(tape, span, shape, dtype))

    def take(self, size: int) -> bits.ByteArray:
        return self.draw((size,), np.uint8)

    @abstractmethod
    def _next(self, size: int) -> bits.ByteArray: ...


class Sink(ABC):
    """Where the bytes of arrays go. A tape hands over all of its own at its end."""

    def put(self, words: NDArray[Any]) -> None:
        if (tape := recording.current.get()) is None:
            self._add(words.ravel().data)
        else:
            traced.copy_to(tape, tape.sinks.setdefault(self, recording.Buffer()).grow(words.nbytes), words)

    @abstractmethod
    def _add(self, data: memoryview) -> None:
        """The data may change afterwards."""


class Stream(Source):
    """Whoever has the seed and draws the same sizes in the same order gets the same words."""

    def __init__(self, seed: bytes) -> None:
        self._cipher = algorithms.AES128(seed)
        self.restart(0)

    def restart(self, number: int) -> None:
        """Streams of one seed with different numbers are independent."""
        self._aes = Cipher(self._cipher, modes.CTR(number.to_bytes(8) + bytes(8))).encryptor()
        self._ahead = _NOTHING

    def _next(self, size: int) -> bits.ByteArray:
        if size > (kept := len(self._ahead)):
            fresh = np.empty((end := max(size, LEAST_AHEAD)) + bits.BLOCK_BYTES, np.uint8)  # the cipher wants room
            fresh[:kept] = self._ahead
            for start in range(kept, end, len(_ZEROS)):
                self._aes.update_into(_ZEROS[: end - start], fresh[start:].data)
            self._ahead = fresh[:end]
        taken, self._ahead = self._ahead[:size], self._ahead[size:]
        return taken
