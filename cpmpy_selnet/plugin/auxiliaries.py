"""Fresh CPMpy variables, for a solver's own use or for a model that the user keeps."""

from itertools import count
from typing import Protocol
from uuid import uuid4

import cpmpy as cp
from cpmpy.expressions.core import Expression
from cpmpy.transformations.cse import CSEMap
from cpmpy.transformations.flatten_model import get_or_make_var

from .internals import BoolVar, Constraints, IntVar


class Auxiliaries(Protocol):
    def boolean(self) -> BoolVar: ...

    def integer(self, lb: int, ub: int) -> IntVar: ...

    def standing_for(self, term: Expression) -> tuple[IntVar, Constraints]:
        """The variable that equals ``term``, and its definition if it is new."""


class SolverAuxiliaries:
    """Shares its variables with the rest of the solver's pipeline."""

    def __init__(self, csemap: CSEMap) -> None:
        self._csemap = csemap

    def boolean(self) -> BoolVar:
        return cp.boolvar()

    def integer(self, lb: int, ub: int) -> IntVar:
        return cp.intvar(lb, ub)

    def standing_for(self, term: Expression) -> tuple[IntVar, Constraints]:
        return get_or_make_var(term, csemap=self._csemap)


class PortableAuxiliaries:
    """Has names that no other process will make, as the result may be pickled and extended."""

    def __init__(self) -> None:
        self._names = map(f"selnet_{uuid4().hex[:12]}_{{}}".format, count())
        self._terms: dict[Expression, BoolVar] = {}

    def boolean(self) -> BoolVar:
        return cp.boolvar(name=next(self._names))

    def integer(self, lb: int, ub: int) -> IntVar:
        return cp.intvar(lb, ub, name=next(self._names))

    def standing_for(self, term: Expression) -> tuple[IntVar, Constraints]:
        if term in self._terms:
            return self._terms[term], []
        variable = self._terms[term] = self.boolean()
        return variable, [variable == term]
