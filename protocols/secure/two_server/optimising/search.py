"""The searches, side by side in one circuit, with a look at "done" only at the checkpoints."""

from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from secure_csp.crypto.circuit import arithmetic
from secure_csp.crypto.circuit.gadgets import all_set, any_set
from secure_csp.crypto.circuit.program import Program, Wires
from secure_csp.crypto.circuit.scheduling import trace
from secure_csp.crypto.circuit.tracing import Secret, stack
from secure_csp.crypto.engines import Engine
from secure_csp.protocols.common.checkpoints import run_steps
from secure_csp.protocols.common.endings import Ending
from secure_csp.protocols.common.options import Options
from secure_csp.protocols.common.timekeeping import Timekeeper
from secure_csp.protocols.secure.two_server.optimising import head_start
from secure_csp.protocols.secure.two_server.optimising.branch_and_bound import BranchAndBound
from secure_csp.protocols.secure.two_server.optimising.plan import BranchingPlan
from secure_csp.protocols.secure.two_server.optimising.tables import Tables
from secure_csp.protocols.secure.two_server.strategy import State
from secure_csp.runtime.actions import Pause, Phase, Talk


class Programs(NamedTuple):
    start: Program
    step: Program
    ask: Program
    finish: Program


@lru_cache(maxsize=2)
def programs(plan: BranchingPlan) -> Programs:
    """Every array of the state has a first axis that counts the lanes."""
    lanes = [BranchAndBound(plan, _table_name(lane)) for lane in range(plan.lanes)]

    def start(singles: Secret, tied: Secret, allowed: Secret, above: Secret) -> State:
        return _side_by_side(lane.start(singles[:, k], tied[:, k], allowed, above) for k, lane in enumerate(lanes))

    def step(**state: Secret) -> State:
        return _side_by_side(search.step({k: v[lane] for k, v in state.items()}) for lane, search in enumerate(lanes))

    def verdict(free: Secret, best: Secret) -> tuple[Secret, Secret]:
        ended, solved = ~any_set(free), best[0, : plan.layout.sizes[0]].parity()
        return all_set(ended) | (ended[0] & ~solved), solved

    def finish(free: Secret, best: Secret, bound: Secret, chosen: Secret, values: Secret, cost: Secret) -> State:
        """`values` and `cost` are from the head start."""
        done, solved = verdict(free, best)
        falls_back = ~solved & values[: plan.layout.sizes[0]].parity()
        return {
            "verdict": stack([done, solved ^ falls_back]),
            "values": best[0] ^ (falls_back & values),
            "total": (solved & bound[0]) ^ (falls_back & cost),
            "payments": (done & solved) & arithmetic.subtract(chosen[1:], bound[1:]),
        }

    values, total = (plan.layout.values,), (plan.width,)
    by_lane = (*values, plan.lanes)
    first = trace(start, singles=(*by_lane, plan.width + 1), tied=by_lane, allowed=values, above=total)
    shapes = {name: shape for name, (_, shape) in first.outputs.items()}
    ended = {name: shapes[name] for name in ("free", "best", "bound")}
    return Programs(
        first,
        trace(step, **shapes),
        trace(lambda free, best: {"done": verdict(free, best)[0]}, free=shapes["free"], best=shapes["best"]),
        trace(finish, **ended, chosen=shapes["bound"], values=values, cost=total),
    )


def search(engine: Engine, plan: BranchingPlan, tables: Tables, options: Options) -> Talk[Ending]:
    compiled, layout = programs(plan), plan.layout
    fixed = {"singles": (yield from engine.load(tables.singles)), "tied": (yield from engine.load(tables.tied))}
    for name, shares in (yield from head_start.find(engine, plan, tables))._asdict().items():
        fixed[name] = yield from engine.load(shares)
    rows = {}
    for lane in range(plan.lanes):
        rows[_table_name(lane)] = yield from engine.load_table(tables.pairs[:, :, lane].reshape(layout.values, -1))

    def start(allowed: Wires) -> Talk[dict[str, Wires]]:
        return engine.run(compiled.start, fixed | {"allowed": allowed})

    def step(repeats: int) -> Talk[None]:
        state.update((yield from engine.run(compiled.step, state | rows, repeats)))

    def is_done() -> Talk[bool]:
        answer = yield from engine.run(compiled.ask, state)
        return bool((yield from engine.open("done", engine.unload(answer["done"]))))

    state = yield from start((yield from engine.load(engine.public(np.ones(layout.values, np.uint8)))))
    yield Phase.SEARCH
    stepping = run_steps(layout.variables, options, step, is_done, Timekeeper.of(engine.pair))
    steps = yield from engine.loop(stepping, rows, compiled.step, compiled.ask)

    yield Phase.OUTPUT
    ended = dict(state)
    if plan.lanes > 1:
        # What the chosen outcome costs without each payer: a search among its values alone, which takes one dive.
        state = yield from start(ended["best"][0])
        for remaining in range(layout.variables, 0, -1):
            yield from step(remaining)
            yield Pause()
    ending = yield from engine.run(compiled.finish, fixed | ended | {"chosen": state["bound"]})
    return Ending(**{name: engine.unload(wires) for name, wires in ending.items()}, steps=steps)


def _table_name(lane: int) -> str:
    return f"pairs {lane}"


def _side_by_side(lanes: Iterable[State]) -> State:
    states = list(lanes)
    return {name: stack([state[name] for state in states]) for name in states[0]}
