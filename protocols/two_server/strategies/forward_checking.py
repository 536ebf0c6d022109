"""Forward checking (Haralick and Elliott 1980) with the smallest domain first, as one fixed circuit.

Every step assigns one value. It is the first live value of the free variable with the fewest, unless some
variable has none left: then the step goes back to the latest choice that has alternatives, and takes the next.
Both cases are worked out side by side, so going back costs no step of its own.

A search that has ended has no free variable, and so idles: a solved one because all are assigned, a failed one
because it took an empty frame of zeros from the stack.
"""

from typing import NamedTuple

import numpy as np

from secure_csp.crypto.circuit.gadgets import add_unary, at_least, choose, first_set, shift_up
from secure_csp.crypto.circuit.tracing import Secret, concatenate
from secure_csp.protocols.two_server.strategy import State, Strategy

SIZES_TOLD_APART = 6
"""Domains with more live values than this count as equal. That adds few steps, and keeps big domains cheap."""


class Frame(NamedTuple):
    """A point of choice."""

    live: Secret
    free: Secret
    variable: Secret
    """One-hot: the variable to assign."""
    others_free: Secret
    """One bit: whether any other variable is free."""


class ForwardChecking(Strategy):
    def start(self, allowed: Secret) -> State:
        n = self.layout.variables
        choices = max(1, sum(size > 1 for size in self.layout.sizes))
        return {
            "live": allowed,
            "free": allowed.constant(np.ones(n)),
            "stack": allowed.zeros(choices, self.layout.values + 2 * n + 1),
            "done": allowed.zeros(),
        }

    def step(self, state: State) -> State:
        live, free, stack = state["live"], state["free"], state["stack"]
        dead_end, variable, has_alternatives = self._smallest_domain(live, free)
        first_values, _ = first_set(self.layout.by_variable(live))
        value = self.layout.flatten(variable[:, None] & first_values)

        back = self._unpack(stack[0])
        back_value, back_has_alternatives = self._next_value(back)

        # At a dead end nothing was picked ahead, so adding what the stack offers selects it.
        value ^= dead_end & back_value
        frame = Frame(
            choose(dead_end, back.live, live),
            choose(dead_end, back.free, free),
            variable ^ (dead_end & back.variable),
            choose(dead_end, back.others_free, at_least(free, 2)[1:]),
        )
        rest = concatenate(frame._replace(live=frame.live ^ value))
        return {
            "live": frame.live & ~self.conflicts.row(value),
            "free": frame.free ^ frame.variable,
            "stack": _update(stack, rest, has_alternatives, dead_end, dead_end & back_has_alternatives),
            "done": ~frame.others_free[0],
        }

    def result(self, state: State) -> Secret:
        return state["live"]

    def _smallest_domain(self, live: Secret, free: Secret) -> tuple[Secret, Secret, Secret]:
        """Whether a free variable has no value; if not, the first with the fewest, and whether it has several."""
        limit = min(SIZES_TOLD_APART, max(self.layout.sizes)) + 1
        values = self.layout.by_variable(live)[..., None].pad(0, limit - 1)
        assigned = (~free)[:, None, None][..., np.zeros(limit, int)]  # counts as more values than any other
        more_than = add_unary(concatenate([values, assigned], axis=1)).T
        candidates = ~more_than
        if max(self.layout.sizes) >= limit:
            candidates = concatenate([candidates, free[None]])
        # An auxiliary variable waits until it has one value left, or until the last row, where it comes last.
        rows = np.indices(candidates.shape)[0]
        rows[2:-1, np.flatnonzero(self.layout.auxiliary)] = 1
        candidates = candidates[rows, np.arange(self.layout.variables)]

        # Row s has the free variables with at most s values, so `exists` rises just once: at the smallest size.
        first, exists = first_set(candidates)
        smallest = exists ^ shift_up(exists)
        return exists[0], (smallest[1:, None] & first[1:]).parity(axis=0), smallest[2:].parity()

    def _next_value(self, frame: Frame) -> tuple[Secret, Secret]:
        """The first live value of the frame's variable, and whether it has more."""
        domain = self.layout.domain_of(frame.variable, frame.live)
        first, _ = first_set(domain)
        return self.layout.flatten(frame.variable[:, None] & first), at_least(domain, 2)[1]

    def _unpack(self, row: Secret) -> Frame:
        values, n = self.layout.values, self.layout.variables
        return Frame(row[:values], row[values : values + n], row[values + n : -1], row[-1:])


def _update(stack: Secret, frame: Secret, push: Secret, pop: Secret, keep_top: Secret) -> Secret:
    """Push the frame, or pop; with `keep_top`, the frame takes the popped one's place.

    The stack is a shift register: all of it moves or seems to, so that its height stays secret.
    """
    below = concatenate([stack[1:], stack.zeros(1, stack.shape[1])])
    gaps = stack ^ below
    stack_after_pop = stack ^ ((pop ^ keep_top) & gaps)
    new_top = (push ^ keep_top) & (frame ^ stack[0])
    return stack_after_pop ^ concatenate([new_top[None], push & gaps[:-1]])


STRATEGY = ForwardChecking
