"""Seeded test problems. The same arguments give the same problem; none of this randomness is secret."""

import random
from collections import defaultdict
from itertools import combinations, product

from secure_csp.errors import InputError
from secure_csp.model.matching import MAX_SIDE, matching
from secure_csp.model.problem import Problem, numbered_parties

MAX_VARIABLES = 2_000
MAX_ROWS = 1_000_000


def random_problem(
    variables: int, domain: int, density: float, tightness: float, seed: int, parties: int | None = None
) -> Problem:
    """The asymmetric problems of Zivan and Meisels (2005): either end may hold each forbidden pair.

    A fraction `density` of the pairs of variables is constrained, each in `tightness` of its pairs of values.
    """
    rng = random.Random(seed)
    _check_fraction("tightness", tightness)
    problem, owners = _blank(
        f"random-{variables}-{domain}-{density}-{tightness}-{seed}", "x", variables, domain, parties
    )
    edges, conflicts = _random_edges(list(owners), density, rng), round(tightness * domain**2)
    if len(edges) * conflicts > MAX_ROWS:
        raise InputError(f"that makes more than {MAX_ROWS:,} forbidden pairs", "Ask for a smaller problem.")
    for scope in edges:
        held = defaultdict(list)
        for cell in sorted(rng.sample(range(domain**2), conflicts)):
            held[owners[rng.choice(scope)]].append((cell // domain + 1, cell % domain + 1))
        for holder, rows in held.items():
            problem.forbid(scope, rows, holder=holder)
    return problem


def colouring(variables: int, colors: int, density: float, seed: int, parties: int | None = None) -> Problem:
    """Colour a random graph, each edge of which is known to one of its ends."""
    rng = random.Random(seed)
    problem, owners = _blank(f"colouring-{variables}-{colors}-{density}-{seed}", "v", variables, colors, parties)
    for x, y in _random_edges(list(owners), density, rng):
        problem.require(f"{x} != {y}", holder=owners[rng.choice((x, y))])
    return problem


def queens(size: int, seed: int, parties: int | None = None) -> Problem:
    """A queen per row. That columns differ is public; one of each two queens minds their diagonals."""
    rng = random.Random(seed)
    problem, owners = _blank(f"queens-{size}", "q", size, size, parties)
    if size > 100:
        raise InputError(f"{size} queens are too many", "Ask for at most 100.")
    problem.require(f"all_different({', '.join(owners)})")
    for (i, x), (j, y) in combinations(enumerate(owners), 2):
        problem.require(f"abs({x} - {y}) != {j - i}", holder=owners[rng.choice((x, y))])
    return problem


def random_matching(size: int, incompleteness: float, seed: int) -> Problem:
    """Random lists, from which each pair is struck, on both sides, with the given chance."""
    rng = random.Random(seed)
    _check_fraction("incompleteness", incompleteness)
    if not 1 <= size <= MAX_SIDE:
        raise InputError(f"a side cannot have {size} people", f"Ask for 1 to {MAX_SIDE}.")
    men, women = ([f"{letter}{number + 1}" for number in range(size)] for letter in "mw")
    lists: dict[str, list[str]] = {person: [] for person in men + women}
    for man, woman in product(men, women):
        if rng.random() >= incompleteness:
            lists[man].append(woman)
            lists[woman].append(man)
    for ranking in lists.values():
        rng.shuffle(ranking)
    name = f"matching-{size}-{incompleteness}-{seed}"
    return matching({man: lists[man] for man in men}, {woman: lists[woman] for woman in women}, name=name)


def _blank(name: str, letter: str, variables: int, domain: int, parties: int | None) -> tuple[Problem, dict[str, str]]:
    """Variables with the values 1 to `domain`, dealt in turn to the parties: by default one each."""
    if not 1 <= variables <= MAX_VARIABLES:
        raise InputError(f"{variables} variables cannot be generated", f"Ask for 1 to {MAX_VARIABLES:,}.")
    names = numbered_parties(max(2, variables) if parties is None else parties)
    problem = Problem(names, name=name)
    owners = {f"{letter}{index + 1}": names[index % len(names)] for index in range(variables)}
    for variable, owner in owners.items():
        problem.add_variable(variable, range(1, domain + 1), owner=owner)
    return problem, owners


def _random_edges(names: list[str], density: float, rng: random.Random) -> list[tuple[str, str]]:
    _check_fraction("density", density)
    pairs = list(combinations(names, 2))
    return [pairs[index] for index in sorted(rng.sample(range(len(pairs)), round(density * len(pairs))))]


def _check_fraction(name: str, number: float) -> None:
    if not 0 <= number <= 1:
        raise InputError(f"the {name} {number} is no fraction", "Give a number from 0 to 1.")
