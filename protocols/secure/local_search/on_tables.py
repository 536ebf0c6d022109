"""A local search on tables that two servers hold already, whose result stays secret. It gives an exact search a bound.

Inputs:   XOR shares of a cost for each value and each pair of values, or of a ban.
Outputs:  XOR shares of the cheapest solution that a fixed number of steps finds, and of its cost.
Learns:   a server sees uniformly random shares and masks. Nothing is opened, and the helper receives nothing.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from secure_csp.crypto.arithmetic.arrays import Bits, Shared
from secure_csp.crypto.arithmetic.engine import Arithmetic
from secure_csp.crypto.arithmetic.rounds import Rounds, all_at_once
from secure_csp.crypto.kernel import bits
from secure_csp.crypto.kernel.bits import BitArray
from secure_csp.model.problem import Problem
from secure_csp.protocols.secure.local_search import decoding, estimate, layout
from secure_csp.protocols.secure.local_search.plan import SearchPlan
from secure_csp.protocols.secure.local_search.search import Search
from secure_csp.runtime.actions import Pause, Talk
from secure_csp.runtime.errors import InputError


class Found(NamedTuple):
    """Numbers have their lowest bit first."""

    values: BitArray
    """A bit for each value. All are clear if nothing was found."""
    cost: BitArray
    above: BitArray
    """One more than the cost; or, if nothing was found, the ceiling."""

    def __repr__(self) -> str:
        return "<Found>"


def plan_for(sizes: Sequence[int], ceiling: int) -> SearchPlan | None:
    """As if one party held all tables, with costs of as many bits as the ceiling. None if that is too large."""
    problem = Problem(["tables"], objective="minimize")
    for number, size in enumerate(sizes):
        problem.add_variable(f"x{number}", range(size), owner="tables")
    try:
        capacity, largest = {"pair_tables": True, "pair_costs": True}, (1 << ceiling.bit_length()) - 1
        problem.declare(capacity=capacity, cost_range=[0, largest], decimals=0, better_than=ceiling)
        estimate.check_size(plan := SearchPlan.of(problem), is_active=False)
    except InputError:
        return None
    return plan


def search(engine: Arithmetic, plan: SearchPlan, singles: BitArray, pairs: BitArray, steps: int) -> Talk[Found]:
    """Along the last axis of a table come the bits of a cost, and then one for a ban. A ban's cost should be 0."""
    string, fields = np.zeros(layout.string_bytes(plan), np.uint8), layout.fields_of(plan)
    for ban, cost, table in (
        ("bans", "prices", singles),
        ("conflicts", "pair_costs", pairs[layout.lower_triangle(plan.cells)]),
    ):
        fields[ban].planes_in(string)[:], fields[cost].planes_in(string)[:] = np.split(bits.pack(table.T), [-1])[::-1]
    secret = yield from decoding.united(engine, plan, (yield from engine.run(engine.input(string[None]))))
    searching = yield from engine.run(Search.prepare(engine, plan, secret, estimate.ON_A_QUICK_LINK))
    for _ in range(steps):
        yield from searching.step()
        yield Pause()
    width = singles.shape[-1] - 1

    def digits(doubled: Shared) -> Rounds[Bits]:
        (masked,) = yield from engine.masked(engine.plus(doubled, 2 * plan.lowest))
        return Bits.joined((yield from all_at_once([engine.is_negative(masked, bit + 2) for bit in range(width)])))

    def result() -> Rounds[list[Bits]]:
        best = yield from searching.best()
        above = best.cost + searching.incumbent.count(best.cells) * 2
        return (yield from all_at_once([engine.as_bits(best.cells), digits(best.cost), digits(above)]))

    shares = yield from engine.output(result())
    return Found(*shares or (np.zeros(size, np.uint8) for size in (plan.cells.count, width, width)))
