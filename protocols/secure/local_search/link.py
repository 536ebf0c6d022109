"""Suiting the search to the link between the servers: fewer rounds or fewer bytes, and how many lanes.

Learns:   each server tells the other what it proposes, which follows from the public part and the speed of their link.
"""

from secure_csp.crypto.kernel import bits
from secure_csp.crypto.kernel.pair import Pair
from secure_csp.protocols.secure.local_search.estimate import ON_A_QUICK_LINK, Pace, step_cost
from secure_csp.protocols.secure.local_search.plan import SearchPlan
from secure_csp.runtime import provenance
from secure_csp.runtime.actions import Gauge, Talk, exchange
from secure_csp.runtime.errors import PeerError

SLOWEST = 20
MOST_LANES, MOST_BYTES_IN_LANES = 8, 1 << 24
"""The second is of what the helper deals for one step."""
PRICE_OF_LANES = 0.15
"""Together they may make a step so much slower. So useless ones cost little."""
SHORTEST_ROUND_TRIP = 0.003
"""In seconds. All quicker links count as one, so that noise in their timing does not change a run."""
PROBES, PROBE_BYTES = 3, 1 << 18


def agree(pair: Pair, plan: SearchPlan, is_active: bool) -> Talk[Pace]:
    """Time the link, and take the smaller of the two proposals."""
    for _ in range(PROBES):
        yield from exchange(pair.peer, "probe", b"")
    yield (link := Gauge(pair.peer))
    if not min(is_slow := link.round_trip >= SHORTEST_ROUND_TRIP, *(yield from _swap(pair, is_slow))):
        return ON_A_QUICK_LINK
    for _ in range(PROBES):
        yield from exchange(pair.peer, "probe", provenance.random(bits.random_bytes(PROBE_BYTES).tobytes()))
    yield link
    ours = propose(plan, link, is_active)
    theirs = checked(pair.peer, plan, is_active, Pace(*(yield from _swap(pair, *ours))))
    slowness = min(ours.slowness, theirs.slowness)
    return Pace(slowness, min(ours.lanes, theirs.lanes, _room(plan, slowness, is_active)))


def propose(plan: SearchPlan, link: Gauge, is_active: bool) -> Pace:
    """The helper's traffic goes to each server in turn, and runs ahead of the rounds."""

    def seconds(pace: Pace) -> float:
        cost = step_cost(plan, pace, is_active)
        waiting = cost.rounds * link.round_trip / 2 + cost.opened / 2 / link.bytes_per_second
        return max(waiting + cost.seconds, cost.dealt / link.bytes_per_second)

    alone = min((Pace(slowness, 1) for slowness in range(ON_A_QUICK_LINK.slowness, SLOWEST + 1)), key=seconds)
    paces = (alone._replace(lanes=1 + more) for more in range(_room(plan, alone.slowness, is_active)))
    return max(pace for pace in paces if seconds(pace) <= (1 + PRICE_OF_LANES) * seconds(alone))


def checked(sender: str, plan: SearchPlan, is_active: bool, pace: Pace) -> Pace:
    if not ON_A_QUICK_LINK.slowness <= pace.slowness <= SLOWEST:
        due = f"{ON_A_QUICK_LINK.slowness} to {SLOWEST}"
        raise PeerError(sender, f"rated the link at {pace.slowness}, where {due} was due")
    room = _room(plan, pace.slowness, is_active)
    if not 1 <= pace.lanes <= room:
        raise PeerError(sender, f"asked for {pace.lanes} lanes, where 1 to {room} were due")
    return pace


def _room(plan: SearchPlan, slowness: int, is_active: bool) -> int:
    """Against a cheat there is one lane, or it could make the answer worse by belittling the link."""
    most = 1 if is_active else MOST_LANES
    return max(1, min(most, MOST_BYTES_IN_LANES // step_cost(plan, Pace(slowness, 1), is_active).dealt))


def _swap(pair: Pair, *numbers: int) -> Talk[bytes]:
    return exchange(pair.peer, "link", provenance.public(bytes(numbers)))
