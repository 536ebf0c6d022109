"""The least entry of each segment of an array, by tournaments in which all players of a heat meet at once.

Inputs:   secret numbers, and the public lengths of the segments.
Outputs:  a secret bit for each entry, set for the first of the least in its segment; and the least values.
Cost:     a level with heats of k takes (k - 1) / 2 comparisons for each entry. It takes 3 rounds for k = 2, 4 up to
          k = 9, and 5 up to k = 65. So wide heats suit a slow link, and narrow ones a quick link.
"""

import math
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from secure_csp.crypto.arithmetic.arrays import Bits, Masked, Shared
from secure_csp.crypto.arithmetic.engine import Arithmetic
from secure_csp.crypto.arithmetic.rounds import Rounds
from secure_csp.crypto.arithmetic.shares import MAX_FAN_IN, fan_in_for
from secure_csp.crypto.kernel.bits import Indices, ragged_range
from secure_csp.crypto.kernel.products import segment_sums

MAX_HEAT = MAX_FAN_IN**2 + 1
_ENTRY_COST = 0.7
"""Of passing an entry through a level, in comparisons."""
_TABLE_BIT_COST = 1 / 256


class _Level:
    """Cuts each segment into heats of nearly equal size."""

    def __init__(self, lengths: Indices, most: int) -> None:
        self.heats = -(-lengths // most)
        segment, place = np.repeat(np.arange(len(lengths)), self.heats), ragged_range(0 * self.heats, self.heats)
        sizes = (lengths[segment] + place) // self.heats[segment]
        self.starts = np.cumsum(sizes) - sizes
        self.heat_of = np.repeat(np.arange(len(sizes)), sizes)
        entries = np.arange(len(self.heat_of))
        before = entries - self.starts[self.heat_of]
        self.later, self.earlier = np.repeat(entries, before), ragged_range(self.starts[self.heat_of], before)
        # Each entry's matches, as places in: the later one won, the earlier one won, and a bye.
        matches = np.arange(len(self.later))
        self.wins = np.full((max(1, int(sizes.max()) - 1), len(entries)), 2 * len(matches))
        self.wins[before[self.earlier], self.later] = matches
        self.wins[before[self.later] - 1, self.earlier] = len(matches) + matches
        self.flips = np.repeat(np.array([0, 1], np.uint8), [len(matches), len(matches) + 1])

    def winners(self, engine: Arithmetic, entries: Masked, width: int) -> Rounds[Bits]:
        margins = entries.map(lambda words: words.take(self.later) - words.take(self.earlier))
        later_won = yield from engine.is_negative(margins, width)
        results = later_won.map(lambda words: np.concatenate([words, words, np.zeros(1, words.dtype)]))
        return (yield from engine.all_of(engine.flipped(results, self.flips).map(lambda words: words.take(self.wins))))


class Tournament:
    """For segments of these lengths, where a round takes as long as `round_cost` comparisons."""

    def __init__(self, lengths: Sequence[int], round_cost: float) -> None:
        left = np.array(lengths, np.intp)
        self._levels = []
        for most in plan(max(lengths), sum(lengths), round_cost).heats:
            self._levels.append(_Level(left, most))
            left = self._levels[-1].heats

    def play(self, engine: Arithmetic, entries: Shared, width: int) -> Rounds["Played"]:
        """Differences of entries must fit `width` bits, with their sign."""
        won = []
        for level in self._levels:
            (masked,) = yield from engine.masked(entries)
            won.append((yield from level.winners(engine, masked, width)))
            if level is not self._levels[-1]:
                entries = yield from _winning(engine, level, won[-1], masked)
        return Played(engine, self._levels, won, masked)


class Played(NamedTuple):
    engine: Arithmetic
    levels: list[_Level]
    won: list[Bits]
    finalists: Masked

    def least(self) -> Rounds[Shared]:
        return _winning(self.engine, self.levels[-1], self.won[-1], self.finalists)

    def one_hot(self) -> Rounds[Bits]:
        places, planes = np.arange(len(self.won[0])), []
        for level, won in zip(self.levels, self.won, strict=True):
            planes.append(won[places[None]])
            places = level.heat_of[places]
        return self.engine.all_of(Bits.joined(planes))


def _winning(engine: Arithmetic, level: _Level, won: Bits, entries: Masked) -> Rounds[Shared]:
    picked = engine.select((yield from engine.masked_bits(won)), entries)
    return picked.map(lambda words: segment_sums(words, level.starts))


class Bracket(NamedTuple):
    cost: float
    rounds: int
    matches: float
    heats: tuple[int, ...]
    """The largest heat of each level."""


@cache
def plan(longest: int, entries: int, round_cost: float) -> Bracket:
    """The cheapest levels."""
    plans = []
    for most in sorted({-(-longest // -(-longest // most)) for most in range(2, MAX_HEAT + 1)}):
        rounds, left = 3 + (most > 2) + (most > MAX_FAN_IN + 1), -(-longest // most)
        matches = entries * (longest / left - 1) / 2
        cost = rounds * round_cost + entries * _ENTRY_COST + matches
        cost += entries * (most - 1) / fan_in_for(most - 1) * 2 ** fan_in_for(most - 1) * _TABLE_BIT_COST
        rest = plan(left, math.ceil(entries * left / longest), round_cost) if left > 1 else Bracket(0, 0, 0, ())
        plans.append(Bracket(cost + rest.cost, rounds + rest.rounds, matches + rest.matches, (most, *rest.heats)))
    return min(plans)
