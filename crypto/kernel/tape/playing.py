"""A finished tape: without the loops whose results nothing reads, and with memory for the rest."""

import gc
from collections import defaultdict
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import groupby
from typing import Any, TypeAlias, TypeVar, cast

import numpy as np

from secure_csp.crypto.kernel import loops
from secure_csp.crypto.kernel.tape.recording import (
    EXCHANGE,
    Buffer,
    Instruction,
    Operand,
    Recording,
    Span,
    Words,
    current,
)
from secure_csp.crypto.kernel.tape.traced import Traced, operand

T = TypeVar("T")
Exchanges: TypeAlias = Generator[list[Words], Words, T]
"""Yields a message and then any arrays that go on record with it, is sent as many bytes, and ends in a T."""


@contextmanager
def _uncollected() -> Iterator[None]:
    """Making a tape creates many objects and no cycles. Looking for those would take much of its time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


class Tape:
    @_uncollected()
    def __init__(self, function: Callable[[list[Words]], Exchanges[list[Words]]], like: Sequence[Words]) -> None:
        """Of a function that changes nothing but sources and sinks, for arguments of the same shapes and types."""
        tape = Recording()
        given = [Traced.new(tape, each.shape, each.dtype) for each in like]
        token = current.set(tape)
        try:
            inputs, results = [each.span() for each in given], _recorded(tape, function(cast(list[Words], given)))
            outputs = list(map(operand, results))
        finally:
            current.reset(token)
        lasting = {*tape.sinks.values(), *(each.buffer for each in outputs if isinstance(each, Span))}
        instructions = _needed(tape.instructions, set(lasting))
        memory = _Memory(instructions, [*(span.buffer for span in inputs), *tape.sources.values()], lasting)
        self._inputs, self._outputs = list(map(memory.like, inputs, like)), list(map(memory.like, outputs, results))
        self._sources = [(source, memory.whole(buffer)) for source, buffer in tape.sources.items()]
        self._sinks = [(sink, memory.whole(buffer)) for sink, buffer in tape.sinks.items()]
        self._stages: list[Callable[[], None] | list[Words]] = []
        for is_in_c, run in groupby(instructions, lambda each: isinstance(each.loop, str) and each.loop != EXCHANGE):
            calls: list[tuple[Any, ...]] = [
                (each.loop, *map(memory.bytes_of, (each.written, *each.operands))) for each in run
            ]
            if is_in_c:
                self._stages.append(loops.bound(calls))
            else:
                self._stages += [arrays if loop == EXCHANGE else partial(loop, *arrays) for loop, *arrays in calls]

    def play(self, given: Sequence[Words]) -> Exchanges[list[Words]]:
        """What it yields is overwritten afterwards."""
        for room, words in zip(self._inputs, given, strict=True):
            room[...] = words
        for source, room in self._sources:
            room[:] = source.take(len(room))
        for stage in self._stages:
            if isinstance(stage, list):
                stage[0][:] = yield stage[1:]
            else:
                stage()
        for sink, words in self._sinks:
            sink.put(words)
        return [words.copy() for words in self._outputs]


def _recorded(tape: Recording, exchanges: Exchanges[T]) -> T:
    reply: Any = None
    while True:
        try:
            arrays = exchanges.send(reply)
        except StopIteration as end:
            result: T = end.value
            return result
        reply = Traced.new(tape, arrays[0].shape, np.uint8)
        tape.add(EXCHANGE, reply.span(), *map(operand, arrays))


def _needed(instructions: list[Instruction], read: set[Buffer]) -> list[Instruction]:
    """This also spares the helper all the work on secrets, of which it has none."""
    kept = []
    for each in reversed(instructions):
        if each.written.buffer in read or each.loop == EXCHANGE:
            kept.append(each)
            read.update(_buffers(each))
    return kept[::-1]


def _buffers(instruction: Instruction) -> list[Buffer]:
    return [each.buffer for each in (instruction.written, *instruction.operands) if isinstance(each, Span)]


class _Memory:
    """A buffer that has been read for the last time leaves its room to the next, which finds it in the cache."""

    def __init__(self, instructions: list[Instruction], first: list[Buffer], lasting: set[Buffer]) -> None:
        self._rooms = {buffer: np.zeros(buffer.size, np.uint8) for buffer in (*first, *lasting)}
        used = list(map(_buffers, instructions))
        last_use = {buffer: number for number, buffers in enumerate(used) for buffer in buffers}
        free: dict[int, list[Words]] = defaultdict(list)
        for buffer in self._rooms:
            last_use.pop(buffer, None)
        for number, buffers in enumerate(used):
            for buffer in buffers:
                if buffer not in self._rooms:
                    size = 1 << max(0, buffer.size - 1).bit_length()
                    self._rooms[buffer] = free[size].pop() if free[size] else np.zeros(size, np.uint8)
            for buffer in buffers:
                if last_use.get(buffer) == number:
                    del last_use[buffer]
                    free[len(self._rooms[buffer])].append(self._rooms[buffer])

    def whole(self, buffer: Buffer) -> Words:
        return self._rooms[buffer]

    def bytes_of(self, given: Operand) -> Any:
        return self._rooms[given.buffer][given.start : given.start + given.size] if isinstance(given, Span) else given

    def like(self, given: Operand, words: Words) -> Words:
        typed: Words = self.bytes_of(given).view(words.dtype).reshape(words.shape)
        return typed
