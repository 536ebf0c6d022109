"""What each value meets, given all other variables' values: its clashes, or its costs on pairs.

That is a symmetric matrix times the assignment. It has up to three parts: public tables, the sum of all private
tables, and the sum of all private differences, whose product is a convolution along the line of positions.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from secure_csp.crypto.arithmetic.arrays import Masked, Shared, Words
from secure_csp.crypto.arithmetic.engine import Arithmetic
from secure_csp.crypto.kernel import products
from secure_csp.crypto.preprocessing.correlations import Bilinear
from secure_csp.model.rules import Scope
from secure_csp.protocols.secure.local_search.layout import lower_triangle
from secure_csp.protocols.secure.local_search.matrices import Assignment, Entries, Sparse
from secure_csp.transform.shapes.cells import Cells, Numbers
from secure_csp.transform.shapes.room import TAPS_FOR_FFT


class PairMatrix:
    def __init__(self, engine: Arithmetic, cells: Cells, public: Iterable[tuple[Scope, Words]]) -> None:
        self._engine, self._cells = engine, cells
        self._public = Sparse(engine, Entries.of(_changes(cells, public)), cells.count)
        self._secret: list[tuple[Masked, Bilinear]] = []

    def add_tables(self, triangle: Masked) -> None:
        cells = self._cells

        def square(words: Words) -> Words:
            whole = np.zeros((cells.count, cells.count), words.dtype)
            own, lower = whole[: cells.own_count, : cells.own_count], lower_triangle(cells)
            own[lower] = own.T[lower] = words
            return whole

        self._secret.append((triangle.map(square), products.times_vector))

    def add_differences(self, triangle: Masked, reach: int) -> None:
        convolution = _Convolution(self._cells, reach)
        self._secret.append((triangle.map(convolution.prepared), convolution.multiply))

    def times(self, x: Assignment) -> Shared:
        result = self._public.times(x.shared.map(_from_here_on))
        for matrix, multiply in self._secret:
            result += self._engine.product(matrix, x.masked, multiply)
        return result


def _changes(cells: Cells, tables: Iterable[tuple[Scope, Words]]) -> Iterator[tuple[Numbers, Numbers, Numbers]]:
    """Each row of a table by where it changes, which is seldom in a long one. They multiply `_from_here_on`."""
    for scope, table in tables:
        first, second = (int(cells.starts[cells.number[name]]) for name in scope)
        table = table.astype(np.int8) if table.dtype == bool else table
        for top, left, oriented in ((first, second, table), (second, first, table.T)):
            changes = np.diff(oriented, prepend=np.int8(0), append=np.int8(0))
            rows, columns = np.nonzero(changes)
            yield top + rows, left + columns, changes[rows, columns]


def _from_here_on(words: Words) -> Words:
    """The sum of each word and all after it, and last a 0."""
    sums = products.running_sums(words)
    result: Words = sums[-1:] - sums
    return result


class _Convolution:
    """For variables v and u, mark k forbids position(v) - position(u) = k - reach - 1; the outer two, all beyond."""

    def __init__(self, cells: Cells, reach: int) -> None:
        grid = cells.grid(reach)
        self._cells, self._reach, self._n, self._width = cells, reach, len(cells.variables), int(grid.max()) + 1
        self._places = cells.variable_of[: cells.own_count] * self._width + grid
        self._by_fft = 2 * reach + 3 > TAPS_FOR_FFT
        self._length = -(-(self._width + 2 * reach) // 32) * 32
        self._line = np.full((self._n, self._width + 2 * reach + 2), cells.count)
        """For each variable, its cell at each position, with margins. Where there is none, the place of a 0."""
        self._line[cells.variable_of[: cells.own_count], reach + 1 + grid] = np.arange(cells.own_count)
        taps = np.arange(0 if self._by_fft else 2 * reach + 1, 0, -1)
        self._windows = np.add.outer(taps, np.arange(self._width))

    def prepared(self, triangle: Words) -> Words:
        marks = np.zeros((self._n, self._n, triangle.shape[1]), triangle.dtype)
        late, early = np.tril_indices(self._n, -1)
        marks[late, early], marks[early, late] = triangle, triangle[:, ::-1]
        parts = np.empty(2, object)
        parts[0] = products.limbs((marks[..., [0, -1]] if self._by_fft else marks).reshape(self._n, -1))
        parts[1] = products.spectrum(marks[..., 1:-1], self._length) if self._by_fft else None
        return parts

    def multiply(self, prepared: Words, x: Words) -> Words:
        (direct, spectra), n, width, reach = prepared, self._n, self._width, self._reach
        line = np.concatenate([x, np.zeros(1, x.dtype)]).take(self._line)
        sums = products.running_sums(line.ravel())
        starts, up_to = sums[:-1].reshape(line.shape)[:, :1], sums[1:].reshape(line.shape)
        after, before = up_to[:, -1:] - up_to[:, 2 * reach + 1 : -1], up_to[:, :width] - starts
        met = np.concatenate([after[:, None], line[:, self._windows], before[:, None]], 1)
        clashes = products.matmul(direct, met.reshape(n * met.shape[1], width))
        if self._by_fft:
            signals = line[:, reach + 1 : reach + 1 + width]
            clashes += products.convolve(spectra, signals, self._length)[:, reach : reach + width]
        return np.concatenate([clashes.take(self._places), np.zeros(len(x) - len(self._places), x.dtype)])
