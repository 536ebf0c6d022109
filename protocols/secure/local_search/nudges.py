"""What keeps the search from going round in circles: secret noise, and penalties on the values of the last steps."""

import numpy as np

from secure_csp.crypto.arithmetic.arrays import Shared, Words
from secure_csp.crypto.arithmetic.engine import Arithmetic
from secure_csp.crypto.kernel.products import running_sums
from secure_csp.crypto.kernel.streams import Stream
from secure_csp.protocols.secure.local_search import rule
from secure_csp.protocols.secure.local_search.matrices import by_cell
from secure_csp.protocols.secure.local_search.plan import SearchPlan

_FRACTION_BITS = 16


class Noise:
    """A bonus for each cell. Where long tasks only need room, it leans each to one end of a gap, to leave the rest."""

    def __init__(self, engine: Arithmetic, plan: SearchPlan) -> None:
        cells = plan.cells
        self._engine, self._plan, self._leans = engine, plan, plan.blur > 0 and not plan.has_costs
        places = np.arange(cells.count) - by_cell(cells, cells.starts)
        self._ramp = ((places << _FRACTION_BITS) // by_cell(cells, cells.sizes)).astype(np.uint32)

    def draw(self, most: Words) -> Shared:
        """From `amplitude`."""
        cells = self._plan.cells

        def independent(stream: Stream) -> Words:
            bonus: Words = stream.draw((cells.count,), np.uint16) * most >> _FRACTION_BITS
            return bonus

        def leaning(stream: Stream) -> Words:
            first, last = by_cell(cells, stream.draw((2, self._plan.variables), np.uint16) * most >> _FRACTION_BITS)
            bonus: Words = first * ((1 << _FRACTION_BITS) - self._ramp) + last * self._ramp >> _FRACTION_BITS
            return bonus

        return self._engine.noise(leaning if self._leans else independent)

    def amplitude(self, spreads: float) -> Words:
        return np.array([self._plan.score(max(spreads, rule.LEAN * self._leans))], np.uint32)


class Blur:
    """Among long tasks, a penalty falls on the neighbouring values too."""

    def __init__(self, plan: SearchPlan) -> None:
        cells, places, self._blurs = plan.cells, np.arange(plan.cells.count), plan.blur > 0
        self._from = np.maximum(places - plan.blur, by_cell(cells, cells.starts))
        self._to = np.minimum(places + plan.blur + 1, by_cell(cells, cells.starts + cells.sizes))
        is_short = by_cell(cells, cells.sizes) <= 8 * plan.blur
        self._from[is_short], self._to[is_short] = places[is_short], places[is_short] + 1

    def __call__(self, penalties: Words) -> Words:
        if not self._blurs:
            return penalties
        before = running_sums(penalties)
        return before.take(self._to) - before.take(self._from)
