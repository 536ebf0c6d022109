"""Linear maps of an assignment: public sparse matrices, which need no masking, and the products for secret ones."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from secure_csp.crypto.arithmetic.arrays import Masked, Shared, Words
from secure_csp.crypto.arithmetic.engine import Arithmetic
from secure_csp.crypto.arithmetic.rounds import Rounds
from secure_csp.crypto.kernel.products import running_sums, segment_sums, times_vector, vector_times
from secure_csp.transform.shapes.cells import Cells, Numbers, joined


class Entries(NamedTuple):
    rows: Numbers
    columns: Numbers
    values: Numbers

    @classmethod
    def of(cls, parts: Iterable[tuple[Numbers | int, Numbers, Numbers | int]]) -> "Entries":
        """In each part, a single row or value stands for all its columns."""
        whole = [np.broadcast_arrays(*part) for part in parts]
        return cls(*(joined(part[field] for part in whole) for field in range(3)))

    def transposed(self) -> "Entries":
        return Entries(self.columns, self.rows, self.values)


class Sparse:
    """A public matrix with `height` rows."""

    def __init__(self, engine: Arithmetic, entries: Entries, height: int) -> None:
        order = np.argsort(entries.rows, kind="stable")
        self._engine, self.height, self._columns = engine, height, entries.columns[order]
        self._values = None if (entries.values == 1).all() else entries.values[order].astype(engine.ring)
        self._edges = np.searchsorted(entries.rows[order], np.arange(height + 1))

    def times(self, x: Shared) -> Shared:
        return self._engine.apply(self._multiply, x, self.height)

    def _multiply(self, words: Words) -> Words:
        if not len(self._columns):
            return np.zeros(self.height, words.dtype)
        terms = words.take(self._columns)
        sums = running_sums(terms if self._values is None else terms * self._values).take(self._edges)
        result: Words = sums[1:] - sums[:-1]
        return result


class Assignment(NamedTuple):
    """A 1 in the cell of each variable's value, in both forms that products take."""

    shared: Shared
    masked: Masked


class Stacked:
    """Public rows, and under them secret ones, which were masked once."""

    def __init__(self, engine: Arithmetic, entries: Entries, height: int, secret: Masked, width: int) -> None:
        self._engine, self._secret = engine, secret
        self._public, self._transposed = Sparse(engine, entries, height), Sparse(engine, entries.transposed(), width)

    def times(self, x: Assignment) -> Shared:
        return Shared.joined([self._public.times(x.shared), self._engine.product(self._secret, x.masked, times_vector)])

    def transposed_times(self, y: Shared) -> Rounds[Shared]:
        result = self._transposed.times(y[: self._public.height])
        if len(y) > self._public.height:
            (masked,) = yield from self._engine.masked(y[self._public.height :])
            result += self._engine.product(self._secret, masked, vector_times)
        return result


def by_variable(cells: Cells, words: Words) -> Words:
    """Sums over each variable's cells, along the last axis."""
    return segment_sums(words, cells.starts)


def by_cell(cells: Cells, words: Words) -> Words:
    """Each variable's entry for all its cells, along the last axis."""
    return words.repeat(cells.sizes, axis=-1)


def at_the_values(engine: Arithmetic, cells: Cells, numbers: Masked, x: Assignment) -> Shared:
    """For each variable, the number in the cell of its value. `numbers` may have further axes before."""
    return engine.product(numbers, x.masked, lambda a, b: by_variable(cells, a * b))
