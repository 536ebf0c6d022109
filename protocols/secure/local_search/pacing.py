"""When the search stops, and how the helper keeps ahead of it.

Learns:   the servers open "found?" at checkpoints, and nothing else. The first server tells the other how late it
          is. The second tells the helper after each step whether there is another: that adds up to the number of
          steps, which every party is told anyway. Under `security: active` both servers do both, so that neither
          can end the search early, or make the helper deal for another step than its peer takes.
"""

from functools import partial
from typing import NamedTuple

from secure_csp.crypto.arithmetic.shares import OnShares
from secure_csp.crypto.kernel.pair import Pair
from secure_csp.model.problem import conventions_of
from secure_csp.protocols.common.base import Terms
from secure_csp.protocols.common.checkpoints import EARLIEST_CHECKPOINT, checkpoints, step_limit
from secure_csp.protocols.common.options import Options, is_active
from secure_csp.protocols.common.timekeeping import Lateness, Timekeeper
from secure_csp.protocols.secure.local_search.plan import SearchPlan
from secure_csp.protocols.secure.local_search.search import Search
from secure_csp.runtime import provenance
from secure_csp.runtime.actions import Clock, Forecast, Receive, Send, Step, Talk
from secure_csp.runtime.errors import PeerError

USUAL_SECONDS, LONGEST_SECONDS = 35, 48
"""With no option: how long a solution is improved on, and how long one is looked for. Both yield to `FEWEST_STEPS`."""
FEWEST_STEPS, USUAL_STEPS = 500, 5000
REPAIR_STEPS = 250
"""These do, in place of the usual, where the search starts next to the best solution."""
PATIENCE = 4
"""How many times the steps that would do to improve a solution are spent looking for the first."""
MOST_AHEAD, MOST_BYTES_AHEAD = 8, 1 << 26


class Limits(NamedTuple):
    """The search settles for what it has after so many steps or seconds, and stops for good after the others."""

    enough_steps: int
    most_steps: int
    enough_seconds: float
    most_seconds: float
    fewest_steps: int
    """Before these, the clock counts for nothing."""
    surely: int = 0
    """Before these, not even a time limit counts: a cheat can dawdle, and must not get an early answer by that."""

    @classmethod
    def of(cls, plan: SearchPlan, options: Options) -> "Limits":
        by_size, seconds = 200 + 10 * plan.cells.count, options["seconds"] or float("inf")
        surely = EARLIEST_CHECKPOINT * is_active(options)
        if limit := step_limit(options):
            return cls(limit if plan.has_costs or options["steps"] else 0, limit, seconds, seconds, 0, surely)
        if options["seconds"]:
            return cls(PATIENCE * by_size * plan.has_costs, PATIENCE**2 * by_size, seconds, seconds, 0, surely)
        usual, fewest = min(by_size, USUAL_STEPS), max(FEWEST_STEPS, plan.variables)
        enough = min(usual, REPAIR_STEPS) if conventions_of(plan.problem).repair else usual
        return cls(enough * plan.has_costs, PATIENCE * usual, USUAL_SECONDS, LONGEST_SECONDS, fewest)

    def lateness(self, steps: int, seconds: float) -> Lateness:
        if steps < self.surely:
            return Lateness.EARLY
        if steps >= PATIENCE * self.fewest_steps and seconds >= self.most_seconds:
            return Lateness.STOP
        return Lateness(steps >= self.fewest_steps and seconds >= self.enough_seconds)

    def seconds_left(self, steps: int, seconds: float, each: float) -> float:
        """Until it settles; or, once it would, until it gives up."""
        if steps < self.enough_steps and not self.lateness(steps, seconds):
            ends = self.enough_steps, self.enough_seconds, self.fewest_steps
        else:
            ends = self.most_steps, self.most_seconds, PATIENCE * self.fewest_steps
        return max(0.0, min((ends[0] - steps) * each, max(ends[1] - seconds, (ends[2] - steps) * each)))


def steps_ahead(dealt_bytes: int) -> int:
    return max(1, min(MOST_AHEAD, MOST_BYTES_AHEAD // dealt_bytes))


def run(terms: Terms, pair: Pair, search: Search, limits: Limits, ahead: int) -> Talk[None]:
    """As a server."""
    engine, due = search.engine, checkpoints(EARLIEST_CHECKPOINT, terms.options["padding"])
    checkpoint, is_settling, lateness = next(due), False, Lateness.EARLY
    timekeeper = Timekeeper.of(pair, is_active(terms.options))
    yield (start := Clock())
    while True:
        if limits.most_seconds < float("inf"):
            rate = partial(limits.lateness, search.steps + 1)
            lateness = max(lateness, (yield from timekeeper.timed(search.step(), rate)))
        else:
            yield from search.step()
        yield (now := Clock())
        yield Forecast(limits.seconds_left(search.steps, now.seconds, (now.seconds - start.seconds) / search.steps))
        yield Step()

        # Where the two times are the same, only a cheat would say SETTLE.
        is_late = lateness is Lateness.SETTLE and limits.enough_seconds < limits.most_seconds
        was_settling, is_settling = is_settling, is_late or search.steps >= limits.enough_steps
        is_due = search.steps == checkpoint or (is_settling and not was_settling and limits.enough_steps > 0)
        checkpoint = next(due) if search.steps == checkpoint else checkpoint
        is_over = lateness is Lateness.STOP or search.steps == limits.most_steps
        if not is_over and is_settling and is_due:
            is_over = bool((yield from engine.open("found", search.found))[0])
        if isinstance(engine, OnShares):
            yield from tell_helper(terms, pair, "go-on", not is_over)
        if is_over:
            if isinstance(engine, OnShares):
                yield from engine.skip(min(ahead - 1, limits.most_steps - search.steps))
            return


def deal(terms: Terms, search: Search, limits: Limits, ahead: int) -> Talk[None]:
    """As the helper."""
    for done in range(limits.most_steps):
        while search.steps < min(done + ahead, limits.most_steps):
            yield from search.step()
        goes_on = yield from hear_servers(terms, "go-on")
        yield Step()
        if not goes_on:
            return


def tell_helper(terms: Terms, pair: Pair, kind: str, number: int) -> Talk[None]:
    if pair.side or is_active(terms.options):
        yield Send(str(terms.helper), kind, provenance.public(bytes([number])))


def hear_servers(terms: Terms, kind: str) -> Talk[int]:
    said = set()
    for server in terms.servers[not is_active(terms.options) :]:
        said.add((yield Receive(server, kind, 1))[0])
    if len(said) > 1:
        raise PeerError(" or ".join(terms.servers), f"sent the helper a false '{kind}': the two differ")
    return said.pop()
