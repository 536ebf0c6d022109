"""A computation that runs many times with the same shapes, and so is worth a tape."""

from collections.abc import Callable, Hashable, Iterator
from functools import partial
from typing import Any, Generic, TypeVar

from secure_csp.crypto.arithmetic.arrays import Bits, Shared, Words
from secure_csp.crypto.arithmetic.engine import Arithmetic
from secure_csp.crypto.arithmetic.planes import Planes
from secure_csp.crypto.arithmetic.rounds import Rounds
from secure_csp.crypto.kernel import loops
from secure_csp.crypto.kernel.tape.playing import Exchanges, Tape
from secure_csp.runtime.actions import Talk

Form = TypeVar("Form", bound=Hashable)
State = TypeVar("State")
Cue = TypeVar("Cue")
WORTH_A_TAPE = 8
"""Making one takes about as long as it saves in so many runs."""
MOST_TAPES = 4


class Routine(Generic[Form, State, Cue]):
    """From a state and a cue to the next state, with no other effect. The form settles all shapes.

    State and cue are tuples, at any depth, of `Shared`, `Bits` and public arrays of words. The function may use
    nothing else that changes from run to run, apart from the engine's streams and supply.
    """

    def __init__(self, engine: Arithmetic, function: Callable[[Form, State, Cue], Rounds[State]]) -> None:
        self._engine, self._function = engine, function
        self._tapes: dict[Form, Tape] = {}

    def __call__(self, form: Form, state: State, cue: Cue, may_tape: bool) -> Talk[State]:
        """Without `may_tape`, only a tape that is there already is used."""
        engine, given = self._engine, list(_arrays((state, cue)))
        if form not in self._tapes:
            if not (may_tape and loops.IS_COMPILED):
                return (yield from engine.run(self._function(form, state, cue)))
            if len(self._tapes) == MOST_TAPES:
                del self._tapes[next(iter(self._tapes))]
            self._tapes[form] = Tape(partial(self._on_arrays, form, state, cue), given)
        results = yield from engine.carry_out(self._tapes[form].play(given))
        return _rebuilt(state, iter(results)) if engine.holds_shares else state

    def _on_arrays(self, form: Form, state: State, cue: Cue, given: list[Words]) -> Exchanges[list[Words]]:
        after = yield from self._engine.exchanges(self._function(form, *_rebuilt((state, cue), iter(given))))
        return list(_arrays(after)) if self._engine.holds_shares else []


def _arrays(tree: Any) -> Iterator[Words]:
    if isinstance(tree, Shared | Bits):
        tree = tree._words
    if isinstance(tree, Planes):
        yield from tree.all
    elif isinstance(tree, tuple):
        for branch in tree:
            yield from _arrays(branch)
    else:
        yield tree


def _rebuilt(like: Any, arrays: Iterator[Words]) -> Any:
    if isinstance(like, Shared | Bits):
        return type(like)(_rebuilt(like._words, arrays))
    if isinstance(like, Planes):
        return Planes([next(arrays) for _ in like.all])
    if isinstance(like, tuple):
        return getattr(like, "_make", tuple)([_rebuilt(branch, arrays) for branch in like])
    return next(arrays)
