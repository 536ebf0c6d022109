"""Circuits on XOR shares (Goldreich, Micali and Wigderson, 1987), with Beaver's triples from OT.

Inputs:   each side holds a XOR share of every input bit.
Outputs:  each side gets a XOR share of every output bit.
Method:   XOR is local. For a bit x times a vector y, take a triple c = a * b and open e = x ^ a and f = y ^ b.
          Then x * y = e * y ^ a * f ^ c, which each side evaluates on its own shares of y, a and c.
Learns:   the program, and e and f, which are uniformly random.
Assumes:  semi-honest sides that do not collude.
Cost:     1 round per layer, and 2 per lookup. Each way, one OT per product and one bit per operand bit.
"""

from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self
from weakref import WeakKeyDictionary

import numpy as np

from secure_csp.actions import Talk, exchange
from secure_csp.crypto import bits, lookup
from secure_csp.crypto.bits import BLOCK_BYTES, BitArray, ByteArray
from secure_csp.crypto.circuit.program import Layer, Program, Wires
from secure_csp.crypto.engines.base import Engine
from secure_csp.crypto.ot.extension import Extension
from secure_csp.crypto.pair import Pair
from secure_csp.crypto.private_rows import PrivateRows
from secure_csp.crypto.sharing import Words
from secure_csp.crypto.triples import BitTripleMaker, RowTriples, make_row_triples

BATCH_BYTES = 1 << 19
"""Triples are prepared for about this much traffic at a time, which keeps their arrays in the cache."""


def bytes_each_way(program: Program) -> int:
    """What one run sends, its OTs included."""
    operands = sum(bits.packed_size(layer.operands.count) for layer in program.layers)
    return operands + BLOCK_BYTES * sum(len(layer.widths) for layer in program.layers) + table_bytes_each_way(program)


def table_bytes_each_way(program: Program) -> int:
    reads = (row_product_bytes(read.selector.count, bits.packed_size(read.width)) for read in program.reads)
    finds = (lookup.bytes_each_way(find.count, find.index_bits, find.width) for find in program.lookups)
    return sum(reads) + sum(finds)


def row_product_bytes(rows: int, row_bytes: int) -> int:
    return rows * (BLOCK_BYTES + row_bytes) + bits.packed_size(rows)


class GmwEngine(Engine):
    def __init__(self, ot: Extension) -> None:
        self.pair = ot.pair
        self._ot = ot
        self._one = self.public(np.ones((), np.uint8))
        self._stocks: WeakKeyDictionary[Program, _Stock] = WeakKeyDictionary()

    @classmethod
    def start(cls, pair: Pair, frugal: bool = False) -> Talk[Self]:
        return cls((yield from Extension.start(pair, frugal)))

    @staticmethod
    def cost(program: Program) -> tuple[int, int]:
        rounds = sum(bool(len(layer.widths) or layer.reads) for layer in program.layers) + 2 * len(program.lookups)
        return 2 * bytes_each_way(program), rounds

    def load(self, shares: BitArray) -> Talk[Wires]:
        yield from ()
        return shares

    def load_table(self, shares: BitArray) -> Talk[ByteArray]:
        yield from ()
        return bits.pack(shares)

    def unload(self, wires: Wires) -> BitArray:
        return wires

    def run(self, program: Program, inputs: Mapping[str, Wires], repeats: int = 1) -> Talk[dict[str, Wires]]:
        if program not in self._stocks:
            self._stocks[program] = _Stock(program)
        stock = yield from self._stocks[program].take(self._ot, repeats)
        wires = program.new_wires(inputs, self._one)
        for layer, triples in zip(program.layers, stock, strict=True):
            if len(layer.widths) or layer.reads:
                yield from self._multiply(layer, triples, wires, inputs)
            for find in layer.lookups:
                indices = find.indices(wires).reshape(-1, find.index_bits)
                wires[find.wires] = (
                    yield from lookup.lookup(self._ot, inputs[find.table], find.width, indices)
                ).ravel()
        return program.read_outputs(wires)

    def _multiply(
        self, layer: Layer, triples: "_LayerTriples", wires: Wires, tables: Mapping[str, Wires]
    ) -> Talk[None]:
        """All the products of a layer, in one round."""
        operands = layer.operands(wires)
        masked = bits.pack(operands ^ triples.a_and_b)
        reads = [
            _RowProduct(read.selector(wires), tables[read.table], row_triples)
            for read, row_triples in zip(layer.reads, triples.rows, strict=True)
        ]
        opened = yield from self._unmask(np.concatenate([masked, *(read.masked for read in reads)]))

        e_and_f, count = bits.unpack(opened, len(operands)), len(layer.widths)
        e, f, y = e_and_f.take(layer.bit_of_gate), e_and_f[count:], operands[count:]
        wires[layer.wires] = (e & y) ^ (triples.a_per_gate & f) ^ triples.c

        start = len(masked)
        for read, product in zip(layer.reads, reads, strict=True):
            rows = product.finish(opened[start : start + len(product.masked)])
            wires[read.wires] = bits.unpack(np.bitwise_xor.reduce(rows, axis=0), read.width)
            start += len(product.masked)

    def scale_rows(self, factors: BitArray, rows: ByteArray) -> Talk[ByteArray]:
        (triples,) = yield from make_row_triples(self._ot, len(rows), rows.shape[1])
        product = _RowProduct(factors, rows, triples)
        return product.finish((yield from self._unmask(product.masked)))

    def select_rows(self, selector: BitArray, rows: PrivateRows) -> Talk[Words]:
        return rows.select(self._ot, selector)

    def _unmask(self, masked: ByteArray) -> Talk[ByteArray]:
        return masked ^ bits.as_array((yield from exchange(self.pair.peer, "and", masked.tobytes())))


class _RowProduct:
    """Bits times packed rows, before and after the round that opens e and f."""

    def __init__(self, x: BitArray, y: ByteArray, triples: RowTriples) -> None:
        self._y, self._triples = y, triples
        self.masked = np.concatenate([(y ^ triples.b).ravel(), bits.pack(x ^ triples.a)])

    def finish(self, opened: ByteArray) -> ByteArray:
        y, triples = self._y, self._triples
        f, e = opened[: y.size].reshape(y.shape), bits.unpack(opened[y.size :], len(y))
        return (e[:, None] * y) ^ (triples.a[:, None] * f) ^ triples.c


@dataclass(slots=True, repr=False)
class _LayerTriples:
    a_and_b: BitArray
    a_per_gate: BitArray
    c: BitArray
    rows: list[RowTriples]


class _Stock:
    """Triples for coming runs of one program. Taking them removes them, so none is used twice."""

    def __init__(self, program: Program) -> None:
        self._layers = program.layers
        self._maker = BitTripleMaker(np.concatenate([[], *(layer.widths for layer in program.layers)]))
        self._largest_batch = max(1, BATCH_BYTES // (bytes_each_way(program) + 1))
        self._runs: deque[list[_LayerTriples]] = deque()

    def take(self, ot: Extension, repeats: int) -> Talk[list[_LayerTriples]]:
        if not self._runs:
            yield from self._refill(ot, min(repeats, self._largest_batch))
        return self._runs.popleft()

    def _refill(self, ot: Extension, copies: int) -> Talk[None]:
        made = yield from self._maker.make(ot, copies)
        self._runs.extend([] for _ in range(copies))
        products = gates = slice(0, 0)
        for layer in self._layers:
            products = slice(products.stop, products.stop + len(layer.widths))
            gates = slice(gates.stop, gates.stop + len(layer.bit_of_gate))
            a_and_b = np.concatenate([made.a[:, products], made.b[:, gates]], axis=1)
            for run, *parts in zip(self._runs, a_and_b, made.a_per_entry[:, gates], made.c[:, gates], strict=True):
                run.append(_LayerTriples(parts[0], parts[1], parts[2], []))
            for read in layer.reads:
                rows = yield from make_row_triples(ot, read.selector.count, bits.packed_size(read.width), copies)
                for run, triples in zip(self._runs, rows, strict=True):
                    run[-1].rows.append(triples)
