"""The in-memory runner: all parties in one thread, taking turns in a fixed order."""

from collections import deque
from collections.abc import Callable, Mapping
from typing import TypeVar

from secure_csp.actions import Talk
from secure_csp.actor import Actor, Message, Progress, View

T = TypeVar("T")
TURNS_BETWEEN_REPORTS = 100


class DeadlockError(RuntimeError):
    """Every unfinished party waits for a message that nobody will send: a fault in the protocol's code."""


def run(
    talks: Mapping[str, Talk[T]],
    views: Mapping[str, View] | None = None,
    on_progress: Callable[[Progress], None] | None = None,
) -> dict[str, Actor[T]]:
    """Run every party to its end. Those named in `views` record into them."""
    actors = {name: Actor(name, talk, (views or {}).get(name)) for name, talk in talks.items()}
    turns = deque(actors.values())

    def post(message: Message) -> None:
        recipient = actors[message.to]
        was_ready = recipient.ready
        recipient.deliver(message)
        if not was_ready:
            turns.append(recipient)

    taken = 0
    while turns:
        actor = turns.popleft()
        actor.advance(post)
        if actor.ready:
            turns.append(actor)
        if on_progress and taken % TURNS_BETWEEN_REPORTS == 0:
            on_progress(Progress.of(actor.tally for actor in actors.values()))
        taken += 1

    if stuck := [
        f"{a.name} waits for '{a.waiting.kind}' from {a.waiting.sender}" for a in actors.values() if a.waiting
    ]:
        raise DeadlockError("; ".join(stuck))
    return actors
