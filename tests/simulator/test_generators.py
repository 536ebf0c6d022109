from collections import Counter

import pytest

from secure_csp import InputError
from secure_csp.formats.writing import problem_document
from secure_csp.model.problem import constraints_of
from secure_csp.simulator import generators
from tests.support import play


def test_random_problems_have_the_stated_density_and_tightness():
    problem = generators.random_problem(15, 10, 0.4, 0.55, seed=3)
    conflicts = Counter()
    for table in constraints_of(problem):
        assert table.holder in {problem.variables[name].owner for name in table.scope}
        conflicts[table.scope] += len(set(table.rows))
    assert list(conflicts.values()) == [55] * 42


def test_the_seed_alone_picks_the_problem():
    first, again, other = (problem_document(generators.colouring(9, 3, 0.5, seed))["constraints"] for seed in (1, 1, 2))
    assert first == again != other


def test_queens():
    statuses = [play(generators.queens(size, 0), "central").status for size in (1, 2, 3, 4)]
    assert statuses == ["solved", "unsatisfiable", "unsatisfiable", "solved"]
    columns = list(play(generators.queens(7, 0, parties=3)).assignment.values())
    for slope in (-1, 0, 1):
        assert len({column + slope * row for row, column in enumerate(columns)}) == 7


@pytest.mark.parametrize("arguments", [(0, 3, 0.5, 0.5), (3, 0, 0.5, 0.5), (3, 3, 1.5, 0.5), (900, 90, 1, 0.9)])
def test_impossible_requests(arguments):
    with pytest.raises(InputError):
        generators.random_problem(*arguments, seed=0)
