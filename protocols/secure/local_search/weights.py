"""The secret weights: one for each row, one for each variable's clashes, and last one for the costs."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from secure_csp.crypto.arithmetic.arrays import Masked, MaskedBits, Shared, Words
from secure_csp.crypto.arithmetic.engine import Arithmetic
from secure_csp.crypto.arithmetic.rounds import Rounds
from secure_csp.protocols.secure.local_search import rule
from secure_csp.protocols.secure.local_search.plan import SPREAD, SearchPlan

FRACTION_BITS = 12
"""Weights change by less than their unit in a step, so they are kept more finely than they are used."""


class Weighed(NamedTuple):
    now: Shared
    fine: Shared


def haste(step: int) -> Words:
    return np.array([round(rule.HASTE * 2**FRACTION_BITS) * (step >= rule.HASTE_FROM)], np.uint32)


class Weights:
    def __init__(self, engine: Arithmetic, plan: SearchPlan) -> None:
        self._engine = engine
        self.rows = slice(0, plan.counts + plan.sums)
        self.pairs = slice(self.rows.stop, self.rows.stop + plan.variables * plan.has_pairs)
        self.costs = slice(self.pairs.stop, None)
        full = plan.unit / SPREAD
        of_costs = rule.Weighting(full, 0, 0, 0, rule.COST_DECAY, rule.COST_RELIEF)
        kinds = np.array([rule.ROWS, rule.PAIRS, of_costs])
        first, rise, growth, floor, decay, relief = kinds.repeat(
            [self.rows.stop, self.pairs.stop - self.rows.stop, 1], 0
        ).T

        def fine(numbers: NDArray[np.float64]) -> NDArray[np.int64]:
            return np.asarray(np.rint(numbers * 2**FRACTION_BITS), np.int64)

        floor = np.rint(floor * SPREAD).astype(np.int64)
        self._growth, self._decay, self._relief = (fine(share).astype(engine.ring) for share in (growth, decay, relief))
        self._rise, self._pull = fine(rise * SPREAD), fine(decay) * floor
        self._relieved = fine(relief) * np.append(floor[:-1], plan.unit)
        self.first = Weighed(
            engine.constant(fine(first * SPREAD) >> FRACTION_BITS), engine.constant(fine(first * SPREAD))
        )

    def update(
        self, before: Weighed, now: Masked, rising: MaskedBits, verdicts: MaskedBits, haste: Words
    ) -> Rounds[Weighed]:
        """`rising` has a bit for each weight but the last. `verdicts`: this is a solution, and there was none yet."""
        engine, is_solution, has_none = self._engine, verdicts[:1], verdicts[1:]
        rise = engine.select(rising, now.map(lambda words: words * self._growth).plus(self._rise)[:-1])
        relief = engine.select(is_solution, now.map(lambda words: -(words * self._relief)).plus(self._relieved))
        change = Shared.joined([rise, -engine.select(has_none, now[self.costs]) * haste]) + relief
        fine = engine.plus(before.fine + change - before.now * self._decay, self._pull)
        (masked,) = yield from engine.masked(fine)
        return Weighed((yield from engine.shifted(masked, FRACTION_BITS)), fine)
