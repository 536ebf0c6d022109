"""Depth-first branch and bound with a forward-checking lower bound, as one fixed circuit.

Each value carries the cost of adding it to the values assigned so far. The lower bound is the sum of every
variable's least cost, and a value is dropped once it would lift that sum to the best total found. A step gives the
free variable with the fewest values left its cheapest one. At a dead end, or when the last free variable completes
a better solution, the same step goes back to the latest choice that has alternatives instead.

Taking cheap values first would always favour the same one of several optima, and so show that the others are no
better. The search therefore begins with a blind dive, which takes the first possible values in their secret order
and then returns to the root. Any optimum may be met there, and only a strictly better solution replaces it.

A search that has ended took an empty frame of zeros from the stack. It has no free variable, and so idles.
"""

from typing import NamedTuple

import numpy as np

from secure_csp.crypto.circuit import arithmetic
from secure_csp.crypto.circuit.gadgets import at_least, choose, first_set, shift_up
from secure_csp.crypto.circuit.tracing import Secret, SecretTable, concatenate, stack
from secure_csp.protocols.secure.two_server.optimising import capped
from secure_csp.protocols.secure.two_server.optimising.plan import BranchingPlan
from secure_csp.protocols.secure.two_server.strategy import State

SIZES_TOLD_APART = 4
"""Domains with more values left than this count as equal."""
FAN = 3
"""Costs compared at a time in finding a minimum: more take fewer rounds and more gates."""


class Frame(NamedTuple):
    """A point of choice."""

    costs: Secret
    """Capped, one for each value. An assigned variable has just one that is finite."""
    free: Secret
    variable: Secret
    """One-hot: the variable to assign."""
    rest: Secret
    """The lower bound without that variable."""

    def packed(self) -> Secret:
        return concatenate([part.reshape(-1) for part in self])


class BranchAndBound:
    def __init__(self, plan: BranchingPlan, table: str) -> None:
        self.plan, self.layout = plan, plan.layout
        self.pairs = SecretTable(table, self.layout.values, self.layout.values * (plan.width + 1))

    def start(self, singles: Secret, tied: Secret, allowed: Secret, bound: Secret) -> State:
        """The first state of a search among the `allowed` values, for a total below the bound."""
        n, costs = self.layout.variables, capped.only_if(capped.is_finite(singles) & allowed, singles)
        # A variable that is tied to no other takes its cheapest value. Branching on it would only repeat the search.
        costs = capped.only_if(capped.is_finite(costs) & (tied | self._cheapest(costs)[1]), costs)
        root = Frame(costs, costs.constant(np.ones(n)), costs.zeros(n), costs.zeros(self.plan.width))
        packed = root.packed()[None]
        return {
            "costs": costs,
            "free": root.free,
            "stack": concatenate([packed, packed.zeros(stack_height(self.plan) - 1, packed.shape[1])]),
            "blind": costs.constant(1),
            "best": costs.zeros(self.layout.values),
            "bound": bound,
        }

    def step(self, state: State) -> State:
        layout = self.layout
        costs, free, blind, bound = state["costs"], state["free"], state["blind"], state["bound"]
        least, cheapest = self._cheapest(costs)
        free_above = at_least(free, 2)
        promising, lower_bound, limits = self._bounds(least, bound, is_running=free_above[0])
        goes_on = promising & free_above[1]
        improved = promising ^ goes_on

        live = arithmetic.less_than(costs, limits[layout.variable_of])
        variable, has_alternatives = self._smallest_domain(live, free)
        first = layout.flatten(first_set(layout.by_variable(live))[0])
        rest = arithmetic.subtract(bound, arithmetic.pick(variable, limits))
        ahead = Frame(capped.only_if(live, costs), free, variable, rest)
        back = self._unpack(state["stack"][0])
        back_value, back_has_alternatives = self._next_value(back, bound)

        frame = Frame(*(choose(goes_on, *parts) for parts in zip(ahead, back, strict=True)))
        value = (variable[layout.variable_of] & (goes_on & choose(blind, first, cheapest))) ^ (~goes_on & back_value)
        added = frame.free[layout.variable_of, None] & self.pairs.row(value).reshape(*costs.shape)
        without_value = frame._replace(costs=capped.only_if(capped.is_finite(frame.costs) ^ value, frame.costs))
        push, keep_top = has_alternatives & (goes_on & ~blind), ~goes_on & back_has_alternatives
        return {
            "costs": capped.add(frame.costs, added),
            "free": frame.free ^ frame.variable,
            "stack": _moved(state["stack"], without_value.packed(), push, ~goes_on ^ keep_top, keep_top),
            "blind": blind & goes_on,
            "best": choose(improved, cheapest, state["best"]),
            "bound": choose(improved, lower_bound, bound),
        }

    def _cheapest(self, costs: Secret) -> tuple[Secret, Secret]:
        """Each variable's least cost, and a bit per value that is set for the first one at that cost."""
        found, variable = [], 0
        for count in self.layout.size_classes:
            start, size = self.layout.starts[variable], self.layout.sizes[variable]
            found.append(arithmetic.smallest(costs[start : start + count * size].reshape(count, size, -1), FAN))
            variable += count
        return concatenate([least for least, _ in found]), concatenate([places.reshape(-1) for _, places in found])

    def _bounds(self, least: Secret, bound: Secret, is_running: Secret) -> tuple[Secret, Secret, Secret]:
        """Whether the lower bound is below `bound`. If so: what it is, and what each variable must cost less than."""
        width = self.plan.width
        signed = width + 2 + self.layout.variables.bit_length()
        one = bound.constant(arithmetic.digits_of(1, signed))
        minus_bound = stack([~arithmetic.resize(bound, signed), one])
        # Carries are slow, so the lower bound minus `bound` stays in two summands until each use of it.
        x, y = arithmetic.two_summands(concatenate([minus_bound, arithmetic.resize(least, signed)]), signed)
        # An ended search promises nothing. The gate also spares each use of x and y a long chain of XORs.
        x, y = is_running & x, is_running & y
        excess = arithmetic.add(x, y, signed)
        summands = [part[None, :width][np.zeros(len(least), int)] for part in (x, y)]
        limits = ~arithmetic.total(stack([*summands, ~least[:, :width]], axis=1), width)
        return excess[-1], arithmetic.add(excess, bound, width), limits

    def _smallest_domain(self, live: Secret, free: Secret) -> tuple[Secret, Secret]:
        """The first free variable with the fewest live values, and whether it has several."""
        more_than = at_least(self.layout.by_variable(live), SIZES_TOLD_APART + 1).T
        # An auxiliary variable waits until it has one value left, or until the last row, where it comes last.
        sizes = np.where(self.layout.waiting, 1, np.arange(1, SIZES_TOLD_APART + 1)[:, None])
        candidates = concatenate([free & ~more_than[sizes, np.arange(len(free))], free[None]])
        if any(self.layout.leading):  # while one of these is free, no other may be chosen unless it is forced
            others = free.constant(~np.array(self.layout.leading))
            held_back = others & more_than[1] & at_least(free & ~others, 1)
            candidates = concatenate([candidates[:1], candidates[1:] & ~held_back])
        first, exists = first_set(candidates)
        smallest = exists ^ shift_up(exists)  # each row holds the one before, so `exists` rises just once
        return arithmetic.pick(smallest, first), smallest[1:].parity()

    def _next_value(self, frame: Frame, bound: Secret) -> tuple[Secret, Secret]:
        """The cheapest value of the frame's variable, and whether another could still beat the bound."""
        layout = self.layout
        # With the highest bit flipped, the zeros that fill up a short domain stand for infinity.
        flipped = capped.only_if(~capped.is_finite(frame.costs), frame.costs)
        planes = [layout.domain_of(frame.variable, flipped[:, place]) for place in range(self.plan.width + 1)]
        domain = stack(planes, axis=-1)
        domain = capped.only_if(domain[:, -1], domain)
        _, place = arithmetic.smallest(domain, FAN)
        limit = arithmetic.subtract(bound, frame.rest, self.plan.width + 1)
        several = at_least(arithmetic.less_than(domain, limit[:-1]), 2)[1]
        return layout.flatten(frame.variable[:, None] & place), several & ~limit[-1]

    def _unpack(self, row: Secret) -> Frame:
        end, n = self.pairs.width, self.layout.variables
        costs = row[:end].reshape(self.layout.values, -1)
        return Frame(costs, row[end : end + n], row[end + n : end + 2 * n], row[end + 2 * n :])


def stack_height(plan: BranchingPlan) -> int:
    """The last variable, and one with a single value, leave no frame."""
    return max(1, min(plan.layout.variables - 1, sum(size > 1 for size in plan.layout.sizes)))


def _moved(frames: Secret, frame: Secret, push: Secret, pop: Secret, replace_top: Secret) -> Secret:
    """The stack after at most one of three moves. All of it moves or seems to, so that its height stays secret."""
    gaps = frames ^ concatenate([frames[1:], frames.zeros(1, frames.shape[1])])
    new_top = (push ^ replace_top) & (frame ^ frames[0])
    return frames ^ (pop & gaps) ^ concatenate([new_top[None], push & gaps[:-1]])
