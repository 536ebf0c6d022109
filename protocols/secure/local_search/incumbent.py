"""The best solution so far, with its exact cost, and the answer that is made of it."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from secure_csp.crypto.arithmetic.arrays import Bits, Shared, Words
from secure_csp.crypto.arithmetic.engine import Arithmetic
from secure_csp.crypto.arithmetic.rounds import Rounds, all_at_once, at_once
from secure_csp.crypto.kernel import bits
from secure_csp.protocols.common.answer import place_bits
from secure_csp.protocols.secure.local_search.plan import SearchPlan


def total_bits(plan: SearchPlan) -> int:
    return plan.cost_width - 2


class Best(NamedTuple):
    """Until there is one, its cells are 0 and its cost is the ceiling. Costs are doubled, and count from `lowest`."""

    cost: Shared
    cells: Shared
    exists: Bits


class Incumbent:
    def __init__(self, engine: Arithmetic, plan: SearchPlan) -> None:
        self._engine, self._plan, self._ceiling = engine, plan, 2 * (plan.ceiling - plan.lowest)

    def none(self) -> Rounds[Best]:
        return self._looked_at(self._engine.constant([self._ceiling, *[0] * self._plan.cells.own_count]))

    def beats(self, cost: Shared, best: Best) -> Rounds[Bits]:
        (margin,) = yield from self._engine.masked(cost - best.cost)
        return (yield from self._engine.is_negative(margin, self._plan.cost_width))

    def replaced(self, best: Best, conditions: Bits, x: Shared, cost: Shared) -> Rounds[Best]:
        """If all the conditions hold."""
        engine, kept = self._engine, Shared.joined([best.cost, best.cells])
        offered = Shared.joined([cost, x[: self._plan.cells.own_count]])
        holds, (change,) = yield from at_once(engine.all_of(conditions[:, None]), engine.masked(offered - kept))
        return (yield from self._looked_at(kept + engine.select((yield from engine.masked_bits(holds)), change)))

    def _looked_at(self, kept: Shared) -> Rounds[Best]:
        return Best(kept[:1], kept[1:], (yield from self._engine.as_bits(self.count(kept[1:]))))

    def count(self, cells: Shared) -> Shared:
        """1 if they hold a solution, and else 0."""
        return cells[self._plan.cells.span(0)].total()

    def answers(self, best: Best, places: Iterable[bits.Indices]) -> Rounds[list[Bits]]:
        """Some parts of the row of bits that `Answer` lays out."""
        engine, exists = self._engine, self.count(best.cells)
        (cost,) = yield from engine.masked(engine.plus(best.cost + exists * self._ceiling, -self._ceiling))
        digits = [engine.is_negative(cost, bit + 2) for bit in range(total_bits(self._plan))]
        values = engine.as_bits(Shared.joined([exists, best.cells.map(self._places)]))
        whole = Bits.joined((yield from all_at_once([values, *digits])))
        return [whole[each] for each in places]

    def _places(self, one_hots: Words) -> Words:
        cells, places = self._plan.cells, []
        for number, variable in enumerate(cells.variables):
            size = len(variable.domain)
            digits = bits.to_binary(np.arange(size), place_bits(size))
            places.append((digits * one_hots[cells.span(number), None]).sum(axis=0, dtype=one_hots.dtype))
        return np.concatenate(places)
