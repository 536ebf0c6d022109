"""Chooses each inner loop: the one in `compiled` if the C extension was built, and else its reference in numpy.

Both give the same results, so parties need not have the same kernel. SECURE_CSP_KERNEL=numpy asks for the references.
"""

import os
from collections.abc import Callable, Sequence
from importlib import import_module
from types import ModuleType
from typing import Any, TypeVar

F = TypeVar("F")
VARIABLE = "SECURE_CSP_KERNEL"


def _load() -> tuple[ModuleType | None, str]:
    if os.environ.get(VARIABLE) == "numpy":
        return None, f"numpy, as {VARIABLE} asks"
    try:
        return import_module(f"{__name__}.compiled"), "C"
    except ImportError:
        return None, "numpy, which is slower; for the C kernel, install again with a C compiler"


_compiled, NAME = _load()
IS_COMPILED = _compiled is not None
REFERENCES: dict[str, Any] = {}
"""By name, for the tests that hold the two equal."""


def has_compiled_twin(reference: F) -> F:
    """Marks a pure function of arrays, or a class of them, that `compiled` has under the same name."""
    name = str(getattr(reference, "__name__", ""))
    REFERENCES[name] = reference
    return getattr(_compiled, name, reference)


def bound(calls: Sequence[tuple[Any, ...]]) -> Callable[[], None]:
    """A function that makes these calls, each the name of a loop in C and its arguments."""
    assert _compiled is not None
    function: Callable[[], None] = _compiled.bound(calls)
    return function
