"""Whose proof counts: when another solver's word for an optimum or for "no solution" is exact."""

from collections.abc import Mapping
from math import inf, prod
from typing import Any, NamedTuple

import numpy as np
from cpmpy.expressions.core import Expression
from cpmpy.solvers.solver_interface import ExitStatus

from ...cpsat.parameters import names_set_in
from ...frontends.expressions.reading import contents_of
from ...frontends.internals import IntVar

PROOFS = (ExitStatus.OPTIMAL, ExitStatus.UNSATISFIABLE)
_PRODUCTS = ("mul", "div", "mod", "pow")


class Exactness(NamedTuple):
    """The conditions on which a solver is exact."""

    largest: float  # No number in the model, and no sum, may exceed this.
    no_gap: Mapping[str, Any] = {}  # These keywords of ``solve`` turn its default gap off.
    # These proofs do not count if the model multiplies variables.
    doubted_with_products: tuple[ExitStatus, ...] = ()

    def holds_numbers_of(self, expressions: list[Any]) -> bool:
        return self.largest == inf or max(map(_magnitude, expressions), default=0) <= self.largest

    def doubt(self, status: ExitStatus, expressions: list[Any]) -> str | None:
        """Return why this proof about these shallow expressions may be wrong, or None."""
        if not self.holds_numbers_of(expressions):
            return f"it is exact only with numbers and sums up to {self.largest:,}"
        if status in self.doubted_with_products and any(
            expr.name in _PRODUCTS for expr in contents_of(expressions).globals
        ):
            return "it is exact only on linear models"
        return None


# Each limit is half of what the arithmetic holds, because CPMpy may add a bound to a sum.
_IN_32_BITS = 2**30
_IN_CPMPY = 2**52  # CPMpy's own transformations compute some bounds in floats
# A solver that computes in floats takes a value within 10^-6 or 10^-5 of an integer for that
# integer. Times the largest coefficient, that error has to stay well below 1.
_WITHIN_A_MILLIONTH, _WITHIN_TEN_MILLIONTHS = 2**18, 2**15

# MiniZinc and Hexaly are missing, because we do not know their gaps or their arithmetic.
_BY_MODULE = {
    "choco": Exactness(10**7),  # Choco calls its domains safe up to about twice that
    "cplex": Exactness(_WITHIN_TEN_MILLIONTHS, {"mip.tolerances.mipgap": 0.0}),
    "cpo": Exactness(_IN_32_BITS, {"OptimalityTolerance": 0, "RelativeOptimalityTolerance": 0}),
    "exact": Exactness(_IN_CPMPY),
    "gcs": Exactness(_IN_32_BITS),
    "gurobi": Exactness(_WITHIN_TEN_MILLIONTHS, {"MIPGap": 0.0}, PROOFS),
    "highs": Exactness(_WITHIN_A_MILLIONTH, {"mip_rel_gap": 0.0}),
    "pindakaas": Exactness(_IN_CPMPY),
    "pumpkin": Exactness(_IN_32_BITS),
    "pysat": Exactness(_IN_32_BITS),  # Its encoder for weights differs between its releases.
    "pysdd": Exactness(_IN_CPMPY),
    "rc2": Exactness(_IN_32_BITS),
    "scip": Exactness(_WITHIN_A_MILLIONTH, {"limits/gap": 0.0}, PROOFS),
    "z3": Exactness(_IN_CPMPY, {}, (ExitStatus.OPTIMAL,)),  # Its optimiser is for linear models.
}


def exactness_of(interface: type) -> Exactness | None:
    """Return None for a solver that we do not know. A subclass may set a gap, so it is unknown."""
    package, _, module = interface.__module__.partition(".solvers.")
    if package == __name__.partition(".")[0]:
        return Exactness(inf)  # Our own solvers refuse the numbers that they cannot hold.
    return _BY_MODULE.get(module) if package == "cpmpy" else None


def parameter_for_cp_sat_alone(parameters: Any) -> str | None:
    """Return a parameter of CP-SAT's that no other side's answer would honour, if one is set.

    It asks for a proof to be written or checked, or it changes the problem.
    """
    names = [name for name in sorted(names_set_in(parameters)) if name.endswith("_proof")]
    names.append("fix_variables_to_their_hinted_value")
    return next((name for name in names if getattr(parameters, name)), None)


def _magnitude(item: Any) -> int:
    """A bound on every number that occurs while the item is computed, and at least 1."""
    if isinstance(item, IntVar):
        return max(abs(int(item.lb)), abs(int(item.ub)), 1)
    if isinstance(item, np.ndarray):
        return _magnitude(list(item.flat))
    if isinstance(item, list | tuple):
        return sum(map(_magnitude, item)) or 1
    if not isinstance(item, Expression):
        return max(abs(int(item)), 1) if isinstance(item, int | np.integer) else 1
    if item.name == "wsum":
        return sum(_magnitude(w) * _magnitude(x) for w, x in zip(*item.args, strict=True)) or 1
    if item.name == "mul":
        return prod(map(_magnitude, item.args))
    if item.name == "pow":
        return _magnitude(item.args[0]) ** _magnitude(item.args[1])
    return _magnitude(item.args)
