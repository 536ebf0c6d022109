"""Constraints as their authors wrote them, and as the tables of conflicts that solvers read."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import product
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from secure_csp.errors import InputError, brief
from secure_csp.model.expressions import MAX_BITS, Expression
from secure_csp.model.variables import Value, Variable, index_of

MAX_ARITY = 2
MAX_RELATIONS = 200_000
MAX_EVALUATIONS = 100_000_000
"""For one constraint: the combinations of values, times the length of the expression in terms."""
MAX_CELLS = 200_000_000
"""For a whole problem: the combinations of values, summed over its constraints."""


@dataclass(frozen=True, eq=False)
class Relation:
    """The combinations that a constraint forbids, with an axis for each of one or two variables."""

    scope: tuple[str, ...] = field(repr=False)
    forbidden: NDArray[np.bool_] = field(repr=False)


@dataclass(frozen=True)
class Table:
    holder: str | None
    relations: tuple[Relation, ...] = field(repr=False)
    scope: tuple[str, ...] = field(repr=False)
    rows: tuple[tuple[Value, ...], ...] = field(repr=False)
    rows_are_allowed: bool = field(repr=False)


@dataclass(frozen=True)
class Requirement:
    holder: str | None
    relations: tuple[Relation, ...] = field(repr=False)
    expression: str = field(repr=False)


@dataclass(frozen=True)
class Preference:
    """A person's list in a matching. It has no relations: stability takes two people's lists."""

    holder: str
    relations: tuple[Relation, ...] = field(repr=False)
    ranking: tuple[str, ...] = field(repr=False)


Constraint: TypeAlias = Table | Requirement | Preference


def make_table(
    holder: str | None, scope: Sequence[Variable], rows: Iterable[Sequence[Value] | Value], allowed: bool
) -> Table:
    names = tuple(variable.name for variable in scope)
    if not names or len(set(names)) < len(names):
        raise InputError("the scope is empty or names a variable twice", "List one or two different variables.")
    _check_arity(scope, "the table")
    _check_cost(math.prod(_shape(scope)))
    listed = np.zeros(_shape(scope), bool)
    kept = []
    for row in rows:
        cells = tuple(row) if isinstance(row, Iterable) and not isinstance(row, str) else (row,)
        if len(cells) != len(scope):
            cause = f"a row has {len(cells)} values for a scope of {len(scope)}"
            raise InputError(cause, f"Write each row as [{', '.join(names)}].")
        places = tuple(index_of(variable, cell) for variable, cell in zip(scope, cells, strict=True))
        listed[places] = True
        kept.append(tuple(variable.domain[place] for variable, place in zip(scope, places, strict=True)))
    return Table(holder, (Relation(names, ~listed if allowed else listed),), names, tuple(kept), allowed)


def make_requirement(holder: str | None, text: str, expression: Expression) -> Requirement:
    if not expression.scope:
        raise InputError("the expression names no variable", "Remove the quotes from variable names.")
    parts, cost = [], 0
    for part in expression.split(MAX_ARITY):
        _check_arity(part.scope, brief(str(part)))
        cost += part.size * math.prod(_shape(part.scope))
        parts.append(part)
        _check_cost(cost, len(parts))
    return Requirement(holder, tuple(_tabulate(part, expression.scope[0]) for part in parts), text)


def _tabulate(expression: Expression, anchor: Variable) -> Relation:
    scope = expression.scope or [anchor]  # a part without variables forbids everything or nothing
    forbidden = bytearray()
    for values in product(*(variable.domain for variable in scope)):
        try:
            forbidden.append(not expression.evaluate(values))
        except ZeroDivisionError:
            forbidden.append(True)
        except (TypeError, ValueError, OverflowError) as error:
            where = " and ".join(f"{v.name} = {brief(value)}" for v, value in zip(scope, values, strict=True))
            if isinstance(error, OverflowError):
                remedy = f"Keep whole numbers within {MAX_BITS} bits."
            else:
                remedy = "Calculate with numbers only, order like with like, and check each function's arguments."
            raise InputError(f"the expression has no value for {where}", remedy) from None
    names = tuple(variable.name for variable in scope)
    return Relation(names, np.frombuffer(forbidden, bool).reshape(_shape(scope)))


def _shape(scope: Sequence[Variable]) -> tuple[int, ...]:
    return tuple(len(variable.domain) for variable in scope)


def _check_arity(scope: Sequence[Variable], what: str) -> None:
    if len(scope) > MAX_ARITY:
        raise InputError(
            f"{what} joins {len(scope)} variables; constraints on three or more variables are not supported yet",
            "Split it into constraints on one or two. all_different(...) and 'and' are split for you.",
        )


def _check_cost(evaluations: int, relations: int = 1) -> None:
    if evaluations > MAX_EVALUATIONS or relations > MAX_RELATIONS:
        limits = f"{MAX_EVALUATIONS:,} operations or {MAX_RELATIONS:,} pairs of variables"
        raise InputError(f"the constraint takes more than {limits} to tabulate", "Use smaller domains.")
