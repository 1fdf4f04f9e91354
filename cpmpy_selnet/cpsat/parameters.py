"""CP-SAT's parameters: setting and checking them, and those that we choose for a model."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ortools.sat.python.cp_model import MODEL_INVALID, CpModel, CpSolver

from .proto import copy_into, is_kind, kind_of, refill

SAFER_PRESOLVE = "keep_all_feasible_solutions_in_presolve"
FEWEST_WORKERS = 2  # With one worker, CP-SAT has no local search.
WORKERS_FOR_MAX_LP = 8  # From here on, CP-SAT runs its strongest LP unasked.
_LINEAR_KINDS = (None, "linear", "bool_or", "bool_and", "at_most_one", "exactly_one")
_CHOOSING_SUBSOLVERS = {
    "subsolvers",
    "extra_subsolvers",
    "ignore_subsolvers",
    "filter_subsolvers",
    "linearization_level",
    "search_branching",
}


class UnknownParameterError(TypeError, AttributeError):
    """CP-SAT has no such parameter. CPMpy's ``ortools`` raises ``AttributeError`` for that."""


def names_set_in(parameters: Any) -> set[str]:
    """Return the parameters that someone has set, be it to their default."""
    return set(re.findall(r"^\w+", str(parameters), re.MULTILINE))


def assign(parameters: Any, settings: dict[str, Any]) -> None:
    """Set these parameters, also those that are lists."""
    for name, value in settings.items():
        if isinstance(value, list | tuple):
            refill(parameters, name, value)
        else:
            setattr(parameters, name, value)


def parameters_with(settings: dict[str, Any]) -> Any:
    """Return CP-SAT's default parameters, but for these."""
    assign(parameters := CpSolver().parameters, settings)
    return parameters


@contextmanager
def passing(parameters: Any, settings: dict[str, Any]) -> Iterator[None]:
    """Set parameters for the block alone. Afterwards they count as never set, too."""
    copy_into(before := type(parameters)(), parameters)
    try:
        assign(parameters, settings)
        yield
    finally:
        copy_into(parameters, before)


def check_parameters(settings: dict[str, Any]) -> None:
    """Try parameters on a spare solver, so that a bad one raises at once and changes nothing."""
    spare = CpSolver()
    for name, value in settings.items():
        if name.startswith("_") or not hasattr(spare.parameters, name):
            raise UnknownParameterError(
                f"unknown keyword {name!r}: it is no option, and no parameter of CP-SAT"
            )
        try:
            assign(spare.parameters, {name: value})
        except (TypeError, AttributeError) as error:
            raise TypeError(f"CP-SAT's parameter {name} cannot be {value!r}") from error
        except ValueError as error:
            raise ValueError(f"CP-SAT's parameter {name} cannot be {value!r}") from error
    spare.parameters.log_search_progress = spare.parameters.catch_sigint_signal = False
    if spare.solve(CpModel()) == MODEL_INVALID:
        raise ValueError(f"CP-SAT refuses its parameters: {complaint_of(spare)}")


def complaint_of(solver: Any) -> str:
    """Return why the solver has found its model or its parameters invalid."""
    return solver.response_proto.solution_info.partition("\n")[0]


def has_holes(model: Any, variables: int = 0, constraints: int = 0) -> bool:
    """Tell whether a variable or a sum skips values, from these positions in the model on.

    In OR-Tools 9.15, presolve's reasoning by dominance can then cut off the optimum.
    """
    proto = model.proto
    later = map(proto.constraints.__getitem__, range(constraints, len(proto.constraints)))
    return any(
        len(proto.variables[index].domain) > 2 for index in range(variables, len(proto.variables))
    ) or any(is_kind(c, "linear") and len(c.linear.domain) > 2 for c in later)


def complementing(parameters: Any, model: Any, cores: int) -> dict[str, Any]:
    """Return what makes CP-SAT strong where our search is weak, but for what the user has set."""
    workers, chosen = parameters.num_workers or parameters.num_search_workers, {}
    if not workers:
        workers = chosen["num_workers"] = max(cores, FEWEST_WORKERS)
    if workers < WORKERS_FOR_MAX_LP and not names_set_in(parameters) & _CHOOSING_SUBSOLVERS:
        return chosen | ({"extra_subsolvers": ["max_lp"]} if _is_pseudo_boolean(model) else {})
    return chosen


def _is_pseudo_boolean(model: Any) -> bool:
    domains = (x.domain for x in model.proto.variables)
    return all(d[len(d) - 1] - d[0] <= 1 for d in domains) and all(
        kind_of(constraint) in _LINEAR_KINDS for constraint in model.proto.constraints
    )
