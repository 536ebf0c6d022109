"""The constants of the search, and its public schedule. One set serves every problem.

Amounts are in *spreads*: one spread is the mean difference between a variable's cheapest and dearest value. A broken
constraint gains weight, and weights decay (breakout, Morris 1993). A value at which a variable clashed, or rested,
is penalised for a while (guided local search, Voudouris and Tsang 1999). `benchmarks/search_quality.py` measures it.
"""

import math
from typing import NamedTuple, TypeAlias

Groups: TypeAlias = tuple[int, ...]


class Weighting(NamedTuple):
    """In each step a weight w gains `rise + growth * w` if its constraint is broken.

    It loses the share `decay` of its excess over `floor`, and the share `relief` too if nothing at all is broken.
    """

    first: float
    rise: float
    growth: float
    floor: float
    decay: float
    relief: float


ROWS = Weighting(first=0.085, rise=0.01, growth=0.0012, floor=0.02, decay=0.001, relief=0.14)
PAIRS = Weighting(first=0.104, rise=0.052, growth=0.008, floor=0.07, decay=0.005, relief=0.005)
"""A weight for each variable, which counts against every value that clashes with it."""
COST_DECAY, COST_RELIEF = 0.0022, 0.3
"""Costs count less and less while no solution is in sight, and fully again once one is."""
HASTE, HASTE_FROM = 0.01, 250
"""They decay so much faster if there is still no solution at that step, since a dear one is better than none."""
JUMP = 0.5
"""Breaking a sum at all is as bad as exceeding it by this many of its mean terms."""

MEMORY = 22
"""In steps, of the penalties on values."""
CLASH_PENALTY, CLASH_PENALTY_PER_WEIGHT, REST_PENALTY = 0.03, 0.0625, 0.006
RETURN_PENALTY = 0.05
"""For going straight back to the value of the step before."""

HOTTEST, COLDEST = 0.055, 0.005
"""The most noise that one server adds to a move, at the start and the end of a cycle."""
REACH_PER_BLUR, LEAN = 8, 0.03
"""Tasks are long from this reach on. Their noise leans by up to this much, however cold it is."""
FIRST_CYCLE, LONGEST_CYCLE = 500, 2000
CYCLE_PER_VARIABLE = 1.5
"""A small problem has shorter cycles: this many steps, times the square of its variables."""
KICK, KICK_STEPS = 2, 4
"""Each cycle but the first begins with a few steps under so much noise that they are nearly random."""
FIRST_GROUP, ONE_HEAT = 36, 64
"""Sizes of groups: at the start of a cycle, and the largest that one level of a tournament settles."""
SLOW = 13
"""The slowness of a link is k if a round takes as long as 2^k comparisons."""
FIRST_MOVES = 1.4
"""Step k has at least this many groups for every k + 2 variables, so that many move at the start."""
LAST_MOVES = 0.2
"""A cycle ends with this share of the groups that it began with."""


def _place_in_cycle(variables: int, step: int) -> tuple[int, int]:
    """The steps since the cycle began, and its length. Cycles grow, so that the search can be stopped at any time."""
    longest = min(LONGEST_CYCLE, 2 * KICK_STEPS + int(CYCLE_PER_VARIABLE * variables**2))
    length = min(FIRST_CYCLE, longest)
    while step >= length and length < longest:
        step, length = step - length, min(2 * length, longest)
    return step % length, length


def _cooled(first: float, last: float, variables: int, step: int) -> float:
    """Only products and quotients, which every machine rounds alike."""
    steps, length = _place_in_cycle(variables, step)
    return first / (1 + (first / last - 1) * steps / length)


def temperature(variables: int, step: int) -> float:
    is_kick = _place_in_cycle(variables, step)[0] < KICK_STEPS <= step
    return KICK if is_kick else _cooled(HOTTEST, COLDEST, variables, step)


def groups(variables: int, step: int, slowness: int) -> Groups:
    """The sizes of the random groups of variables, each of which makes its best move.

    Their number is the nearest power of two, since each number takes a tape of its own. A group beyond `ONE_HEAT`
    takes four more rounds, so on a slow link some variables sit the step out instead.
    """
    usual = math.ceil(variables / FIRST_GROUP) * _cooled(1, LAST_MOVES, variables, step)
    wanted = max(1, usual, variables * FIRST_MOVES / (2 + step))
    count = min(variables, 1 << (int(2 * wanted * wanted).bit_length() - 1) // 2)
    taking_part = min(variables, count * ONE_HEAT) if slowness >= SLOW else variables
    return tuple((taking_part + group) // count for group in range(count))
