"""The state of one search and its step, written once for the servers, the helper and the plain engine."""

from collections.abc import Mapping
from functools import partial
from typing import NamedTuple, Self

import numpy as np

from secure_csp.crypto.arithmetic.arrays import Bits, Masked, MaskedBits, Shared, Words
from secure_csp.crypto.arithmetic.engine import Arithmetic
from secure_csp.crypto.arithmetic.rounds import Rounds, all_at_once, at_once, ready
from secure_csp.crypto.kernel.products import times_vector
from secure_csp.protocols.secure.local_search import rule
from secure_csp.protocols.secure.local_search.costs import Costs, Priced
from secure_csp.protocols.secure.local_search.incumbent import Best, Incumbent
from secure_csp.protocols.secure.local_search.matrices import Assignment, at_the_values, by_cell
from secure_csp.protocols.secure.local_search.moves import Mover, Seating
from secure_csp.protocols.secure.local_search.nudges import Blur, Noise
from secure_csp.protocols.secure.local_search.pairs import PairMatrix
from secure_csp.protocols.secure.local_search.plan import SearchPlan, signed_width
from secure_csp.protocols.secure.local_search.rows import Counts, Harm, Sums
from secure_csp.protocols.secure.local_search.weights import Weighed, Weights, haste
from secure_csp.transform.differences import as_table


class State(NamedTuple):
    """All that lasts from step to step. None of it is masked, so the helper may deal steps ahead."""

    x: Shared
    """The assignment: a 1 in the cell of each variable's value."""
    previous_x: Shared
    weights: Weighed
    soft_weights: Shared
    penalties: Shared
    """The sum of all so far."""
    best: Best


class Cue(NamedTuple):
    """What else differs between steps."""

    seating: Seating
    noise: Words
    haste: Words
    forgotten: Shared
    """The penalties that are older than `rule.MEMORY` steps."""


class Step:
    _barred: Shared
    """A prohibitive score on each banned cell."""
    _soft_prices: Masked

    def __init__(self, engine: Arithmetic, plan: SearchPlan, secret: Mapping[str, Masked], slowness: int) -> None:
        """`secret` are everyone's inputs. A round between the servers takes as long as 2^slowness comparisons."""
        self._engine, self._plan, self._by_cell = engine, plan, partial(by_cell, plan.cells)
        self._mover, self._weights = Mover(engine, plan, slowness), Weights(engine, plan)
        self._blocks = [kind(engine, plan, secret) for kind, rows in ((Counts, plan.counts), (Sums, plan.sums)) if rows]
        self._clashes = PairMatrix(engine, plan.cells, ((pair.scope, as_table(pair)) for pair in plan.public.conflicts))
        if plan.room.reach is not None and len(plan.cells.variables) > 1:
            self._clashes.add_differences(secret["gaps"], plan.room.reach)
        if plan.room.pair_tables:
            self._clashes.add_tables(secret["conflicts"])
        self._bans, self._zeros = secret["bans"].plus(_public_bans(plan)), engine.constant(np.zeros(plan.cells.count))
        self._noise, self._blur, self.incumbent = Noise(engine, plan), Blur(plan), Incumbent(engine, plan)
        self._costs: Costs | None = None

    @classmethod
    def prepare(cls, engine: Arithmetic, plan: SearchPlan, secret: dict[str, Masked], slowness: int) -> Rounds[Self]:
        for name in ("gaps", "conflicts") if plan.merges_pairs else ():
            (secret[name],) = yield from engine.masked(engine.as_numbers((yield from _any(engine, plan, secret[name]))))
        step = cls(engine, plan, secret, slowness)
        banned = yield from _any(engine, plan, step._bans)
        step._barred = engine.as_numbers(banned) * plan.score_range
        if plan.has_costs:
            step._costs = yield from Costs.prepare(engine, plan, secret, banned)
            if plan.has_soft_rows:
                step._soft_prices = yield from step._costs.as_weights(step._row_facts("price"))
        return step

    def first(self) -> Rounds[State]:
        """Start from each variable's cheapest value."""
        engine, zeros = self._engine, self._zeros
        scores = self._barred - self._noise.draw(self._noise.amplitude(rule.HOTTEST))
        if self._costs is not None:
            scores += engine.unmasked(self._costs.prices) * self._plan.unit
        soft_weights = engine.unmasked(self._soft_prices) if self._plan.has_soft_rows else zeros[:0]
        x, best = yield from at_once(self._mover.best_values(scores), self.incumbent.none())
        return State(x, zeros, self._weights.first, soft_weights, zeros, best)

    def cue(self, step: int, groups: rule.Groups, forgotten: Shared) -> Cue:
        noise = self._noise.amplitude(rule.temperature(self._plan.variables, step))
        return Cue(self._mover.seat(groups), noise, haste(step), forgotten)

    def next(self, groups: rule.Groups, state: State, cue: Cue) -> Rounds[State]:
        """Score every value; then move, while the assignment that was scored is judged."""
        engine, plan = self._engine, self._plan
        masked, weights = yield from engine.masked(state.x, state.weights.now)
        x = Assignment(state.x, masked)
        slacks = [block.slack(x) for block in self._blocks]
        harms, clashes, priced = yield from at_once(
            self._row_harm(state, x, slacks, weights),
            self._pair_harm(x, weights[self._weights.pairs]),
            self._priced(x, weights),
        )
        scores = priced.scores + clashes * plan.unit + (state.penalties - cue.forgotten).map(self._blur)
        if_kept = sum((harm.if_kept for harm in harms), scores)
        if_taken = sum((harm.if_taken for harm in harms), scores) + self._barred + x.shared * plan.score_range
        if_taken += state.previous_x * plan.score(rule.RETURN_PENALTY) - self._noise.draw(cue.noise)
        moved, (best, (weighed, penalties)), soft_weights = yield from at_once(
            self._mover.move(x, if_taken, if_kept, groups, cue.seating),
            self._judge(state, cue, x, slacks, clashes, priced.doubled, weights),
            self._weigh_soft_rows(weights[self._weights.costs]),
        )
        return State(moved, state.x, weighed, soft_weights, state.penalties + penalties, best)

    def _row_harm(self, state: State, x: Assignment, slacks: list[Shared], weights: Masked) -> Rounds[list[Harm]]:
        engine, of_rows = self._engine, state.weights.now[self._weights.rows]
        if self._plan.has_soft_rows:
            of_rows = engine.product(weights[self._weights.rows], self._row_facts("is_hard")) + state.soft_weights
        parts = zip(self._blocks, slacks, of_rows.cut([len(block) for block in self._blocks]), strict=True)
        return all_at_once([block.harm(x, slack, weight) for block, slack, weight in parts])

    def _weigh_soft_rows(self, importance: Masked) -> Rounds[Shared]:
        """A soft row weighs as much as its price, which counts as other costs do."""
        if not self._plan.has_soft_rows:
            return self._zeros[:0]
        (weighed,) = yield from self._engine.masked(self._engine.product(self._soft_prices, importance))
        return (yield from self._engine.shifted(weighed, self._plan.unit.bit_length() - 1))

    def _pair_harm(self, x: Assignment, weights: Masked) -> Rounds[Shared]:
        """For each cell, the weights of the variables that it clashes with. No weight is 0, so 0 means no clash."""
        if not self._plan.has_pairs:
            return self._zeros
        weighted = self._engine.product(weights.map(self._by_cell), x.masked)
        (masked,) = yield from self._engine.masked(weighted)
        return self._clashes.times(Assignment(weighted, masked))

    def _priced(self, x: Assignment, weights: Masked) -> Rounds[Priced]:
        if self._costs is None:
            return ready(Priced(self._zeros, self._zeros[:1]))
        return self._costs.of(x, weights[self._weights.costs])

    def _judge(
        self,
        state: State,
        cue: Cue,
        x: Assignment,
        slacks: list[Shared],
        clashes: Shared,
        cost: Shared,
        weights: Masked,
    ) -> Rounds[tuple[Best, tuple[Weighed, Shared]]]:
        """See what is broken, keep the assignment if it is the best yet, and learn from it."""
        engine, plan, rows = self._engine, self._plan, self._weights.rows
        own_clashes = self._zeros[:0]
        if plan.has_pairs:
            own_clashes = at_the_values(engine, plan.cells, (yield from engine.masked(clashes))[0], x)
        (masked,) = yield from engine.masked(Shared.joined([*slacks, -own_clashes]))
        flags = yield from engine.is_negative(Masked.joined([masked, weights[:-1].plus(-plan.cap)]), plan.check_width)
        flags = flags.map(lambda words: words.reshape(2, -1))
        broken, may_rise = yield from at_once(engine.masked_bits(flags[0]), engine.all_of(flags))
        faults = engine.as_numbers(broken)
        if plan.has_soft_rows:
            faults = Shared.joined([engine.select(broken[rows], self._row_facts("is_hard")), faults[rows.stop :]])
            cost += engine.select(broken[rows], self._row_facts("price")).total() * 2
        faults = faults.total() + engine.product(self._bans[None], x.masked, times_vector)
        faults += engine.plus(-x.shared.total(), plan.variables)  # so that a solution never rests on the scores
        is_solution, is_cheaper, rising = yield from at_once(
            self._is_zero(faults), self.incumbent.beats(cost, state.best), engine.masked_bits(may_rise)
        )
        return (
            yield from at_once(
                self.incumbent.replaced(state.best, Bits.joined([is_solution, is_cheaper]), x.shared, cost),
                self._learn(state, cue, x, weights, broken, rising, is_solution),
            )
        )

    def _is_zero(self, faults: Shared) -> Rounds[Bits]:
        (masked,) = yield from self._engine.masked(faults)
        return (yield from self._engine.is_negative(masked.plus(-1), self._plan.faults_width))

    def _learn(
        self,
        state: State,
        cue: Cue,
        x: Assignment,
        weights: Masked,
        broken: MaskedBits,
        rising: MaskedBits,
        solves: Bits,
    ) -> Rounds[tuple[Weighed, Shared]]:
        """The next weights, and this step's penalties."""
        engine, plan, pairs = self._engine, self._plan, self._weights.pairs
        verdicts = yield from engine.masked_bits(Bits.joined([solves, engine.flipped(state.best.exists)]))
        penalties = engine.as_numbers(verdicts[:1])[np.zeros(plan.variables, int)] * plan.score(rule.REST_PENALTY)
        if plan.has_pairs:
            per_weight = round(rule.CLASH_PENALTY_PER_WEIGHT * plan.unit)
            due = weights[pairs].map(lambda words: words * per_weight).plus(plan.score(rule.CLASH_PENALTY))
            penalties += engine.select(broken[pairs], due)
        weighed, (masked,) = yield from at_once(
            self._weights.update(state.weights, weights, rising, verdicts, cue.haste), engine.masked(penalties)
        )
        return weighed, engine.product(masked.map(self._by_cell), x.masked)

    def _row_facts(self, name: str) -> Masked:
        return Masked.joined([block.fact(name) for block in self._blocks])


def _any(engine: Arithmetic, plan: SearchPlan, objections: Masked) -> Rounds[MaskedBits]:
    """From how many parties object, whether any does."""
    flags = yield from engine.is_negative(objections.map(np.negative), signed_width(plan.parties + 1))
    return (yield from engine.masked_bits(flags))


def _public_bans(plan: SearchPlan) -> Words:
    return np.pad(plan.public.bans, (0, plan.cells.count - plan.cells.own_count))
