"""Costs in two forms: exact, to know the best assignment, and scaled, to steer the search.

The scale is secret. It is worked out on shares, so that a generous `cost_range` does not blunt the search.
"""

from collections.abc import Mapping
from functools import partial
from typing import NamedTuple, Self

import numpy as np

from secure_csp.crypto.arithmetic.argmin import Tournament
from secure_csp.crypto.arithmetic.arrays import Masked, MaskedBits, Shared
from secure_csp.crypto.arithmetic.engine import Arithmetic
from secure_csp.crypto.arithmetic.rounds import Rounds, at_once
from secure_csp.crypto.kernel.products import times_vector
from secure_csp.protocols.secure.local_search.matrices import Assignment, by_cell
from secure_csp.protocols.secure.local_search.pairs import PairMatrix
from secure_csp.protocols.secure.local_search.plan import SearchPlan, signed_width

SET_UP_ROUND_COST = 1000


class Priced(NamedTuple):
    scores: Shared
    """For each cell."""
    doubled: Shared
    """Twice the exact cost of the assignment, without the soft rows."""


class Costs:
    def __init__(self, engine: Arithmetic, plan: SearchPlan, exact: Masked, offset: Shared, factor: Masked) -> None:
        self._engine, self._plan, self._exact, self._offset, self._factor = engine, plan, exact, offset, factor
        self._pairs: PairMatrix | None = None
        self.prices: Masked
        """For each cell, in `SPREAD`s above its variable's cheapest."""

    @classmethod
    def prepare(
        cls, engine: Arithmetic, plan: SearchPlan, secret: Mapping[str, Masked], banned: MaskedBits
    ) -> Rounds[Self]:
        cells, public, largest = plan.cells, plan.public, plan.largest_spread
        exact = secret["prices"].plus(np.pad(public.prices, (0, cells.count - cells.own_count)))
        prices, out_of_reach = engine.unmasked(exact), engine.as_numbers(banned) * (largest + 1)
        cheapest, dearest_negated = yield from at_once(
            _least(engine, plan, out_of_reach + prices), _least(engine, plan, out_of_reach - prices)
        )
        # Negative for a variable whose values are all banned.
        spreads = yield from at_least_zero(engine, -(cheapest + dearest_negated), signed_width(2 * largest + 3))
        others = engine.plus(engine.unmasked(secret["spread"]), public.spread_beyond_prices)
        factor = yield from _factor(engine, plan, others + spreads.total())
        costs = cls(
            engine, plan, exact, engine.plus(engine.unmasked(secret["offset"]), public.offset - plan.lowest), factor
        )
        (above,) = yield from engine.masked(prices - cheapest.map(partial(by_cell, cells)))
        (allowed,) = yield from engine.masked(engine.unmasked(above) - engine.select(banned, above))
        costs.prices = yield from costs.scaled(allowed)
        if plan.has_pair_costs:
            costs._pairs = PairMatrix(engine, cells, public.pair_costs.items())
            if plan.room.pair_costs:
                costs._pairs.add_tables(secret["pair_costs"])
        return costs

    def scaled(self, exact: Masked) -> Rounds[Masked]:
        engine = self._engine
        (enlarged,) = yield from engine.masked(engine.product(exact, self._factor))
        return (yield from engine.masked((yield from engine.shifted(enlarged, self._plan.cost_shift))))[0]

    def as_weights(self, prices: Masked) -> Rounds[Masked]:
        """Of soft rows. They keep to the cap like other weights, since many such rows can bear on one cell."""
        engine, plan = self._engine, self._plan
        scaled = engine.unmasked((yield from self.scaled(prices)))
        excess = yield from at_least_zero(
            engine, engine.plus(scaled, -plan.cap), signed_width(plan.all_spreads + plan.cap)
        )
        return (yield from engine.masked(scaled - excess))[0]

    def of(self, x: Assignment, importance: Masked) -> Rounds[Priced]:
        """`doubled` counts from the plan's lowest cost."""
        engine, prices = self._engine, self.prices
        doubled = (engine.product(self._exact[None], x.masked, times_vector) + self._offset) * 2
        if self._pairs is not None:
            (met,) = yield from engine.masked(self._pairs.times(x))
            doubled += engine.product(met[None], x.masked, times_vector)
            prices += yield from self.scaled(met)
        return Priced(engine.product(prices, importance), doubled)


def at_least_zero(engine: Arithmetic, numbers: Shared, width: int) -> Rounds[Shared]:
    (masked,) = yield from engine.masked(numbers)
    return numbers - engine.select(
        (yield from engine.masked_bits((yield from engine.is_negative(masked, width)))), masked
    )


def _least(engine: Arithmetic, plan: SearchPlan, numbers: Shared) -> Rounds[Shared]:
    tournament = Tournament(plan.cells.sizes.tolist(), SET_UP_ROUND_COST / engine.comparison_cost)
    return (yield from (yield from tournament.play(engine, numbers, signed_width(2 * plan.largest_spread + 1))).least())


def _factor(engine: Arithmetic, plan: SearchPlan, spreads: Shared) -> Rounds[Masked]:
    """From a ladder, the largest factor with which all spreads together come to no more than a `SPREAD` each."""
    rungs = [1]
    while rungs[-1] < plan.largest_spread:
        rungs.append(rungs[-1] + 1 + rungs[-1] // 10)
    factors = np.array([(plan.all_spreads << plan.cost_shift) // rung for rung in rungs])
    margins = engine.plus(spreads[np.zeros(len(rungs), int)], -np.array(rungs) - 1)
    is_within = yield from engine.signs(margins, signed_width(rungs[-1] + 1))
    return (yield from engine.masked((engine.as_numbers(is_within) * -np.diff(factors, append=0)).total()))[0]
