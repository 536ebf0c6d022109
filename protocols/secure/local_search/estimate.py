"""What a run costs, from the public part alone."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from secure_csp.crypto.arithmetic import argmin, authenticated
from secure_csp.model.rules import Scope
from secure_csp.protocols.secure.local_search import layout, rule
from secure_csp.protocols.secure.local_search.plan import SearchPlan
from secure_csp.runtime.errors import InputError
from secure_csp.transform.shapes.room import step_work

SECONDS_PER_ROUND, SECONDS_PER_BYTE, SECONDS_PER_PRODUCT = 8e-5, 2e-9, 1e-10
"""Of computing, on two cores; `benchmarks/real_size.py` sets the estimates beside real runs."""
WARM_UP_SECONDS = 0.3
"""For the first steps, which have no tape yet, and for making the tapes."""
DEALT_PER_COMPARISON, OPENED_PER_COMPARISON = 34, 6
DEALT_PER_BIT = 34
"""Of a comparison with MACs."""
MAX_SECRET_BYTES, MAX_INPUT_BITS, MAX_CELLS, MAX_PUBLIC_CELLS = 400 << 20, 1 << 30, 500_000, 2 * 10**9


class Pace(NamedTuple):
    """How a search suits the link between the servers."""

    slowness: int
    """A round takes as long as 2^slowness comparisons."""
    lanes: int


ON_A_QUICK_LINK = Pace(slowness=10, lanes=1)


class StepCost(NamedTuple):
    rounds: int
    opened: int
    """Bytes between the servers, in both directions."""
    dealt: int
    seconds: float
    """Of computing."""


def step_cost(plan: SearchPlan, pace: Pace, is_active: bool) -> StepCost:
    slowness, lanes = pace
    cells, n, word, share = (
        plan.cells.count,
        plan.variables,
        _word_bytes(plan, is_active),
        _share_bytes(plan, is_active),
    )
    round_cost = 2**slowness / (authenticated.COMPARISON_COST if is_active else 1)
    largest_group = max(rule.groups(n, rule.FIRST_CYCLE // 2, slowness)) + 1
    values, groups = (
        argmin.plan(int(plan.cells.sizes.max()), cells, round_cost),
        argmin.plan(largest_group, n, round_cost),
    )
    stakes = sum(len(row.terms) for row in plan.public_sums) + plan.parties * plan.room.sums * n
    terms = stakes * (1 + plan.room.weights)
    scoring = max(1 + plan.has_pairs, 5 * bool(plan.counts + plan.sums), 7 * plan.has_pair_costs)
    judging = 10 + plan.has_pairs + 3 * (plan.widest > 37)
    matches = values.matches + groups.matches
    checks = 3 * (plan.counts + plan.sums) + 2 * plan.counts + 3 * n * plan.has_pairs + cells * plan.has_pair_costs
    opened = OPENED_PER_COMPARISON * (matches + terms + checks)
    opened += 2 * word * (cells * (5 + 2 * plan.has_pairs + 4 * plan.has_pair_costs) + 2 * terms + checks)
    if is_active:
        dealt = DEALT_PER_BIT * (plan.score_width * matches + plan.check_width * (terms + checks))
        dealt += DEALT_PER_BIT * cells * (len(values.heats) + 6)
    else:
        dealt = DEALT_PER_COMPARISON * matches + (14 + 3 * word) * (terms + checks)
    dealt += share * cells * (8 + plan.has_costs + 2 * plan.has_pairs + 2 * bool(plan.counts) + 6 * plan.has_pair_costs)
    public = sum(
        int(plan.cells.sizes[plan.cells.number[name]]) for pair in plan.public.conflicts for name in pair.scope
    )
    products = (
        step_work(plan.room, plan.cells, plan.parties) + 40 * public + 10 * _table_cells(plan, plan.public.pair_costs)
    )
    rounds = scoring + max(values.rounds + groups.rounds, judging)
    seconds = (opened + dealt) * SECONDS_PER_BYTE + products * SECONDS_PER_PRODUCT * share / plan.ring().itemsize
    return StepCost(rounds, round(lanes * opened), round(lanes * dealt), rounds * SECONDS_PER_ROUND + lanes * seconds)


def _word_bytes(plan: SearchPlan, is_active: bool) -> int:
    return 8 if is_active else plan.ring().itemsize


def _share_bytes(plan: SearchPlan, is_active: bool) -> int:
    return _word_bytes(plan, is_active) * (1 + (is_active and authenticated.mac_count(plan.value_bits)))


def setup_bytes(plan: SearchPlan, is_active: bool) -> int:
    """Each bit of input is sent, opened both ways, and dealt as a number."""
    unpacking = input_bits(plan) * (3 + 8 * _share_bytes(plan, is_active)) // 8
    return unpacking + 3 * secret_bytes(plan, is_active) + 4 * step_cost(plan, ON_A_QUICK_LINK, is_active).dealt


def input_bits(plan: SearchPlan) -> int:
    return 8 * plan.parties * layout.string_bytes(plan)


def secret_bytes(plan: SearchPlan, is_active: bool) -> int:
    """Of all inputs, once they are united."""
    room, fields = plan.room, layout.fields_of(plan)
    rows = plan.parties * (2 * room.counts + (2 + room.weights) * room.sums)
    pairs = sum(fields[name].entries for name in ("gaps", "conflicts", "pair_costs"))
    return (pairs + (2 + rows) * plan.cells.count) * _share_bytes(plan, is_active)


def check_size(plan: SearchPlan, is_active: bool) -> None:
    if is_active and plan.value_bits > authenticated.MOST_VALUE_BITS:
        raise InputError("the costs could add up to more than 2^51", "Use a larger unit, or 'security: passive'.")
    if plan.widest > 63:
        raise InputError("the costs could add up to more than 2^59", "Use a larger unit, or fewer decimal places.")
    public = _table_cells(plan, [pair.scope for pair in plan.public.conflicts])
    for what, size, most in (
        ("values in all", plan.cells.count, MAX_CELLS),
        ("combinations in its public constraints on pairs", public, MAX_PUBLIC_CELLS),
        ("bytes of shares for each server", secret_bytes(plan, is_active), MAX_SECRET_BYTES),
        ("bits of input", input_bits(plan), MAX_INPUT_BITS),
    ):
        if size > most:
            cause = f"the problem has {size:,} {what}, and secure-local-search takes {most:,}"
            raise InputError(cause, "Use fewer variables, coarser values or a smaller capacity.")


def _table_cells(plan: SearchPlan, scopes: Iterable[Scope]) -> int:
    return sum(math.prod(len(plan.problem.variables[name].domain) for name in scope) for scope in scopes)
