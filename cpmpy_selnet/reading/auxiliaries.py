"""Fresh CPMpy variables, for a model that the user keeps."""

from itertools import count
from uuid import uuid4

import cpmpy as cp
from cpmpy.expressions.core import Expression

from .internals import BoolVar, Constraints, IntVar


class Auxiliaries:
    """Has names that no other process will make, as the result may be pickled and extended."""

    def __init__(self) -> None:
        self._names = map(f"selnet_{uuid4().hex[:12]}_{{}}".format, count())
        self._terms: dict[Expression, BoolVar] = {}

    def boolean(self) -> BoolVar:
        return cp.boolvar(name=next(self._names))

    def integer(self, lb: int, ub: int) -> IntVar:
        return cp.intvar(lb, ub, name=next(self._names))

    def standing_for(self, term: Expression) -> tuple[BoolVar, Constraints]:
        """The Boolean that equals ``term``, and its definition if it is new."""
        if term in self._terms:
            return self._terms[term], []
        variable = self._terms[term] = self.boolean()
        return variable, [variable == term]
