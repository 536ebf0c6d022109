"""From a Python function on secrets to a `Program`.

Gates that no output needs are dropped. The rest are put in layers by AND depth, so that a layer takes one
message. Within a layer, ANDs that share an operand become one product of a bit and a vector, which costs a
single oblivious transfer however long the vector is.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping

import numpy as np
from numpy.typing import NDArray

from secure_csp.crypto import bits
from secure_csp.crypto.bits import Indices
from secure_csp.crypto.circuit.program import IndexRead, Layer, Program, RowRead, Sums
from secure_csp.crypto.circuit.tracing import ZERO, Ands, Lookup, Secret, Tape, Xors


def trace(circuit: Callable[..., Mapping[str, Secret]], **shapes: tuple[int, ...]) -> Program:
    """Call `circuit` once, with a secret of the given shape for each keyword, and schedule what it did."""
    tape = Tape()
    inputs = {name: (tape.allocate(math.prod(shape)), shape) for name, shape in shapes.items()}
    known = tape.size
    outputs = circuit(
        **{
            name: Secret(tape, np.arange(place.start, place.stop).reshape(shape))
            for name, (place, shape) in inputs.items()
        }
    )
    needed = _needed_wires(tape, [output.wires for output in outputs.values()])

    expansion = _Expansion(tape.size)
    expansion.keep(np.arange(known))
    planned = [_Plan(gates, lookups, expansion) for gates, lookups in _by_depth(tape, needed)]
    for gate in tape.gates:
        if isinstance(gate, Xors):
            live = needed[gate.wires]
            expansion.expand(np.flatnonzero(live) + gate.wires.start, gate.terms[live])
    return Program(
        size=expansion.kept,
        inputs=inputs,
        layers=tuple(plan.layer(expansion) for plan in planned),
        outputs={name: (expansion.sums(out.wires.ravel()), out.shape) for name, out in outputs.items()},
    )


def _needed_wires(tape: Tape, outputs: list[Indices]) -> NDArray[np.bool_]:
    needed = np.zeros(tape.size, bool)
    for wires in outputs:
        needed[wires] = True
    for gate in reversed(tape.gates):
        live = needed[gate.wires]
        if not isinstance(gate, Lookup):
            needed[gate.terms[live]] = True
        elif live.any():
            needed[gate.terms] = True
    return needed


def _by_depth(tape: Tape, needed: NDArray[np.bool_]) -> list[tuple[Indices, list[Lookup]]]:
    """Per layer: its ANDs as rows of (result, operand, operand), and its lookups."""
    depth = np.zeros(tape.size, np.int32)
    ands: dict[int, list[Indices]] = defaultdict(lambda: [np.empty((0, 3), np.intp)])
    lookups: dict[int, list[Lookup]] = defaultdict(list)
    for gate in tape.gates:
        depth[gate.wires] = depth[gate.terms.T].max(axis=0) + (not isinstance(gate, Xors))
        live = np.flatnonzero(needed[gate.wires])
        if isinstance(gate, Ands):
            rows = np.column_stack([live + gate.wires.start, gate.terms[live]])
            levels = depth[rows[:, 0]]
            for level in np.flatnonzero(np.bincount(levels)):
                ands[int(level)].append(rows[levels == level])
        elif isinstance(gate, Lookup) and len(live):
            lookups[int(depth[gate.wires.start])].append(gate)
    return [(np.concatenate(ands[level]), lookups[level]) for level in sorted({*ands, *lookups})]


class _Expansion:
    """Every traced wire as a XOR of the wires that the program keeps."""

    def __init__(self, size: int) -> None:
        self.kept = 0
        self._start = np.zeros(size, np.intp)
        self._length = np.zeros(size, np.intp)
        self._terms = np.empty(size, np.intp)
        self._used = 0

    def keep(self, wires: Indices) -> slice:
        """Give these wires the next places in the program."""
        place = slice(self.kept, self.kept + len(wires))
        self.kept = place.stop
        self._define(wires, np.arange(place.start, place.stop), np.ones(len(wires), np.intp))
        return place

    def expand(self, wires: Indices, operands: Indices) -> None:
        """Define each wire as the XOR of its row of operands."""
        terms, lengths = self._terms_of(operands.ravel())
        rows = np.repeat(np.arange(len(wires)), lengths.reshape(operands.shape).sum(axis=1))
        # A term that occurs twice cancels; without that, sums could double in length at every gate.
        keys, times = np.unique((rows * self.kept + terms)[terms != ZERO], return_counts=True)
        rows, terms = np.divmod(keys[times % 2 == 1], self.kept)
        lengths = np.bincount(rows, minlength=len(wires))
        self._define(wires, terms, lengths)
        self._start[wires[lengths == 0]], self._length[wires[lengths == 0]] = self._start[ZERO], 1

    def sums(self, wires: Indices) -> Sums:
        return Sums(*self._terms_of(wires))

    def _terms_of(self, wires: Indices) -> tuple[Indices, Indices]:
        lengths = self._length[wires]
        return self._terms[bits.ragged_range(self._start[wires], lengths)], lengths

    def _define(self, wires: Indices, terms: Indices, lengths: Indices) -> None:
        end = self._used + len(terms)
        if end > len(self._terms):
            self._terms = np.concatenate([self._terms[: self._used], np.empty(end, np.intp)])
        self._terms[self._used : end] = terms
        self._start[wires] = self._used + np.cumsum(lengths) - lengths
        self._length[wires] = lengths
        self._used = end


class _Plan:
    """A layer whose results have their places, but whose operands are not expanded yet."""

    def __init__(self, gates: Indices, lookups: list[Lookup], expansion: _Expansion) -> None:
        results, x, y = gates.T
        uses = np.bincount(gates[:, 1:].ravel())
        y_is_the_bit = uses[y] > uses[x]
        bit, entry = np.where(y_is_the_bit, y, x), np.where(y_is_the_bit, x, y)
        order = np.argsort(bit, kind="stable")  # stable, so that both sides get the same program
        distinct, self._widths = np.unique(bit, return_counts=True)
        self._operands = np.concatenate([distinct, entry[order]])
        self._wires = expansion.keep(results[order])
        self._lookups = [(read, expansion.keep(np.r_[read.wires])) for read in lookups]

    def layer(self, expansion: _Expansion) -> Layer:
        reads, lookups = [], []
        for read, place in self._lookups:
            table, selector = read.table, expansion.sums(read.terms)
            if read.by_index:
                lookups.append(IndexRead(table.name, selector, table.index_bits, table.width, place))
            else:
                reads.append(RowRead(table.name, selector, place))
        return Layer(expansion.sums(self._operands), self._widths, self._wires, tuple(reads), tuple(lookups))
