"""The search loop: the same circuit again and again, with a look at "done" only at the checkpoints."""

from dataclasses import dataclass
from functools import lru_cache

from secure_csp.actions import Phase, Talk
from secure_csp.crypto.bits import BitArray
from secure_csp.crypto.circuit.program import Program
from secure_csp.crypto.circuit.scheduling import trace
from secure_csp.crypto.circuit.tracing import Secret, stack
from secure_csp.crypto.engines import Engine
from secure_csp.protocols.checkpoints import run_steps
from secure_csp.protocols.layout import Layout
from secure_csp.protocols.options import Options
from secure_csp.protocols.two_server.strategies import STRATEGIES
from secure_csp.protocols.two_server.strategy import Strategy
from secure_csp.protocols.two_server.tables import Tables


@dataclass(frozen=True)
class Programs:
    start: Program
    step: Program
    finish: Program


@dataclass(frozen=True, repr=False)
class Ending:
    """XOR shares of how the search ended, and the public number of steps."""

    verdict: BitArray
    """Two bits: whether it finished, and whether with a solution."""
    values: BitArray
    steps: int


@lru_cache(maxsize=4)
def programs(strategy_type: type[Strategy], layout: Layout) -> Programs:
    strategy = strategy_type(layout)

    def finish(**state: Secret) -> dict[str, Secret]:
        values = state["done"] & strategy.result(state)  # an unfinished search must not show where it stood
        solved = values[: layout.sizes[0]].parity()
        return {"verdict": stack([state["done"], solved]), "values": values}

    start = trace(strategy.start, allowed=(layout.values,))
    shapes = {name: shape for name, (_, shape) in start.outputs.items()}
    return Programs(start, trace(lambda **state: strategy.step(state), **shapes), trace(finish, **shapes))


def search(engine: Engine, layout: Layout, tables: Tables, options: Options) -> Talk[Ending]:
    compiled = programs(STRATEGIES[options["strategy"]], layout)
    table = {"conflicts": (yield from engine.load_table(tables.conflicts))}
    state = yield from engine.run(compiled.start, {"allowed": (yield from engine.load(tables.allowed))})

    def step(repeats: int) -> Talk[None]:
        state.update((yield from engine.run(compiled.step, state | table, repeats)))

    def is_done() -> Talk[bool]:
        return bool((yield from engine.open("done", engine.unload(state["done"]))))

    yield Phase.SEARCH
    steps = yield from run_steps(layout.variables, options, step, is_done)

    yield Phase.OUTPUT
    ending = yield from engine.run(compiled.finish, state)
    return Ending(engine.unload(ending["verdict"]), engine.unload(ending["values"]), steps)
