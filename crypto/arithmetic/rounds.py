"""Computations as generators of rounds. In each round the servers open some masked arrays, all in one message."""

from collections.abc import Generator, Sequence
from typing import Any, NamedTuple, TypeAlias, TypeVar, overload

import numpy as np

from secure_csp.crypto.arithmetic.arrays import Words
from secure_csp.crypto.arithmetic.planes import Share
from secure_csp.crypto.kernel.streams import as_words
from secure_csp.crypto.kernel.tape.playing import Exchanges
from secure_csp.runtime import provenance
from secure_csp.runtime.actions import Talk, exchange

A = TypeVar("A")
B = TypeVar("B")
C = TypeVar("C")


class Opening(NamedTuple):
    share: Share
    mask: Share | None
    """Our share of the mask, for the record. None if the value itself is opened."""
    by_xor: bool = False


Rounds: TypeAlias = Generator[list[Opening], list[Words], A]
"""Yields our shares of what is to be opened, is sent the opened arrays, and ends in an A."""


@overload
def at_once(a: Rounds[A], b: Rounds[B], /) -> Rounds[tuple[A, B]]: ...
@overload
def at_once(a: Rounds[A], b: Rounds[B], c: Rounds[C], /) -> Rounds[tuple[A, B, C]]: ...
def at_once(*computations: Rounds[Any]) -> Rounds[tuple[Any, ...]]:
    return tuple((yield from all_at_once(computations)))


def all_at_once(computations: Sequence[Rounds[A]]) -> Rounds[list[A]]:
    """Side by side, in as many rounds as the longest takes."""
    results: list[Any] = [None] * len(computations)
    replies: dict[int, Any] = dict.fromkeys(range(len(computations)))
    while True:
        openings: list[Opening] = []
        spans = {}
        for number, reply in replies.items():
            try:
                asked = computations[number].send(reply)
            except StopIteration as end:
                results[number] = end.value
            else:
                spans[number] = slice(len(openings), len(openings) + len(asked))
                openings += asked
        if not spans:
            return results
        opened = yield openings
        replies = {number: opened[span] for number, span in spans.items()}


def ready(result: A) -> Rounds[A]:
    """A computation of no rounds."""
    yield from ()
    return result


def in_messages(computation: Rounds[A]) -> Exchanges[A]:
    """Run it as a server. Each message comes with our shares of its masks; only a lone opening may have none."""
    opened: Any = None
    while True:
        try:
            openings = computation.send(opened)
        except StopIteration as end:
            result: A = end.value
            return result
        # Widest first, so that every array in the message is aligned.
        order = sorted(range(len(openings)), key=lambda place: -openings[place].share.itemsize)
        body = np.concatenate([openings[place].share.ravel().view(np.uint8) for place in order])
        masks = [body[:0] if (mask := openings[place].mask) is None else mask for place in order]
        is_declared = len(openings) == 1 and openings[0].mask is None
        theirs = yield [body] if is_declared else [body, *masks]
        opened, start = [None] * len(openings), 0
        for place in order:
            ours, _, by_xor = openings[place]
            other = as_words(theirs, ours.shape, ours.dtype, start)
            opened[place], start = ours ^ other if by_xor else ours + other, start + ours.nbytes


def with_peer(peer: str, kind: str, exchanges: Exchanges[A]) -> Talk[A]:
    reply: Any = None
    while True:
        try:
            arrays = exchanges.send(reply)
        except StopIteration as end:
            result: A = end.value
            return result
        reply = np.frombuffer((yield from exchange(peer, kind, _body(*arrays))), np.uint8)


def _body(message: Words, *masks: Words) -> bytes:
    if not masks:
        return provenance.opening(message.tobytes())
    return provenance.masked(message.tobytes(), lambda: [mask.tobytes() for mask in masks])


def alone(computation: Rounds[A]) -> A:
    """Run it as the helper, for the sake of what it asks for. Its openings come back as they went, and mean nothing."""
    opened: Any = None
    while True:
        try:
            opened = [opening.share for opening in computation.send(opened)]
        except StopIteration as end:
            result: A = end.value
            return result
