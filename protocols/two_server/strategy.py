"""What a search strategy is: three circuits over a state of its own choosing."""

from abc import ABC, abstractmethod
from typing import TypeAlias

from secure_csp.crypto.circuit.tracing import Secret, Table
from secure_csp.protocols.layout import Layout

State: TypeAlias = dict[str, Secret]
"""Named secret arrays. The bit `done` says that the search has ended, either way."""


class Strategy(ABC):
    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.conflicts = Table("conflicts", layout.values, layout.values)

    @abstractmethod
    def start(self, allowed: Secret) -> State:
        """The first state, given a bit for each value that the unary constraints allow."""

    @abstractmethod
    def step(self, state: State) -> State:
        """The next state, in the same shapes. Once `done`, the result must not change any more."""

    @abstractmethod
    def result(self, state: State) -> Secret:
        """Once `done`: a bit per value, set for the values of the solution; all clear if there is none."""
