"""DIMACS graph colouring files (`.col`).

The file has no parties. Vertex k becomes the variable `vk`, and the vertices are dealt in turn to the parties.
An edge is a private constraint of the party that owns the end named first.
"""

import re
import warnings

from secure_csp.errors import InputError, InputWarning, brief
from secure_csp.formats.text import errors_at
from secure_csp.model.problem import Problem, numbered_parties

MAX_VERTICES = 100_000
DEFAULT_PARTIES = 50
"""With fewer vertices than this, each has a party of its own."""

_HEADER = re.compile(r"^[ \t]*p[ \t]+(\w+)[ \t]+\d+[ \t]+\d+[ \t]*$", re.MULTILINE)
_NUMBER = re.compile(r"[0-9]{1,18}")


def looks_like_dimacs(text: str) -> bool:
    return _HEADER.search(text) is not None


def read_graph(text: str, name: str, colors: int | None, parties: int | None) -> Problem:
    vertices, edges = _parse(text, name)
    if colors is None or colors < 1:
        raise InputError("a DIMACS graph does not say how many colours there are", "Give --colors K, from 1 up.")
    names = numbered_parties(min(max(2, vertices), DEFAULT_PARTIES) if parties is None else parties)
    problem = Problem(names)
    owners = {vertex: names[(vertex - 1) % len(names)] for vertex in range(1, vertices + 1)}
    for vertex, owner in owners.items():
        problem.add_variable(f"v{vertex}", range(1, colors + 1), owner=owner)
    same = [(colour, colour) for colour in range(1, colors + 1)]
    for u, v in edges:
        problem.forbid((f"v{u}", f"v{v}"), same, holder=owners[u])
    return problem


def _parse(text: str, name: str) -> tuple[int, list[tuple[int, int]]]:
    vertices = declared = listed = 0
    edges: dict[frozenset[int], tuple[int, int]] = {}  # many files list each edge in both directions
    for number, line in enumerate(text.split("\n"), start=1):
        kind, *words = line.split() or ["c"]
        if kind[0] in "cC":
            continue
        with errors_at(line=number):
            if kind == "p" and not vertices:
                vertices, declared = _header(words)
            elif kind == "e" and vertices:
                u, v = _edge(words, vertices)
                edges.setdefault(frozenset((u, v)), (u, v))
                listed += 1
            else:
                remedy = "A graph has one line 'p edge VERTICES EDGES', then lines 'e U V', and comments 'c ...'."
                raise InputError(f"a line starting with {brief(kind)} is not supported here", remedy)
    if not vertices:
        raise InputError("the line 'p edge VERTICES EDGES' is missing", "Add it before the edges.", line=1)
    if declared not in (listed, len(edges), 2 * len(edges)):
        message = f"{name}: the header promises {declared} edges, but {listed} are listed. Is the file complete?"
        warnings.warn(message, InputWarning, stacklevel=2)
    return vertices, list(edges.values())


def _header(words: list[str]) -> tuple[int, int]:
    if words[:1] not in (["edge"], ["edges"], ["col"]):
        raise InputError(f"the DIMACS format {brief(' '.join(words[:1]))} is not supported yet", "Use 'p edge'.")
    vertices, edges = _two_numbers(words[1:], "p edge VERTICES EDGES")
    if not 1 <= vertices <= MAX_VERTICES:
        raise InputError(f"the graph has {vertices} vertices", f"A graph may have 1 to {MAX_VERTICES:,}.")
    return vertices, edges


def _edge(words: list[str], vertices: int) -> tuple[int, int]:
    u, v = _two_numbers(words, "e U V")
    for vertex in (u, v):
        if not 1 <= vertex <= vertices:
            raise InputError(f"there is no vertex {vertex}", f"Number the vertices from 1 to {vertices}.")
    if u == v:
        raise InputError(f"vertex {u} has a self-loop, so no colouring can exist", "Remove this edge.")
    return u, v


def _two_numbers(words: list[str], form: str) -> tuple[int, int]:
    if len(words) != 2 or not all(map(_NUMBER.fullmatch, words)):
        raise InputError("this line does not hold two whole numbers", f"Write it as '{form}'.")
    return int(words[0]), int(words[1])
