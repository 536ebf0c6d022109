"""Correlations dealt by a helper (Beaver's commodity server, 1997).

Inputs:   none.
Outputs:  each server gets its shares. Masks, and one server's share of all else, grow from a seed that the helper
          sends it. The other's share is sent in batches, and the servers take turns at that. With
          `to_both`, both also get a batch of the words that are the same for the two.
Learns:   a server sees a seed and words that are uniform to it. The helper receives nothing here.
Assumes:  the helper follows the protocol, and colludes with neither server: together they can remove every mask.
Cost:     no round between the servers, as the helper runs ahead.
"""

from collections.abc import Callable, Sequence
from typing import Self

import numpy as np

from secure_csp.crypto.kernel import bits, streams
from secure_csp.crypto.kernel.streams import Shape, Sink, Source, Stream, WordType
from secure_csp.crypto.preprocessing.correlations import Correlations, Words
from secure_csp.runtime import provenance
from secure_csp.runtime.actions import Receive, Send, Talk, receive_in_pieces, send_in_pieces
from secure_csp.runtime.errors import PeerError

_SHARES = 1 << 63
"""A batch's masks come from the stream of its number, and its shares from the one so much further on."""


class _Shares(Source):
    """A server's shares in one batch: those that were sent, or else those that grow from its seed."""

    def __init__(self, helper: str = "") -> None:
        self._helper, self._unused = helper, np.zeros(0, np.uint8)
        self._grown: Stream | None = None

    def load(self, sent: bytes) -> None:
        self._unused, self._grown = bits.as_array(sent), None

    def grow(self, stream: Stream, batch: int) -> None:
        self.load(b"")
        stream.restart(_SHARES + batch)
        self._grown = stream

    def check_used_up(self) -> None:
        if len(self._unused):
            raise PeerError(self._helper, f"dealt {len(self._unused)} bytes more than were due")

    def _next(self, size: int) -> bits.ByteArray:
        if self._grown is not None:
            return self._grown.take(size)
        if size > len(self._unused):
            raise PeerError(self._helper, f"dealt {len(self._unused)} more bytes, where at least {size} were due")
        taken, self._unused = self._unused[:size], self._unused[size:]
        return taken


class _Batch(Sink):
    def __init__(self) -> None:
        self._parts: list[bytes] = []

    def emptied(self) -> bytes:
        whole, self._parts = b"".join(self._parts), []
        return whole

    def _add(self, data: memoryview) -> None:
        self._parts.append(data.tobytes())


class Dealer(Correlations):
    """The helper's end. What it is given and returns are not shares, but the whole masks."""

    def __init__(self, servers: Sequence[str], seeds: Sequence[bytes], to_both: bool) -> None:
        self._servers, self._number, self._to_both = servers, 0, to_both
        self._masks, self._growing = [Stream(seed) for seed in seeds], [Stream(seed) for seed in seeds]
        self._grown, self._shares, self._common = _Shares(), _Batch(), _Batch()
        self._begin_batch()
        bits.keep_freed_memory()

    @classmethod
    def start(cls, servers: Sequence[str], to_both: bool = False) -> Talk[Self]:
        seeds = [streams.new_seed() for _ in servers]
        for server, seed in zip(servers, seeds, strict=True):
            yield Send(server, "dealt-seed", provenance.random(seed))
        return cls(servers, seeds, to_both)

    def mask(self, shape: Shape, dtype: WordType, by_xor: bool = False) -> Words:
        first, second = (stream.draw(shape, dtype) for stream in self._masks)
        whole: Words = first ^ second if by_xor else first + second
        return whole

    def apart(self, shape: Shape, dtype: WordType) -> Words:
        return np.stack([stream.draw(shape, dtype) for stream in self._masks])

    def for_both(self, compute: Callable[[], Words], shape: Shape, dtype: WordType) -> Words:
        words = compute()
        assert self._to_both and words.nbytes == streams.padded_size(shape, dtype)
        self._common.put(words)
        return words

    def _shares_of(self, compute: Callable[[], Words], shape: Shape, dtype: WordType, by_xor: bool = False) -> Words:
        whole, grown = compute(), self._grown.take(streams.padded_size(shape, dtype))
        other = streams.as_words(grown, shape, dtype)
        self._shares.put(whole ^ other if by_xor else whole - other)
        if other.nbytes < len(grown):
            self._shares.put(grown[other.nbytes :])
        return whole

    def send_batch(self) -> Talk[None]:
        """All that was asked for since the last batch."""
        common = self._common.emptied()
        for server in self._servers if self._to_both else ():
            yield from send_in_pieces(server, "dealt", provenance.share(common))
        yield from send_in_pieces(self._servers[self._number % 2], "dealt", provenance.share(self._shares.emptied()))
        self._number += 1
        self._begin_batch()

    def _begin_batch(self) -> None:
        for stream in self._masks:
            stream.restart(self._number)
        self._grown.grow(self._growing[1 - self._number % 2], self._number)


class Dealt(Correlations):
    """A server's end."""

    def __init__(self, helper: str, side: int, seed: bytes, to_both: bool) -> None:
        self._helper, self._side, self._number, self._to_both = helper, side, -1, to_both
        self._masks, self._growing = Stream(seed), Stream(seed)
        self._shares, self._common = _Shares(helper), _Shares(helper)
        bits.keep_freed_memory()

    @classmethod
    def start(cls, helper: str, side: int, to_both: bool = False) -> Talk[Self]:
        return cls(helper, side, (yield Receive(helper, "dealt-seed", streams.SEED_BYTES)), to_both)

    def mask(self, shape: Shape, dtype: WordType, by_xor: bool = False) -> Words:
        return self._masks.draw(shape, dtype)

    def _shares_of(self, compute: Callable[[], Words], shape: Shape, dtype: WordType, by_xor: bool = False) -> Words:
        return self._shares.draw(shape, dtype)

    def apart(self, shape: Shape, dtype: WordType) -> Words:
        return self._masks.draw((1, *shape), dtype)

    def for_both(self, compute: Callable[[], Words], shape: Shape, dtype: WordType) -> Words:
        return self._common.draw(shape, dtype)

    def receive_batch(self) -> Talk[None]:
        """Before anything in it is asked for. What is left of the last batch is dropped."""
        self._number += 1
        self._masks.restart(self._number)
        if self._to_both:
            self._common.load((yield from receive_in_pieces(self._helper, "dealt")))
        if self._number % 2 == self._side:
            self._shares.load((yield from receive_in_pieces(self._helper, "dealt")))
        else:
            self._shares.grow(self._growing, self._number)

    def check_used_up(self) -> None:
        self._common.check_used_up()
        self._shares.check_used_up()
