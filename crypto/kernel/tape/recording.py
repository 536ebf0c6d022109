"""A tape while it is made: which loop writes which bytes from which, and what comes in and goes out.

An array that is no stand-in becomes a constant of the tape. A mask must never be one, or it would serve twice. So all
randomness comes from a `Source`, from which every replay takes anew, and the operating system's is refused meanwhile.
"""

from collections.abc import Callable
from contextvars import ContextVar
from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

Words: TypeAlias = NDArray[Any]


class Source(Protocol):
    def take(self, size: int) -> NDArray[np.uint8]:
        """The next bytes. They are the same however they are cut into calls for whole words."""


class Sink(Protocol):
    def put(self, words: Words) -> None:
        """More bytes. It makes no difference how they are cut into calls, and nothing reads them during a tape."""


class Buffer:
    """Bytes that are each written once."""

    __slots__ = ("size",)

    def __init__(self, size: int = 0) -> None:
        self.size = size

    def grow(self, size: int) -> "Span":
        self.size += size
        return Span(self, self.size - size, size)


class Span(NamedTuple):
    buffer: Buffer
    start: int
    size: int


Operand: TypeAlias = Span | Words | int
EXCHANGE = "exchange"
"""In place of a loop: the first operand is sent, and the reply is written."""


class Instruction(NamedTuple):
    loop: str | Callable[..., None]
    """The name of one in C, or a function that takes the same arguments."""
    written: Span
    operands: tuple[Operand, ...]


class Recording:
    def __init__(self) -> None:
        self.instructions: list[Instruction] = []
        self.sources: dict[Source, Buffer] = {}
        self.sinks: dict[Sink, Buffer] = {}
        self._numbers = np.arange(0, dtype=np.uint32)

    def add(self, loop: str | Callable[..., None], written: Span, *operands: Operand) -> None:
        if written.size or loop == EXCHANGE:
            self.instructions.append(Instruction(loop, written, operands))

    def first_numbers(self, count: int) -> Words:
        if count > len(self._numbers):
            self._numbers = np.arange(2 * count, dtype=np.uint32)
        return self._numbers[:count]


current: ContextVar[Recording | None] = ContextVar("recording", default=None)
