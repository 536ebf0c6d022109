"""The stand-in for an array of unsigned words while a tape is made. What it cannot record raises `TypeError`.

It holds the place of each entry in a buffer. Picking, repeating and reshaping are done to those places by numpy, once,
and cost a replay nothing. It cannot be changed: `+=` and the like give a new one.
"""

import math
from collections.abc import Callable, Sequence
from functools import wraps
from typing import Any, NoReturn, TypeVar, cast

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from numpy.typing import DTypeLike

from secure_csp.crypto.kernel.tape.recording import Buffer, Operand, Recording, Span, Words, current

F = TypeVar("F", bound=Callable[..., Words])
OPERATIONS = (
    np.add,
    np.subtract,
    np.multiply,
    np.bitwise_and,
    np.bitwise_or,
    np.bitwise_xor,
    np.left_shift,
    np.right_shift,
)
"""In the order of `arrays.c`."""
_AS_SUBTRACTION: dict[np.ufunc, int] = {np.negative: 0, np.invert: -1}
SHORTEST_CYCLE = 256
"""An operand that repeats is read round and round, and is first made so many entries long."""


class Traced(NDArrayOperatorsMixin):
    __slots__ = ("_buffer", "_places", "_span", "_start", "_tape", "dtype")

    def __init__(self, tape: Recording, span: Span, shape: Sequence[int], dtype: DTypeLike) -> None:
        """The words at the start of the span."""
        self._tape, self._buffer, self._start = tape, span.buffer, span.start
        self.dtype: np.dtype[Any] = np.dtype(dtype)
        self._places = tape.first_numbers(math.prod(shape)).reshape(shape)
        self._span: Span | None = Span(span.buffer, span.start, self.nbytes)
        if self.dtype.kind != "u" or self.nbytes > span.size:
            raise TypeError(f"a tape cannot hold {self.size} entries of {self.dtype} in {span.size} bytes")

    @classmethod
    def new(cls, tape: Recording, shape: Sequence[int], dtype: DTypeLike) -> "Traced":
        return cls(tape, Buffer().grow(math.prod(shape) * np.dtype(dtype).itemsize), shape, dtype)

    @property
    def shape(self) -> tuple[int, ...]:
        return self._places.shape

    @property
    def ndim(self) -> int:
        return self._places.ndim

    @property
    def size(self) -> int:
        return self._places.size

    @property
    def itemsize(self) -> int:
        return self.dtype.itemsize

    @property
    def nbytes(self) -> int:
        return self._places.size * self.dtype.itemsize

    def __len__(self) -> int:
        return len(self._places)

    def __array__(self, *_: object, **__: object) -> NoReturn:
        raise TypeError("the entries of an array are not known while a tape is made")

    __bool__ = __array__

    # What only moves entries about.

    def _at(self, places: Words, span: Span | None = None) -> "Traced":
        moved = object.__new__(Traced)
        moved._tape, moved._buffer, moved._start, moved.dtype = self._tape, self._buffer, self._start, self.dtype
        moved._places, moved._span = np.asarray(places), span
        return moved

    def __getitem__(self, key: Any) -> "Traced":
        return self._at(self._places[key])

    def take(self, places: Words) -> "Traced":
        return self._at(self._places.take(places))

    def reshape(self, *shape: Any) -> "Traced":
        return self._at(self._places.reshape(*shape), self._span)

    def ravel(self) -> "Traced":
        return self.reshape(-1)

    def repeat(self, counts: Any, axis: int) -> "Traced":
        return self._at(self._places.repeat(counts, axis))

    def transpose(self, *axes: int) -> "Traced":
        return self._at(self._places.transpose(*axes))

    def view(self, dtype: DTypeLike) -> "Traced":
        shape = (*self.shape[:-1], self.shape[-1] * self.itemsize // np.dtype(dtype).itemsize)
        return Traced(self._tape, self.span(), shape, dtype)

    def span(self) -> Span:
        """Where the entries lie side by side, once they have been gathered if need be."""
        if self._tape is not current.get():
            raise TypeError("a stand-in has outlived the making of its tape")
        if self._span is None:
            self._span = self._as_it_lies()
        if self._span is None:
            self.copy_to(span := Buffer().grow(self.nbytes))
            self._span = span
        return self._span

    def copy_to(self, span: Span) -> None:
        if lying := self._span or self._as_it_lies():
            self._tape.add("convert", span, lying, self.itemsize, self.itemsize)
        else:
            self._tape.add("gather", span, self._reach().span(), self._places.ravel(), self.itemsize)

    def _as_it_lies(self) -> Span | None:
        count = self.size
        first, last = (int(self._places.flat[0]), int(self._places.flat[-1])) if count else (0, -1)
        if last - first == count - 1 and (self._places.ravel() == self._tape.first_numbers(last + 1)[first:]).all():
            return Span(self._buffer, self._start + first * self.itemsize, self.nbytes)
        return None

    def _reach(self) -> "Traced":
        """All that the places index."""
        count = int(self._places.max(initial=0)) + bool(self.size)
        return Traced(self._tape, Span(self._buffer, self._start, count * self.itemsize), (count,), self.dtype)

    # What computes.

    def astype(self, dtype: DTypeLike, copy: bool = True) -> "Traced":
        if np.dtype(dtype) == self.dtype:
            return self
        return written("convert", self.shape, dtype, self, np.dtype(dtype).itemsize, self.itemsize)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *given: Any, out: Any = None, **more: Any) -> Any:
        if ufunc in _AS_SUBTRACTION:
            ufunc, given = np.subtract, (_AS_SUBTRACTION[ufunc] % (1 << 8 * self.itemsize), *given)
        if method != "__call__" or more or ufunc not in OPERATIONS or (out and out[0] is not given[0]):
            return NotImplemented
        dtype = np.result_type(*(getattr(each, "dtype", each) for each in given))
        words = [each.astype(dtype) if isinstance(each, Traced) else np.asarray(each, dtype) for each in given]
        shape = words[0].shape if words[0].shape == words[1].shape else np.broadcast_shapes(*(w.shape for w in words))
        cycles = [_as_cycle(each, shape) for each in words]
        result = written("elementwise", shape, dtype, *cycles, OPERATIONS.index(ufunc), dtype.itemsize)
        return result.astype(out[0].dtype) if out else result

    def __array_function__(self, function: Any, types: Any, given: Any, named: Any) -> Any:
        return _FUNCTIONS[function](*given, **named) if function in _FUNCTIONS else NotImplemented


def written(loop: str | Callable[..., None], shape: Sequence[int], dtype: DTypeLike, *given: Any) -> Traced:
    """What a loop writes, given these arrays and numbers."""
    tape = current.get()
    if tape is None:
        raise TypeError("a stand-in has outlived the making of its tape")
    operands, result = list(map(operand, given)), Traced.new(tape, shape, dtype)
    tape.add(loop, result.span(), *operands)
    return result


def operand(given: "Traced | Words | int") -> Operand:
    if isinstance(given, Traced):
        return given.span()
    return given if isinstance(given, int) else np.ascontiguousarray(given)


def copy_to(tape: Recording, span: Span, words: "Traced | Words") -> None:
    if isinstance(words, Traced):
        words.copy_to(span)
    else:
        tape.add("convert", span, operand(words), words.itemsize, words.itemsize)


def as_one_call(function: F) -> F:
    """For a pure function that a stand-in cannot follow. A tape calls it as it is."""

    @wraps(function)
    def call(*given: Any) -> Any:
        traced = [each for each in given if isinstance(each, Traced)]
        if not traced:
            return function(*given)
        forms = [(each.dtype, each.shape) if isinstance(each, Traced) else None for each in given]
        fixed = [None if isinstance(each, Traced) else each for each in given]

        def on(arrays: Sequence[Words]) -> Words:
            left = iter(arrays)
            pairs = zip(forms, fixed, strict=True)
            return function(*(next(left).view(form[0]).reshape(form[1]) if form else each for form, each in pairs))

        def loop(result: Words, *arrays: Words) -> None:
            result.view(like.dtype)[:] = on(arrays).ravel()

        like = on([np.zeros(each.nbytes, np.uint8) for each in traced])
        return written(loop, like.shape, like.dtype, *traced)

    return cast(F, call)


def _as_cycle(words: Any, shape: tuple[int, ...]) -> Any:
    """Entries that, read round and round, are the words broadcast to the shape."""
    if words.shape == shape:
        return words
    places = words._places if isinstance(words, Traced) else words
    axes = next((places.ndim - axis for axis, length in enumerate(places.shape) if length != 1), 0)
    cycle = np.broadcast_to(places.reshape(places.shape[places.ndim - axes :]), shape[len(shape) - axes :]).ravel()
    if 0 < len(cycle) < min(SHORTEST_CYCLE, math.prod(shape)):
        cycle = cycle[None].repeat(-(-SHORTEST_CYCLE // len(cycle)), 0)
    return words._at(cycle) if isinstance(words, Traced) else cycle


def _concatenate(parts: Sequence[Any], axis: int = 0) -> Traced:
    first = next(part for part in parts if isinstance(part, Traced))
    tape, whole, places = first._tape, Buffer(), []
    if any(part.dtype != first.dtype for part in parts):
        raise TypeError("a tape joins only arrays of one type")
    if len(full := [part for part in parts if part.size]) == 1 and axis == 0 and isinstance(full[0], Traced):
        return full[0]
    for part in parts:
        # Along another axis all will be gathered anyway, so what repeats is copied as it lies.
        lies = axis != 0 and isinstance(part, Traced) and part._reach().size <= part.size
        own = part._places if lies else tape.first_numbers(part.size).reshape(part.shape)
        places.append(own + np.uint32(whole.size // first.itemsize) if axis else own)
        copied = part._reach() if lies else part
        copy_to(tape, whole.grow(copied.nbytes), copied)
    shape = (whole.size // first.itemsize,) if axis else (sum(map(len, parts)), *first.shape[1:])
    joined = Traced(tape, Span(whole, 0, whole.size), shape, first.dtype)
    return joined._at(np.concatenate(places, axis)) if axis else joined


def _packbits(bits: Traced, *, axis: int, bitorder: str) -> Traced:
    assert (axis, bitorder, bits.itemsize) == (-1, "little", 1)
    padded = _concatenate([bits, np.zeros((*bits.shape[:-1], -bits.shape[-1] % 8), np.uint8)], bits.ndim - 1)
    return written("pack", (*bits.shape[:-1], padded.shape[-1] // 8), np.uint8, padded)


def _unpackbits(packed: Traced, *, axis: int, count: int, bitorder: str) -> Traced:
    assert (axis, bitorder, packed.itemsize) == (-1, "little", 1)
    return written("unpack", (*packed.shape[:-1], 8 * packed.shape[-1]), np.uint8, packed)[..., :count]


_FUNCTIONS: dict[Any, Callable[..., Any]] = {
    np.concatenate: _concatenate,
    np.stack: lambda parts: _concatenate([part[None] for part in parts]),
    np.ravel: Traced.ravel,
    np.zeros_like: lambda words: np.zeros(words.shape, words.dtype),
    np.packbits: _packbits,
    np.unpackbits: _unpackbits,
}
