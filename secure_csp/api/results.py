"""What a run returns."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

from secure_csp.actor import Tally
from secure_csp.model.variables import Value
from secure_csp.protocols.base import Outcome, Status, Terms


@dataclass(frozen=True, kw_only=True)
class Metrics:
    """The cost of a run. One that does not apply is None."""

    seconds: float
    """From when all parties are connected until the last has its result."""
    steps: int | None
    rounds: int
    """The longest chain of messages, each waiting on the one before."""
    messages: int
    bytes: int
    """Protocol payload in all directions."""
    nccc: int | None = None
    search_seconds: float | None
    search_rounds: int | None
    search_bytes: int | None
    details: dict[str, int | bool | None]
    """Figures that only this protocol has."""


@dataclass(frozen=True, kw_only=True)
class Result:
    status: Status
    protocol: str
    assignment: dict[str, Value] | None = field(repr=False)
    """The values that the parties run here have learnt. None unless there is a solution."""
    learnt: dict[str, dict[str, Value]] = field(repr=False)
    """The same, by party."""
    metrics: Metrics

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        return {
            "status": self.status,
            "protocol": self.protocol,
            "assignment": self.assignment,
            "cost": None,
            "payments": None,
            "metrics": asdict(self.metrics),
            "learnt": self.learnt,
        }


def make_result(terms: Terms, ends: Mapping[str, tuple[Outcome, Tally]]) -> Result:
    """Put together what the given parties have learnt and counted."""
    outcome, _ = next(iter(ends.values()))
    position = {name: place for place, name in enumerate(terms.problem.variables)}

    def in_order(values: Iterable[tuple[str, Value]]) -> dict[str, Value]:
        return dict(sorted(values, key=lambda item: position[item[0]]))

    learnt = {party: in_order(ends[party][0].values.items()) for party in terms.problem.parties if party in ends}
    assignment = in_order(item for shown in learnt.values() for item in shown.items())
    return Result(
        status=outcome.status,
        protocol=terms.protocol.name,
        assignment=assignment if outcome.status in ("solved", "optimal") else None,
        learnt=learnt,
        metrics=_metrics(outcome, [tally for _, tally in ends.values()]),
    )


def _metrics(outcome: Outcome, tallies: list[Tally]) -> Metrics:
    # Alone, a party knows its own links, in both directions. Together, each message is counted at its sender.
    alone = len(tallies) == 1
    searches = [tally.search for tally in tallies if tally.search is not None]
    return Metrics(
        seconds=max(tally.seconds for tally in tallies),
        steps=outcome.steps,
        details=outcome.details,
        rounds=max(tally.rounds for tally in tallies),
        messages=sum(tally.messages_sent + alone * tally.messages_received for tally in tallies),
        bytes=sum(tally.bytes_sent + alone * tally.bytes_received for tally in tallies),
        search_seconds=max((search.seconds for search in searches), default=None),
        search_rounds=max((search.rounds for search in searches), default=None),
        search_bytes=sum(s.bytes_sent + alone * s.bytes_received for s in searches) if searches else None,
    )
