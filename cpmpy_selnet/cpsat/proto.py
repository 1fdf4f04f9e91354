"""Reading and writing CP-SAT's model, a protobuf message in OR-Tools 9.12 and a C++ object in 9.15.

Variable i of the model is the literal i + 1 here. CP-SAT writes its negation as -i - 1, as we do.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..encoding.sink import Clause, Clauses, Ids


def literal_of(reference: int) -> int:
    return reference + 1 if reference >= 0 else reference


def is_kind(constraint: Any, kind: str) -> bool:
    # On the C++ object, merely reading another kind's field turns the constraint into that kind.
    if hasattr(constraint, "HasField"):
        return bool(constraint.HasField(kind))
    return bool(getattr(constraint, f"has_{kind}")())


def clear(message: Any, field: str) -> None:
    if hasattr(message, "ClearField"):
        message.ClearField(field)
    elif hasattr(message, f"clear_{field}"):
        getattr(message, f"clear_{field}")()
    else:
        getattr(message, field).clear()


def short_clauses(model: Any, start: int = 0) -> Iterator[Clause]:
    """The Boolean constraints from index ``start`` on, each as the literals that it relates."""
    constraints = model.proto.constraints
    for index in range(start, len(constraints)):
        constraint = constraints[index]
        for kind in ("bool_or", "bool_and", "at_most_one", "exactly_one"):
            if is_kind(constraint, kind):
                references = [*constraint.enforcement_literal, *getattr(constraint, kind).literals]
                yield list(map(literal_of, references))
                break


class ModelSink:
    """Appends variables and clauses straight to the proto of a ``CpModel``."""

    def __init__(self, model: Any) -> None:
        self._model, self._proto = model, model.proto
        self._is_protobuf = hasattr(self._proto, "HasField")
        self._scratch = type(self._proto)()
        self._boolean, self._clause = self._scratch.variables.add(), self._scratch.constraints.add()
        self._boolean.domain.extend((0, 1))

    def new_variables(self, count: int) -> Ids:
        first = len(self._proto.variables) + 1
        if self._is_protobuf:  # these releases also list the variables beside the proto
            for _ in range(count):
                self._model.new_bool_var("")
        else:
            self._proto.variables.extend([self._boolean] * count)
        return np.arange(first, first + count, dtype=np.int64)

    def add_clauses(self, clauses: Clauses) -> None:
        if isinstance(clauses, list):
            references = [[x - (x > 0) for x in clause] for clause in clauses]
        else:
            references = (clauses - (clauses > 0)).tolist()
        if self._is_protobuf:
            new = self._proto.constraints.add
            for clause in references:
                new().bool_or.literals.extend(clause)
            return
        # Each step into the C++ object is dear, so one clause is refilled and copied.
        literals, append = self._clause.bool_or.literals, self._proto.constraints.append
        empty, fill = literals.clear, literals.extend
        for clause in references:
            empty()
            fill(clause)
            append(self._clause)
