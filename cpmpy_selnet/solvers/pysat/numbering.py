"""The user may name any new variable at any time, so the SAT solver has numbers of its own."""

from collections.abc import Iterable, Sequence

from ...backends.backend import Solution
from ...card.arguments import checked_literals
from ...encoding.sink import Sink


class Numbering(dict[int, int]):
    """Gives the solver's literal for each of the user's, and makes the variables that it lacks.

    As in PySAT, a variable comes with all the lower ones. They keep their numbers until the first
    auxiliary variable is made.
    """

    def __init__(self, sink: Sink, top: int) -> None:
        self._sink = sink
        self.variables: list[int] = []  # The solver has these for the user's 1, 2, 3 and so on.
        self.unchanged = 0  # So many of them are the same for both.
        self._users: dict[int, int] = {}  # This leads back from the others.
        self._extend(top)

    def __missing__(self, literal: int) -> int:
        [literal] = checked_literals([literal], "assumptions")
        if (variable := abs(literal)) > len(self.variables):
            self._extend(variable)
        number = self.variables[variable - 1]
        self[variable], self[-variable] = number, -number
        return self[literal]

    def inward(self, literals: Sequence[int]) -> list[int]:
        """Return the solver's literals for these, which have been checked."""
        if (top := max(map(abs, literals), default=0)) > len(self.variables):
            self._extend(top)
        return list(literals) if top <= self.unchanged else self.assumed(literals)

    def assumed(self, literals: Iterable[int]) -> list[int]:
        """The same for assumptions, of which each is checked the first time that it comes."""
        return list(map(self.__getitem__, literals))

    def outward(self, literals: Iterable[int]) -> list[int]:
        """Return the user's literals among these, in the user's numbers."""
        top, users = self.unchanged, self._users
        return [users.get(x, x) for x in literals if abs(x) <= top or x in users]

    def model(self, solution: Solution) -> Solution:
        model = solution[: self.unchanged]
        if self._users:
            model += [self._users[solution[x - 1]] for x in self.variables[self.unchanged :]]
        return model

    def _extend(self, top: int) -> None:
        first = len(self.variables) + 1
        self.variables += self._sink.new_variables(top + 1 - first).tolist()
        if self._sink.pool.top == top:
            self.unchanged = top
        else:
            for variable, number in enumerate(self.variables[first - 1 :], first):
                self._users[number], self._users[-number] = variable, -variable
