"""Sums and products of arrays of words, which wrap around.

numpy multiplies matrices of floats many times faster. So for those, and for Fourier transforms, a word is cut into
signed limbs of 16 bits. A product of limbs has 30 bits, so a float holds long sums of them exactly.
"""

import math
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from secure_csp.crypto.kernel.loops import has_compiled_twin
from secure_csp.crypto.kernel.tape.traced import as_one_call

Words: TypeAlias = NDArray[Any]
LIMB_BITS = 16


@has_compiled_twin
def running_sums(words: Words) -> Words:
    """Of all before each place, and last of all."""
    sums = np.zeros(len(words) + 1, words.dtype)
    np.cumsum(words, out=sums[1:])
    return sums


@has_compiled_twin
def gather(words: Words, places: NDArray[np.uint32]) -> Words:
    """`take`, at places that may differ each time a tape is played. They are addresses, so they must be public."""
    return words.take(places)


def segment_sums(words: Words, starts: Words) -> Words:
    """Along the last axis, from each start to the next or to the end."""
    *before, length = words.shape
    edges = np.append(np.add.outer(np.arange(math.prod(before)) * length, starts), words.size)
    sums = running_sums(words.ravel()).take(edges)
    result: Words = (sums[1:] - sums[:-1]).reshape(*before, len(starts))
    return result


@has_compiled_twin
def times_vector(matrix: Words, vector: Words) -> Words:
    return np.asarray(np.einsum("ij,j->i", matrix, vector))


@has_compiled_twin
def vector_times(matrix: Words, vector: Words) -> Words:
    """The sum of the rows, each times its entry of the vector."""
    return np.asarray(np.einsum("ij,i->j", matrix, vector))


def as_number(digits: Words, dtype: type[np.unsignedinteger[Any]]) -> Words:
    """From bits along the first axis, the lowest first."""
    rows = digits.astype(dtype, copy=False).reshape(len(digits), digits[0].size)
    return vector_times(rows, 1 << np.arange(len(digits), dtype=dtype)).reshape(digits.shape[1:])


@has_compiled_twin
def limbs(matrix: Words) -> Words:
    """The form that `matmul` takes."""
    return _limbs(matrix)


def _limbs(words: Words) -> NDArray[np.float64]:
    """Along a new first axis, lowest first."""
    count, half = 8 * words.itemsize // LIMB_BITS, 1 << LIMB_BITS - 1
    raised = np.ascontiguousarray(words + sum(half << LIMB_BITS * limb for limb in range(count)))
    parts = np.moveaxis(raised.view(np.uint16).reshape(*words.shape, count), -1, 0)
    return np.subtract(parts, half, dtype=float, order="C")


@has_compiled_twin
def matmul(matrix_limbs: NDArray[np.float64], other: Words) -> Words:
    """Exact for an inner dimension of up to 2^21."""
    return _joined(_limb_products(matrix_limbs, _limbs(other)), other.dtype)


def spectrum(filters: Words, length: int) -> NDArray[np.complex128]:
    """Of filters (outputs, inputs, taps), for `convolve` at this length."""
    spectra = [np.fft.rfft(limb.transpose(2, 0, 1), length, axis=0) for limb in _limbs(filters)]
    return np.ascontiguousarray(spectra)


@as_one_call
def convolve(spectra: NDArray[np.complex128], signals: Words, length: int) -> Words:
    """For each output, the sum of the cyclic convolutions of its filters with the signals (inputs, samples).

    Rounding errors stay below 2^-10 on uniform words while inputs times taps is at most 2^20.
    """
    transformed = np.fft.rfft(_limbs(signals), length).transpose(0, 2, 1)[..., None]
    sums = np.stack(_limb_products(spectra, transformed))[..., 0]
    return _joined(list(np.rint(np.fft.irfft(sums.transpose(0, 2, 1), length))), signals.dtype)


def _limb_products(left: Words, right: Words) -> list[Words]:
    """For each limb of the result, the sum of the products that fall on it. Each left limb is read once."""
    columns, side_by_side = right.shape[-1], np.concatenate(list(right), axis=-1)
    sums: list[Any] = [0] * len(left)
    for place, limb in enumerate(left):
        products = limb @ side_by_side[..., : (len(left) - place) * columns]
        for other in range(len(left) - place):
            sums[place + other] = sums[place + other] + products[..., other * columns : (other + 1) * columns]
    return sums


def _joined(sums: list[Words], dtype: np.dtype[Any]) -> Words:
    words = sums[0].astype(np.int64)
    for place, part in enumerate(sums[1:], 1):
        words += part.astype(np.int64) << LIMB_BITS * place
    return words.astype(dtype)
