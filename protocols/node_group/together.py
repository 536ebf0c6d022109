"""Several conversations of one party at once, for the party that serves in two groups."""

from collections import deque
from collections.abc import Mapping
from typing import TypeVar

from secure_csp.actions import Receive, Talk

K = TypeVar("K")
T = TypeVar("T")


def together(talks: Mapping[K, Talk[T]]) -> Talk[dict[K, T]]:
    """Let each talk run until it waits, and only then wait, for each in turn. No two may have the same peer."""
    results: dict[K, T] = {}
    turns: deque[tuple[K, Receive | None]] = deque((key, None) for key in talks)
    while turns:
        key, awaited = turns.popleft()
        reply = None if awaited is None else (yield awaited)
        try:
            action = next(talks[key]) if reply is None else talks[key].send(reply)
            while not isinstance(action, Receive):
                action = talks[key].send((yield action))
            turns.append((key, action))
        except StopIteration as end:
            results[key] = end.value
    return {key: results[key] for key in talks}
