"""How much each value would break the rows, if its variable alone moved there. Public rows come first.

A count changes by 1 at most, so it is enough to know whether it is broken and whether it is full: two comparisons.
A sum takes a comparison for each variable, and one for each amount that the variable can add.
"""

from collections.abc import Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from secure_csp.crypto.arithmetic.arrays import Masked, Shared, Words
from secure_csp.crypto.arithmetic.engine import Arithmetic
from secure_csp.crypto.arithmetic.rounds import Rounds, at_once
from secure_csp.crypto.kernel.products import vector_times
from secure_csp.protocols.secure.local_search.encoding import Facts, as_columns, encode_count, encode_sum
from secure_csp.protocols.secure.local_search.matrices import (
    Assignment,
    Entries,
    Sparse,
    Stacked,
    at_the_values,
    by_cell,
)
from secure_csp.protocols.secure.local_search.plan import LARGEST_TERM, SearchPlan, signed_width


class Harm(NamedTuple):
    """For each cell, up to a constant for each variable."""

    if_taken: Shared
    if_kept: Shared
    """Counts for the cell that the variable is in."""


class _Rows:
    def __init__(self, engine: Arithmetic, public: list[Facts], secret: Masked) -> None:
        self._engine = engine
        self._facts = Masked.joined([engine.public(as_columns(public)), secret])
        self._limits = engine.unmasked(self.fact("limit"))

    def __len__(self) -> int:
        return len(self._limits)

    def fact(self, name: str) -> Masked:
        return self._facts[:, Facts._fields.index(name)]


class Counts(_Rows):
    def __init__(self, engine: Arithmetic, plan: SearchPlan, secret: Mapping[str, Masked]) -> None:
        encoded = [encode_count(row, plan.cells) for row in plan.public_counts]
        super().__init__(engine, [facts for _, _, facts in encoded], secret["count_facts"])
        entries = Entries.of((row, cells, signs) for row, (cells, signs, _) in enumerate(encoded))
        stacked = partial(Stacked, engine, height=len(encoded), width=plan.cells.count)
        self._signs = stacked(entries, secret=secret["count_signs"])
        self._cells = stacked(entries._replace(values=np.abs(entries.values)), secret=secret["count_cells"])
        self._width, self._half_unit = signed_width(2 * plan.variables + 2), plan.unit // 2

    def slack(self, x: Assignment) -> Shared:
        """Negative if broken."""
        return self._limits - self._signs.times(x)

    def harm(self, x: Assignment, slack: Shared, weights: Shared) -> Rounds[Harm]:
        """A cell that adds 1 harms a full count if taken, and a broken one if kept. One that takes 1 off helps them."""
        engine = self._engine
        left, weight = yield from engine.masked(slack[None], weights)
        flags = yield from engine.is_negative(Masked.joined([left, left.plus(-1)]), self._width)
        weighted = engine.select((yield from engine.masked_bits(flags)), weight) * self._half_unit
        broken, full = weighted[0], weighted[1]
        mean, apart = yield from at_once(
            self._signs.transposed_times(full + broken), self._cells.transposed_times(full - broken)
        )
        return Harm(mean + apart, mean - apart)


class Sums(_Rows):
    """A *stake* is one variable's part in one sum. A private sum has a stake for every variable."""

    def __init__(self, engine: Arithmetic, plan: SearchPlan, secret: Mapping[str, Masked]) -> None:
        cells, n, self._secret = (
            plan.cells,
            plan.variables,
            {name: secret[name] for name in ("sum_scaled", "sum_cells")},
        )
        encoded = [encode_sum(row, cells, plan.unit) for row in plan.public_sums]
        super().__init__(engine, [each.facts for each in encoded], secret["sum_facts"])
        exact = Entries.of((row, each.cells, each.exact) for row, each in enumerate(encoded))
        self._cells, self._exact = cells, Stacked(engine, exact, len(encoded), secret["sum_exact"], cells.count)

        terms = [(row, term) for row, each in enumerate(encoded) for term in each.terms]
        stakes: dict[tuple[int, int], int] = {}
        stake_of = [stakes.setdefault((row, term.variable), len(stakes)) for row, term in terms]
        scaled = Entries.of((stake, term.cells, term.size) for stake, (_, term) in zip(stake_of, terms, strict=True))
        self._scaled = Sparse(engine, scaled, len(stakes))
        hits = Entries.of((number, term.cells, 1) for number, (_, term) in enumerate(terms))
        self._spread, self._public_terms = Sparse(engine, hits.transposed(), cells.count), len(terms)

        private = np.arange(len(self) - len(encoded))
        self._row_of = np.concatenate([np.array([row for row, _ in stakes], int), (len(encoded) + private).repeat(n)])
        private_stakes = len(stakes) + np.arange(len(private) * n).reshape(-1, 1, n).repeat(plan.room.weights, axis=1)
        self._stake_of = np.concatenate([np.array(stake_of, int), private_stakes.ravel()])
        self._totals = Sparse(engine, Entries.of([(self._row_of, np.arange(len(self._row_of)), 1)]), len(self))
        self._sizes = Masked.joined([engine.public([t.size for _, t in terms]), secret["sum_sizes"].map(np.ravel)])
        self._rows = np.concatenate([self._row_of, self._row_of[self._stake_of]])
        self._jumps = self.fact("jump")[self._rows]
        self._scaled_limits = engine.unmasked(self.fact("scaled_limit"))
        self._width = signed_width((n + 2) * LARGEST_TERM * plan.unit)

    def slack(self, x: Assignment) -> Shared:
        """Exact, and negative if broken."""
        return self._limits - self._exact.times(x)

    def harm(self, x: Assignment, slack: Shared, weights: Shared) -> Rounds[Harm]:
        engine, stakes = self._engine, len(self._row_of)
        private = at_the_values(engine, self._cells, self._secret["sum_scaled"], x)
        added = Shared.joined([self._scaled.times(x.shared), private.map(np.ravel)])
        without, weight = yield from engine.masked(
            (self._scaled_limits - self._totals.times(added))[self._row_of] + added, weights
        )
        left = Masked.joined([without, without[self._stake_of] - self._sizes])
        over, (penalties,) = yield from at_once(
            engine.is_negative(left, self._width), engine.masked(engine.product(weight[self._rows], self._jumps - left))
        )
        due = engine.select((yield from engine.masked_bits(over)), penalties)
        by_term = due[stakes:] - due[self._stake_of]
        harm = self._spread.times(by_term[: self._public_terms])
        if len(by_term) > self._public_terms:
            (masked,) = yield from engine.masked(by_term[self._public_terms :])
            harm += engine.product(self._secret["sum_cells"], masked, self._to_cells)
        return Harm(harm, harm)

    def _to_cells(self, cells_of_terms: Words, by_term: Words) -> Words:
        spread = by_cell(self._cells, by_term.reshape(-1, len(self._cells.sizes)))
        return vector_times(cells_of_terms.reshape(spread.shape) * spread, np.ones(len(spread), spread.dtype))
