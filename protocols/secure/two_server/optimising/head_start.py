"""With a helper, a short local search goes first, and branch and bound starts from its bound. Neither is opened.

The bound is one more than the cost found. So branch and bound still finds a solution of its own, and any optimum may
come out. The one from the local search is the answer only if a limit stops the run before that.
"""

import math

import numpy as np

from secure_csp.crypto.arithmetic.engine import Arithmetic
from secure_csp.crypto.arithmetic.shares import Helping, OnShares
from secure_csp.crypto.circuit import arithmetic
from secure_csp.crypto.engines import Engine
from secure_csp.crypto.engines.helped import DealingEngine, HelpedEngine
from secure_csp.crypto.kernel import bits
from secure_csp.crypto.kernel.bits import BitArray
from secure_csp.protocols.secure.local_search import on_tables
from secure_csp.protocols.secure.local_search.on_tables import Found
from secure_csp.protocols.secure.two_server.optimising.plan import BranchingPlan
from secure_csp.protocols.secure.two_server.optimising.tables import Tables
from secure_csp.runtime.actions import Talk

MESSAGE_KINDS = frozenset({"seed", "masked"})
FEWEST_ASSIGNMENTS = 2**32
"""Below this, branch and bound alone is over about as soon."""
STEPS_PER_VARIABLE = 8


def find(engine: Engine, plan: BranchingPlan, tables: Tables) -> Talk[Found]:
    """With payments there is none, since the searches without each payer would take as long as before."""
    layout, top = plan.layout, np.array(arithmetic.digits_of(plan.top, plan.width), np.uint8)
    is_worthwhile = plan.lanes == 1 and plan.top > 0 and math.prod(layout.sizes) >= FEWEST_ASSIGNMENTS
    if not (is_worthwhile and isinstance(engine, HelpedEngine | DealingEngine)) or not (
        local := on_tables.plan_for(layout.sizes, plan.top)
    ):
        return Found(np.zeros(layout.values, np.uint8), np.zeros_like(top), engine.public(top))
    singles = yield from _cleared(engine, tables.singles[:, 0])
    pairs = yield from _cleared(engine, tables.pairs[:, :, 0])
    on_numbers: Arithmetic
    if isinstance(engine, HelpedEngine):
        on_numbers = yield from OnShares.supplied_by(engine.pair, local.ring, engine.supply)
    else:
        on_numbers = Helping(local.ring, engine.supply)
    return (yield from on_tables.search(on_numbers, local, singles, pairs, STEPS_PER_VARIABLE * layout.variables))


def _cleared(engine: Engine, costs: BitArray) -> Talk[BitArray]:
    """The digits of an infinite cost may be anything, which would upset the scale of the local search."""
    rows = costs.reshape(-1, costs.shape[-1])
    is_finite = rows[:, -1] ^ engine.public(np.ones(1, np.uint8))
    digits = bits.unpack((yield from engine.scale_rows(is_finite, bits.pack(rows[:, :-1]))), rows.shape[1] - 1)
    return np.column_stack([digits, rows[:, -1]]).reshape(costs.shape)
