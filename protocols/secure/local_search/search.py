"""Several searches in lockstep, called lanes, and the best that any has found. Their steps share their rounds."""

from collections import deque
from typing import NamedTuple, Self

from secure_csp.crypto.arithmetic import routines
from secure_csp.crypto.arithmetic.arrays import Bits, Masked
from secure_csp.crypto.arithmetic.engine import Arithmetic
from secure_csp.crypto.arithmetic.rounds import Rounds, all_at_once, at_once
from secure_csp.protocols.secure.local_search import rule
from secure_csp.protocols.secure.local_search.estimate import Pace, step_cost
from secure_csp.protocols.secure.local_search.incumbent import Best
from secure_csp.protocols.secure.local_search.plan import SearchPlan
from secure_csp.protocols.secure.local_search.step import Cue, State, Step
from secure_csp.runtime.actions import Talk

LONGEST_TAPED_SECONDS = 0.03
"""Of the work in a step. Beyond that a tape saves little time, and takes much memory."""


class _Lanes(NamedTuple):
    states: tuple[State, ...]
    found: Bits
    """Whether any has a solution. With several this is a step behind, so that it takes no round of its own."""


class Search:
    def __init__(self, engine: Arithmetic, plan: SearchPlan, pace: Pace, step: Step, states: tuple[State, ...]) -> None:
        self.engine, self.incumbent, self.steps = engine, step.incumbent, 0
        self._variables, self._slowness, self._step = plan.variables, pace.slowness, step
        self._lanes, self._routine = _Lanes(states, states[0].best.exists), routines.Routine(engine, self._next)
        self._is_light = step_cost(plan, pace, engine.has_macs).seconds <= LONGEST_TAPED_SECONDS
        self._past_penalties = deque([[state.penalties for state in states]] * rule.MEMORY)

    @classmethod
    def prepare(cls, engine: Arithmetic, plan: SearchPlan, secret: dict[str, Masked], pace: Pace) -> Rounds[Self]:
        """`secret` are everyone's inputs."""
        step = yield from Step.prepare(engine, plan, secret, pace.slowness)
        return cls(engine, plan, pace, step, tuple((yield from all_at_once([step.first() for _ in range(pace.lanes)]))))

    @property
    def found(self) -> Bits:
        return self._lanes.found

    def step(self) -> Talk[None]:
        groups, later = self._groups(self.steps), self._groups(self.steps + routines.WORTH_A_TAPE)
        cues = tuple(self._step.cue(self.steps, groups, forgotten) for forgotten in self._past_penalties.popleft())
        self._past_penalties.append([state.penalties for state in self._lanes.states])
        is_lasting = self.steps >= routines.WORTH_A_TAPE and later == groups
        self._lanes = yield from self._routine(groups, self._lanes, cues, is_lasting and self._is_light)
        self.steps += 1

    def best(self) -> Rounds[Best]:
        best, *others = (state.best for state in self._lanes.states)
        for other in others:  # one that has none is at the ceiling, and so beats nothing
            is_cheaper = yield from self.incumbent.beats(other.cost, best)
            best = yield from self.incumbent.replaced(best, is_cheaper, other.cells, other.cost)
        return best

    def _groups(self, step: int) -> rule.Groups:
        return rule.groups(self._variables, step, self._slowness)

    def _next(self, groups: rule.Groups, lanes: _Lanes, cues: tuple[Cue, ...]) -> Rounds[_Lanes]:
        engine, existed = self.engine, Bits.joined([state.best.exists for state in lanes.states])
        states, had_none = yield from at_once(
            all_at_once([self._step.next(groups, *each) for each in zip(lanes.states, cues, strict=True)]),
            engine.all_of(engine.flipped(existed)[:, None]),
        )
        return _Lanes(tuple(states), engine.flipped(had_none) if len(states) > 1 else states[0].best.exists)
