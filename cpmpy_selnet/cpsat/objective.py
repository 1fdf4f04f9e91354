"""A CP-SAT model's objective in exact numbers. CP-SAT reports its value and its bound as floats."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from math import ceil, fsum, inf, isfinite
from operator import mul
from typing import Any

from ortools.sat.python.cp_model import OPTIMAL, UNKNOWN

from ..support.threads import cached_property
from .proto import clear, copy_into, is_kind, listed

EXACT_IN_FLOATS = 2**53
FLOAT_NOISE = 2**-44  # Rounding errors can reach this share of an objective's size.
_FIELDS = ("objective", "floating_point_objective")


@dataclass(frozen=True)
class ProtoObjective:
    """CP-SAT minimises the *cost* ``sum(weights * variables)``, and shows ``scaled(cost)``."""

    variables: Sequence[int]
    weights: Sequence[Any]
    factor: float
    shift: float
    is_float: bool
    declared: Any  # These are the model's variables, whose domains are slow to read.

    @staticmethod
    def of(model: Any) -> "ProtoObjective | None":
        proto = model.proto
        if is_float := is_kind(proto, "floating_point_objective"):
            given = proto.floating_point_objective
            factor = sign = -1 if given.maximize else 1
        elif is_kind(proto, "objective"):
            given, factor, sign = proto.objective, proto.objective.scaling_factor or 1, 1
        else:
            return None
        variables = [max(x, ~x) for x in given.vars]
        terms = zip(given.vars, given.coeffs, strict=False)  # CP-SAT will refuse an invalid model
        weights = [sign * weight if x >= 0 else -sign * weight for x, weight in terms]
        return ProtoObjective(
            variables, weights, factor, sign * given.offset, is_float, proto.variables
        )

    @cached_property
    def least(self) -> Any:
        """The least cost, by the domains alone."""
        return sum(map(min, self._ends))

    @cached_property
    def size(self) -> Any:
        """No cost, and no part of the sum, is larger."""
        return sum(max(map(abs, pair)) for pair in self._ends) + ceil(abs(self.shift))

    @cached_property
    def _ends(self) -> list[tuple[Any, Any]]:
        domains = (listed(self.declared[x].domain) or [0] for x in self.variables)
        return [(w * d[0], w * d[-1]) for w, d in zip(self.weights, domains, strict=True)]

    @property
    def settings(self) -> dict[str, Any]:
        """The parameters that keep CP-SAT from taking two different costs for equal."""
        if self.is_float:
            return {"absolute_gap_limit": 0, "mip_wanted_precision": 1e-300}
        return {"absolute_gap_limit": 0} if 2 * self.size >= EXACT_IN_FLOATS else {}

    def cost(self, solution: Sequence[int]) -> Any:
        terms = map(mul, self.weights, (solution[x] for x in self.variables))
        return fsum(terms) if self.is_float else sum(terms)

    def scaled(self, cost: Any) -> float:
        return self.factor * (cost + self.shift)

    def bound_from(self, shown: float) -> Any:
        """Return a bound on the cost that holds, whichever way ``shown`` was rounded."""
        if not isfinite(shown):
            return self.least
        cost = shown / self.factor - self.shift
        if self.is_float:
            return max(cost - FLOAT_NOISE * self.size, self.least)
        return max(ceil(cost - 0.5) - (self.size >> 48), self.least)

    def final_bound(self, response: Any, cost: Any) -> Any:
        """Return the bound that a run has proved. CP-SAT says OPTIMAL at a gap limit too."""
        if response.status == UNKNOWN and not response.inner_objective_lower_bound:
            return self.least  # The run may have ended before it set a bound.
        if not self.is_float:
            bound = response.inner_objective_lower_bound
            return bound if bound == cost else max(bound, self.least)
        bound = self.bound_from(response.best_objective_bound)
        is_closed = response.status == OPTIMAL and cost - bound <= 2 * FLOAT_NOISE * self.size
        return cost if is_closed else bound


def sign_of(model: Any) -> int:
    """Return 1 if the model minimises, -1 if it maximises, and 0 without an objective."""
    proto = model.proto
    if is_kind(proto, "floating_point_objective"):
        return -1 if proto.floating_point_objective.maximize else 1
    return (-1 if proto.objective.scaling_factor < 0 else 1) if is_kind(proto, "objective") else 0


def objective_of(model: Any) -> dict[str, Any]:
    """Copy the message that holds the model's objective, keyed by the name of its field."""
    copies = {}
    for field in _FIELDS:
        if is_kind(model.proto, field):
            message = getattr(model.proto, field)
            copies[field] = type(message)()
            copy_into(copies[field], message)
    return copies


def restore_objective(model: Any, copies: dict[str, Any]) -> None:
    """Give the model the objective that ``objective_of`` has copied."""
    for field in _FIELDS:
        clear(model.proto, field)
    for field, message in copies.items():
        copy_into(getattr(model.proto, field), message)


def is_within_gap(parameters: Any, value: float | None, bound: float | None) -> bool:
    """Tell whether a gap limit that the user has set lets CP-SAT stop at this value."""
    if value is None or bound is None or inf in (abs(value), abs(bound)):
        return False
    # Our own search has integers that no float can hold.
    gap = abs(Fraction(value) - Fraction(bound))
    is_close = gap / Fraction(max(abs(value), 1)) < parameters.relative_gap_limit
    is_chosen = parameters.absolute_gap_limit != type(parameters)().absolute_gap_limit
    return is_close or (is_chosen and gap <= parameters.absolute_gap_limit)
