"""The twins in C of the functions marked `has_compiled_twin`, which say what each does. Here they get their arrays."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, TypeAlias, cast

import numpy as np
from numpy import ascontiguousarray as dense
from numpy.typing import DTypeLike, NDArray

from secure_csp.crypto.kernel.loops import _c
from secure_csp.crypto.kernel.tape import traced

if TYPE_CHECKING:
    from secure_csp.crypto.kernel.digits import Split

Array: TypeAlias = NDArray[Any]
VECTOR_BYTES = 64


class Sums:
    """Neighbouring sums mostly have neighbouring terms, so they are taken in runs."""

    def __init__(self, terms: Array, lengths: Array) -> None:
        self.count = len(lengths)
        sums, stride = np.arange(self.count).repeat(lengths), self.count + 1
        keys = np.sort((terms - sums) * stride + sums)  # a run's keys are consecutive
        starts = np.flatnonzero(np.diff(keys, prepend=keys[:1]) != 1)
        distance, first = np.divmod(keys[starts], stride)
        self._runs = np.column_stack([first, first + distance, np.diff(starts, append=len(keys))])

    def __call__(self, wires: Array) -> Array:
        sums = np.empty((self.count, *wires.shape[1:]), wires.dtype)
        _c.xor_runs(sums, dense(wires), self._runs, wires.nbytes // len(wires))
        return sums


class Columns:
    def __init__(self, columns: Array, arity: int) -> None:
        self._columns, self._arity = dense(columns), arity

    def at_offsets(self, one_hots: Array, offsets: Array) -> Array:
        outputs = np.empty((len(one_hots), len(self._columns)), np.uint8)
        _c.at_offsets(outputs, dense(one_hots), dense(offsets), self._columns, self._arity, len(self._columns))
        return outputs


def and_gates(opened: Array, operands: Array, masks: Array, c: Array, widths: Array) -> Array:
    z = np.empty(len(c), np.uint8)
    _c.and_gates(z, dense(opened), dense(operands), dense(masks), dense(c), dense(widths))
    return z


def xor_of_rows(selector: Array, rows: Array) -> Array:
    total = np.empty(rows.shape[1], np.uint8)
    _c.xor_of_rows(total, dense(selector), dense(rows))
    return total


def scaled(factors: Array, rows: Array) -> Array:
    result = np.empty(rows.shape, np.uint8)
    _c.scaled(result, dense(factors), dense(rows), rows.shape[-1])
    return result


def transpose(rows: Array) -> Array:
    blocks = np.empty((8 * rows.shape[1], 2), np.uint64)
    _c.transpose(blocks, dense(rows))
    return blocks


class BitCutter:
    def __init__(self, widths: Array) -> None:
        self._widths, self._total = dense(widths), int(widths.sum())

    def __call__(self, zero: Array, one: Array, chosen: Array, a: Array) -> tuple[Array, Array]:
        b, c = np.empty((2, len(a), self._total), np.uint8)
        _c.bit_triples(b, c, dense(zero), dense(one), dense(chosen), dense(a), self._widths)
        return b, c


def cut_rows(zero: Array, one: Array, chosen: Array, a: Array, row_bytes: int) -> tuple[Array, Array]:
    b, c = np.empty((2, *a.shape, row_bytes), np.uint8)
    _c.row_triples(b, c, dense(zero), dense(one), dense(chosen), dense(a), row_bytes)
    return b, c


def thermometers(split: "Split", r: Array) -> Array:
    return _written("thermometers", (split.length, *r.shape), split.dtype, r, r.itemsize, split.bits, split.digit_bits)


def code(split: "Split", thermometers: Array, c: Array) -> Array:
    return _written("digit_code", c.shape, np.uint16, thermometers, c, c.itemsize, split.bits, split.digit_bits)


def tables_of_masks(code_masks: Array) -> Array:
    return _written("borrow_tables", code_masks.shape, np.uint64, code_masks)


def borrow(tables: Array, opened_codes: Array) -> Array:
    return _written("borrow", tables.shape, np.uint8, tables, opened_codes)


def running_sums(words: Array) -> Array:
    return _written("running_sums", (len(words) + 1,), words.dtype, words, words.itemsize)


def gather(words: Array, places: Array) -> Array:
    return _written("gather", places.shape, words.dtype, words, places, words.itemsize)


def times_vector(matrix: Array, vector: Array) -> Array:
    return _written("times_vector", matrix.shape[:1], vector.dtype, matrix, vector, vector.itemsize)


def vector_times(matrix: Array, vector: Array) -> Array:
    return _written("vector_times", matrix.shape[1:], vector.dtype, matrix, vector, vector.itemsize)


def limbs(words: Array) -> Array:
    """C multiplies whole words."""
    return dense(words)


def matmul(matrix: Array, other: Array) -> Array:
    (inner, width), height = other.shape, len(matrix)
    padded = np.concatenate([other, np.zeros((inner, -width % (VECTOR_BYTES // other.itemsize)), other.dtype)], 1)
    shape = (height, padded.shape[1])
    return _written("matmul", shape, other.dtype, matrix, padded, other.itemsize, height, *padded.shape)[:, :width]


_c.has_aes(_has_aes := bytearray(1))
if _has_aes[0]:

    def correction_words(key: Array, roots: Array, points: Array, levels: int) -> Array:
        shape = (levels, len(points), 2)
        return _written("correction_words", shape, np.uint64, key, roots, points.astype(np.uint64, copy=False), levels)

    def evaluate(key: Array, root: Array, words: Array, places: Array) -> Array:
        places = places.astype(np.uint64, copy=False)
        return _written("evaluate_trees", (2, len(places), 2), np.uint64, key, root, words, places, len(words))


def bound(calls: Sequence[tuple[Any, ...]]) -> Callable[[], None]:
    return partial(_c.make_calls, _c.bind_calls(tuple(calls)))


def _written(loop: str, shape: tuple[int, ...], dtype: DTypeLike, *given: Any) -> Array:
    """For the loops that a tape can hold."""
    if any(isinstance(each, traced.Traced) for each in given):
        return cast(Array, traced.written(loop, shape, dtype, *given))
    getattr(_c, loop)(result := np.empty(shape, dtype), *map(traced.operand, given))
    return result
