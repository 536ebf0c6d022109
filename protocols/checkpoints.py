"""Timing padding (Nissim and Zivan 2005, section 5.2): the only steps at which a search may stop."""

import math
from collections.abc import Iterator
from fractions import Fraction
from itertools import count

from secure_csp.protocols.options import Options


def first_checkpoint(variables: int) -> int:
    """Well past a step per variable: stopping there would show that the search never met a dead end."""
    return max(2 * variables, 32)


def checkpoints(first: int, padding: float) -> Iterator[int]:
    """The numbers ceil(first * (1 + padding)**k), each once; with no padding, every step."""
    if padding == 0:
        yield from count(1)
    # Exact arithmetic, so that two machines cannot round differently.
    bound, growth, last = Fraction(first), 1 + Fraction(str(padding)), 0
    while True:
        if math.ceil(bound) > last:
            yield (last := math.ceil(bound))
        bound *= growth


def stretches(variables: int, options: Options) -> Iterator[tuple[int, bool]]:
    """How many steps to run next, and whether to ask "done?" after them. Ends at the step limit, if any."""
    limit = options["steps"] or options["max_steps"]
    reached = 0
    if options["steps"] is None:
        for checkpoint in checkpoints(first_checkpoint(variables), options["padding"]):
            if limit is not None and checkpoint >= limit:
                break
            yield checkpoint - reached, True
            reached = checkpoint
    yield limit - reached, False
