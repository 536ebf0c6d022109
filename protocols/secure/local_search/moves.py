"""Choosing moves: each variable's best value, and then the best variable of each group."""

from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from secure_csp.crypto.arithmetic.argmin import Played, Tournament
from secure_csp.crypto.arithmetic.arrays import Bits, Masked, Shared, Words
from secure_csp.crypto.arithmetic.engine import Arithmetic
from secure_csp.crypto.arithmetic.rounds import Rounds, at_once
from secure_csp.crypto.kernel.bits import Indices
from secure_csp.crypto.kernel.products import gather
from secure_csp.protocols.secure.local_search.matrices import Assignment, at_the_values, by_cell
from secure_csp.protocols.secure.local_search.plan import SearchPlan
from secure_csp.protocols.secure.local_search.rule import Groups


class Seating(NamedTuple):
    """Who is in which group at one step. Each group has one more seat, its first, for making no move."""

    variables: Words
    """In each seat; their number stands for no move."""
    seats: Words
    """Of each variable; their number stands for sitting the step out."""


class Mover:
    def __init__(self, engine: Arithmetic, plan: SearchPlan, slowness: int) -> None:
        self._engine, self._cells, self._width = engine, plan.cells, plan.score_width
        self._round_cost = 2**slowness / engine.comparison_cost
        self._values = Tournament(plan.cells.sizes.tolist(), self._round_cost)

    def best_values(self, scores: Shared) -> Rounds[Shared]:
        return (yield from self._one_hot((yield from self._values.play(self._engine, scores, self._width))))

    def seat(self, groups: Groups) -> Seating:
        """At random."""
        n, seats = len(self._cells.sizes), _seats(groups)
        taking_part, count = self._engine.coins.draw((n,), np.uint64).argsort()[: len(seats)], len(seats) + len(groups)
        seating = Seating(np.full(count, n, np.uint32), np.full(n, count, np.uint32))
        seating.variables[seats], seating.seats[taking_part] = taking_part, seats
        return seating

    def move(
        self, x: Assignment, if_taken: Shared, if_kept: Shared, groups: Groups, seating: Seating
    ) -> Rounds[Shared]:
        """The next assignment. Only a move that lowers its variable's score is made."""
        engine = self._engine
        played, (kept,) = yield from at_once(self._values.play(engine, if_taken, self._width), engine.masked(if_kept))
        chosen, changes = yield from at_once(
            self._choose(played, at_the_values(engine, self._cells, kept, x), groups, seating), self._changes(played, x)
        )
        moving = yield from engine.masked_bits(chosen)
        return x.shared + engine.select(moving.map(partial(by_cell, self._cells)), changes)

    def _one_hot(self, played: Played) -> Rounds[Shared]:
        return self._engine.as_numbers((yield from self._engine.masked_bits((yield from played.one_hot()))))

    def _changes(self, played: Played, x: Assignment) -> Rounds[Masked]:
        return (yield from self._engine.masked((yield from self._one_hot(played)) - x.shared))[0]

    def _choose(self, played: Played, now: Shared, groups: Groups, seating: Seating) -> Rounds[Bits]:
        engine, tournament = self._engine, _tournament(groups, self._round_cost)
        changes = Shared.joined([(yield from played.least()) - now, engine.constant([0])])
        seated = changes.map(lambda words: gather(words, seating.variables))
        won = yield from (yield from tournament.play(engine, seated, self._width)).one_hot()
        return won.map(lambda words: gather(np.concatenate([words, np.zeros(1, words.dtype)]), seating.seats))


@lru_cache(maxsize=4)
def _seats(groups: Groups) -> Indices:
    """Those for variables."""
    lengths = np.array(groups) + 1
    return np.delete(np.arange(lengths.sum()), np.cumsum(lengths) - lengths)


@lru_cache(maxsize=4)
def _tournament(groups: Groups, round_cost: float) -> Tournament:
    return Tournament([size + 1 for size in groups], round_cost)
