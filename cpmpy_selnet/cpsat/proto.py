"""Reading and writing CP-SAT's model, a protobuf message in OR-Tools 9.12 and a C++ object in 9.15.

Variable i of the model is the literal i + 1 here. CP-SAT writes its negation as -i - 1, as we do.
"""

from collections.abc import Callable, Iterable
from functools import cache
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np
from google.protobuf import text_format
from ortools.sat.python.cp_model import CpModel, IntVar

from ..encoding.sink import Clauses, Ids, Sink
from ..support.children import Parcel

Sizes = tuple[int, int]  # A model has so many variables, and so many constraints.


def literal_of(reference: int) -> int:
    """Turn a literal in CP-SAT's numbering into one in ours."""
    return reference + 1 if reference >= 0 else reference


def listed(field: Any) -> list[Any]:
    """Copy a repeated field, twice as quickly as ``list`` does on the C++ object."""
    return list(map(field.__getitem__, range(len(field))))


def is_kind(constraint: Any, kind: str) -> bool:
    """Tell whether a message has this field, or a constraint is of this kind."""
    # On the C++ object, merely reading another kind's field turns the constraint into that kind.
    if hasattr(constraint, "HasField"):
        return bool(constraint.HasField(kind))
    return bool(getattr(constraint, f"has_{kind}")())


def kind_of(constraint: Any) -> str | None:
    """Name the kind of a constraint, or return None for one that has been emptied."""
    if hasattr(constraint, "WhichOneof"):
        return constraint.WhichOneof("constraint")
    for kind, has_kind in _kind_tests(constraint.__class__):
        if has_kind(constraint):
            return kind
    return None


@cache
def _kind_tests(constraint_type: type) -> list[tuple[str, Callable[[Any], bool]]]:
    kinds = [name[4:] for name in dir(constraint_type) if name.startswith("has_")]
    kinds.sort(key=lambda kind: kind not in ("linear", "bool_or", "bool_and"))
    return [(kind, getattr(constraint_type, f"has_{kind}")) for kind in kinds]


def check_valid(model: Any) -> None:
    """Raise ``ValueError`` with CP-SAT's reason if it would refuse the model."""
    if problem := model.validate():
        raise ValueError(f"the CP-SAT model is invalid: {problem.splitlines()[0]}")


def model_from_text(text: str) -> Any:
    """Read a model from protobuf's text format."""
    model = CpModel()
    if hasattr(model.proto, "parse_text_format"):
        model.proto.parse_text_format(text)
    else:
        text_format.Parse(text, model.proto)
    return model.clone()  # A clone lists the variables beside the proto, as older releases need.


def parcel_of(model: Any) -> Parcel:
    """Wrap a model, which cannot be pickled, for another process."""
    return Parcel(model, lambda model: str(model.proto), model_from_text)


def clear(message: Any, field: str) -> None:
    """Unset one field of a message."""
    if hasattr(message, "ClearField"):
        message.ClearField(field)
    elif hasattr(message, f"clear_{field}"):
        getattr(message, f"clear_{field}")()
    else:
        getattr(message, field).clear()


def refill(message: Any, field: str, values: Iterable[Any]) -> None:
    """Replace the contents of a field that is a list."""
    clear(message, field)
    getattr(message, field).extend(values)


def sizes(model: Any) -> Sizes:
    """Count the variables and the constraints of a model."""
    return len(model.proto.variables), len(model.proto.constraints)


def discard(model: Any, start: Sizes, end: Sizes | None = None) -> None:
    """Undo the additions between two sizes of the model, by fixing and emptying them."""
    proto = model.proto
    variables, constraints = map(range, start, end or sizes(model))
    for index in variables:
        domain = list(proto.variables[index].domain)
        if not domain or domain[0] != domain[-1] or abs(domain[0]) > 2**31:  # Constants are shared.
            copy_into(proto.variables[index], type(proto.variables[index])())
            proto.variables[index].domain.extend((0, 0))
    for position in constraints:
        empty(proto.constraints[position])
    if variables and hasattr(model, "_append_int_var"):
        _list_variable(model, variables[-1])


def _list_variable(model: Any, index: int) -> None:
    """Before 9.15, a model also lists its variables, and Ctrl-C may keep one off that list."""
    try:
        model._get_int_var(index)
    except ValueError:
        variable_at: Any = IntVar  # Its arguments differ between the releases.
        model._append_int_var(variable_at(model.proto, index, False, None))


def empty(constraint: Any) -> None:
    """Make a constraint say nothing. It keeps its place, by which others find intervals."""
    name = constraint.name
    copy_into(constraint, type(constraint)())
    if name:
        constraint.name = name


def copy_into(message: Any, source: Any) -> None:
    """Make a message equal to ``source``."""
    (message.CopyFrom if hasattr(message, "CopyFrom") else message.copy_from)(source)


class ProtoLinear(NamedTuple):
    """If all of ``enforcement`` hold, the weighted sum of the variables lies in ``domain``."""

    variables: list[int]
    weights: list[int]
    domain: list[int]  # It holds the two ends of each interval.
    enforcement: list[int]

    @staticmethod
    def read(constraint: Any) -> "ProtoLinear":
        linear = constraint.linear
        variables, weights = listed(linear.vars), listed(linear.coeffs)
        for place, reference in enumerate(variables):
            if reference < 0:  # In a linear constraint this means -x, and not "not x".
                variables[place], weights[place] = ~reference, -weights[place]
        return ProtoLinear(
            variables, weights, listed(linear.domain), listed(constraint.enforcement_literal)
        )

    @staticmethod
    def of_literals(references: list[int], least: int, enforcement: list[int]) -> "ProtoLinear":
        """Say that at most one of the literals is true, and at least ``least``."""
        negated = sum(reference < 0 for reference in references)
        weights = [1 if reference >= 0 else -1 for reference in references]
        return ProtoLinear(
            [max(x, ~x) for x in references], weights, [least - negated, 1 - negated], enforcement
        )

    def write(self, constraint: Any) -> None:
        constraint.linear.vars.extend(self.variables)
        constraint.linear.coeffs.extend(self.weights)
        constraint.linear.domain.extend(self.domain)
        constraint.enforcement_literal.extend(self.enforcement)


def assuming(model: Any, references: list[int]) -> Any:
    """Copy the model with these assumptions, or with its own if there are none."""
    copy = model.clone()
    if references:
        copy.clear_assumptions()
        copy.proto.assumptions.extend(references)
    return copy


class ModelSink(Sink):
    """Appends variables and clauses straight to the proto of a ``CpModel``."""

    def __init__(self, model: Any) -> None:
        super().__init__()
        self._model, self._proto = model, model.proto
        self._is_protobuf = hasattr(self._proto, "HasField")
        self.seconds = 0.0  # Writing clauses has taken this long.
        self._scratch = type(self._proto)()
        self._boolean, self._clause = self._scratch.variables.add(), self._scratch.constraints.add()
        self._boolean.domain.extend((0, 1))

    def new_variables(self, count: int) -> Ids:
        first = len(self._proto.variables) + 1
        if self._is_protobuf:  # These releases also list the variables beside the proto.
            for _ in range(count):
                self._model.new_bool_var("")
        else:
            self._proto.variables.extend([self._boolean] * count)
        return np.arange(first, first + count, dtype=np.int64)

    def add_clauses(self, clauses: Clauses) -> None:
        if len(clauses):
            start = perf_counter()
            self._append(clauses)
            self.seconds += perf_counter() - start

    def _append(self, clauses: Clauses) -> None:
        if isinstance(clauses, list):
            references = [[x - (x > 0) for x in clause] for clause in clauses]
        else:
            references = (clauses - (clauses > 0)).tolist()
        if self._is_protobuf:
            new = self._proto.constraints.add
            for clause in references:
                new().bool_or.literals.extend(clause)
            return
        # Each access to the C++ object is slow, so one clause is refilled and copied.
        literals, append = self._clause.bool_or.literals, self._proto.constraints.append
        wipe, fill = literals.clear, literals.extend
        for clause in references:
            wipe()
            fill(clause)
            append(self._clause)
