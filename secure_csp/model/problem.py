"""A constraint problem, and what each party knows of it."""

import copy
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from types import MappingProxyType

from secure_csp.errors import InputError, brief, suggest
from secure_csp.model import constraints
from secure_csp.model.constraints import Constraint, Preference, Relation
from secure_csp.model.expressions import Expression
from secure_csp.model.variables import Value, Variable, as_list, check_domain, check_name

MAX_PARTIES = 10_000
MAX_VALUES = 2_000_000


class Problem:
    """Parties, the variables they decide together, and the constraints each of them holds.

    A constraint with a `holder` is known to that party alone; one without is public. `servers` names the two
    parties that do the computing, by default the first two. Every method raises `InputError` on bad input.
    """

    def __init__(self, parties: Iterable[str], *, name: str | None = None, servers: Iterable[str] = ()) -> None:
        self.name = name if name is None else check_name(name, "problem")
        self.parties = tuple(check_name(party, "party") for party in as_list(parties))
        if not 1 <= len(self.parties) <= MAX_PARTIES:
            raise InputError(f"there are {len(self.parties)} parties", f"List 1 to {MAX_PARTIES:,}.")
        self._party_set: set[str] = set()
        for party in self.parties:
            if party in self._party_set:
                raise InputError(f"the party {brief(party)} is listed twice", "Give each party its own name.")
            self._party_set.add(party)
        self.servers = tuple(self._party(server) for server in check_servers(as_list(servers)))
        self._variables: dict[str, Variable] = {}
        self._constraints: list[Constraint] = []
        self._values = self._cells = 0
        self._sides: tuple[tuple[str, ...], tuple[str, ...]] | None = None  # of a matching

    def __repr__(self) -> str:
        return f"<Problem {self.name!r}: {len(self.parties)} parties, {len(self._variables)} variables>"

    @property
    def variables(self) -> Mapping[str, Variable]:
        return MappingProxyType(self._variables)

    def add_variable(
        self,
        name: str,
        domain: Iterable[Value],
        *,
        owner: str | None = None,
        reveal_to: Iterable[str] | None = None,
    ) -> None:
        """Add a variable whose value only `owner` and `reveal_to` (parties, or "all") will learn."""
        if self._sides:
            raise InputError("a matching takes no further variables", "Its people are its variables.")
        if check_name(name, "variable") in self._variables:
            raise InputError(f"the variable {brief(name)} is declared twice", "Give each variable its own name.")
        if owner is None and reveal_to is None:
            remedy = "Give it an owner, or say who learns it with reveal_to (an empty list for nobody)."
            raise InputError(f"nobody would learn the value of {brief(name)}", remedy)
        shown = self.parties if reveal_to == "all" else dict.fromkeys(map(self._party, as_list(reveal_to or ())))
        variable = Variable(name, check_domain(name, domain), self._holder(owner), tuple(shown))
        if self._values + len(variable.domain) > MAX_VALUES:
            raise InputError(f"the domains hold more than {MAX_VALUES:,} values in all", "Use coarser values.")
        self._values += len(variable.domain)
        self._variables[name] = variable

    def require(self, expression: str, *, holder: str | None = None) -> None:
        """Require an expression to be true, such as "a != b" or "all_different(a, b, c)"."""
        parsed = Expression.parse(expression, self._variables)
        self._add(constraints.make_requirement(self._holder(holder), expression, parsed))

    def allow(
        self, scope: Iterable[str], rows: Iterable[Sequence[Value] | Value], *, holder: str | None = None
    ) -> None:
        """Allow only the listed combinations of values."""
        self._add(constraints.make_table(self._holder(holder), self._scope(scope), rows, allowed=True))

    def forbid(
        self, scope: Iterable[str], rows: Iterable[Sequence[Value] | Value], *, holder: str | None = None
    ) -> None:
        """Forbid the listed combinations of values."""
        self._add(constraints.make_table(self._holder(holder), self._scope(scope), rows, allowed=False))

    def _add(self, constraint: Constraint) -> None:
        if self._sides and not isinstance(constraint, Preference):
            raise InputError("a matching takes no constraints", "Leave out of a list whoever is not acceptable.")
        cells = self._cells + sum(relation.forbidden.size for relation in constraint.relations)
        if cells > constraints.MAX_CELLS:
            cause = f"the constraints cover more than {constraints.MAX_CELLS:,} combinations of values"
            raise InputError(cause, "Use smaller domains, or merge constraints on the same variables.")
        self._cells = cells
        self._constraints.append(constraint)

    def _party(self, name: str) -> str:
        if not isinstance(name, str) or name not in self._party_set:
            raise InputError(f"there is no party {brief(name)}", suggest(name, self.parties))
        return name

    def _holder(self, name: str | None) -> str | None:
        return None if name is None else self._party(name)

    def _scope(self, names: Iterable[str]) -> list[Variable]:
        for name in (names := as_list(names)):
            if not isinstance(name, str) or name not in self._variables:
                raise InputError(f"there is no variable {brief(name)}", suggest(name, self._variables))
        return [self._variables[name] for name in names]


# These are functions, not methods, to keep them out of the public interface.


def check_servers(names: list[str]) -> list[str]:
    if names and (len(names) != 2 or names[0] == names[1]):
        raise InputError("there must be exactly two servers", "Name two different parties.")
    return names


def constraints_of(problem: Problem) -> Sequence[Constraint]:
    return problem._constraints


def relations_of(problem: Problem, *holders: str | None) -> Iterator[Relation]:
    """The conflicts of the given holders; None stands for the public ones."""
    for constraint in problem._constraints:
        if constraint.holder in holders:
            yield from constraint.relations


def view_of(problem: Problem, party: str | None) -> Problem:
    """A copy with only what `party` knows: the public part and its own constraints."""
    view = copy.copy(problem)
    view._variables = dict(problem._variables)
    view._constraints, view._cells = [], 0
    for constraint in problem._constraints:
        if constraint.holder in (None, party):
            view._add(constraint)
    return view


def with_outside_servers(problem: Problem, names: Iterable[str]) -> Problem:
    """A copy with more parties, which own, hold and are shown nothing. The last two parties become the servers."""
    wider = copy.copy(problem)
    for name in names:
        wider.parties += (unused_name(name, wider.parties),)
    wider.servers, wider._party_set = wider.parties[-2:], set(wider.parties)
    wider._variables, wider._constraints = dict(problem._variables), list(problem._constraints)
    return wider


def unused_name(name: str, taken: Container[str]) -> str:
    while name in taken:
        name += "_"
    return name


def numbered_parties(count: int) -> list[str]:
    """Names for the parties of a problem that comes without any."""
    if not 1 <= count <= MAX_PARTIES:
        raise InputError(f"there cannot be {count} parties", f"Ask for 1 to {MAX_PARTIES:,}.")
    return [f"p{number}" for number in range(1, count + 1)]
